"""One half cycle of the relay: from a switch to the next."""

import math

from ..errors import TuneError
from .phase import SHORTEST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from .relay import Relay

HYSTERESIS = 2.5  # noise sigmas past the line: noise alone seldom gets so far
ROOM = 0.4  # the share of the room to a limit that a swing may take
ALARM = 0.6  # the share of the room past which y is in danger
_LEAD_WINDOWS, _WAIT_WINDOWS = 8, 10  # a trend that is slow beside a lead or a wait would undo it
_LED_BLUR = 3  # times the noise: a slope is noisier than a level
_NEXT_COUNT = 0.6  # of a count: the line may lie between two, and y must reach the far one
_MOVED = 3  # noise sigmas: less is no movement
_PATIENCE = 1.4  # a half cycle is late once it has taken this many times as long as the last
_GAINING = 0.1  # a late half cycle that closes less of its gap than this in a wait has stalled
_OVERDUE = 3  # waits, after which a slope that promises much is only the noise
_REVIEWS = 3  # a long half cycle is reviewed only once it has grown by one such part
_SLOWING = 4  # a y that loses one such part of its speed in a wait is turning
_SURELY = 3  # times a movement: a change of slope is noisier than one of level
_JOURNEY_WAITS = 5  # times longer than a half cycle that a journey may take
_STALLS, _LONGEST = 4, 40  # waits: with no gain and no more drive, and in all


class Stalled(TuneError):
    """y did not come back to the line."""


