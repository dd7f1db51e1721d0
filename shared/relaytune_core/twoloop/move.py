"""One move of one drive: a soft ramp, a relay, and a hold until both measurements are at rest."""

import math

from ..errors import TuneError
from ..experiment.approach import Approach
from ..experiment.listen import Rest
from ..experiment.relay import Relay
from ..experiment.sensor import Sensor
from ..experiment.setup import Setup

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

LEEWAY = 2.2  # allowances from where a move starts to the nearest limit, at the least
_SETTLED = 3.8  # residence times from a step to its end
_SLOWEST = 3  # how much slower than the main paths a side path may be, and still be waited for


class Travel(Sensor):
    """Both measurements as one: the further from its level, as a share of its allowance.

    A relay on this keeps both within their limits, and needs to know no pairing and no sign.
    `allowances[i]` is how far measurement i may go (down, up).
    """

    def __init__(
        self,
        setup: Setup,
        sensors: "list[Sensor]",
        levels: "list[float]",
        allowances: "list[tuple[float, float]]",
    ) -> None:
        super().__init__(setup)
        self._parts = list(zip(sensors, levels, allowances))
        self.learning = True
        for sensor, _, allowance in self._parts:
            # What is left of the last move must not pass for an answer to this one.
            self.sigma = max(self.sigma, sensor.sigma / min(allowance), 0.005)
            self.quantum = max(self.quantum, sensor.quantum / min(allowance))
        self.look()

    def look(self) -> None:
        furthest = 0.0
        for sensor, level, (down, up) in self._parts:
            sensor.learning = self.learning
            away = sensor.y - level
            away /= up if away > 0 else -down
            if away > furthest:
                furthest = away
        self.y = furthest


class Move:
    """Its generators yield the push: how far the drive is from where it began, always the same way.

    Afterwards, for each measurement:

    changes     how far it moved
    residences  the mean samples that it took, or 0 if it hardly moved
    doubts      how much of the next move's change may be noise, or what is left of this one
    """

    def __init__(
        self,
        dt: float,
        most: float,
        sensors: "list[Sensor]",
        levels: "list[float]",
        allowances: "list[tuple[float, float]]",
    ) -> None:
        self._setup = Setup(dt, 1, 0, most, 0, -LEEWAY, LEEWAY)
        self._travel = Travel(self._setup, sensors, levels, allowances)
        self._sensors, self._levels, self._allowances = sensors, levels, allowances
        self.push = self._push_area = 0.0
        self.samples = self.period = self.lead = 0
        self._areas = [0.0, 0.0]
        self.changes, self.residences, self.doubts = [0.0, 0.0], [0.0, 0.0], [0.0, 0.0]

    def swing(self, patience: int, ramp: int) -> "Generator[float, None, None]":
        """Ramp until a measurement has used up its allowance, and run a relay about that line."""
        travel = self._travel
        approach = Approach(
            self._setup, travel, Rest(0.0, 0.0, travel.sigma, False), patience, ramp
        )
        try:
            yield from self._follow(approach.run())
        except TuneError as error:
            if error.cause != "unreachable" or travel.y < 8 * travel.sigma:
                raise TuneError(
                    f"neither measurement answered it in {self.samples * self._setup.dt:.4g} s. "
                    "Check the power and the wiring of the actuator and the sensors; for a very "
                    "slow rig, set a longer answer_time.",
                    "no-response",
                )
            approach.line = 0.7 * travel.y  # a weak drive: a nearer line serves as well
        relay = yield from self._relay(approach)
        self.period, travel.learning = relay.period, True
        self.push = max(relay.centre, 0.05 * approach.push)
        self._alarm = 1.5 * approach.line
        yield from self._hold(max(self.period, self.samples // 3))  # for the last swings to arrive

    def _relay(self, approach: Approach) -> "Generator[float, None, Relay]":
        travel = self._travel
        while True:
            relay = Relay(self._setup, travel, approach, 0.0)
            try:
                yield from self._follow(relay.run())
                return relay
            except TuneError:
                if not 8 * travel.sigma < travel.y < approach.line + 3 * travel.sigma:
                    raise TuneError(
                        "the measurements do not follow it. Two loops can be tuned only on a rig "
                        "that settles by itself: check the actuator, and keep the load steady.",
                        "unreachable",
                    )
            approach.line = 0.7 * travel.y  # the drive could reach the line, but not pass it

    def settle(self, pace: float) -> "Generator[float, None, None]":
        """`pace` is the longest residence of a main path so far."""
        start = self.samples
        while True:
            before, push = self._areas[:], self.push
            length = max(self.samples // 8, 16)
            yield from self._hold(length)
            if self.push != push:
                start = self.samples
                continue
            # As long ago as a plain step would have been, had it put in as much.
            age = self._push_area / push
            shares = [self._measure(i, before[i], length, age) for i in (0, 1)]
            self.lead = int(shares[1] > shares[0])
            pace_now = max(pace, self.residences[self.lead])
            wait = max(min(max(self.residences), _SLOWEST * pace_now), 0.7 * pace)
            if age > _SETTLED * wait and self.samples - start > 1.6 * wait:
                return
            if self.samples > 100 * start:  # a drift never settles
                return

    def _measure(self, i: int, area_before: float, length: int, age: float) -> float:
        """By the method of moments. Returns the change as a share of the allowance."""
        self.changes[i] = change = (self._areas[i] - area_before) / length
        share = abs(change) / self._allowances[i][1 if change > 0 else 0]
        noise = 4 * self._sensors[i].sigma / math.sqrt(length) + self._sensors[i].quantum / 2
        moved = share > 0.04 and abs(change) > 3 * noise
        self.residences[i] = max(age - self._areas[i] / change, 1) if moved else 0.0
        left = math.exp(-age / self.residences[i]) if moved else 0.0
        self.doubts[i] = noise + (0.01 + 1.5 * left) * abs(change)
        return share

    def _hold(self, samples: int) -> "Generator[float, None, None]":
        for _ in range(samples):
            yield self.push
            self._take(self.push)
            if self._travel.y > self._alarm:  # a slow path is stronger than the relay could see
                self.push *= 0.6
                self._alarm += max(0.2 * (LEEWAY - self._alarm), 4 * self._travel.sigma)

    def _follow(self, pushes: "Generator[float, None, object]") -> "Generator[float, None, None]":
        for push in pushes:
            yield push
            self._take(push)

    def _take(self, push: float) -> None:
        self._travel.look()
        self.samples += 1
        self._push_area += push
        for i in (0, 1):
            self._areas[i] += self._sensors[i].y - self._levels[i]
