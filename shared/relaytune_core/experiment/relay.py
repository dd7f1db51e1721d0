"""The relay: it turns the drive each time y crosses the line, until a fit has enough to go on."""

import math

from .half_cycle import HYSTERESIS, ROOM, Half
from .levels import Levels
from .phase import SHORTEST, Trend, sign

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from .approach import Approach
    from .sensor import Sensor
    from .setup import Setup

_MOST_HALVES = 16
ENOUGH = 1500  # sum of (y / noise)^2 over the half cycles: a fit is then good to a few percent
_STEADY = 0.45  # amplitudes by which a settled centre may still move
_SWING = 0.14  # of the way from rest: small enough for a rig to be nearly linear
_STEPS = 3  # in y's span, as guessed for a rig that made none
_CLEAR = 12  # noise sigmas in the least swing that is wanted
_WILD = 2.2  # times the wanted swing
_PAST = 1.5  # times its peak: more of y's travel than this was only the last of the way here
_INERTIA = 0.45  # of the time that y takes to turn: the rest is delay, which no lead can mend
_LEAD = 1.3  # times the time that y takes to stop
_TAMING = 4  # half cycles: by then a lead has done what it can without weaker levels
_LED_SHRINK = 0.75  # levels that shrank faster would let go of a rig whose centre is still wrong
_SAME = 0.03  # of a swing: less change is none
_TOO_WIDE = 1.15  # times the wanted swing: the drive is then turned down by enough to show
_ROUND = 0.85  # of a cycle: a sine has turned by half of it, and a pure delay only at its end
_FAINT = 5  # noise sigmas: a swing under this is given longer to grow
_FAINT_HYSTERESIS = 4.5  # by switching only so many sigmas past the line
_LEAST_RATIO, _MOST_RATIO = (
    0.5,
    2,
)  # of y's mean to the line: further off, the drive is not straight
_FEWEST_SAMPLES = 30  # in a run: a fit has up to ten unknowns


