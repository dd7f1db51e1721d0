"""From gains to running controllers."""

from relaytune_core.overlay import load

from .counts import BAD, FULL
from .sampler import Y, following

try:
    from relaytune_core.control.fixed import FixedPID

    _INTEGERS = True
except SyntaxError:  # a port with no viper
    _INTEGERS = False

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from relaytune_core.gains import Gains
    from relaytune_core.model import Model

    from .feeder import Job
    from .loop import Loop
    from .sampler import Closure, Sampler

_WARM_UP = 16  # samples
_FLOAT_DT = 0.005  # seconds: the quickest loop that the foreground can keep up with


class Closing:
    """What an option is told of a loop that is about to close. `pid` has been reset at `y`."""

    def __init__(
        self, pid: "Any", gains: "Gains", model: "Model | None", driven: "Loop", y: int
    ) -> None:
        self.pid, self.gains, self.model, self.driven, self.y = pid, gains, model, driven, y


class Control:
    """A PID for each loop: `integer` ones for the tick or, failing those, floats for a job.

    `gains[i]` controls measurement i with drive `pairing[i]`.
    """

    def __init__(
        self, loops: "list[Loop]", gains: "list[Gains]", pairing: "list[int]", dt: float
    ) -> None:
        self._loops, self._gains = loops, gains
        self._driven = [loops[drive] for drive in pairing]
        self.pids: list[Any] = []
        self.models: list[Model | None] = [None] * len(loops)
        self._levels: list[int] = []
        if _INTEGERS:
            try:
                for k, driven in enumerate(self._driven):  # with no call between: stack is short
                    self.pids.append(_integer_pid(gains[k], dt, loops[k], driven))
            except ValueError:  # extreme gains
                self.pids = []
            except MemoryError:  # a guide's machine code needs larger gaps than its floats do
                self.pids = []
                if dt < _FLOAT_DT:
                    raise
        self.integer = bool(self.pids)
        if not self.integer:
            from .float_control import FloatPID

            self.pids = [FloatPID(gains[k], dt, loops[k], u) for k, u in enumerate(self._driven)]

    def start(self, levels: "list[int]", drives: "list[float]") -> None:
        """Start a rig at rest at these levels and drives: the way to the set point is a step."""
        self._levels = levels
        for pid, y, driven in zip(self.pids, levels, self._driven):
            pid.reset(y, driven.actuator.scale.counts(drives[driven.index]))

    def take_over(self, drives: "list[float]", sampler: "Sampler") -> None:
        """Carry on from these drives without a bump, wherever y is and however it moves."""
        # The filters and the derivative learn from the latest samples, up to the very last.
        count = following(sampler.count, -_WARM_UP if self.integer else 0)
        self._levels = [loop.last_good for loop in self._loops]
        aims = [
            y if any(option.leads for option in loop.options) else loop.setpoint
            for loop, y in zip(self._loops, self._levels)
        ]
        for loop, pid, driven in zip(self._loops, self.pids, self._driven):
            u = driven.actuator.scale.counts(drives[driven.index])
            pid.reset(_reading(sampler, loop, count), u, aims[loop.index])
        for _ in range(4 * _WARM_UP if self.integer else 0):  # ticks go on meanwhile
            if count == sampler.count:
                break
            count = following(count)
            for loop, pid in zip(self._loops, self.pids):
                u = pid.u
                pid.update(aims[loop.index], _reading(sampler, loop, count))
                pid.follow(u)

    def closures(self, plain: bool = False) -> "list[Closure]":
        """What closes each loop: its PID inside its options, unless it is to be `plain`."""
        closures: list[Closure] = []
        for loop, pid, driven in zip(self._loops, self.pids, self._driven):
            law, k = pid.update, loop.index
            closing = Closing(pid, self._gains[k], self.models[k], driven, self._levels[k])
            for option in () if plain else loop.options:
                law = option.controlling(law, closing)
            closures.append((loop, law, driven.actuator.set))
        return closures

    def job(self) -> "Job":
        from .float_control import FloatControl

        return FloatControl(self.closures(), self._driven)


def _integer_pid(gains: "Gains", dt: float, loop: "Loop", driven: "Loop") -> "Any":
    build: Any = FixedPID
    scales = {"y_step": loop.scale.step, "u_step": driven.actuator.scale.step}
    if gains.guide:
        build = load("relaytune_core.control.fixed_guided").FixedGuidedPID
        scales["y_origin"] = loop.scale.origin
    return build(gains, dt, driven.u_min, driven.u_max, y_reach=2 * FULL, **scales)


def _reading(sampler: "Sampler", loop: "Loop", count: int) -> int:
    at = sampler.find(count)
    y = BAD if at < 0 else sampler.ring[at + 3 * loop.index + Y]
    return y if 0 <= y <= FULL else loop.last_good
