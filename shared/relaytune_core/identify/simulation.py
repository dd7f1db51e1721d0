"""The model of a rig near one station, run over the record. Time is in radians of the relay's
cycle, the drive in its amplitude from idle, and y in its swing from the line.

    A2 y'' + A1 y' + A0 y = effort(u(t - DELAY)) - HOLD

Each other unknown is a way in which a real rig departs from that, and does nothing while it is 0:

CURVE       the effort bends, by this times the square of the drive's distance from HOLD
DEAD_ZONE   so much of the drive does nothing, on each side of idle
FRICTION    a steady drag against the motion, which can hold the rig still
COAST       the most that less drive can slow y: there is no brake, so beyond this it only coasts
FREEWHEELS  1 where the motor has no brake either, and only feels a drive that outruns it
RING2, RING1  y is seen through 1 / (RING2 s^2 + RING1 s + 1): a belt, or one more lag
UPSET, UPSET_TIME  a step in the load
"""

from .window import FORCE, ONE, TICKS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from collections.abc import Generator

    from .window import Window

A0, A1, A2, DELAY, DEAD_ZONE, FRICTION, COAST, RING1, RING2 = range(9)
# Those before HOLD cannot be negative. SPEED is y' at the start.
HOLD, SPEED, CURVE, UPSET, UPSET_TIME, FREEWHEELS, UNKNOWNS = range(9, 16)

# What 1 is in each unknown. A0 is often small, and RING2 smaller.
_UNITS = [2 * ONE, ONE, ONE, TICKS, FORCE, FORCE, FORCE, ONE, 16 * ONE]
_UNITS += [FORCE, FORCE, ONE, FORCE, TICKS, 1]
_WILDEST = 1e4  # of an unknown
_MOST = 1 << 28  # of a miss, such that a difference of two is a board's small integer


def simulate(
    window: "Window", values: "list[float]", misses: "array[int]"
) -> "Generator[None, None, bool]":
    """Leave the weighted miss of each row in `misses`. Returns False if they grew out of bounds.

    A tune spends most of its time here. A board allocates each float, but no integer under 2 ** 30,
    so this works in the whole numbers of `window`: `>> 12` divides by ONE. A wild trial's products
    grow beyond that, and are then slow but still right.
    """
    whole = []
    for k in range(UNKNOWNS):
        if not abs(values[k]) < _WILDEST:
            return False
        whole.append(round(values[k] * _UNITS[k]))
    a0, a1, a2, delay, dead_zone, friction, coast, ring1, ring2 = whole[:HOLD]
    hold, speed, curve, upset, upset_at, freewheels = whole[HOLD:]
    times, changes, readings = window.times, window.changes, window.y
    keeps, pulls, weights = window.keeps, window.pulls, window.weights
    a1, y, now = a1 or 1, readings[0], times[0]
    seen, seen_speed, due = y - (ring1 * speed >> 10), speed, now
    u = effort = slow = first = second = change = 0
    ticks = -2
    for row in range(len(times)):
        time = times[row]
        if upset and time > upset_at:
            share = upset if now >= upset_at else upset * (time - upset_at) // (time - now or 1)
            hold, effort, upset = hold + share, effort - share, upset - share
        while now < time:
            if due <= now:
                while due <= now:
                    change += 1
                    due = changes[change] + delay
                u = window.drives[change - 1]
                effort = _effort(u, dead_zone, hold, curve)
            h = (due if due < time else time) - now
            now += h
            if not -2 < h - ticks < 2:  # one tick more or less is only rounding
                # The speed ends `beyond` times as far from where it began as its mean does: twice
                # if it changes steadily, once if it settles at once.
                ticks = h
                beyond = ONE + (a2 << 12) // (a2 + h * a1 // (3 * TICKS)) if a2 else ONE
                mass, damping = beyond * a2 // h, a1 + (a0 * h >> 14)
                if ring2:
                    ring_drag = ring1 + (h >> 1)
                    ring_load = ring_drag + (ring2 << 9) // h or 1
            spring = a0 * (y >> 2) >> 13
            force, drag = effort - spring, damping
            if coast and force < -coast:
                force, drag = -coast, a1
            if freewheels:
                live = u - dead_zone if u > 0 else u + dead_zone
                outruns = live - (a1 * speed >> 12)
                force, drag = -hold - spring, damping - a1 * 99 // 100
                if outruns > 0 < u or outruns < 0 > u:
                    force, drag = force + live, damping
            rub = 0
            if friction:
                rub = friction if speed > 0 else -friction if speed < 0 else force
                rub = friction if rub > friction else -friction if rub < -friction else rub
            gain = ((force - rub << 12) - drag * speed) // (drag + mass)
            mean, last = speed + gain, speed + (beyond * gain >> 12)
            if friction and (last < 0 < speed or speed < 0 < last):  # friction turns with it
                stopped = (last << 12) // (last - speed)  # the share of the step
                if -friction <= force <= friction:
                    mean, last = (ONE - stopped) * speed >> 13, 0
                else:
                    turned = 2 * rub * stopped // (drag + mass)
                    mean, last = mean + (turned * stopped >> 12), last + (beyond * turned >> 12)
            speed, rise = last, h * mean >> 10
            if ring2:
                gain = ((y + (rise >> 1) - seen << 10) - ring_drag * seen_speed) // ring_load
                seen += h * (seen_speed + gain) >> 10
                seen_speed += 2 * gain
            y += rise

        miss = readings[row] - (seen if ring2 else y)
        fresh = (miss - slow) * keeps[row] >> 12
        slow = miss - fresh
        if pulls:  # as the relay was spared the ripple, so is the fit
            first += pulls[row] * (fresh - first) >> 12
            fresh = second = second + (pulls[row] * (first - second) >> 12)
        fresh = fresh * weights[row] >> 4
        if not -_MOST < fresh < _MOST:
            return False
        misses[row] = fresh
        if row & 7 == 7:
            yield None
    return True


def _effort(u: int, dead_zone: int, hold: int, curve: int) -> int:
    if dead_zone:
        u -= dead_zone if u > dead_zone else max(u, -dead_zone)
    u -= hold
    if curve:  # past the parabola's vertex the drive does nothing more
        bend = curve * u >> 12
        return u + ((u >> 3) * bend >> 12) if 2 * bend > -FORCE else -(FORCE * ONE // 4) // curve
    return u
