"""The guide: from what was learnt at each station to the drive that the rig needs everywhere."""

import math

from ..guide import DRAG, HOLD, INERTIA, STEEPNESS, Guide, Y
from .reduction import sampled_ultimate

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from ..experiment.setup import Setup
    from ..gains import Gains
    from ..stages import Facts

# The path's pace, in times of the loop's own. Feedback then keeps up with a rig that is 40 %
# stronger or weaker than its model well enough that y overshoots by under a tenth.
PACE = 1.0
# A rig that gives this share of its static answer at the loop's speed has no momentum to carry it
# past. Its path can be brisker, but not within so many delays, which no feedback can see through.
_KEEPS_UP, _BRISK_PACE, _DELAYS = 0.85, 0.7, 3
_FILL_PACE = 1.4  # where no overshoot can be undone
_FILL_SHARE = 0.85  # of the drive that such a rig's speed takes: feedback finds the rest
_COAST_MARGIN = 0.85  # a path that outran a coasting rig would wind the integral up
_PASSING = 0.3  # of the working range: so near a station, a journey shows how the rig coasts there
_FEWEST_PASSING = 3  # rows of the record: fewer could be noise
_FILL_MARGIN = 0.96  # of the dead zone of a rig that only fills: more than all of it would leak
_UNDONE = 0.9  # of a narrow dead zone: the fit may have taken friction for some of it
_WIDE_DEAD_ZONE = 0.1  # of the drive's span
_NOISE = 4.5  # sigmas
_LINGER = 20  # times slower that the path may be in a dead zone
_NEAREST = 0.55  # of a count: the reading can get no nearer than this
_REST_WIDTH = 0.01  # of the way from rest to a station: the hold climbs its dead zone within this


