"""The states, and the ways between them.

Two bodies of code take turns in memory: `tuning` during a tune, and `desk` at other times.
"""

import gc

from relaytune_core.overlay import Overlay
from relaytune_core.protocol import FAULT, HOMING, IDLE, MANUAL, RUNNING, TUNING, Refusal

from . import heap
from .feeder import Feeder
from .safety import Fault, exception_fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence
    from typing import Any

    from .desk import Desk
    from .feeder import Job
    from .port import Watchdog
    from .safety import Guard
    from .sampler import Closure, Sampler
    from .tuning import Tune
    from .watch import Watch

# Failures of a tune after which another press could hurt the rig.
_DANGEROUS = ("limit", "no-response", "frozen", "sensor")
_SLOW_US = 50_000  # a loop with this period loses only a few ticks to a load


class Supervisor:
    """Its methods raise Refusal if they cannot be done now. `announce` hears of each new state."""

    def __init__(
        self,
        rig: "dict[str, Any]",
        sampler: "Sampler",
        guard: "Guard",
        watchdog: "Watchdog",
        announce: "Callable[[str, str], None]",
    ) -> None:
        self.rig, self.sampler, self.loops = rig, sampler, sampler.loops
        self.guard, self.watchdog, self._announce = guard, watchdog, announce
        self.state = IDLE
        self.fault: Fault | None = None
        self.feeder: Feeder | None = None
        self.began = 0  # the tick at which the present state took the drive
        self.tuned = False  # whether it has gains that may run
        self.params_problem: str | None = None
        self.params_file: tuple[str, str | None] | None = None  # see `ParamStore.file`
        self.tune_error: dict[str, str] | None = None
        self._overlay = Overlay()
        self._desk: Desk | None = None
        self._tune: Tune | None = None
        self._saving: Iterator[None] | None = None
        self._outcome: str | None = None
        self.steady: list[float] = []  # the drives with which a tune's hold rests
        self._paused: Sequence[Closure] = ()
        self._options = [option for loop in self.loops for option in loop.options]
        for option in self._options:
            option.supervisor = self

    @property
    def active(self) -> bool:
        return self.state in (TUNING, RUNNING, MANUAL, HOMING)

    def desk(self) -> "Desk":
        """What runs the loop, drives it by hand and keeps its files."""
        self.check_not_tuning()
        return self._open_desk()

    def _open_desk(self) -> "Desk":
        if self._desk is None:
            self.guard.excused = True
            with self.watchdog:
                self._desk = self._overlay.load("relaytune_fw.desk").Desk(self)
        return self._desk  # type: ignore[return-value]

    def tune(self, reason: str, ms: "float | None" = None) -> None:
        """`ms` takes the place of the rig's, for this tune."""
        self.check_ready()
        if self.diverted("tune", lambda: self.tune(reason, ms)):
            return
        self.guard.excused = True
        try:
            self._finish_saving()
            drives, watches = self.desk().hand_over()
            self._desk = None
            if (
                self.active
            ):  # the controller's code makes room, and the rig rests as the tune begins
                self.give_drive_to(None)
                self._hold_at(drives)
            with self.watchdog:
                tune = self._overlay.load("relaytune_fw.tuning").Tune(self, drives, ms)
                tune.start()
        except MemoryError as error:
            self.make_room()
            fault = exception_fault(error)
            self.latch(fault)
            raise Refusal(fault.message, fault.cause)
        except ValueError as error:
            self.stop("tune-failed")
            self.make_room()
            self._outcome, self.tune_error = "failed", {"cause": "argument", "message": str(error)}
            raise Refusal(str(error))
        self._tune, self.tune_error = tune, None
        self.begin(TUNING, reason, tune, watches)

    def set_setpoint(self, index: int, value: float) -> None:
        loop = self.loops[index]
        low, high = loop.settings["y_min"], loop.settings["y_max"]
        if not low < value < high:
            raise Refusal(f"the set point must lie between y_min ({low}) and y_max ({high})")
        self.check_not_tuning()
        for option in loop.options:
            option.retargeting()
        loop.set_setpoint(value)

    def diverted(self, order: str, again: "Callable[[], None]") -> bool:
        """Whether an option has put the order off, as homing does. It may refuse it too."""
        return any(option.divert(order, again) for option in reversed(self._options))

    def stop(self, reason: str) -> None:
        self._halt()
        if self._tune:
            self.make_room()
            self._tune, self._outcome = None, "stopped"
        if self.active:
            self._enter(IDLE, reason)

    def latch(self, fault: Fault, stored: bool = False) -> None:
        self._halt()
        if self._tune:
            self.make_room()
            self._tune.fail(fault.cause, fault.message)
            self._end_tune(self._tune)
        if not self.fault:  # the first cause is the one that matters
            self.fault, self.state = fault, FAULT
            try:
                if not stored:
                    self.desk().keep(fault)
            finally:
                self._announce(FAULT, "fault")

    def clear(self, reason: str) -> None:
        if self.fault:
            self.desk().keep(None)
            self.fault = None
            self._enter(IDLE, reason)

    def make_room(self) -> None:
        """Let go of the tuner and its code. A tune's record and result stay."""
        if self._tune:
            self._tune.tuner = self._tune.slices = None
        heap.use_all()
        gc.collect()
        if self._desk is None:
            self._overlay.drop()
            gc.collect()

    def work(self) -> bool:
        """A round of the foreground's duties. Returns whether more is waiting."""
        guard, feeder, tune = self.guard, self.feeder, self._tune
        if self._paused:
            self.sampler.closures, self._paused = self._paused, ()
        guard.excused = self._saving is not None or (tune is not None and not tune.experimenting)
        waiting = feeder.waiting() if feeder else 0
        if feeder and waiting and not feeder.job.finished:
            feeder.feed(waiting)
        if guard.armed:
            guard.check_switch()
            guard.check_response(self.sampler.count)
        if guard.tripped:
            self.latch(guard.take_fault())
        elif tune and tune.finished:
            self._conclude(tune)
        elif tune:
            return tune.think()
        elif feeder and feeder.job.finished:
            self.stop("step-done")
        elif self.state == TUNING and not (self._saving and self.sampler.closures):
            # Only now is the tune's memory free again. Meanwhile the tick has held the rig.
            self.steady = []  # the drive stays as it is, so that there is no bump
            self.brace()
            self._open_desk().take_over()
        elif self._saving:
            self._save_slice()
            return True
        return False

    def tune_status(self) -> "dict[str, Any] | None":
        if self._tune:
            return {"phase": self._tune.phase, "progress": self._tune.progress, "error": None}
        if not self._outcome:
            return None
        phase = "save" if self._saving or self.state == TUNING else self._outcome
        return {"phase": phase, "progress": 1.0, "error": self.tune_error}

    def check_not_tuning(self) -> None:
        if self.state == TUNING:
            raise Refusal("the board is tuning: wait for it, or stop it", "state")

    def check_ready(self) -> None:
        if self.fault:
            raise Refusal(f"a fault is latched ({self.fault.message}): clear it first", "fault")
        self.check_not_tuning()
        obstacle = self.guard.obstacle()
        if obstacle:
            raise Refusal(obstacle.message, "fault" if obstacle.loop is None else "reading")

    def begin(
        self,
        state: str,
        reason: str,
        job: "Job | None",
        watches: "list[Watch]",
        closures: "Sequence[Closure]" = (),
    ) -> None:
        self.give_drive_to(job, closures)
        self.began = self.sampler.count
        if not self.active:
            self.sampler.forget_timing()
        self.guard.arm(watches)
        if state != self.state:
            self._enter(state, reason)

    def give_drive_to(self, job: "Job | None", closures: "Sequence[Closure]" = ()) -> None:
        """A job in the foreground, or controllers in the tick. With neither, the drive stays."""
        self.sampler.closures, self._paused = closures, ()
        self.feeder = Feeder(job, self.sampler, self.guard) if job else None

    def brace(self) -> None:
        """A soft tick waits for code to load or a file to be written, and its last drive stays
        meanwhile. So put a steady one in place of a tune's hold, until the next round."""
        sampler = self.sampler
        if sampler.closures and self.guard.armed and not sampler.hard and sampler.period < _SLOW_US:
            self._paused, sampler.closures = sampler.closures, ()
            self._hold_at(self.steady)

    def restore_setpoints(self) -> None:
        """A hold has set points of its own."""
        for loop in self.loops:
            loop.set_setpoint(loop.setpoint_value)

    def _hold_at(self, drives: "list[float]") -> None:
        for loop, u in zip(self.loops, drives):
            loop.actuator.set(loop.actuator.scale.counts(u))
        if not self.guard.armed:  # a tick may have tripped it meanwhile
            self.guard.cut()

    def _halt(self) -> None:
        self.guard.cut()
        self.give_drive_to(None)
        if self.state == TUNING:
            self.restore_setpoints()
        for option in self._options:
            option.halted()

    def _enter(self, state: str, reason: str) -> None:
        self.state = state
        self._announce(state, reason)

    def _conclude(self, tune: "Tune") -> None:
        if tune.error:
            self._halt()
        self.feeder = None
        self.brace()
        self.make_room()
        if not tune.error:
            try:
                self._open_desk().adopt(tune)
            except Refusal as refusal:
                tune.fail(refusal.cause, str(refusal))
        if tune.error and tune.error["cause"] in _DANGEROUS:
            self.latch(Fault(tune.error["cause"], tune.error["message"]))
            return
        self._end_tune(tune)
        if tune.error:
            self._halt()
            self._enter(IDLE, "tune-failed")

    def _end_tune(self, tune: "Tune") -> None:
        self._tune, self._saving = None, self._save(tune)
        self._outcome, self.tune_error = "failed" if tune.error else "done", tune.error

    def _save(self, tune: "Tune") -> "Iterator[None]":
        yield from self._open_desk().save_record(tune)

    def _finish_saving(self) -> None:
        with self.watchdog:
            while self._saving:
                self._save_slice()

    def _save_slice(self) -> None:
        assert self._saving
        try:
            next(self._saving)
        except (StopIteration, OSError, MemoryError):  # the gains are worth more than their record
            self._saving = None
