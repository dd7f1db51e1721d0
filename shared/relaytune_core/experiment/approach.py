"""The way to the relay's line: probe until y answers, then push while its forecast falls short."""

import math

from ..errors import TuneError
from .phase import SHORTEST, Speed, Trend, sign
from .probe import RAMP, Probe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from .listen import Rest
    from .sensor import Sensor
    from .setup import Setup

CRAMPED = 0.15  # share of y's span: a rig that starts and ends this near a limit is moved away
STUCK = 0.8  # of the drive at which y first answered: it had begun to move a little before
_WIDE_DEAD_ZONE = 0.4  # of the drive: a quick rig answers the ramp long before this, if it can
_WIDEST_DEAD_ZONE = 0.62  # of a one-way drive: a silence that outlasts this may be a dead time
_NUDGE = 0.05  # share of y's span: a shorter journey shows too little
_PLAIN = 6  # noise sigmas: a movement that nothing but the rig can make
# Shares of the journey that y may go the wrong way before the drive is thought to be reversed. An
# inverse response goes the wrong way too, but not this far. A drive that can turn round may be
# quick to; one that cannot has to give up.
_ASTRAY_REVERSIBLE, _ASTRAY_ONE_WAY, _ASTRAY_IN_PLACE = 0.12, 0.4, 0.6
_SAFE_ROOM = 0.4  # the share of the room to a limit that may be spent on a guess
_SLOWEST, _SLOWEST_AHEAD = 8, 3  # times that a close limit may slow the ramp; one beyond the line
_LOPSIDED = 10  # times the room one way that a drive has the other: it is meant for that way only
# Journeys: aiming past the line gets there in good time on a rig that settles. Near a limit, less.
_AIM, _LEAST_AIM = 1.6, 1.25
_ROOMY = 1.6  # journeys to the limit, from which the relay has room at any line
_GROWTH = 1.3  # the push grows by this share of itself in a horizon, while y is far short
_LEAST_SHORTFALL = 0.25  # lest the last stretch take for ever
_HURRY = 2.5  # times the blind ramp that the push may be
_DANGER = 0.6  # the share of the room beyond the line that y's momentum may take
_HOLD_ROOM, _EASE_ROOM = 0.75, 0.9  # shares of the room that the forecast may fill: then hold, ease
_MARGIN = 0.1  # the least room beyond the relay's line, as a share of the way to the limit
_LONGEST_DELAY = 2 * RAMP  # samples: a longer silence is a dead zone, or a lag that will soon show
_DELAY_SHARE = 0.7  # of the horizon: the rest is the time that an answer takes to show
_DEAD_DELAY_SHARE = 0.175  # likewise, where most of the silence was a dead zone
_WINDOWS, _LEAST_WINDOW = 6, 1.5  # of the trend in a horizon, so that it adds little lag; samples
_FAINT = 100  # such parts of the journey: one is no answer, however quiet the sensor
_EARLY = 4  # likewise: within the first, y has too little speed to judge its braking by
_LATEST = 3  # such parts of the time so far: a rig may take one more to show what it does
_STALL_HORIZONS, _STALL_RAMPS = 4, 3  # with no more push to give, after which y must have gained
_DISTINCT = 20  # y squared over the determinant: beyond this the two equations say the same
_GAINING = 0.1  # a rig that closes less of its gap than this in a long wait will not arrive


