"""Flaws that a plain model may have missed. Each gives the trials from which to look for it, given
the `best` so far and the guess at which that began; or none, if it is not worth looking."""

import cmath

from .simulation import (
    A0,
    A1,
    A2,
    COAST,
    DEAD_ZONE,
    DELAY,
    FREEWHEELS,
    FRICTION,
    HOLD,
    RING1,
    RING2,
    UPSET,
    UPSET_TIME,
)
from .window import FINE, FORCE, TICKS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from .descent import Descent, Trial

    Flaw = Callable[[Descent, Trial, Trial], Generator[None, None, list[Trial]]]

GOOD_ENOUGH = 0.03  # a doubt so small is not worth explaining
_AUDIBLE = 3  # times the misfit that noise explains
_DEEP = 2  # amplitudes below the hold: so low a drive shows how the rig coasts
_RING_DAMPING = 0.15  # to start from: wide enough to catch a ring that is a step of the scan away
_SCAN_STEP = 1.12


def coasting(
    descent: "Descent", best: "Trial", start: "Trial"
) -> "Generator[None, None, list[Trial]]":
    yield None
    window, doubtful = descent.window, descent.suspicion(best) > GOOD_ENOUGH
    if window.station.fills or best.values[COAST] or best.values[FREEWHEELS]:
        return []
    if window.station.straddles:  # only so much of the relay's drive was live
        trial = start.but({FREEWHEELS: 1.0}, fixed=True).but({A0: 0.0, HOLD: 0.0})
        a1, a2 = start.values[A1], start.values[A2]
        return [
            trial.but({DEAD_ZONE: 1 - live, FRICTION: live / 5, A1: a1 * live, A2: a2 * live})
            for live in (0.2, 0.4, 0.7) * doubtful
        ]
    depth = best.values[HOLD] - min(window.drives) / FORCE
    deep = doubtful or (window.setup.range_span > 0 and depth > _DEEP)
    trials = [best.but({COAST: depth / 2})] * deep
    if doubtful:
        # y falls at one rate whatever the drive, so the relay's centre falls short of the hold.
        y, times, top = window.y, window.times, max(window.drives) / FORCE
        slopes = sorted((y[k + 2] - y[k]) / (times[k + 2] - times[k]) for k in range(len(y) - 2))
        falls = [slope for slope in slopes if slope < 0] or [0.0]
        unit = TICKS / FINE
        rise, fall = unit * slopes[-len(slopes) // 16], -unit * falls[len(falls) // 2]
        for share in (0.25, 0.6) * (rise > 0 < fall and top > window.centre):
            hold = window.centre + share * (top - window.centre)
            a1 = (top - hold) / rise
            a2 = a1 * min(start.values[A2] / start.values[A1], start.values[DELAY])
            trial = start.but({FRICTION: 0.0}, fixed=True)
            trials.append(trial.but({COAST: a1 * fall, HOLD: hold, A1: a1, A2: a2}))
    return trials


def ringing(
    descent: "Descent", best: "Trial", start: "Trial"
) -> "Generator[None, None, list[Trial]]":
    """It rings as fast as the misses wave, or else the relay found it and it passed for the rig.

    However faint, a ring may be what bounds the gains.
    """
    doubt = descent.suspicion(best)
    audible = best.misfit > _AUDIBLE * descent.window.noise and 3 * doubt > GOOD_ENOUGH
    if best.values[RING2] or not (audible or doubt > GOOD_ENOUGH):
        return []
    yield from descent.weigh(best)
    starts = [((yield from _loudest_wave(descent)), best)]
    if doubt > GOOD_ENOUGH:  # a ring lifts the swing, so the rig behind it is the heavier
        heavier = start.but({A1: 3 * start.values[A1], A2: 3 * start.values[A2], DELAY: 0.0})
        starts += [(0.8, start)] + [(1.0, heavier)] * descent.window.station.led
    trials = []
    for time, plain in starts:
        ring = {RING1: 2 * _RING_DAMPING * time, RING2: time * time}
        ring[DELAY] = max(plain.values[DELAY] - ring[RING1], 0)
        trials.append(plain.but(ring))
    return trials


def _loudest_wave(descent: "Descent") -> "Generator[None, None, float]":
    """One over the frequency at which the misses change most."""
    best, times, misses = (0.0, 1.0), descent.window.times, descent.misses.values
    omega = 0.7 if descent.window.station.led else _SCAN_STEP**2  # a lead can outrun a ring
    while omega * descent.window.width < 2:
        total, turn = 0j, 1j * omega / TICKS
        for row in range(1, len(times)):
            total += (misses[row] - misses[row - 1]) * cmath.exp(turn * times[row])
            if row & 15 == 0:
                yield None
        best, omega = max(best, (abs(total), 1 / omega)), omega * _SCAN_STEP
    return best[1]


def upset(
    descent: "Descent", best: "Trial", start: "Trial"
) -> "Generator[None, None, list[Trial]]":
    """The load changed early in the relay, half way or late."""
    yield None
    end, size = descent.window.times[-1] / TICKS, GOOD_ENOUGH
    shares = (0.1, 0.3, 0.5, 0.7) * (descent.suspicion(best) > 2 * GOOD_ENOUGH)
    return [best.but({UPSET_TIME: share * end}, fixed=True).but({UPSET: size}) for share in shares]
