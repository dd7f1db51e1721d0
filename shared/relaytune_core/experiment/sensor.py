"""Readings as the experiment trusts them: spikes and NaN set aside, the noise measured."""

import math

from ..errors import TuneError
from .setup import Setup

_NAN_RUN = 20  # bad readings in a row that are no longer strays
_LEAP = 0.2  # of y's span: no rig that a PID can hold moves so far in a sample or two
_MEMORY = 200  # samples over which the noise is averaged


class Sensor:
    """`take` each reading, then decide on `y`.

    A sudden jump is doubted for one sample: `y` stays put, and `previous` tells afterwards what
    the reading before this one really was. `y` is `raw` until `smooth` is called.
    """

    def __init__(self, setup: Setup) -> None:
        self._setup = setup
        self.y = self.raw = self.previous = math.nan
        self.lag = 0.0  # samples by which smoothing delays y
        self._ripple = self._half_way = 0.0
        self.quantum = 0.0  # the smallest change seen
        self.sigma = 0.0  # of the noise
        self.still = 0  # identical readings in a row
        self.longest_still = 0.0  # of the last few such runs
        self._doubted: float | None = None
        self._spiky = self._doubted_twice = self._leapt = False
        self._bad = self._outside = self._weight = self._stale = 0
        self._pace = self._slope = self._bend = self._variance = self._cap = 0.0
        self._floor = 2e-5 * setup.y_span
        self._gate = math.inf  # the largest jump that noise explains
        self.learning = False  # whether to go on measuring the noise

    def calibrate(self, sigma: float, samples: int) -> None:
        """Start from the noise that was measured at rest."""
        self._weight, self._variance, self.learning = samples, sigma * sigma, True
        self._pace = self.longest_still = 0.0
        self._update_sigma()

    def smooth(self, ripple: float, period: float, allowed: float) -> bool:
        """Filter y by two equal lags, so that no more than `allowed` is left of this ripple.

        Returns whether that took much more smoothing than there was.
        """
        half_omega, before = math.pi / period, self.lag
        if ripple > allowed:
            self.lag = max(before, math.sqrt(ripple / allowed - 1) / half_omega)
        self._ripple = ripple / (1 + (self.lag * half_omega) ** 2)
        self._half_way = self._half_way if before else self.y
        return self.lag > 2 * before + period / 8

    def scatter(self) -> float:
        """The rms of all that is not the rig's answer in `y`."""
        return math.sqrt(self.sigma * self.sigma + self._ripple * self._ripple)

    def take(self, reading: float) -> None:
        self.previous = self.raw
        if reading - reading != 0:
            self._bad += 1
            if self._bad >= _NAN_RUN:
                raise TuneError(
                    f"The sensor gave NaN or no reading {_NAN_RUN} times in a row. "
                    "Check its wiring and its supply.",
                    "sensor",
                )
            return
        self._bad = 0
        if self._setup.y_min <= reading <= self._setup.y_max:
            self._outside = 0
        else:
            self._left_limits(reading)
            if not self._weight:
                return
        if self.raw != self.raw:
            self.y = self.raw = self.previous = reading
            return
        doubted, self._doubted = self._doubted, None
        jump = reading - self.raw
        if abs(jump) > self._gate + 3 * self._pace:
            if doubted is None or (doubted - self.raw) * jump < 0:
                self._doubted = reading
                if doubted is not None:
                    self._pace = 2 * self._pace + self.sigma  # lest a noisy signal be held for ever
                return
            if self._spiky and not self._doubted_twice and abs(reading - doubted) < self._gate:
                self._doubted, self._doubted_twice = reading, True  # spikes do come in pairs
                return
            self._accept(doubted)
            self.previous = doubted
        elif doubted is not None:
            self._spiky = True
        self._doubted_twice = False
        self._accept(reading)

    def too_still(self) -> bool:
        """Whether the reading has stayed as it is for far longer than it lately did."""
        return self.still > 6 * self.longest_still + 30

    def frozen(self) -> TuneError:
        return TuneError(
            f"The sensor is frozen at {self.y:.5g}, whatever the drive does. Check its wiring and "
            "its range, and that the rig is free to move.",
            "frozen",
        )

    def _left_limits(self, reading: float) -> None:
        setup = self._setup
        self._outside += 1
        if self._outside == 1:
            self._leapt = abs(reading - self.raw) > _LEAP * setup.y_span
        if self._outside > 1 + self._spiky:  # once may be a spike
            raise TuneError(
                f"y reached {reading:.5g}, outside its limits of {setup.y_min:.5g} to "
                f"{setup.y_max:.5g}. "
                + (
                    f"It leapt there between two readings, so dt = {setup.dt:.4g} s may be far too "
                    "long: dt is in seconds. If it is right, check the sensor's wiring."
                    if self._leapt
                    else "Check the sensor's scale, and that its noise alone does not cross the "
                    "limit. Then lower u_max, move the set point from the limit, or widen the "
                    "limits if that is safe."
                ),
                "limit",
            )

    def _accept(self, reading: float) -> None:
        slope, self.raw = reading - self.raw, reading
        if self.lag:
            pull = 2 / (2 + self.lag)
            self._half_way += pull * (reading - self._half_way)
            self.y += pull * (self._half_way - self.y)
        else:
            self.y = reading
        size = abs(slope)
        if size:
            if self.still or self.longest_still:
                self.longest_still, self.still = max(self.still, 0.7 * self.longest_still), 0
            # Before the noise is known, a spike could pass for the sensor's step.
            finer = not 0 < self.quantum <= 1.1 * size
            if finer and (self._weight or size < 0.03 * self._setup.y_span):
                self.quantum, self._stale = size, 8
        else:
            self.still += 1
        self._pace += 0.3 * (size - self._pace)
        bend = slope - self._slope
        jerk = bend - self._bend
        self._slope, self._bend = slope, bend
        if self.learning:
            # Third differences of white noise have 20 times its variance, and hardly see a smooth
            # response. The cap hides the corners that the relay makes.
            if self._weight < _MEMORY:
                self._weight += 1
            square = jerk * jerk * 0.05
            square = square if square < self._cap else self._cap
            self._variance += (square - self._variance) / self._weight
            self._stale += 1
            if self._stale > 2:
                self._update_sigma()

    def _update_sigma(self) -> None:
        self.sigma = sigma = max(math.sqrt(self._variance), 0.29 * self.quantum, self._floor)
        self._gate, self._cap = 7 * sigma + 1.5 * self.quantum, 7 * sigma * sigma
        self._stale = 0
