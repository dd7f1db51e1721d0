"""Runs the owner's program in the foreground, a stretch at a time.

`flash` has put a call of `__at__(line)` before each of its statements. That stops a loop which
never awaits. If the code is stuck inside a call, the tick cuts the drive and has the fault stored
before the watchdog resets the board.
"""

import io
import sys
from time import ticks_add, ticks_diff, ticks_us

from relaytune_core.protocol import FAULT, RUNNING

from . import heap
from .errand import Errand
from .remote import Remote
from .safety import Fault

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .options.program import Driver

_PATIENCE_US = 250_000  # between two awaits; the button and the slow checks wait meanwhile
_LOADING_US = 5_000_000  # for the top of the file, whose imports may have to be compiled
_PAUSE_US = 5000  # after each stretch, and as long again as that took, for all other duties


class Hung(BaseException):
    """Not an Exception, so that the program's own handlers let it by."""


class Runner:
    def __init__(self, option: "Driver") -> None:
        self.option, self._supervisor = option, option.supervisor
        self._keys = option.loop.settings["program"]
        self._file, self._errand = self._keys["module"] + ".py", Errand(self._report_hang)
        self._main: Any = None
        self._task: Any = None
        self._ready: Callable[[], bool] | None = None
        self.start: Callable[[], None] | None = None  # the run or the tune that it has asked for
        self._last, self._pause, self._line, self._state = ticks_us(), 0, 0, ""
        self._hung = self._obeying = self._ended = self.awaits_tune = False

    def take_turn(self) -> None:
        option, state, now = self.option, self._supervisor.state, ticks_us()
        if state != self._state:
            # A person has started the loop, or has cleared the fault that ended the program.
            if state == RUNNING or self._state == FAULT:
                self._ended = False
            option.barred = option.barred and state != RUNNING
            self._state = state
        if self._ended or 0 <= ticks_diff(now, self._last) < self._pause:
            return
        self._last, self._hung = now, False
        try:
            self._advance()
            # Carried out from here, since it loads code, and a Pico's stack is short.
            order, self.start, option.due = self.start, None, None
            if order is not None and not self._hung:
                order()
        except StopIteration:
            self._task, self._ended = None, True
        except (Exception, Hung, SystemExit) as error:
            option.due = None
            if not self._hung and getattr(error, "cause", "") != "signal":  # `run` asks again
                self._supervisor.guard.cut()
                self._fail(self._line_of(error), f"raised {error!r}")
        finally:
            option.due = None
        self._pause = _PAUSE_US + 2 * min(ticks_diff(ticks_us(), now), _PATIENCE_US)
        if self._hung:
            self._supervisor.guard.cut()
            self._report_hang()

    def obey(self, order: "Callable[[], None]") -> None:
        """Carry out one of the program's orders, whose time is not held against it."""
        self._at(self._line)
        option, began = self.option, ticks_us()
        due, option.due, self._obeying = option.due, None, True
        try:
            order()
        finally:
            option.due, self._obeying = ticks_add(due, ticks_diff(ticks_us(), began)), False

    def interrupt(self) -> bool:
        """The drive has stopped. Unless at its own word, the program starts again from its top."""
        if not self._obeying:
            self._task, self.awaits_tune = None, False
        return not self._obeying

    def overdue(self, now: "Any") -> None:
        """The tick calls it."""
        if not self._hung:
            self._hung = True
            self._supervisor.guard.cut()
            self._errand.ask(now)

    def _advance(self) -> None:
        if self._main is None:
            self._load()
        self.option.due = ticks_add(ticks_us(), _PATIENCE_US)
        if self._task is None:
            self._task, self._ready = self._main(Remote(self)), None
        if self._ready is None or self._ready():
            self.awaits_tune = False
            self._ready = self._task.send(None)

    def _load(self) -> None:
        names: dict[str, Any] = {"__name__": "program", "__at__": self._at}
        names["__pin__"] = self._free_pin
        with self._supervisor.watchdog:
            heap.pack()
            try:
                with open("lib/" + self._file) as file:
                    code = compile(file.read(), self._file, "exec")
            finally:
                heap.use_all()
            self.option.due = ticks_add(ticks_us(), _LOADING_US)
            exec(code, names)
        self._main = names["main"]

    def _at(self, line: int) -> None:
        due = self.option.due
        if due is not None:
            if self._hung or ticks_diff(ticks_us(), due) > 0:
                self._hung = True
                raise Hung
            self._line = line

    def _line_of(self, error: BaseException) -> int:
        traceback = io.StringIO()
        sys.print_exception(error, traceback)
        frames = traceback.getvalue().split(f'"{self._file}", line ')
        return int(frames[-1].split(",")[0]) if len(frames) > 1 else self._line

    def _report_hang(self) -> None:
        self._fail(self._line, "ran for too long: wait with `await`, as in `await rig.sleep(1)`")

    def _fail(self, line: int, what: str) -> None:
        self._ended, self._state = True, FAULT
        self._supervisor.latch(Fault("program", f"line {line} of {self._file} {what}"))

    def _free_pin(self, pin: "Any") -> "Any":
        if pin in self._keys["taken"]:
            raise ValueError(f"the rig file uses pin {pin}: choose another")
        return pin
