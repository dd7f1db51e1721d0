"""`[setpoint]`: the set point comes from a knob or a signal, and the drive stops if that is lost.

A lost signal latches no fault, since a transmitter is often switched off first. With `autostart`
the loop runs again when it is back, unless someone has said stop meanwhile.
"""

from time import ticks_diff, ticks_ms

from relaytune_core.overlay import load
from relaytune_core.protocol import HOMING, IDLE, RUNNING, TUNING, Refusal

from ..counts import BAD
from . import Option

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..loop import Loop
    from . import Read

_STEADY_MS = 500  # for which a signal must be back, so that a loose wire cannot stutter the drive


class Driver(Option):
    def __init__(self, loop: "Loop", rig: "dict[str, Any]") -> None:
        super().__init__(loop, rig)
        self._lost, self._cut, self._waiting = True, False, rig["autostart"]
        self._lost_at, self._to_run = ticks_ms(), False
        # A knob has nothing to keep count of, so it leaves the memory to a tune.
        self._stays = loop.settings["source"]["type"] != "knob"
        self._source: Any = self._connect() if self._stays else None

    def _connect(self) -> "Any":
        keys = self.loop.settings["source"]
        module = load("relaytune_fw.sources." + keys["type"].replace("-", "_"))
        return module.Driver(keys, self.loop, self.dt)

    def sensing(self, read: "Read") -> "Read":
        self._read = read
        return self._obeying

    def _obeying(self, now: "Any") -> int:
        state = self.supervisor.state
        if state != TUNING and self._source is not None:
            setpoint = self._source.read(now)
            self._lost = lost = setpoint == BAD
            if not lost:
                self.loop.setpoint = setpoint
            elif self._needed():
                self._cut = True
                self.supervisor.guard.cut()
        return self._read(now)

    def _needed(self) -> bool:
        """A tune needs no signal, and nor does the homing before it."""
        state = self.supervisor.state
        return state == RUNNING or (state == HOMING and self._to_run)

    def divert(self, order: str, again: "Callable[[], None]") -> bool:
        self._to_run = order == "run"
        if order == "run" and (self._lost or self._source is None):
            raise Refusal(f"there is no set point: {self._problem() or 'try again'}", "signal")
        return False

    def _problem(self) -> "str | None":
        return self._source.problem if self._lost and self._source is not None else None

    def retargeting(self) -> None:
        if self.supervisor.state == RUNNING:
            raise Refusal("the set point comes from the rig file's [setpoint], not from commands")

    def tuning(self, limits: "dict[str, Any]") -> None:
        self._waiting = False
        if not self._stays:
            self._source = None

    def halted(self) -> None:
        self._waiting = False

    def poll(self) -> None:
        supervisor = self.supervisor
        if self._source is None and supervisor.state != TUNING:
            with supervisor.watchdog:
                source = self._connect()
            self._lost = source.read(None) == BAD
            self._source = source
        if self._cut:
            self._cut = False
            if self._needed():
                supervisor.stop("signal-lost")
                self._waiting, self._lost_at = supervisor.rig["autostart"], ticks_ms()
        elif self._waiting:
            if self._lost or supervisor.state != IDLE:
                self._lost_at = ticks_ms()
            elif ticks_diff(ticks_ms(), self._lost_at) > _STEADY_MS:
                self._waiting = False
                try:
                    supervisor.desk().run("autostart")
                except Refusal:
                    pass

    def status(self) -> "dict[str, Any]":
        loop, status = self.loop, super().status()
        status["signal_problem"] = self._problem()
        if self.supervisor.state != TUNING:
            status["setpoint"] = loop.scale.value(loop.setpoint)
        return status

    def close(self) -> None:
        if self._source is not None:
            self._source.close()