def build_guide(
    setup: "Setup", rest: float, stations: "list[Facts]", pace: float, quantum: float
) -> Guide:
    """The first of `stations` is at the set point. Each has its `scale`."""
    main, dt = stations[0], setup.dt
    zones = sorted(station.dead_zone for station in stations)
    dead_zone = 0.0 if main.fills else zones[(len(zones) - 1) // 2]  # one poor fit must not set it
    friction = min(station.friction for station in stations)
    # The drive is steep across a dead zone that is undone, so there noise must not reach it. A
    # rig that sticks can do without: an error within the noise counts as none.
    wide = dead_zone > _WIDE_DEAD_ZONE * setup.u_span
    undone = dead_zone * STEEPNESS / (1 + STEEPNESS) * (wide or _UNDONE * main.counts_alone)
    still = _NEAREST * quantum * bool(friction)
    if wide or not main.counts_alone:  # to hunt across a wide one is to swing the drive wildly
        still = _NOISE * main.noise * wide
    rows = [_row(setup, station, stations) for station in stations]
    if not main.model.integrating:
        rows += _rows_at_rest(setup, rest, stations, rows)
    rows = _distinct(sorted(rows), setup.y_span)
    if not (main.model.integrating or (main.balances and len(stations) > 1)):
        slope = main.model.denominator[0] / main.model.gain
        rows = _beyond(setup, rows[:2], slope, -1) + rows + _beyond(setup, rows[::-1][:2], slope, 1)
    model = main.model
    if setup.u_start != setup.idle:  # its true rest was not seen, but lies toward idle
        rest = setup.y_min if (setup.u_start - setup.idle) * model.gain > 0 else setup.y_max
    _, a1, a2 = model.denominator
    # A drive that acts on y's acceleration moves y half a sample later than the path.
    delay = model.delay + 2 * model.ring * model.ring_damping + dt / 2 * a2 / (a2 + a1 * dt)
    if main.fills:  # y must trail a ramp, or it would overshoot where the ramp ends
        rows[0][DRAG] *= _FILL_SHARE
        rows[0][INERTIA], delay = rows[0][INERTIA] + rows[0][DRAG] * delay, 0.0
    return Guide(
        rows,
        pace,
        delay,
        friction + dead_zone - undone,
        undone,
        setup.idle,
        rest,
        still,
        main.fills * (1 if main.step > 0 else -1),
    )


def pace_steps(
    stations: "list[Facts]", gains: "Gains", dt: float
) -> "Generator[None, None, float]":
    """The path's pace follows the slowest station's loop. Each has its `model` and `scale`."""
    model = stations[0].model
    ringing = 3 * model.ring * max(1 - 2 * model.ring_damping, 0)  # a quicker path would set it off
    pace = max(ringing, dt)
    for station in stations:
        model, scale = station.model, station.scale
        omega = 2 * math.pi / sampled_ultimate(model, dt)[1]
        # Down to the frequency at which feedback outweighs an error.
        while scale * abs(gains.feedback(1j * omega) * model.response(1j * omega)) < 1:
            omega /= 1.1
            yield None
        share = PACE if gains.ti else _FILL_PACE
        if abs(model.response(1j * omega) / model.gain) * model.denominator[0] > _KEEPS_UP:
            share = min(max(_BRISK_PACE, _DELAYS * model.delay * omega), share)
        pace = max(pace, share / omega)
    return pace


def _drag(station: "Facts", dt: float) -> float:
    a0, a1, _ = station.model.denominator
    return (a1 + a0 * dt / 2) / abs(station.model.gain) / station.surge  # type: ignore[no-any-return]


def _fall(setup: "Setup", station: "Facts", stations: "list[Facts]") -> float:
    """The y a second that the rig loses as it coasts, or 0 if it can brake.

    One that coasts at one station does so at all, and no slower than it was seen to pass by.
    """
    coasting = [station] if station.coast else [other for other in stations if other.coast]
    if not coasting:
        return 0.0
    fall = min(other.coast / _drag(other, setup.dt) for other in coasting)
    line, reach = station.line - setup.setpoint, _PASSING * setup.range_span
    outward = station.model.gain * (station.hold - setup.idle)
    for other in stations[1:]:
        near = [b for b in other.traces[0].blocks() if abs(b[3] - line) < reach]
        if len(near) > _FEWEST_PASSING:
            (start, first, _, y_in), (end, last, _, y_out) = near[0], near[-1]
            seconds = (end - start + (last - first) / 2) * setup.dt
            fall = max(fall, (y_in - y_out if outward > 0 else y_out - y_in) / seconds)
    return fall  # type: ignore[no-any-return]


def _row(setup: "Setup", station: "Facts", stations: "list[Facts]") -> "list[float]":
    drag, push = _drag(station, setup.dt), station.hold - setup.u_start
    inertia = station.model.denominator[2] / abs(station.model.gain) / station.surge
    coast = _COAST_MARGIN * _fall(setup, station, stations) * drag
    if station.fills:
        push = math.copysign(_FILL_MARGIN * station.dead_zone, station.step * station.direction)
    hold = setup.u_start + push
    return [station.line, hold, drag, inertia, station.scale, coast]


def _rows_at_rest(
    setup: "Setup", rest: float, stations: "list[Facts]", rows: "list[list[float]]"
) -> "list[list[float]]":
    """u_start holds y at rest, and the dead zone ends where the nearest station's slope leads."""
    added = []
    for way in (1, -1):
        beyond = [(way * s.step, k) for k, s in enumerate(stations) if way * s.step > 0]
        if beyond:
            distance, k = min(beyond)
            row, model = rows[k], stations[k].model
            push = row[HOLD] - setup.u_start
            share = 1 - way * distance * model.denominator[0] / model.gain / (push or 1e-9)
            edge = setup.u_start + min(max(share, 0), 1) * push
            if stations[k].balances or setup.u_start != setup.idle:  # no dead zone lies here
                added.append([rest, setup.u_start] + row[2:])
                continue
            width = min(max(_REST_WIDTH * distance, 3 * stations[k].noise), distance / 4)
            # A pump must first be spun up through its dead zone, so the path lingers in it.
            impulse = abs(edge - setup.u_start) * row[INERTIA] / row[DRAG]
            if impulse > width * row[DRAG] and not stations[k].led:
                width = min(max(width, 2 * impulse / (_LINGER * row[DRAG])), distance / 10)
                middle = [rest + way * width / 2, (setup.u_start + edge) / 2] + row[2:]
                middle[DRAG] += 2 * impulse / width
                added.append(middle)
            added += [[rest, setup.u_start] + row[2:], [rest + way * width, edge] + row[2:]]
    return added


def _distinct(rows: "list[list[float]]", y_span: float) -> "list[list[float]]":
    return [row for k, row in enumerate(rows) if not k or row[Y] - rows[k - 1][Y] > y_span / 1e4]


def _beyond(
    setup: "Setup", outer: "list[list[float]]", slope: float, way: int
) -> "list[list[float]]":
    """A row at the limit of y or of the drive, in line with the `outer` ones, or by `slope`."""
    row = outer[0]
    if len(outer) > 1 and setup.u_start not in (row[HOLD], outer[1][HOLD]) and setup.range_span:
        slope = (row[HOLD] - outer[1][HOLD]) / (row[Y] - outer[1][Y])
    if not slope:
        return []
    reach = min(
        setup.room(row[Y], way),
        setup.drive_room(row[HOLD], way * (1 if slope > 0 else -1)) / abs(slope),
    )
    if reach < setup.y_span / 1e3:
        return []
    return [[row[Y] + way * reach, row[HOLD] + way * reach * slope] + row[2:]]
