"""The fit at one station: a plain model first, then each flaw that earns its place."""

import math

from . import flaws
from .descent import Descent, Trial
from .flaws import GOOD_ENOUGH
from .simulation import (
    A0,
    A1,
    A2,
    COAST,
    CURVE,
    DEAD_ZONE,
    DELAY,
    FREEWHEELS,
    FRICTION,
    HOLD,
    RING1,
    RING2,
    SPEED,
    UNKNOWNS,
    UPSET,
    UPSET_TIME,
)
from .window import FINE, TICKS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from ..stages import Facts
    from .flaws import Flaw
    from .window import Window

_SQUARE_WAVE = 4 / math.pi  # its fundamental, over its amplitude
_DELAY_SHARES = (0.15, 0.5, 0.85)  # of the time that y takes to turn, to start from
_SMALL_FLAW = 0.3  # amplitudes: what is expected of a flaw before the record says more
_VAGUE = 0.05  # the least spread of a prior
_WORTH = 0.6  # a flaw is believed if it leaves at most this much of what noise did not explain
_WORTH_A_COAST = 0.85  # one that is not there costs little: it only slows the way down
_NEEDLESS = 1.06  # a term is dropped if that raises the cost by less than this factor


class StationFit:
    def __init__(self, window: "Window") -> None:
        self._window, self.descent = window, Descent(window)

    def run(self, likely: "Facts | None") -> "Generator[None, None, Trial]":
        """The rig is `likely` to be much as it was at another station, and to have its flaws."""
        guesses, window, descent = self._first_guesses(), self._window, self.descent
        own = dict(descent.priors)
        if not likely:
            return (yield from self._search(guesses))
        values = [value / unit for value, unit in zip(likely.values, window.units())]
        values[HOLD] = values[HOLD] * bool(values[COAST]) + window.centre * (not values[FREEWHEELS])
        values[SPEED], values[UPSET] = guesses[0].values[SPEED], 0.0
        for k in (A1, A2, DELAY, DEAD_ZONE, FRICTION, RING1, RING2):
            spread = values[k] / 2 + (window.sample / 3 if k == DELAY else _VAGUE)
            descent.priors[k] = values[k], spread, 2 * spread
        free = [k for k in likely.free if k not in (UPSET, UPSET_TIME)]
        best = yield from descent.refine(Trial(values, free))
        if descent.suspicion(best) > 2 * GOOD_ENOUGH:
            if likely.doubt > 2 * GOOD_ENOUGH:  # a poor fit there must not hold this one back
                descent.priors = own
            trial = yield from self._search(guesses)
            return trial if trial.cost < _WORTH * best.cost else best
        return (yield from self._explain(best, best, (flaws.coasting, flaws.ringing)))

    def _search(self, guesses: "list[Trial]") -> "Generator[None, None, Trial]":
        refine = self.descent.refine
        start = yield from self._best_of(guesses, 0)
        every = flaws.coasting, flaws.ringing, flaws.upset
        best = yield from self._explain((yield from refine(start)), start, every)
        for fewer, allowed in (
            (self._without_spring, GOOD_ENOUGH / 2),
            (self._without_lag, GOOD_ENOUGH / 5),
        ):
            trial = fewer(best)
            if trial:
                trial = yield from refine(trial, 2)
                if trial.cost < _NEEDLESS * best.cost + allowed**2 * self._window.energy:
                    best = trial
        return best

    def _explain(
        self, best: Trial, start: Trial, suspects: "Sequence[Flaw]"
    ) -> "Generator[None, None, Trial]":
        """Believe each flaw that explains much of what noise does not."""
        for flaw in suspects:
            trial = yield from self._best_of((yield from flaw(self.descent, best, start)), 2)
            noise = min(self._window.noise, best.cost) / 2
            coasts = flaw is flaws.coasting and best is start and not self._window.station.straddles
            worth = _WORTH_A_COAST if coasts else _WORTH**2 if flaw is flaws.upset else _WORTH
            if trial.cost - noise < (1 + worth) / 2 * (best.cost - noise):  # it shows promise
                if flaw is flaws.upset:
                    trial.free = trial.free + [UPSET_TIME]
                trial = yield from self.descent.refine(trial)
                # A step in the load can mimic any flaw in part, so it must explain nearly all.
                whole = flaw is not flaws.upset or self.descent.doubt(trial) < 1.5 * GOOD_ENOUGH
                if whole and trial.cost - noise < worth * (best.cost - noise):
                    best = trial
        return best

    def _best_of(self, trials: "list[Trial]", rounds: int) -> "Generator[None, None, Trial]":
        best = trials[0] if trials else Trial([], [])
        for trial in trials:
            trial = yield from self.descent.refine(trial, rounds)
            best = trial if trial.cost <= best.cost else best
        return best

    def _first_guesses(self) -> "list[Trial]":
        """The relay's cycle fixes the rig's gain and phase, but not how much of that is delay."""
        window, priors = self._window, self.descent.priors
        station, setup = window.station, window.setup
        values, free = [0.0] * UNKNOWNS, [A1, A2, DELAY, SPEED]
        rise = (window.y[2] - window.y[0]) / FINE
        values[SPEED] = TICKS * rise / (window.times[2] - window.times[0])
        priors[SPEED] = (values[SPEED],) + (1 + abs(values[SPEED]),) * 2
        if not station.fills:
            values[HOLD], free = window.centre, free + [A0, HOLD]
        if station.step and not station.fills:  # the drive that holds y hints at the static gain
            swings = abs(station.step / window.y_unit)
            values[A0] = chord = max(
                (station.centre - setup.u_start) * station.direction / station.step, 0
            ) * abs(window.y_unit / window.u_unit)
            # A dead zone makes the local gain the larger, and little makes it the smaller.
            priors[A0] = chord, chord / 2.5 + _VAGUE / swings, chord / 5 + _VAGUE / swings
        suspects = [DEAD_ZONE if station.straddles or station.fills else CURVE]
        for k in suspects + [FRICTION] * (setup.u_min < setup.idle < setup.u_max):
            spread = _SMALL_FLAW / (max(window.centre, 1) if k == CURVE else 1)
            priors[k] = 0.0, spread, spread
            free.append(k)
        values[DEAD_ZONE] = _SMALL_FLAW / 2 * station.fills
        turn, guesses = max(station.turn * window.sample - window.lag, window.sample), []
        for share in _DELAY_SHARES:
            values[DELAY] = delay = share * min(turn, math.pi)
            phase = min(math.pi / 2 + turn, math.pi) - delay
            values[A1] = _SQUARE_WAVE * max(math.sin(phase), 0.2)
            values[A2] = max(values[A0] - _SQUARE_WAVE * math.cos(phase), values[A1] * delay / 10)
            guesses.append(Trial(values[:], free))
        return guesses

    def _without_spring(self, best: Trial) -> "Trial | None":
        faint = self._window.station.balances and A0 in best.free and best.values[A0] < _SMALL_FLAW
        return best.but({A0: 0.0}, fixed=True) if faint else None

    def _without_lag(self, best: Trial) -> "Trial | None":
        """A second lag that is short beside the delay may as well be part of it."""
        lag, delay = best.values[A2] / best.values[A1], best.values[DELAY]
        if not 0 < lag < max(delay / 2, self._window.sample) or best.values[FREEWHEELS]:
            return None
        return best.but({DELAY: delay + lag}).but({A2: 0.0, SPEED: 0.0}, fixed=True)
