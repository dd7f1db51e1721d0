"""The two limits of the optimal design, Ms and drive noise, on a short list of frequencies."""

import math

from ..control.sampled import SampledModel, z_minus_one

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from ..model import Model

_INFINITY = float("inf")
_SIMILAR = 0.15  # controllers whose gains differ by less than this share add as much to the noise
_CUT = 1.07  # a scale is lowered in steps of this
_MOST_CUTS = 12  # for a ripple's sake: one that is slow beside the loop is followed at any gain
_UNFELT = 0.002  # radians of lag, which are not worth another look at Ms


class Limits:
    """After `survey`, `omega` is about the fastest frequency that the loop can reach, and `kp`
    about the largest gain. The plant is taken with a positive gain.

    `tone` is a ripple in the sensor: its rms over the white noise's, and its period in samples.
    """

    def __init__(
        self,
        model: "Model",
        dt: float,
        ms: float,
        noise_gain: "float | None",
        tone: "tuple[float, float] | None" = None,
    ) -> None:
        self._tone = tone and (tone[0], z_minus_one(-2j * math.pi / max(tone[1], 2)) / -dt)
        self._model, self._dt, self._noise_gain = model, dt, noise_gain
        self._plant = SampledModel(model.replace(gain=abs(model.gain)), dt)
        self._plant_at_tone = tone and self._plant.response(2j * math.pi / max(tone[1], 2) / dt)
        self._radius = 1 / ms
        # (the controller's s, the plant, the share of the band up to Nyquist's, past any lead)
        self._points: list[tuple[complex, complex, float, bool]] = []
        self._closing = 1.2  # how much closing the loop adds to the noise's variance
        self.omega = self.kp = self._closed_at = 0.0

    def survey(self, derivative: bool = True) -> "Generator[None, None, None]":
        reach = 3.5 if derivative else 2.5  # radians of the plant's lag up to which a PID can act
        dt, delay = self._dt, self._model.delay + self._dt / 2
        nyquist = math.pi / dt
        omega = min(reach / delay, nyquist)
        while self._lag(omega) > reach or self._noisy(omega):
            omega /= 1.15
            yield None
        self.omega, self.kp = omega, 0.55 / abs(self._plant.response(1j * omega))
        omega, covered = omega / 16, 0.0
        while True:
            lag = self._lag(omega)
            step = min(omega * (0.3 if omega < self.omega / 6 else 0.15), 0.25 / delay)
            if omega > 3 * self.omega or lag > 4.4:
                step = 0.3 * omega
            for peak, damping in self._model.resonances():  # never stride over one
                step = min(step, max(abs(omega - peak) / 3, damping * peak / 2))
            s = z_minus_one(-1j * omega * dt) / -dt
            edge = min(omega + step / 2, nyquist)
            share, covered = (edge - covered) / nyquist, edge
            self._points.append((s, self._plant.response(1j * omega), share, lag > 4.9))
            yield None
            if omega >= min(nyquist, 30 * self.omega):
                return
            omega = min(omega + step, nyquist)

    def _lag(self, omega: float) -> float:
        return self._model.phase_lag(omega) + omega * self._dt / 2

    def _noisy(self, omega: float) -> bool:
        """Whether a controller that reached this frequency would pass too much noise."""
        if not self._noise_gain:
            return False
        gain: float = 0.55 / abs(self._plant.response(1j * omega))
        passed = min(2 * omega * self._dt, 1)
        if self._tone:
            passed += abs(self._tone[0] / (1 + self._tone[1] / omega / 2)) ** 2
        return gain * math.sqrt(passed) > self._noise_gain

    def complete(
        self, kp: float, kd: float, least_lag: float
    ) -> "Generator[None, None, tuple[float, float, float]]":
        """The largest ki and the least lag within the limits, and 0; or how far Ms is exceeded."""
        lag = self._lag_for_noise(kp, kd, least_lag)
        ki, excess = yield from self._largest_ki(kp, kd, lag)
        bound = self._noise_gain
        if bound and not excess and 4 * self._open_variance(kp, kd, lag) > bound * bound:
            size = abs(complex(kp, kd * self.omega))
            if abs(size - self._closed_at) < _SIMILAR * size:
                return ki, lag, excess
            self._closed_at = size
            self._closing = yield from self._closed_over_open(kp, ki, kd, lag)
            was, lag = lag, self._lag_for_noise(kp, kd, least_lag)
            if abs(lag - was) * self.omega > _UNFELT:
                ki, excess = yield from self._largest_ki(kp, kd, lag)
        return ki, lag, excess

    def forget(self) -> None:
        """The next `complete` is not to take any earlier one's word for the noise."""
        self._closed_at = 0.0

    def _open_variance(self, kp: float, kd: float, lag: float) -> float:
        """Of the drive, for unit white noise and its tone through (kp + kd s) / (lag s + 1)."""
        pull, sharp = self._dt / (lag + self._dt), kd / self._dt
        variance = pull * (kp * kp + 2 * pull * sharp * (kp + sharp)) / (2 - pull)
        if self._tone:
            size, s = self._tone
            variance += abs(size * (kp + kd * s) / (1 + lag * s)) ** 2
        return variance

    def _lag_for_noise(self, kp: float, kd: float, least: float) -> float:
        """`_open_variance`, solved for the lag."""
        if not self._noise_gain:
            return least
        allowed, sharp = self._noise_gain**2 / self._closing, kd / self._dt
        linear = kp * kp + allowed
        pull = (
            4
            * allowed
            / (linear + abs(complex(linear, 4 * math.sqrt(allowed * sharp * (kp + sharp)))))
        )
        lag = max(self._dt * (1 / pull - 1), least)
        # That is for white noise. A tone's variance falls at best as the square of the lag.
        for _ in range(8 if self._tone else 0):
            excess = self._open_variance(kp, kd, lag) / allowed
            if excess < 1.02:
                break
            lag = (lag + self._dt) * max(math.sqrt(excess), 1.1) - self._dt
        return lag

    def largest_scale(
        self, kp: float, ki: float, kd: float, lag: float
    ) -> "Generator[None, None, tuple[float, float]]":
        """The most that this PID may be multiplied by, and 1. Failing that, what comes nearest to
        the limits, and the Ms that was wanted over the one that it has."""
        scale = _INFINITY
        if self._noise_gain:
            scale = self._noise_gain / math.sqrt(self._closing * self._open_variance(kp, kd, lag))
        loops, before, margin = [], 1j, _INFINITY
        for s, plant, _, late in self._points:
            loop = plant * (kp + ki / s + kd * s) / (1 + lag * s)
            if late:
                scale = min(scale, (1 - self._radius) / abs(loop))
            elif loop.real < 0 >= loop.imag * before.imag:  # its last crossing must be short of -1
                margin = (1 - self._radius) / abs(loop) if loop.imag > 0 else _INFINITY
            loops.append(loop)
            before = loop
            yield None
        scale = min(scale, margin)
        if self._tone and self._noise_gain:  # a slow ripple gets in by the integral too
            size, s = self._tone
            passed = (kp + ki / s + kd * s) / (1 + lag * s)
            for _ in range(_MOST_CUTS):
                if (
                    size * abs(passed / (1 / scale + passed * self._plant_at_tone))
                    > self._noise_gain
                ):
                    scale /= _CUT
        best = 0.0, scale
        for _ in range(30):
            distance = min(abs(1 + scale * loop) for loop in loops)
            if distance > 0.99 * self._radius:
                return scale, 1.0
            best, scale = max(best, (distance, scale)), scale / _CUT
            yield None
        return best[1], best[0] / self._radius

    def _largest_ki(
        self, kp: float, kd: float, lag: float
    ) -> "Generator[None, None, tuple[float, float]]":
        """As ki grows, each point of the Nyquist curve moves along a line toward the Ms circle."""
        radius, ki, nearest, above, count = self._radius, _INFINITY, self._radius, False, 0
        for s, plant, _, late in self._points:
            plant /= 1 + lag * s
            loop = plant * (kp + kd * s)
            if late:  # here the curve spirals, so keep it clear of the circle at any angle
                distance = 1 - abs(loop)
            else:
                here = 1 + loop
                distance, was_above, above = abs(here), above, here.imag > 0
                if above and not was_above and here.real < 0:  # it passed behind -1
                    distance = here.real
                pace = plant / s
                start = here / pace
                along = start.real
                if along < 0:
                    clear, aside = radius / abs(pace), abs(start.imag)
                    if aside < clear:
                        ki = min(ki, -along - math.sqrt(clear * clear - aside * aside))
            if distance < nearest:
                nearest = distance
            count += 1  # noqa: SIM113  (a board would allocate a tuple for each of enumerate's)
            if count % 6 == 0:
                yield None
        excess = radius - nearest
        return min(ki, 10 * kp * self.omega), excess if ki > 0 else max(excess, 1e-6)

    def _closed_over_open(
        self, kp: float, ki: float, kd: float, lag: float
    ) -> "Generator[None, None, float]":
        added = 0.0
        for count, (s, plant, share, late) in enumerate(self._points):
            smooth = 1 + lag * s
            bare = (kp + kd * s) / smooth
            whole = bare + ki / (s * smooth)
            loop = whole * plant
            # Round a spiral, |S|^2 has the mean 1 / (1 - |loop|^2).
            square = max(1 - abs(loop) ** 2, 0.1) if late else abs(1 + loop) ** 2
            added += share * (abs(whole) ** 2 / square - abs(bare) ** 2)
            if count % 4 == 0:
                yield None
        return max(1 + added / self._open_variance(kp, kd, lag), 0.3)
