"""Counts: the integers that stand for y and u inside a tick.

A board allocates every float, and every integer beyond 31 bits, and an interrupt may not allocate.
So the constructors here work in floats, and `Curve.at` and `Rate.of` in small integers alone.
"""

import math

BITS = 22
FULL = 1 << BITS  # counts from y_min to y_max, and in a full drive
BAD = -(1 << 29) - 1  # no reading
_REACH = 1 << 28  # readings are clipped this far from the limits
COUNT_WRAP = 1 << 29  # a sensor's running count is kept modulo this


def between(count: int, before: int) -> int:
    """How far a running count has moved."""
    return ((count - before + COUNT_WRAP // 2) & (COUNT_WRAP - 1)) - COUNT_WRAP // 2


class Scale:
    """0 counts stand for `origin`, and FULL for `origin + span`."""

    def __init__(self, origin: float, span: float) -> None:
        self.origin, self.step = origin, span / FULL

    def counts(self, value: float) -> int:
        counts = (value - self.origin) / self.step
        if -_REACH < counts < _REACH:
            return round(counts)
        return BAD if not math.isfinite(value) else _REACH if counts > 0 else -_REACH

    def value(self, counts: int) -> float:
        return math.nan if counts == BAD else self.origin + counts * self.step


class Curve:
    """Counts from a raw integer, along straight lines through `points` of (raw, y)."""

    def __init__(self, scale: Scale, points: "list[tuple[float, float]]") -> None:
        self._knots = [round(raw) for raw, _ in points[1:-1]]
        self._lines = []
        for (x0, y0), (x1, y1) in zip(points, points[1:]):
            slope = (y1 - y0) / (x1 - x0)
            # Measured from its point nearest y_min, a line is exact where that matters.
            anchor = round(min(max(x0 + (scale.origin - y0) / slope, x0), x1) if slope else x0)
            steps = slope / scale.step
            whole = math.floor(steps)
            fraction = min(round((steps - whole) * 0x8000), 0x7FFF)
            base = scale.counts(y0 + slope * (anchor - x0))
            self._lines.append((anchor, int(_REACH / (abs(steps) + 1)), base, whole, fraction))

    def short_cut(self, top: int) -> "tuple[int, int, int] | None":
        """(a, b, c) where a + raw * b + (raw * c >> 14) will do for `at`, from 0 to `top`."""
        anchor, reach, _, whole, fraction = self._lines[0]
        if self._knots or abs(anchor) + top > reach:
            return None
        return self.at(0), whole, fraction >> 1

    def at(self, raw: int) -> int:
        knots, low = self._knots, 0
        if knots:
            high = len(knots)
            while low < high:
                middle = (low + high) >> 1
                if raw < knots[middle]:
                    high = middle
                else:
                    low = middle + 1
        anchor, reach, base, whole, fraction = self._lines[low]
        x = raw - anchor
        if x > reach:
            x = reach
        elif x < -reach:
            x = -reach
        return base + x * whole + (x >> 15) * fraction + ((x & 0x7FFF) * fraction >> 15)


class Rate:
    """Counts from a number of events in a time, where y is `y_per_hz` times their rate."""

    def __init__(self, scale: Scale, y_per_hz: float) -> None:
        self.zero = scale.counts(0.0)
        self._reversed = y_per_hz < 0
        mantissa, exponent = math.frexp(abs(y_per_hz) * 1e6 / scale.step)
        self._factor, self._shift = int(mantissa * (1 << 29)), exponent - 29

    def of(self, events: int, microseconds: int) -> int:
        if not events or microseconds <= 0:
            return self.zero
        negative, shift = self._reversed, self._shift
        if events < 0:
            events, negative = -events, not negative
        # Bring both within 15 bits, with the events the fewer, so that no product passes 30.
        while microseconds > 0x7FFF:
            microseconds >>= 1
            shift -= 1
        while events > 0x3FFF:
            events >>= 1
            shift += 1
        while microseconds <= events:
            microseconds <<= 1
            shift += 1
        factor = self._factor
        size = factor // microseconds * events + factor % microseconds * events // microseconds
        if shift < 0:
            size = size >> -shift if shift > -30 else 0
        else:
            size = _REACH if shift > 28 or size > _REACH >> shift else size << shift
        return self.zero - size if negative else self.zero + size