class Relay:
    """Switches the drive as y crosses `line`, at which `approach` has just arrived from `rest`.

    side     of the line, on which y now is
    horizon  samples within which y is known to answer the drive
    carry    samples for which y goes on at its speed after a switch
    lead     samples by which the relay looks ahead, on a rig that it would otherwise pump
    trend    of y less the line
    u        the last drive
    """

    def __init__(self, setup: "Setup", sensor: "Sensor", approach: "Approach", rest: float) -> None:
        self.setup, self.sensor = setup, sensor
        self.line, self.direction, self.side = approach.line, approach.direction, approach.way
        self.horizon, self.carry, self.u = approach.horizon, 0.0, approach.u
        self.levels = Levels(setup, approach, rest)
        self.halves: list[Half] = []
        self.trend = Trend(sensor.y - self.line, 2)
        self.trend.slope = approach.way * approach.trend.slope
        self.hysteresis, self.lead, self._untamed = HYSTERESIS, 0.0, 0.0
        self._moved = 0.0  # how far the centre last did

    @property
    def centre(self) -> float:
        return self.levels.centre

    @property
    def period(self) -> int:
        return self.halves[-1].length + self.halves[-2].length

    @property
    def amplitude(self) -> float:
        return abs(self.halves[-1].u - self.halves[-2].u) / 2

    @property
    def swing(self) -> float:
        return (self.halves[-1].peak + self.halves[-2].peak) / 2

    def wanted_swing(self) -> float:
        """Well clear of the noise and of the limits, and of a standstill."""
        setup, step = self.setup, abs(self.levels.step)
        wanted = _SWING * max(step or setup.y_span / _STEPS, setup.range_span / 2)
        wanted = max(wanted, _CLEAR * self.sensor.scatter())
        room = setup.room(self.line)
        return min(wanted, ROOM * (room if self.levels.straddles() else min(room, step or room)))

    def run(
        self, least: int = 5, enough: float = ENOUGH, brief: bool = False, wary: bool = False
    ) -> "Generator[float, None, bool]":
        """At `least` so many half cycles, and on until they tell `enough`.

        A `brief` run may save one, where the rig has nothing more to show. A `wary` one stops
        early, and returns True, if the rig swings so wildly that it has to be tamed.
        """
        first, stopping = len(self.halves), 0.0
        for count in range(1, _MOST_HALVES + 1):
            half = yield from self._half(wary and count == 1)
            if wary and count == 1:  # it has had the longest run-up, and so shows momentum best
                self.levels.temper(half.peak, ROOM * self.setup.room(self.line, half.side))
                if half.turn >= SHORTEST and half.stopping > _INERTIA * half.turn:
                    stopping = half.stopping
            if stopping and min(half.travel, _PAST * half.peak) > _WILD * self.wanted_swing():
                self.lead, self._untamed = _LEAD * stopping, half.travel
                return True
            if count > 1:
                self._recentre()
                self._resize()
                due = least + (self.halves[0].partial and not first) - (brief and self._plain())
                if count >= due and self._knows(self.halves[first:], enough):
                    break
        return False

    def _half(self, first: bool = False) -> "Generator[float, None, Half]":
        half = Half(self)
        yield from half.run()
        self.halves.append(half)
        # The corners of a fast cycle would pass for noise. But a slosh that the first switch sets
        # going must be heard, or the loop would be quick enough to pump it.
        self.sensor.learning = first or half.length >= 2 * SHORTEST
        return half

    def tame(self) -> "Generator[float, None, None]":
        """Keep the levels strong, and look as far ahead as y takes to turn, until it swings less.

        A relay that waits for the line pushes a pendulum or a flywheel in time with its swing.
        One that switches on where y is heading damps it, and makes a small, quick cycle.
        """
        for count in range(_TAMING):
            half = yield from self._half()
            self._untamed = max(self._untamed, half.travel)
            wild = half.travel > _WILD * self.wanted_swing()
            if wild:
                self.lead = max(self.lead, half.turn)
            if count:
                self._recentre()
                if not wild:
                    break
        self._resize()

    def tamed(self) -> bool:
        return self.lead > 0 and self.swing <= self._untamed / 2

    def heedless(self) -> bool:
        """Whether the swing has stayed as it was while the drive was turned down, as a hum does."""
        before, last = self.halves[-3:][0], self.halves[-1]
        same = abs(before.peak - last.peak) < _SAME * self.swing
        rounded = self.halves[-2].turn + last.turn < _ROUND * self.period
        return same and rounded and self.swing > _TOO_WIDE * self.wanted_swing()

    def brake(self) -> "Generator[float, None, None]":
        """Begin one more half cycle, and end it as y turns, which leaves it no momentum."""
        return Half(self).run(until_turn=2 * self.halves[-2].turn + 1)

    def move(self, line: float) -> "Generator[float, None, None]":
        """Go to another line, in one long half cycle."""
        if self.halves:
            turn = min(self.halves[-1].turn, self.halves[-2].turn)  # y answers no sooner
            self.horizon = max(min(self.horizon, self.period // 2), turn, SHORTEST)
        self.levels.shift(line - self.line, self.lead > 0)
        self.line, self.halves = line, []
        self.resume()
        self.sensor.learning = True
        yield from Half(self).run(journey=True)

    def resume(self) -> None:
        """Take y as it is now, after something else has had the drive."""
        self.side, self.trend = sign(self.sensor.y - self.line), Trend(self.sensor.y - self.line, 2)
        self.u = self.centre

    def _recentre(self) -> None:
        """Centre on the drive that holds y on the line, from the means of the last cycle."""
        levels, first, last, rest = (
            self.levels,
            self.halves[-2],
            self.halves[-1],
            self.setup.u_start,
        )
        # y shows the drive of a little earlier: the end of the half before, not the end of this.
        late = min(first.turn, last.turn)
        push = (first.u_sum + last.u_sum + late * (first.u_before - last.u)) / self.period - rest
        if not levels.straddles():
            # A mean y beyond the line took more drive than the line will. On a pendulum it may not.
            offset = 0 if self.lead else (first.y_sum + last.y_sum) / self.period
            live = push - levels.dead_zone(push)
            push += (
                live / min(max(1 + offset / (levels.step or math.inf), _LEAST_RATIO), _MOST_RATIO)
                - live
            )
        elif not (levels.step or any(half.deepened for half in self.halves[2:])):
            push = 0.0  # u_start held y on the line, and nothing has gainsaid that
        was = levels.centre
        if first.partial or last.partial:  # the cycle did not quite close, so half believe it
            push = (push + was - rest) / 2
        levels.recentre(rest + push)
        self._moved = abs(levels.centre - was)

    def _resize(self) -> None:
        noise = self.sensor.scatter()
        if self.swing < _FAINT * noise:
            self.hysteresis = _FAINT_HYSTERESIS
        factor = self.wanted_swing() / self.swing
        if len(self.halves) > 2:  # change slowly from here on, so that the cycle can settle
            factor = math.sqrt(factor)
        if self.lead:
            factor = max(factor, _LED_SHRINK)
        self.levels.resize(self.amplitude, factor, self.amplitude * _CLEAR * noise / self.swing)

    def _plain(self) -> bool:
        """A rig that rings builds its swing up, and one that sticks has to be pushed harder."""
        sticks = self.levels.stiff() or any(half.deepened for half in self.halves)
        return self.halves[-1].peak < self.halves[-2].peak and not sticks

    def _knows(self, halves: "list[Half]", enough: float) -> bool:
        variance = self.sensor.sigma**2
        information = sum(half.energy / variance - half.length for half in halves)
        long_enough = sum(half.length for half in halves) > _FEWEST_SAMPLES
        return self._moved < _STEADY * self.amplitude and information > enough and long_enough
