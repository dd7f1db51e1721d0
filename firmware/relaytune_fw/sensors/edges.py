"""An encoder's speed, from the times of its edges.

Counts in a sample are whole, so a coarse encoder would read in large steps. A stamper therefore
keeps the count and the time at the last rising edge of A, and speed is taken between two stamps.
"""

from time import ticks_diff

from .window import Window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from _mpy_shed.time_mp import _TicksUs

    from ..counts import Rate

_STILL = 300_000  # microseconds with no edge after which the shaft stands, unless it was crawling
_FORGET = 200_000_000  # and after which the last is forgotten, well before ticks_us wraps
_OVERDUE = 5  # counts: the four between two edges, and one for uneven spacing


class Edges:
    def __init__(self, stamper: "Any", rate: "Rate", samples: int) -> None:
        self._stamper, self._rate, self._window = stamper, rate, Window(rate, samples)
        self._seen = stamper.time
        self._gap = 0  # between the last two stamps
        self._y = rate.zero

    def speed(self, now: "_TicksUs") -> int:
        stamper = self._stamper
        stamper.look(now)
        time = stamper.time
        if time != self._seen:
            gap, self._seen = ticks_diff(time, self._seen), time
            self._gap = gap if gap < _FORGET else _FORGET
            self._y = self._window.speed(stamper.count, time)
        elif not self._window.empty:
            self._window.add(stamper.count, time)
            waited = ticks_diff(now, time)
            if waited > self._gap:
                self._slow_down(waited)
        return self._y

    def _slow_down(self, waited: int) -> None:
        """An edge is overdue, so the shaft is at most so fast."""
        zero = self._rate.zero
        if waited > _STILL and waited // 2 > self._gap:
            self._y = zero
        elif self._y != zero:
            most = abs(self._rate.of(_OVERDUE, waited) - zero)
            self._y = min(max(self._y, zero - most), zero + most)
        if waited > _FORGET:
            self._y, self._window.empty = zero, True