class Approach:
    """Brings y to `line`: the set point, or short of it where a limit is close.

    direction  the sign of the plant's gain
    way        the sign of y's travel
    origin     the y at which the journey began, and `base` the drive that held it there
    push       the last drive, as its distance from `base`
    breakaway  the push at which y first answered: the dead zone is no larger
    dead       the part of that which is surely dead zone, where a reversible drive has a wide one
    horizon    the samples that this took: the dead time is no longer
    wobbles    how often y faltered on its way, as a pump's strokes make it
    holding    a rough share of `push` that would hold y on the line
    """

    _distance: float

    def __init__(
        self,
        setup: "Setup",
        sensor: "Sensor",
        rest: "Rest",
        patience: int,
        ramp: int = RAMP,
    ) -> None:
        self._setup, self._sensor, self._rest = setup, sensor, rest
        self.breakaway = self.dead = self._furthest = 0.0
        self._silence = self.horizon = self.samples = self._age = self._stirred = self.wobbles = 0
        self._set_out(rest.level, setup.u_start, setup.setpoint)
        room, roomier = setup.room(rest.level), sign(setup.y_min + setup.y_max - 2 * rest.level)
        nudge = max(min(_NUDGE * setup.y_span, _SAFE_ROOM * room / 2), _PLAIN * sensor.sigma)
        if self._distance + room < CRAMPED * setup.y_span:  # move into the open
            step = roomier * ((CRAMPED + 2 * _NUDGE) * setup.y_span - room)
            self._set_out(rest.level, self.base, rest.level + step)
        elif self._distance < nudge:  # there is no journey to learn from, so make a small one
            self.in_place, self.way, self._distance = True, roomier, nudge

        # Guess a positive gain, unless the drive can hardly move that way.
        ahead, behind = [setup.drive_room(self.base, way) for way in (self.way, -self.way)]
        self.direction = 1 if _LOPSIDED * ahead > behind else -1
        self._reversible = ahead > 0 < behind
        room_behind = setup.room(rest.level, -self.way)
        share = _ASTRAY_REVERSIBLE if self._reversible else _ASTRAY_ONE_WAY
        share = _ASTRAY_IN_PLACE if self.in_place else share
        self._astray = min(share * self._distance, _SAFE_ROOM * room_behind)
        self._probe = Probe(setup, sensor, rest, patience, ramp * self._caution(room_behind))
        self._patience = patience

    def _set_out(self, origin: float, base: float, line: float) -> None:
        self.origin, self.base, self.line = origin, base, line
        self.in_place, self.way, self._distance = False, sign(line - origin), abs(line - origin)
        self.push = self.holding = self._felt = self._felt_area = self._area = 0.0
        self._travel = self.way * (self._sensor.y - origin)
        self.trend = Trend(0.0, 2)  # of the travel toward the line

    def _caution(self, room_behind: float) -> float:
        """A close limit, ahead or (if the guess is wrong) behind, calls for a slower ramp."""
        setup, noise = self._setup, self._sensor.sigma
        beyond = setup.room(self.origin, self.way) - self._distance
        slower = min(_SAFE_ROOM * self._distance / max(beyond, noise), _SLOWEST_AHEAD)
        if self._reversible:
            slower = max(slower, CRAMPED * setup.y_span / max(room_behind, noise))
        return min(max(slower, 1), _SLOWEST)

    @property
    def onward(self) -> int:
        """The sign of the push."""
        return self.way * self.direction

    @property
    def u(self) -> float:
        return self._setup.clip(self.base + self.way * self.direction * self.push)

    @property
    def cornered(self) -> bool:
        """Whether y went the wrong way, and the drive has no other."""
        return not self._setup.drive_room(self.base, self.onward)

    @property
    def progress(self) -> float:
        return max(self.trend.level / self._distance, 0)

    def run(self) -> "Generator[float, None, None]":
        if not ((yield from self._feel()) and (yield from self._climb())):
            self.horizon = max(self.horizon, (self._stirred + self._age) // 2)
            self.direction = -self.direction
            if self.in_place:  # a journey the other way serves as well
                self.way = -self.way
                return
            yield from self._turn_round()
            yield from self._climb()
        self._arrive()

    def _sample(self) -> "Generator[float, None, None]":
        """Drive for one sample at the present push, and take in the reading that follows."""
        self.samples += 1
        self._felt += (max(self.push - self.dead, 0) - self._felt) / (
            1 + (_DEAD_DELAY_SHARE if self.dead else _DELAY_SHARE) * (self.horizon or self._age)
        )
        self._felt_area += self._felt
        yield self.u
        self._travel = travel = self.way * (self._sensor.y - self.origin)
        self.trend.take(travel)
        self._area += travel

    def _feel(self) -> "Generator[float, None, bool]":
        """Ramp blindly until y moves toward the line (True), or well away from it (False)."""
        probe, moved = self._probe, 0
        directions = [self.direction, -self.direction][: 1 + self._reversible]
        for direction, self._age, last in probe.tries(directions):
            self.direction, self._felt, self._felt_area = direction, 0.0, 0.0
            full = self._setup.drive_room(self.base, self.onward)
            # A try ends in a short rest, so that its last answer is not credited to the next.
            while self._age < last + SHORTEST * self._reversible:
                self._age += 1
                push = full * probe.share(self._age)
                self.push = push if self._age <= last or moved else 0.0
                yield from self._sample()
                self.push = push
                answer = self.way * probe.answer(self.samples)
                moved = moved + 1 if answer else 0
                if moved > 1:
                    if not self._stirred:
                        self._stirred, self.breakaway = self._age, self.push
                        if self._reversible and self.push > _WIDE_DEAD_ZONE * full:
                            self.dead, self._felt, self._felt_area = STUCK * self.push, 0.0, 0.0
                    if answer > 0:
                        # Just after a change of way, it may be a late answer to the try before.
                        late = self.samples > self._age
                        self.horizon = min(
                            max(self._age, RAMP if late else SHORTEST), _LONGEST_DELAY
                        )
                        if not self._reversible and self.push > _WIDEST_DEAD_ZONE * full:
                            self._silence = self._age
                        return True
                    if self._gone_astray():
                        return False
            if moved > 1:  # y has given way a little, backward: it is pressed on a stop, or slow
                return False
            self._stirred = 0
        raise probe.silence()

    def _gone_astray(self) -> bool:
        bound = -self._astray
        if self.trend.level >= bound or self._travel >= bound:
            return False
        return self.way * self._probe.answer(self.samples) < bound

    def _turn_round(self) -> "Generator[float, None, None]":
        if self.cornered:
            raise TuneError(
                "The drive moves y away from the set point, and cannot go the other way. Check "
                "the sensor's sign and the set point, or swap the actuator's wires.",
                "unreachable",
            )
        # Only the drive that moved y counts toward its holding share.
        self._felt, self._felt_area = 0.0, (self.dead - self.push) * (self._age - self._stirred)
        self._astray = math.inf
        self.push = min(self.push, self._setup.drive_room(self.base, self.onward))
        age, lowest = 0, self._travel
        while age < self.horizon and self._travel < self._distance:
            yield from self._sample()
            age, lowest = age + 1, min(lowest, self._travel)
            if self._travel - lowest > _PLAIN * self._sensor.sigma + self._distance / _FAINT:
                # This step showed the dead time without the dead zone that the ramp included.
                self.horizon = min(self.horizon, max(2 * age, SHORTEST))

    def _climb(self) -> "Generator[float, None, bool]":
        """Push until y is over the line, or as near as is safe. False if y goes astray."""
        trend, distance, clear = self.trend, self._distance, 2 * self._sensor.sigma
        limit = self._setup.room(self.origin, self.way)
        full = self._setup.drive_room(self.base, self.onward)
        if self.in_place:  # any journey out of the noise will do
            full = min(max(full / 2, _GROWTH * self.push), full)
        aim = min(_AIM * distance, max(_LEAST_AIM * distance, (distance + limit) / 2))
        speed, mark, marked, answered = Speed(), 0.0, self.samples, max(self.samples, 2 * RAMP)
        trend.set_window(max(self.horizon / _WINDOWS, _LEAST_WINDOW))
        while self._travel < distance + clear:
            level, coming = trend.level, self.horizon * trend.slope
            if level < _MARGIN * distance:
                # The answer may have been a drift after all, and the true one yet to come.
                self.horizon = max(self.horizon, min(self.samples // _LATEST, self._patience // 2))
                if self._astray < math.inf and self._gone_astray():
                    return False
                strains = self._reversible and 2 * self.push > full and self.samples > 2 * answered
                if strains and self._astray < math.inf and not self._plainly_moved():
                    return False  # it was a tremor, and the rig may be on a stop
                if self.samples > 2 * self._patience and not self._plainly_moved():
                    raise self._probe.silence()
            speed.take(trend.slope, self.horizon, level > _MARGIN * distance)
            self.wobbles = speed.dips
            if not self.in_place and self._must_brake(level, coming, limit, speed):
                break
            filled, forecast = (
                coming / (limit - level),
                level + coming + speed.further(self.horizon),
            )
            if level * self.push > self._felt * (distance + limit) / 2 and not self.dead:
                forecast = aim  # if y follows the drive, this push is enough already
            self._adjust(1 - forecast / aim, filled, full)
            yield from self._sample()
            if self.push < full and filled < _HOLD_ROOM and forecast < aim:
                mark, marked = level, self.samples
            elif self.samples - marked > max(
                _STALL_HORIZONS * self.horizon, self.samples // _LATEST, _STALL_RAMPS * RAMP
            ):
                if self.in_place:
                    break
                self._check_gaining(level - mark)
                mark, marked = level, self.samples
        return True

    def _must_brake(self, level: float, coming: float, limit: float, speed: Speed) -> bool:
        """Whether y would come too near its limit if the relay began only at the line.

        Where the line itself is near the limit, it is moved to where y is.
        """
        distance, room = self._distance, limit - level
        if limit > _ROOMY * distance:
            danger = distance + _DANGER * (limit - distance)
            if (
                _EARLY * level > distance
                and level + coming / 2 + speed.run_on() > danger
                and speed.rising()
            ):
                return True
        if level > room < max(_GROWTH * coming, _MARGIN * limit):
            self.line = self.origin + self.way * (min(level, distance) - 2 * self._sensor.sigma)
            return True
        return False

    def _adjust(self, shortfall: float, room_filled: float, full: float) -> None:
        """Ease off if y, one horizon from now, nears its limit; push on if it falls short."""
        if room_filled > _EASE_ROOM:
            self.push *= 1 - 1 / self.horizon
        elif self.push < full and room_filled < _HOLD_ROOM and shortfall > 0:
            growth = _GROWTH * min(max(shortfall, _LEAST_SHORTFALL), 1)
            growth /= max(self.horizon, self._silence)
            # While the answer may yet be noise, keep to the blind ramp.
            full *= min(
                (_HURRY if self._plainly_moved() else 1) * self._probe.share(self.samples), 1
            )
            grown = self.push + growth * max(self.push, self.breakaway)
            self.push = max(min(grown, full), self.push)

    def _plainly_moved(self) -> bool:
        self._furthest = max(self._furthest, abs(self.trend.level))
        return self._furthest > _PLAIN * max(self._sensor.sigma, self._rest.sigma)

    def _check_gaining(self, gained: float) -> None:
        level = self.trend.level
        if self._plainly_moved() and gained <= _GAINING * min(
            abs(level), abs(self._distance - level)
        ):
            raise TuneError(
                f"The rig cannot reach {self.line:.5g}: y stops at {self._sensor.y:.5g} with the "
                f"drive at {self.u:.3g}, which is as far as u_min and u_max let it go. Choose a "
                "nearer set point, or give the rig more power or less load.",
                "unreachable",
            )

    def _arrive(self) -> None:
        if self.in_place:
            return
        self.holding = self._holding_share()
        # Where y follows the drive closely, the relay's first cycle needs more room.
        limit = self._setup.room(self.origin, self.way)
        farthest = limit / (1 + _SAFE_ROOM * self.holding * self.holding)
        if self.way * (self.line - self.origin) > farthest:
            self.line = self.origin + self.way * farthest

    def _holding_share(self) -> float:
        """Solve a y + b dy/dt = the push that y has felt, and its integral, for the static a y."""
        y, slope = self.trend.level, self.trend.slope
        determinant = y * y - self._area * slope
        if self.push <= self.dead or _DISTINCT * determinant < y * y:
            return 0.5  # it cannot be told, and half errs least
        static = (self._felt * y - self._felt_area * slope) / determinant * y
        if 2 * static < self.push - self.dead:  # it needs no drive to stay
            return max(static / self.push, 0)
        return min((static + self.dead) / self.push, 1)