class Half:
    """The drive `u` brings y back from `side` of the line (1 is above).

    After the switch y went on by `travel` to `peak`, for `turn` samples. It would have taken only
    `stopping`, had the brake acted at once and at its strongest. The sums are of y less the line.
    It is `partial` if it did not run from one crossing of the line to the next.
    """

    def __init__(self, relay: "Relay") -> None:
        self._relay, self.side = relay, relay.side
        self._way = -relay.side * relay.direction  # in which the drive must go
        self.u_before, self.u = relay.u, relay.levels.level(self._way)
        self.deepened = self.partial = False
        self.wait = self._wait()
        self.length = self.turn = self._stalls = 0
        self.travel = self.stopping = self.peak = self.u_sum = self.y_sum = self.energy = 0.0

    def run(self, until_turn: int = 0, journey: bool = False) -> "Generator[float, None, None]":
        """It ends once y is out of the noise on the other side, or about to go too far there.

        With `until_turn` it ends as y turns, or after so many samples. A `journey` is long.
        """
        relay, side, level = self._relay, self.side, self.u
        setup, sensor, line, trend = relay.setup, relay.sensor, relay.line, relay.trend
        noise, wanted, wait = sensor.scatter(), relay.wanted_swing(), self.wait
        blur = noise * (_LED_BLUR if relay.lead else 1)
        across = -min(
            max(relay.hysteresis * blur, _NEXT_COUNT * sensor.quantum), ROOM * setup.room(line)
        )
        too_far = -wanted if journey else -ALARM * setup.room(line, -side)
        start = peak = away = side * (sensor.y - line)
        speed = slope = side * trend.slope
        alarm, review, gathering = self._alarm(away), wait, 0.0
        self._start = self._mark = away
        self._marked_slope, self._journey = slope, journey
        lead = relay.lead
        trend.set_window(max(lead / _LEAD_WINDOWS if lead else wait / _WAIT_WINDOWS, 2))
        # Only at its turn has y no momentum. Until then, brake it as hard as it was pushed.
        self.u = relay.levels.brake(self._way, self.u_before)
        length, u_sum, y_sum, energy = 0, 0.0, 0.0, 0.0
        while True:
            length += 1
            u_sum += self.u
            y_sum += away
            energy += away * away
            yield self.u
            trend.take(sensor.y - line)
            away, was, slope = side * (sensor.y - line), slope, side * trend.slope
            if was - slope > gathering:
                gathering = was - slope
            if away > peak - 2 * noise:  # y has yet to turn
                self.turn, peak = length, away if away > peak else peak
                if away > alarm and slope > 0:
                    alarm = math.inf
                    self._deepen(urgent=True)
            elif until_turn:
                break
            else:
                if not self.deepened:
                    self.u = level
                if away + lead * slope < across and (length >= SHORTEST or away < -wanted):
                    break
                # To stop takes y as long as to gather its speed did, and a little more.
                if (
                    slope < 0 < gathering
                    and away + slope * (relay.carry - slope / gathering / 2) < too_far
                ):
                    self.partial = away > across
                    break
            if length == until_turn:
                break
            if length >= review:
                review += max(wait, length // _REVIEWS)
                self._review(wait, across, length)
        if speed > 0 and not self.deepened:
            relay.carry = min((peak - start) / speed, self.turn)
        self.partial |= start < 0 and not lead
        self.travel = peak - start
        self.stopping = speed / gathering if speed > 0 < gathering else 0.0
        self.length, self.peak = length, max(peak, -across)
        self.u_sum, self.y_sum, self.energy = u_sum, side * y_sum, energy
        relay.side, relay.u = -side, self.u
        if away < across and not journey:
            relay.levels.strong_enough(self._way, self.u)

    def _wait(self) -> int:
        """Samples after which this is late."""
        relay = self._relay
        # One that had to be pushed harder took too long to go by.
        times = [
            min(2 * half.turn, half.wait) if half.deepened else half.length
            for half in relay.halves[-2:]
        ]
        if len(times) < 2:
            times.append(relay.horizon)
        return int(_PATIENCE * max(times + [SHORTEST, 2 * relay.sensor.lag]))

    def _alarm(self, away: float) -> float:
        """Safe ground is where y has been before: back toward rest, and up to its last peak."""
        relay = self._relay
        safe = max([-self.side * relay.levels.step, away] + [h.peak for h in relay.halves[-2:-1]])
        return safe + ALARM * (relay.setup.room(relay.line, self.side) - safe)

    def _review(self, wait: int, across: float, length: int) -> None:
        """Push harder if y will not be across in about another wait."""
        relay = self._relay
        away, slope = self.side * relay.trend.level, self.side * relay.trend.slope
        ahead, slowed = slope * wait, (self._marked_slope - slope) * wait
        gained = self._mark - away
        gaining = gained > _GAINING * (away - across)
        self._mark, self._marked_slope, moved = away, slope, _MOVED * relay.sensor.scatter()
        if away + _PATIENCE * ahead > across or (length > _OVERDUE * wait and not gaining):
            if ahead > -moved and slowed < max(moved, ahead / _SLOWING) and not self._journey:
                relay.levels.too_weak(self._way, self.u, parked=ahead < moved)  # it is not coming
            if self._journey:  # which may be slow, and is too long to go by a noisy slope
                enough = _GAINING * min((away - across) / _JOURNEY_WAITS, self._start - away)
                gaining = gained > max(moved, enough)
            else:
                gaining |= slowed > _SURELY * moved and abs(gained) > moved
            self._stalls = 0 if self._deepen() or gaining else self._stalls + 1
        if self._stalls >= _STALLS or (length > _LONGEST * wait and not self._journey):
            raise Stalled(
                f"y stays at {relay.sensor.y:.5g} and does not come back to {relay.line:.5g}, "
                f"with the drive at {self.u:.3g}. Check the actuator and the load, or choose a "
                "set point that the drive can pass in both directions. If the rig can only fill, "
                "empty it first.",
                "unreachable",
            )

    def _deepen(self, urgent: bool = False) -> bool:
        """Push harder, if the drive can: friction, a load or a wrong centre is holding y."""
        relay = self._relay
        u = relay.levels.deepen(
            self._way, self.u, relay.setup.room(relay.sensor.y, -self.side), urgent
        )
        if u == self.u:
            return False
        self.u, self.deepened = u, True
        return True
