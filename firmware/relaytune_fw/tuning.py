"""A tune as a job. Its stages either drive the rig, or think while the tick holds it."""

import gc
import math
from time import ticks_diff, ticks_us

from relaytune_core import overlay

from . import heap
from .feeder import Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from .sampler import Sampler
    from .supervisor import Supervisor

_LIMITS = ("u_min", "u_max", "y_min", "y_max")
_WISHES = ("rule", "ms", "drive_noise", "time_limit", "answer_time")
_SLICES_A_TURN, _TURN_US = 40, 20_000
_TURNS_A_LOOK = 48  # at the heap, since a stage takes more of it as it goes
_KEPT_WHOLE, _LEAST_GARBAGE = 6000, 8000  # bytes: the first is for arrays and machine code
_ROOMY = 160_000  # bytes
# What a sample of one loop costs a Pico: seconds of work, and seconds of collecting times the
# bytes that are spare once the experiment's own have been taken.
_WORK, _COLLECTING, _EXPERIMENT_BYTES = 0.0015, 40, 26_000
_BUSIEST = 0.6  # the share of the time that a tick takes in a tune, at the most
_LEEWAY, _QUICKEST = 1.5, 0.004  # a tuner that skips samples gets this much time to spare, and this


class Tune(Job):
    """When `finished`, it has a `result` or an `error`."""

    def __init__(self, supervisor: "Supervisor", drives: "list[float]", ms: "float | None") -> None:
        self._supervisor, rig, loops = supervisor, supervisor.rig, supervisor.loops
        self.stride = _stride(supervisor.sampler)
        self.dt, self.exact = rig["dt"] * self.stride, len(loops) == 1
        self.loops: list[dict[str, Any]] = []
        for loop, u in zip(loops, drives):
            settings = {key: loop.settings[key] for key in _LIMITS}
            self.loops.append(dict(settings, setpoint=loop.setpoint_value, u_start=u))
            if len(loops) == 1 and loop.settings["working_range"]:
                self.loops[0]["working_range"] = loop.settings["working_range"]
            for option in loop.options:
                option.tuning(self.loops[-1])
        wishes = {key: rig["tune"][key] for key in _WISHES}
        wishes["ms"] = ms or wishes["ms"]
        if heap.at_start() > _ROOMY:  # the first hold then takes the rig over a little sooner
            overlay.load("relaytune_fw.control")
        if len(loops) == 1:
            tuner = overlay.load("relaytune_core.autotuner").Autotuner
            wishes.update(self.loops[0], prove=True)
        else:
            tuner = overlay.load("relaytune_core.twoloop.tuner").TwoLoopTuner
            wishes["loops"] = self.loops
        tuner.thinks_in_update = False
        self.tuner: Any = tuner(dt=self.dt, **wishes)
        self.records = [self.tuner.record] if len(loops) == 1 else self.tuner.records
        for settings, loop in zip(self.loops, loops):
            settings["unit"] = loop.settings["unit"]
        self._turns, self._phase = 0, ""
        self._trial: Any = None  # the gains and the set point that the tick is proving
        self._sweeper: Any = None
        if not supervisor.sampler.hard:
            self._sweeper = overlay.load("relaytune_fw.sweeper").Sweeper(supervisor.sampler)
        heap.forget_constructors([self, self.tuner])
        self.slices: Iterator[None] | None = None
        self.result: dict[str, Any] | None = None
        self.error: dict[str, str] | None = None

    def start(self) -> None:
        """Load the experiment. In the constructor that would take too much of a Pico's stack."""
        self.tuner.think_through()
        self._look_at_heap()

    @property
    def phase(self) -> str:
        return self.tuner.phase if self.experimenting else "solve"

    @property
    def progress(self) -> float:
        return self.tuner.progress if self.experimenting else 1.0

    @property
    def experimenting(self) -> bool:
        return not self.finished and self.tuner is not None and self.tuner.driver is not None

    def needs_every_sample(self) -> bool:
        """The model is fitted to the relay's samples; the approach only has to get there."""
        return self.phase not in ("listen", "approach", "solve", "prove")

    def skipped(self) -> None:
        if self.phase == "approach":
            self.records[0].note_gap()

    def update(self, readings: "list[float]") -> "list[float]":
        tuner = self.tuner
        if tuner.driver is None and not self.slices:  # the tick is about to take the rig over
            return []
        if len(readings) == 1:
            drives = [tuner.update(readings[0], self.applied)]
        else:
            drives = list(tuner.update(*readings))
        if tuner.error:
            self.fail(tuner.error.cause, str(tuner.error))
        if self._trial:
            loop = self._supervisor.loops[0]
            loop.setpoint = loop.scale.counts(self._trial.setpoint)
            return []
        return drives

    def think(self) -> bool:
        """Go on for a while with the stages that do not drive. Returns whether one is at work."""
        sweeper = self._sweeper
        if self.experimenting:
            if sweeper is not None:
                sweeper.look()
            if self.tuner.phase != self._phase:  # which may have taken more of the record
                self._phase = self.tuner.phase
                self._look_at_heap()
            return False
        tuner = self.tuner
        if not self.slices:
            self._trial = None
            self._look_at_heap()  # so that the hold is built in the last stage's place
            self._hold(tuner.holds)
            self.slices = tuner.think()
        if self._turns % _TURNS_A_LOOK == 0:
            self._look_at_heap()
        self._turns += 1
        began = ticks_us()
        try:
            for _ in range(_SLICES_A_TURN):
                if tuner.loading:
                    self._supervisor.brace()
                    with self._supervisor.watchdog:
                        next(self.slices)
                    self._turns = 0
                    break
                next(self.slices)
                if sweeper is not None:
                    sweeper.look()
                if ticks_diff(ticks_us(), began) > _TURN_US:
                    break
        except StopIteration:
            self.slices = None
        if tuner.error:
            self.fail(tuner.error.cause, str(tuner.error))
        elif tuner.result:
            self._succeed(_storable(tuner.result.to_dict()))
        elif tuner.driver:
            self.slices = None
            self._resume(tuner.driver)
        return True

    def fail(self, cause: str, message: str) -> None:
        self.error, self.finished = {"cause": cause, "message": message}, True

    def _look_at_heap(self) -> None:
        if self._sweeper is None:
            heap.spare_the_top(_KEPT_WHOLE, _LEAST_GARBAGE)
        else:
            self._sweeper.await_tick()
            self._sweeper.limit = heap.spare_the_top(_KEPT_WHOLE, _LEAST_GARBAGE)

    def _resume(self, driver: "Any") -> None:
        """Gains are proven in the tick, where they will run, unless they are beyond integers."""
        supervisor = self._supervisor
        if driver.phase == "prove" and self._hold([driver.hold], supervisor.loops[0].last_good):
            self._trial, driver.drives = driver.hold, False
            supervisor.give_drive_to(self, supervisor.sampler.closures)
        else:
            supervisor.restore_setpoints()
            supervisor.give_drive_to(self)

    def _hold(self, holds: "list[Any]", start: "int | None" = None) -> bool:
        """Let the tick hold the rig, which leaves the foreground's time to the thinking.

        It starts at rest on the set point, or with y at `start`. Returns whether it could.
        """
        supervisor = self._supervisor
        saved = self.dt - supervisor.rig["dt"]  # a filter spends it, or the drive would be noisier
        gains = [hold.gains.replace(lag=hold.gains.lag + saved) for hold in holds]
        if not start:  # a rig at rest needs no guide, whose code takes much room
            gains = [each.replace(guide=None) for each in gains]
        loops, pairing = supervisor.loops, [hold.drive for hold in holds]
        supervisor.steady = drives = [0.0] * len(holds)
        for hold in holds:
            drives[hold.drive] = hold.u
        supervisor.brace()
        build = overlay.load("relaytune_fw.control").Control
        control = build(loops, gains, pairing, supervisor.rig["dt"])
        if control.integer:
            for loop, hold in zip(loops, holds):
                loop.setpoint = loop.scale.counts(hold.setpoint)
            control.start([start] if start else [loop.setpoint for loop in loops], drives)
            supervisor.give_drive_to(None, control.closures(plain=True))
        overlay.unload("relaytune_fw.control", "relaytune_core.control.fixed")
        return control.integer  # type: ignore[no-any-return]

    def _succeed(self, result: "dict[str, Any]") -> None:
        if self.stride > 1:  # a filter spends the time saved, or the drive would be noisier
            for gains in result.get("controllers") or [result["controller"]]:
                gains["lag"] += self.dt - self._supervisor.rig["dt"]
        self.result, self.finished = result, True


def _stride(sampler: "Sampler") -> int:
    """The ticks to each of the tuner's samples: 1, if it can keep up with them."""
    gc.collect()
    free, dt, loops = gc.mem_free(), sampler.period / 1e6, len(sampler.loops)
    collecting = _COLLECTING / max(free - _EXPERIMENT_BYTES, _LEAST_GARBAGE) if free else 0
    cost = loops * (_WORK + collecting) / (1 - min(sampler.busy_max / sampler.period, _BUSIEST))
    return 1 if cost <= dt else math.ceil(max(_LEEWAY * cost, loops * _QUICKEST) / dt - 0.01)


def _storable(value: "Any") -> "Any":
    """JSON has no infinity and no NaN."""
    if isinstance(value, dict):
        return {key: _storable(each) for key, each in value.items()}
    if isinstance(value, (list, tuple)):
        return [_storable(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
