"""What the owner's program is handed as `rig`. docs/machine.md describes each call."""

from time import ticks_diff, ticks_ms

from relaytune_core.errors import not_negative
from relaytune_core.protocol import HOMING, IDLE, RUNNING

from .panel import DOWN, Button

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from .loop import Loop
    from .runner import Runner


class _Until:
    """Awaiting it hands the firmware a question, and goes on once the answer is yes."""

    def __init__(self, ready: "Callable[[], Any]") -> None:
        self._ready = ready

    def __iter__(self) -> "Iterator[Any]":
        yield self._ready

    __await__ = __iter__  # CPython's name for it


class Remote:
    def __init__(self, program: "Runner") -> None:
        self._program, self._supervisor = program, program.option.supervisor

    def state(self) -> str:
        return self._supervisor.state

    def y(self, loop: int = 1) -> "float | None":
        return self._loop(loop).status()["y"]  # type: ignore[no-any-return]

    def set(self, y: float, loop: int = 1) -> None:
        index = self._loop(loop).index
        self._program.obey(lambda: self._supervisor.set_setpoint(index, float(y)))

    def stop(self) -> None:
        if self.state() in (RUNNING, HOMING):
            self._program.obey(lambda: self._supervisor.stop("program"))

    def run(self) -> _Until:
        def running() -> bool:
            if self._supervisor.tuned:
                self._start(lambda: self._supervisor.desk().run("program"))
            return self.state() == RUNNING

        return _Until(running)

    def tune(self) -> _Until:
        asked = False

        def tuned() -> bool:
            nonlocal asked
            self._program.awaits_tune = True
            if asked:
                return self.state() == RUNNING
            asked = self._start(lambda: self._supervisor.tune("program"), RUNNING)
            return False

        return _Until(tuned)

    def sleep(self, seconds: float) -> _Until:
        left, last = round(1000 * not_negative("the time", seconds)), ticks_ms()

        def over() -> bool:
            nonlocal left, last
            now = ticks_ms()
            left, last = left - ticks_diff(now, last), now
            return left <= 0

        return _Until(over)

    def arrived(self, loop: int = 1) -> _Until:
        sampler, chosen = self._supervisor.sampler, self._loop(loop)
        asked = sampler.count  # the options hear of a new set point at the next tick
        return _Until(lambda: sampler.since(asked) > 1 and self._program.option.arrived(chosen))

    def pressed(self, pin: int) -> _Until:
        button = Button(pin)
        return _Until(lambda: button.poll(ticks_ms()) == DOWN)

    def until(self, condition: "Callable[[], Any]") -> _Until:
        if not callable(condition):
            raise TypeError("until takes a function, as in until(lambda: rig.y() > 5)")
        return _Until(condition)

    def _start(self, order: "Callable[[], None]", or_from: str = IDLE) -> bool:
        """Never against someone's stop. With no reading, it waits."""
        if self.state() not in (IDLE, or_from) or self._program.option.barred:
            return False
        if self._supervisor.guard.obstacle():
            return False
        self._program.start = order
        return True

    def _loop(self, number: int) -> "Loop":
        loops = self._supervisor.loops
        if number not in (1, len(loops)):
            raise ValueError(f"the rig has no loop {number}")
        return loops[number - 1]
