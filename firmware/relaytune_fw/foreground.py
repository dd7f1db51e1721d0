"""The loop that runs between ticks: the states, the panel, the link and the watchdog."""

from time import ticks_diff, ticks_ms, ticks_us

from relaytune_core.overlay import load
from relaytune_core.protocol import EVENT, IDLE, MANUAL, Refusal

from . import panel, port
from .commands import Commands
from .link import Link
from .safety import Guard, exception_fault
from .sampler import Sampler
from .supervisor import Supervisor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from _mpy_shed.time_mp import _TicksMs

    from .loop import Loop

_TICK_GRACE_US = 1_000_000
_FIRST_READING_MS = 3000  # autostart waits so long for a slow sensor


class Foreground:
    def __init__(self, rig: "dict[str, Any]", loops: "list[Loop]") -> None:
        self._loops = loops
        self._parts = [part for loop in loops for part in loop.parts()]
        self._guard = guard = Guard(loops, rig)
        self.sampler = sampler = Sampler(loops, rig["dt"], guard)
        self._watchdog = port.Watchdog(rig["safety"]["watchdog"])
        self._link = link = Link()
        self.supervisor = Supervisor(rig, sampler, guard, self._watchdog, self._announce)
        self._commands = Commands(link, self.supervisor)
        button, led = rig["panel"]["button"], rig["panel"]["led"]
        self._button = None if button is None else panel.Button(button, guard.cut)
        self._led = None if led is None else panel.Led(led)
        self._host_timeout = round(1000 * rig["safety"]["host_timeout"])
        self._booted = ticks_ms()
        self._autostart = False

    def run(self) -> None:
        """Ends only by an exception, such as Ctrl-C's, with the drive cut and the watchdog off."""
        try:
            self.start()
            failure = None
            while True:
                try:
                    if failure:
                        self._recover(failure)
                        failure = None
                    while True:
                        if not self.turn():
                            port.wait()
                except Exception as error:  # nothing here may allocate
                    self._guard.cut()
                    failure = failure or error
        finally:
            port.insist(self._guard.cut)
            port.insist(self.sampler.stop)
            port.insist(self._watchdog.release)
            for loop in self._loops:
                port.insist(loop.sensor.close)
                for option in loop.options:
                    port.insist(option.close)
            if self._button:
                port.insist(self._button.close)
            if self._led:
                port.insist(self._led.off)

    def start(self) -> None:
        set_up = load("relaytune_fw.set_up")
        self._autostart = set_up.start(self.supervisor)
        singles = [self, self.supervisor, self.sampler, self._guard, self._link, self._commands]
        set_up.leave(singles + self._loops + self._parts)
        self._booted = ticks_ms()

    def _recover(self, error: Exception) -> None:
        """Tried again and again, if it fails too."""
        self._watchdog.feed()
        self.supervisor.make_room()
        self.supervisor.latch(exception_fault(error))
        self._serve_panel(ticks_ms())  # even if each turn fails before these
        self._serve_link(ticks_ms())
        port.wait()

    def turn(self) -> bool:
        """One round of every duty. Returns whether more is waiting."""
        sampler, now = self.sampler, ticks_ms()
        self._watchdog.feed()
        port.raise_deferred()
        busy = self.supervisor.work()
        if self._guard.armed and ticks_diff(ticks_us(), sampler.due) > _TICK_GRACE_US:
            self._guard.trip("overrun")
        sampler.age_timing()
        self._serve_panel(now)
        for part in self._parts:
            part.poll()
        if not self._guard.armed and self.supervisor.active:  # a tick may have come in mid-poll
            self._guard.cut()
        if self._autostart:
            self._try_autostart(now)
        return self._serve_link(now) or busy

    def _serve_link(self, now: "_TicksMs") -> bool:
        link, supervisor, commands = self._link, self.supervisor, self._commands
        line = link.receive()
        if line:
            commands.answer(line)
        if supervisor.state == MANUAL and ticks_diff(now, commands.heard) > self._host_timeout:
            supervisor.stop("host-gone")
        feeder, newest = supervisor.feeder, self.sampler.count
        # A sample's drive is not known until the job has seen it, and the job comes first.
        busy = bool(feeder and feeder.waiting()) or commands.work(newest)
        return link.transmit() or busy or link.busy

    def _serve_panel(self, now: "_TicksMs") -> None:
        supervisor, button = self.supervisor, self._button
        gesture = button and button.poll(now)
        if button and gesture == panel.DOWN and supervisor.state != IDLE:
            button.spent = True  # a hand that stays on it in alarm must not start a tune
            supervisor.stop("button")
            supervisor.clear("button")
        elif gesture and gesture != panel.DOWN and supervisor.state == IDLE:
            self._start_drive(supervisor.tuned and gesture == panel.CLICK, "button")
        if self._led:
            pattern = supervisor.state
            if pattern == IDLE and supervisor.tune_error:
                pattern = panel.TUNE_FAILED
            elif pattern == IDLE and not supervisor.tuned:
                pattern = panel.UNTUNED
            elif self._guard.oscillating():
                pattern = panel.OSCILLATING
            self._led.show(pattern, now)

    def _try_autostart(self, now: "_TicksMs") -> None:
        patience = _FIRST_READING_MS + self.sampler.period // 1000
        if self.supervisor.state != IDLE:
            self._autostart = False
        elif not self._guard.obstacle() or ticks_diff(now, self._booted) > patience:
            self._autostart = False
            self._start_drive(True, "autostart")

    def _start_drive(self, run: bool, reason: str) -> None:
        """With no host to hear a refusal, it is left for the LED and `status` to show."""
        obstacle = self._guard.obstacle()
        try:
            if obstacle:
                self.supervisor.latch(obstacle)
            elif run:
                self.supervisor.desk().run(reason)
            else:
                self.supervisor.tune(reason)
        except Refusal:
            pass

    def _announce(self, state: str, reason: str) -> None:
        self._link.send_json(EVENT, {"state": state, "reason": reason, "tick": self.sampler.count})
