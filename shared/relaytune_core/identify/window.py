"""The part of the record that is fitted at one station, in the units of `simulation`."""

import math
from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from ..experiment.setup import Setup
    from ..stages import Facts

# A board allocates every float. So a time, a factor, a drive or a speed, a y, a weight and a miss
# are whole numbers of these to the unit.
TICKS, ONE, FORCE, FINE, _WEIGHT, GRAINS = 1 << 12, 1 << 12, 1 << 15, 1 << 17, 1 << 6, 1 << 19
_FARTHEST = 4000  # swings or amplitudes, so that each fits its array
_HEAVIEST = 1000  # of a weight, likewise
_NEVER = 1 << 29

# For most rigs, and for a clean one with a drive each way, whose loop will be far quicker than its
# relay was: the rows in a cycle, the most rows, and the pace (over the relay's) below which misses
# are drifts and loads that tell a PID little.
_USUAL, _QUICK = (18, 84, 0.5), (26, 120, 1.5)
_CLEAN = 30  # noise sigmas in a swing
_LEAD_IN = 1.5  # cycles of the way to the line that are fitted too
_NEAR = 3  # swings from the line at which a row counts half: the model is a local one
# Shares of the way from rest before which a rig may be stuck, or its sensor blind. Where the drive
# has a dead zone to cross, it is the start that shows that.
_STARTED, _STIRRED = 0.3, 0.02


class Window:
    """Rows of `times`, `y` and `weights`; and `drives`, each in force from its one of `changes`.
    The filters on the misses have `keeps`, and perhaps `pulls`, for each row.

    Signs are such that more drive raises y, and the station lies above idle. `u_unit`, `y_unit`
    and `sample` (a time) convert. `energy` is what the relay's y would cost if none of it were
    explained, and `noise` what its noise and ripple cost.
    """

    def __init__(self, setup: "Setup", station: "Facts") -> None:
        self.setup, self.station = setup, station
        outward = -1 if (station.centre - setup.idle or station.step * station.direction) < 0 else 1
        self.u_unit = outward * station.amplitude
        self.y_unit = outward * station.direction * station.swing
        self.sample = 2 * math.pi / station.period
        self.centre = (station.centre - setup.idle) / self.u_unit
        self.lag = station.smoothing * self.sample
        self.times, self.y, self.changes, self.drives = [array("i") for _ in range(4)]
        self.weights, self.keeps, self.pulls = [array("H") for _ in range(3)]
        quick = (station.straddles or station.led) and station.swing > _CLEAN * station.noise
        self._rows_a_cycle, self._most_rows, self.forgetting = _QUICK if quick else _USUAL
        self.energy = self.noise = self._slow = 0.0

    def units(self) -> "list[float]":
        """The size of 1 in each unknown of `simulation`, in the drive, y and samples."""
        u, y, time = abs(self.u_unit), abs(self.y_unit), 1 / self.sample
        model = [u / y, u / y * time, u / y * time * time, time]
        return model + [u, u, u, time, time * time, u, y / time, 1 / u, u, time, 1.0]

    def gather(self) -> "Generator[None, None, None]":
        station, ticks = self.station, self.sample * TICKS
        start = yield from self._start()
        end = station.end
        if station.fills:  # the long wait for y to fall would take most of the rows
            end = min(end, -start // 2)
        span = end - start
        width = max(
            round(max(station.period / self._rows_a_cycle, span / self._most_rows + 0.3)), 1
        )
        self.width, earliest = width * self.sample, start - int(station.period)
        count, total, before = 0, 0.0, math.inf
        for first, samples, u, y in self._blocks():
            # A block's mean of one level differs from the next's only by rounding.
            if first + samples > earliest and abs(u - before) > station.amplitude / 500:
                self.changes.append(int(first * ticks))
                self.drives.append(_whole((u - self.setup.idle) / self.u_unit, FORCE))
                before = u
            if start <= first < end:
                count, total = count + samples, total + samples * y
                if 2 * count + samples > 2 * width:
                    self.times.append(int((first + samples - (count + 1) / 2) * ticks))
                    # The way to a led relay was itself a relay, and a wider one.
                    self._add_row(count, self._scaled(total / count), first >= 0 or station.led)
                    count, total = 0, 0.0
            yield None
        self.changes.append(_NEVER)

    def _add_row(self, count: int, y: float, relayed: bool) -> None:
        station, nearness = self.station, 1 / (1 + (y / _NEAR) ** 2)
        fresh = (y - self._slow) / (1 + count * self.sample * self.forgetting) if self.y else 0.0
        self._slow = y - fresh
        gap = (self.times[-1] - self.times[-2]) / TICKS if self.y else 0.0
        self.y.append(_whole(y, FINE))
        self.weights.append(_whole(min(math.sqrt(count * nearness), _HEAVIEST), _WEIGHT))
        self.keeps.append(round(ONE / (1 + gap * self.forgetting)))
        if self.lag:
            self.pulls.append(round(ONE * gap / (gap + self.lag / 2)))
        self.energy += relayed * fresh * fresh * count * nearness
        variance = station.noise**2
        if station.ripple:  # what the row's mean and the smoothing leave of it
            turn = math.pi / station.ripple_period
            left = (1 + (station.smoothing * turn) ** 2) * abs(complex(1, (count - 1) * turn / 2))
            variance += count * (station.ripple / left) ** 2
        self.noise += nearness * variance / self.y_unit**2

    def _scaled(self, y: float) -> float:
        return (y + self.setup.setpoint - self.station.line) / self.y_unit  # type: ignore[no-any-return]

    def _start(self) -> "Generator[None, None, int]":
        """In samples from the relay's first."""
        station = self.station
        journey = station.traces[0]
        start: int = -journey.samples
        if journey.last_gap:  # y takes a turn's time to forget the drive that went unrecorded
            start = min(start + journey.last_gap + int(station.turn), 0)
        if station.fills:
            return start
        start = max(start, -int(_LEAD_IN * station.period * (1 + station.led)))
        rest = -station.step / self.y_unit
        share = 1 - (_STIRRED if station.straddles else _STARTED)
        for first, _, _, y in self._blocks():
            if first >= 0 or not rest:
                break
            if first > start and self._scaled(y) / rest > share:
                start = first
            yield None
        return start

    def _blocks(self) -> "Iterator[tuple[int, int, float, float]]":
        offset = -self.station.traces[0].samples
        for trace in self.station.traces:
            for first, count, u, y in trace.blocks():
                yield offset + first, count, u, y
            offset = 0


def _whole(value: float, unit: int) -> int:
    return round(unit * min(max(value, -_FARTHEST), _FARTHEST))
