"""The path that a guided controller leads y along, and the drive that it takes."""

from ..guide import COAST, DRAG, HOLD, INERTIA, SCALE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..guide import Guide

BRAKING = 0.55  # the share of the drive's room that a stop counts on: the rig may be weaker
SMOOTHING = 0.25  # of the pace: the speed's own lag, which damps the path critically
CREEP = 2e-3  # of the drive's span: a path whose speed takes less than this has arrived
STUCK = 2  # paces: a y that has stood still for so long is held by friction
STAIR = STUCK  # paces: a set point that is renewed this often may be ramping
LAGS = 3  # in a row, they stand for the delay


class Path:
    """Speeds are per sample. The path is kept as its `gap` behind the set point, which decays to
    exactly 0 in single precision. `sign` is that of the plant's gain.

    After `advance`: `hold` and `scale` are the guide's at the path, and y should be `behind` the
    set point by so much.
    """

    def __init__(self, guide: "Guide", dt: float, sign: int, u_span: float) -> None:
        self._guide, self._dt, self._sign = guide, dt, sign
        self._pace, self._delay = max(guide.pace / dt, 1.0), guide.delay / dt
        self._pull = 1 / max(SMOOTHING * self._pace, 1.0)
        self._keep = self._delay / (self._delay + LAGS)
        self._creep = CREEP * u_span
        self.reset(0.0)

    def reset(self, y: float) -> None:
        self._setpoint, self._lags = y, [0.0] * LAGS
        self._gap = self.behind = self._speed = self._change = self._ramp = 0.0
        self._since = self._due = 0
        self.moving, self.held = False, 0.0
        self._look_up()

    def shift(self, by: float) -> None:
        self._setpoint += by

    def _look_up(self) -> None:
        row, dt = self._guide.at(self._setpoint - self._gap), self._dt
        self.hold, self.scale, self._coast = row[HOLD], row[SCALE], row[COAST]
        self._drag, self._inertia = row[DRAG] / dt, row[INERTIA] / dt / dt

    def advance(self, setpoint: float, y: float) -> None:
        """Move on by the last sample's speed, and take in the set point."""
        change = setpoint - self._setpoint
        if not (change or self.moving):
            return
        self._setpoint = setpoint
        self._find_ramp(change)
        self._gap += change - self._speed
        way = self._guide.fills
        if way:  # a cup may be emptied or topped up, so lead only from y to the set point
            self._gap = way * max(min(way * self._gap, way * (setpoint - y)), 0.0)
        moved, behind, lags = self._speed, self._gap, self._lags
        for k in range(LAGS):
            lagging = (lags[k] + moved) * self._keep
            moved, lags[k] = moved + lags[k] - lagging, lagging
            behind += lagging
        self.behind = behind
        left = abs(self._gap) + abs(behind) + abs(self._speed) * self._pace + abs(change)
        self.moving = left * self._drag > self._creep * self._pace / 64 or bool(change)
        if self.moving:
            self._look_up()
        else:
            self.reset(setpoint)

    def _find_ramp(self, change: float) -> None:
        """Two changes the same way, the one soon after the other, are a ramp until the next is
        overdue. A lone one is a step, which has no speed."""
        self._since += 1
        if change:
            before, since = self._change, self._since
            ramps = change * before > 0 and since < STAIR * self._pace + 1
            self._ramp = min(change, before, key=abs) / since if ramps else 0.0
            self._change, self._since, self._due = change, 0, since + since // 2
        elif self._since >= self._due:
            self._ramp = 0.0

    def drive(self, below: float, above: float, spare_below: float, spare_above: float) -> float:
        """Choose the next speed, and return the drive for it, as a distance from `hold`.

        The drive has room to go `below` (negative) and `above` what holds the rig. The PID has
        left it `spare_below` and `spare_above`. `held` is the way in which the path fell short.
        """
        if self._sign < 0:
            below, above, spare_below, spare_above = -above, -below, -spare_above, -spare_below
        guide, coast, speed = self._guide, self._coast, self._speed
        drag, inertia = self._drag, self._inertia
        # What feedback takes off the drive of a rig that runs ahead, the path must not put back.
        spare_below, spare_above = max(spare_below, below), min(spare_above, above)
        # The path gives up as much as half its coast to the PID, and so waits for a y that lags.
        target = self._setpoint - guide.rest
        if coast and target >= 0 < target - self._gap:
            spare_below = max(spare_below, min(spare_below - below, coast / 2) - coast)
            below = max(below, -coast)
        elif coast and target <= 0 > target - self._gap:
            spare_above = min(spare_above, coast - min(above - spare_above, coast / 2))
            above = min(above, coast)

        # Head for the set point no faster than allows a stop there.
        closing = speed - self._ramp
        brake = BRAKING * max(-below if closing > 0 else above, 0)
        closing = abs(closing)
        stopping = inertia * closing / (2 * brake + drag * closing) if closing else 0.0
        lead = self._ramp * (self._delay - 1)  # so that the next reading finds y on the ramp
        wanted = self._ramp + (self._gap + lead) / (self._pace + stopping)
        wanted = speed + self._pull * (wanted - speed)

        effort = drag * wanted + inertia * (wanted - speed)
        effort += guide.friction * within(drag * wanted / self._creep, -1, 1)
        possible = within(effort, spare_below, spare_above)
        self.held = (effort - possible) * self._sign
        # A drive with nothing to spare slows the path, but never turns it back.
        slowed = wanted - (effort - possible) / (drag + inertia)
        self._speed = within(slowed, min(wanted, speed, 0), max(wanted, speed, 0))
        return possible * self._sign


def within(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value
