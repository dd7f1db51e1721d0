"""The tick: read, guard, PID, write. It runs in an interrupt, and allocates nothing.

All else runs in the foreground, which follows the ticks through a ring of samples.
"""

from array import array
from time import ticks_add, ticks_diff, ticks_us

from relaytune_core.protocol import TICK_WRAP

from . import port
from .counts import BAD, BITS, FULL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from _mpy_shed.time_mp import _TicksUs

    from .loop import Loop
    from .options import Law
    from .safety import Guard

    Closure = tuple[Loop, Law, Callable[[int], None]]  # its controller, and what takes the drive

SETPOINT, Y, U = 1, 2, 3  # a loop's places in a sample, after the tick's number
MASK = TICK_WRAP - 1
_RING_US = 250_000  # the least time that the ring holds
_BINS, _NARROWEST = (
    100,
    25,
)  # of lateness; and microseconds, which an interrupt's own start may take
_FAST = 32  # a timer that gains more than a period in so many does not keep time
_TOLERANCE = 100  # microseconds


class Sampler:
    def __init__(self, loops: "list[Loop]", dt: float, guard: "Guard") -> None:
        self.loops, self.period, self._guard = loops, round(dt * 1e6), guard
        self.width = 1 + 3 * len(loops)
        self.size = 32  # samples in the ring
        while self.size * self.period < _RING_US:
            self.size *= 2
        self._last_slot = self.size - 1
        self.ring = array("i", b"\xff" * (4 * self.size * self.width))  # of -1
        self.count = 0  # the number of the last tick; missed ones count too
        self.closures: Sequence[Closure] = ()
        allocates = any(part.allocates for loop in loops for part in loop.parts())
        self.hard = port.RP2 and not allocates
        self.due = ticks_us()
        self._started = False
        self._on_time = 0  # a tick less late than this needs no second look; 0 after a miss
        self.source: Any = None  # of the ticks, once they have started
        self._bin = max(_NARROWEST, self.period // _BINS)
        self._lateness = array("i", bytes(4 * (self.period // self._bin + 1)))
        self.forget_timing()

    def forget_timing(self) -> None:
        for index in range(len(self._lateness)):
            self._lateness[index] = 0
        # A tick that is no later than the first, and no longer than the second, needs no note.
        self._prompt = self._brief = -1
        self._aged = self.count
        self.overruns = self.late_max = self.busy_max = 0
        self.unheeded = 0  # samples that the foreground had no time for

    def stop(self) -> None:
        if self.source is not None:
            port.stop_ticks(self.source)
        self.source = None

    def tick(self, _: "Any") -> None:
        # Each look-up costs microseconds here, hence the local names.
        guard = self._guard
        try:
            now, due = ticks_us(), self.due
            late = now - due  # type: ignore[operator]  # across a wrap it takes the long way
            if late < 0 or late > self._prompt:
                if not self._note_lateness(now, ticks_diff(now, due)):
                    return
                due = self.due
            self.due = ticks_add(due, self.period)

            loops, ring = self.loops, self.ring
            for loop in loops:
                try:
                    loop.y = y = loop.read(now)
                except Exception as error:
                    loop.y = y = BAD
                    loop.error = error
                if y >> BITS and y != FULL:
                    guard.strike(loop)
                else:
                    loop.last_good = y
            if guard.vigilant:
                guard.check_tick()
            if guard.armed:
                for loop, law, drive in self.closures:
                    y = loop.y
                    if y != BAD:
                        drive(law(loop.setpoint, y))

            self.count = count = (self.count + 1) & MASK
            at = (count & self._last_slot) * self.width
            ring[at] = count
            for loop in loops:
                ring[at + 1] = loop.setpoint
                ring[at + 2] = loop.y
                at += 3
                ring[at] = loop.actuator.u

            if ticks_us() - now > self._brief:  # type: ignore[operator]
                self._note_busy(now, due)
        except BaseException as error:
            port.defer(error)
            guard.cut()

    def _note_lateness(self, now: "_TicksUs", late: int) -> bool:
        """Returns whether the tick is to go on."""
        if not 0 <= late < self._on_time:
            missed = self._realign(now, late)
            if missed < 0:
                return False
            self.count = (self.count + missed) & MASK
            late = max(0, ticks_diff(now, self.due))
        self._lateness[late // self._bin] += 1
        if late > self.late_max or self._prompt < 0:
            self.late_max = max(self.late_max, late)
            self._prompt = min(self.late_max, self._bin - 1, self._on_time - 1)
        return True

    def _note_busy(self, now: "_TicksUs", due: "_TicksUs") -> None:
        ended = ticks_us()
        busy = ticks_diff(ended, now)
        self.busy_max = max(self.busy_max, busy)
        self._brief = min(self.busy_max, self.period - 1)
        # One long tick only delays the next. If they pile up, the foreground would get no turn.
        behind = ticks_diff(ended, due)
        if busy >= self.period and 2 * behind >= 3 * self.period:
            self.count = (self.count + self._skip(behind // self.period)) & MASK

    def _realign(self, now: "_TicksUs", late: int) -> int:
        """Deal with a tick that is off its time. Returns the ticks missed, or -1 to pass it up."""
        if late >= self.period and self._started:
            return self._skip(late // self.period)
        if self._on_time or not self._started:  # the promptest tick marks the time
            if self._started and late < -self.period // _FAST:
                self._guard.note_mistimed("clock")
            self.due, self._started, self._on_time = now, True, self.period
        elif late < -_TOLERANCE:  # a call that was queued for a missed tick
            return -1
        elif late < _TOLERANCE:
            self._on_time = self.period
        return 0

    def _skip(self, missed: int) -> int:
        self._on_time, self._prompt = 0, -1
        self.due = ticks_add(self.due, missed * self.period)
        self.overruns = (self.overruns + missed) & MASK
        self._guard.note_mistimed("overrun")
        return missed

    def since(self, count: int) -> int:
        """The ticks since the one numbered `count`."""
        return (self.count - count) & MASK

    def find(self, count: int) -> int:
        """Where a tick's sample starts in `ring`, or -1 if it was missed or is overwritten."""
        at = (count & self._last_slot) * self.width
        return at if self.ring[at] == count and self.since(count) < self.size - 8 else -1

    def age_timing(self) -> None:
        """Call it now and then: it halves the tally of lateness before that can overflow."""
        if following(self.count, -self._aged) > MASK >> 1:
            self._aged = following(self.count, -(MASK >> 2))
            for index in range(len(self._lateness)):
                self._lateness[index] >>= 1

    def late_p99(self) -> int:
        """In microseconds, rounded up to the end of its bin."""
        allowed = self.since(self._aged) // 100
        for index in range(len(self._lateness) - 1, 0, -1):
            allowed -= self._lateness[index]
            if allowed < 0:
                return min((index + 1) * self._bin, self.late_max)
        return min(self._bin, self.late_max)


def following(count: int, ticks: int = 1) -> int:
    return (count + ticks) & MASK
