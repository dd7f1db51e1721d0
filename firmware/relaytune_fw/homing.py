"""The moves that find home. They need no gains, since a rig must be homed before it is tuned."""

import math

from .feeder import Job
from .safety import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator, Iterator

    from .options.home import Driver

    Move = Generator[float, None, bool]

_RAMP = 1.0  # seconds in which the drive rises to the homing drive, so that it starts at a creep
_STILL = 0.4  # seconds with no headway, at the whole homing drive, that mean a stop
_FEWEST_TICKS = 10  # in each of those
# The span of y over each of these is:
_HEADWAY = 500
_CLEARANCE = 40  # how far it backs off a stop
_LONGEST_SWITCH = 4  # how far it may have to go to get off the switch
_FARTHEST = 1.25  # spans of y, within which home must lie


class _NotFound(Exception):
    pass


class Search(Job):
    """In the end it has a `fault`, or `home`: the sensor's own reading there."""

    def __init__(self, option: "Driver") -> None:
        self._option, self._keys = option, option.loop.settings["home"]
        self._span, self._idle = option.loop.span, option.loop.settings["u_safe"]
        self._ramp, self._still = [max(option.ticks(s), _FEWEST_TICKS) for s in (_RAMP, _STILL)]
        self._drives, self._u = self._search(), self._idle
        self.home: int | None = None
        self.fault: Fault | None = None

    def update(self, readings: "list[float]") -> "list[float]":
        if math.isfinite(readings[0]):
            self._u = next(self._drives)
        return [self._u]

    def _search(self) -> "Iterator[float]":
        try:
            home = yield from (self._stop() if self._keys["switch"] is None else self._switch())
            yield from self._move(0, lambda: False, self._span)
            self.home = home
        except _NotFound as error:
            self.fault = Fault("home", f"homing failed: {error}")
        while True:
            yield self._idle

    def _switch(self) -> "Generator[float, None, int]":
        """Home is where the switch lets go, since that is passed at a creep from either start."""
        option = self._option
        if not (yield from self._move(1, lambda: option.pressed, _FARTHEST * self._span)):
            raise _NotFound(
                "y stopped before the switch closed: check the switch and the sensor, and the "
                "sign and the size of home.drive"
            )
        yield from self._move(0, lambda: False, self._span)
        if not (
            yield from self._move(-1, lambda: not option.pressed, self._span / _LONGEST_SWITCH)
        ):
            raise _NotFound("y did not move off the switch: check the sensor, or raise home.drive")
        return option.edge

    def _stop(self) -> "Generator[float, None, int]":
        """Friction or a dead sensor would pass for a stop, so it must be left and found again."""
        option, clearance = self._option, self._span // _CLEARANCE
        yield from self._move(1, lambda: False, _FARTHEST * self._span)
        first = option.raw
        if not (yield from self._move(-1, lambda: abs(option.raw - first) > clearance, self._span)):
            raise _NotFound("y does not move either way: check the sensor, or raise home.drive")
        yield from self._move(1, lambda: False, _FARTHEST * self._span)
        if abs(option.raw - first) > clearance // 2:
            raise _NotFound("y stopped in two places: raise home.drive, or look for a jam")
        return option.raw

    def _move(self, way: int, done: "Callable[[], bool]", farthest: float) -> "Move":
        """Drive toward home (1), away (-1) or not at all, until `done` (True) or still (False)."""
        option, drive = self._option, way * self._keys["drive"]
        start, reached, ticks, still = option.raw, 0, 0, 0
        while not done():
            ticks += 1
            if ticks == self._ramp and way:  # an arm may have sagged while the drive rose
                start, reached = option.raw, 0
            distance = abs(option.raw - start)
            if distance > reached + self._span // _HEADWAY:
                reached, still = distance, 0
            elif ticks > self._ramp or not way:
                still += 1
            if still > self._still:
                return False
            if distance > farthest:
                raise _NotFound(
                    "y went on and on: check the switch, home.switch_when and the sign of "
                    "home.drive"
                )
            yield drive * min(ticks / self._ramp, 1.0) if way else self._idle
        return True
