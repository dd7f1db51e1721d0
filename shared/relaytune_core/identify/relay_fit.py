"""The stage that finds, for each station, the simplest model that explains its record."""

import math

from ..errors import useless
from ..overlay import settle
from ..stages import Facts
from .flaws import GOOD_ENOUGH
from .selection import to_model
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
    UPSET,
)
from .station_fit import StationFit
from .window import Window

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from .descent import Trial

_FAINT = 0.02  # of the relay's amplitude: a flaw so small is the fit's own error
_COUNTING = (
    0.55  # samples of delay: a record can hardly tell so few from none, and counts take them
)
_ROUNDING = 0.4  # of a count: a noise under this is only the rounding
_BEAT = 0.6  # of a count: half, and a little for beats slow enough for the loop to amplify
_SURGING, _MOST_SURGE = 0.7, 2.5  # the share of the drive's room that a move uses, and a bound
_SLACK = 0.1  # of the inertia's force at the relay's pace
_SWINGS = 0.3  # a damping under this is a pendulum's
_CLEARER, _FAR_CLEARER = 1.4, 2.75  # times less doubt
_MOST_FITS = 3  # for each station, so that two stations cannot teach each other for ever
_LATE = 4  # times its lags: a rig so late has gains that a slight error in those would spoil
_LEAST_DAMPING = 0.02


def think(found: Facts) -> "Generator[None, None, None]":
    """Adds to each of `found.stations`:

    model      of the rig there, beyond any dead zone
    hold       the drive that holds y on the line, less any dead zone
    friction, dead_zone, coast   as in `simulation`, in units of the drive
    residence  the mean samples that y takes to answer
    surge      how much more than in proportion a curved drive does in a move
    misfit     the rms of the model's misses over that of y
    doubt      the part of that which is likely to be the model's own error
    upset      whether the load changed
    """
    stations, likely = found.stations, None
    _share_noise(stations, found.sensor.quantum, found.silent)
    waiting, fits = list(stations), 0
    while waiting:
        window = fit = None  # a small board has room for one station's at a time
        station, fits = waiting.pop(0), fits + 1
        window = Window(found.setup, station)
        yield from window.gather()
        if not window.energy or len(window.times) < 8:
            raise useless("y does not follow the drive")
        fit = StationFit(window)
        best = yield from fit.run(likely)
        doubt = fit.descent.doubt(best)
        if likely and doubt > getattr(station, "doubt", math.inf) * _CLEARER:
            continue  # its first fit was the better
        station.doubt = doubt
        if best.cost == math.inf:
            raise useless("y does not follow the drive")
        settle()
        _describe(window, best)
        flaws = bool(best.values[RING2]) + bool(best.values[FREEWHEELS])
        if not likely or (fits < _MOST_FITS * len(stations) and _teaches(doubt, flaws, likely)):
            waiting += [s for s in stations if s is not station and s not in waiting] * bool(likely)
            values = [value * unit for value, unit in zip(best.values, window.units())]
            values[HOLD] -= window.centre * station.amplitude
            likely = Facts(values=values, free=best.free, flaws=flaws, doubt=station.doubt)


def _teaches(doubt: float, flaws: int, likely: Facts) -> bool:
    """Whether the other stations should be fitted again from this one: if it is far the clearest,
    or if it shows a ring or a bridge that coasts, which is there even where it does not show."""
    other: float = likely.doubt
    if flaws > likely.flaws:
        return doubt < _FAR_CLEARER * max(other, GOOD_ENOUGH)
    return _FAR_CLEARER * max(doubt, GOOD_ENOUGH) < other


def _share_noise(stations: "list[Facts]", quantum: float, silent: bool) -> None:
    """A count's jitter comes and goes with the reading, and a pause can miss a slow ripple.

    A sensor that is `silent` at rest and jitters by a count in motion is counting pulses. At worst
    it reads one more and one less in turn, which is a ripple, and far easier to filter than noise.
    """
    counted = [station.noise for station in stations if station.noise < quantum]
    heard = [station for station in stations if station.ripple and station.smoothing]
    for station in stations:
        station.noise = max(counted + [station.noise])
        station.counts_alone = station.noise < _ROUNDING * quantum
        if silent and not station.counts_alone and station.noise < quantum > 2 * station.ripple:
            station.noise, station.ripple = quantum / math.sqrt(12), _BEAT * quantum
            station.ripple_period = 2
        if heard and not station.ripple:
            other = min(heard, key=lambda other: abs(other.line - station.line))
            station.ripple = other.ripple * min(abs(station.step / (other.step or math.inf)), 1)
            station.ripple_period, station.smoothing = other.ripple_period, other.smoothing


def _describe(window: Window, best: "Trial") -> None:
    station, values, sample = window.station, best.values[:], window.sample
    swings = values[A1] < 2 * _SWINGS * math.sqrt(values[A0] * values[A2])
    if station.led and (swings or values[A0] < _SLACK * values[A2]):
        # A pendulum's spring comes and goes with its angle, so the gains must not lean on it.
        values[A0], values[A1] = 0.0, max(values[A1], _SLACK * values[A2] / 2)
    lags = values[A1] / values[A0] if values[A0] else math.inf
    station.residence = (lags + values[DELAY] + values[RING1]) / sample
    if values[A0] and not station.straddles:
        values[DELAY] = max(values[DELAY], _COUNTING * sample - values[A2] / values[A1])
    if 4 * values[RING2] < sample * sample and values[RING1] < sample:  # too quick to ring
        values[DELAY], values[RING2] = values[DELAY] + values[RING1], 0.0
    if 0 < 5 * values[A2] < values[A1] * sample:  # a lag so brief is only delay
        values[DELAY], values[A2] = values[DELAY] + values[A2] / values[A1], 0.0
    if values[DELAY] > _LATE * lags and 3 * values[A2] < values[A1] * window.width:
        second = values[A2] / values[A1]  # only the blur of the rows
        values[DELAY], values[A2] = values[DELAY] + second, 0.0
        values[A1] -= second * values[A0]
    if values[A0] and not values[A2]:  # rows blur a sudden answer, which is no lag of the rig's
        lag = values[A1] / values[A0]
        sharp = math.sqrt(max(lag * lag - window.width**2 / 3, lag * lag / 9))
        values[A1] = sharp * values[A0]
        values[DELAY] += max(lag - sharp - sample / 2, 0)
    second = window.setup.dt / sample
    station.model = to_model(values, window.y_unit / window.u_unit, second)
    if values[RING2]:
        time = math.sqrt(values[RING2])
        damping = max(values[RING1] / time / 2, _LEAST_DAMPING)
        station.model = station.model.replace(ring=time * second, ring_damping=damping)
    station.friction, station.dead_zone, station.coast = [
        values[k] * station.amplitude * (values[k] > _FAINT) for k in (FRICTION, DEAD_ZONE, COAST)
    ]
    station.hold = window.setup.idle + (values[HOLD] + values[UPSET]) * window.u_unit
    room = window.setup.drive_room(station.hold, 1 if window.u_unit > 0 else -1)
    station.surge = min(
        1 + max(values[CURVE], 0) * _SURGING * room / station.amplitude, _MOST_SURGE
    )
    station.misfit, station.upset = math.sqrt(best.misfit / window.energy), bool(values[UPSET])
