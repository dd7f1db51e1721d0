"""The relay's two levels: centred on the drive that holds y, and sized for a modest swing."""

import math

from .approach import CRAMPED, STUCK
from .phase import sign

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .approach import Approach
    from .setup import Setup

_LEAN = 0.15  # unequal levels give a cycle even harmonics, and so more for the fit to go on
_LEAST = 0.01  # of the drive's span
_GENTLE = 0.25  # of the drive's span: enough for a relay that passes to both sides of rest
_STIFF = 0.1  # of the drive's span: a free rig stirs before the ramp gets so far
_SHRINK, _GROW = 0.35, 1.5  # the most that the size may change at once
# Shares of the holding drive by which a one-sided relay may swing: always, and at the most. Beyond
# that it reaches into the dead zone, and off the straight part of a curved drive.
_NARROW, _WIDE = 0.35, 0.6
_NEAR_REST = 0.3  # of the drive that brought y here: a rig held by less needs both sides of rest
_FOLLOWS = 0.6  # where this share of a push only holds y, y follows the drive and has no momentum
_BACK_MARGIN = 0.2  # of the push: the first level back allows for this error in the holding share


class Levels:
    """`level(way)` is the drive that raises (way 1) or lowers (way -1) the drive's effect.

    Friction, a load or a bridge that coasts can defeat a level. The relay then calls `deepen`,
    and the level that proved too weak is a bound from then on.
    """

    def __init__(self, setup: "Setup", approach: "Approach", rest: float) -> None:
        self._setup, self._approach = setup, approach
        self._arrival = abs(approach.u - setup.u_start)
        self.forget()
        self.step = 0.0 if approach.in_place else approach.line - rest
        self._outward = self.step * approach.direction  # has the sign of the drive that holds y
        self._two_sided = setup.u_min < setup.u_start < setup.u_max
        self._momentum = approach.holding < _FOLLOWS
        back, onward = self._first_pushes()
        self.centre = setup.clip(approach.base + approach.onward * (back + onward) / 2)
        self._reach = {1: (onward - back) / 2, -1: (onward - back) / 2}

        if approach.dead and approach.holding < _NEAR_REST:
            self._stick()

    def _first_pushes(self) -> "tuple[float, float]":
        """One that surely brings y back, and a little more than the one that got it here."""
        setup, approach = self._setup, self._approach
        behind = setup.room(approach.origin, -approach.way) / setup.y_span
        journey = abs(approach.line - approach.origin) / setup.y_span
        if approach.in_place:
            back, onward = -min(max(behind / CRAMPED / 2, _NARROW), 1), 1.0
        else:
            back = max(min(2 * approach.holding - 1 - _BACK_MARGIN, 0.5), -1)
            if behind < CRAMPED:  # it must not go far behind where it began
                back = max(back, -_NEAR_REST * behind / journey)
            ahead = setup.room(approach.line, approach.way) / setup.y_span / journey
            onward = 1 + approach.holding * _LEAN * min(1, ahead)
        back = max(back * approach.push, -setup.drive_room(approach.base, -approach.onward))
        return back, onward * approach.push

    def temper(self, peak: float, allowed: float) -> None:
        """The push that brought y here took it to `peak`. The next must not pass `allowed`."""
        approach = self._approach
        if peak > allowed and self.step and approach.holding > _FOLLOWS:
            share = (abs(self.step) + allowed) / (abs(self.step) + peak)
        elif peak > allowed and self.straddles():
            share = allowed / peak
        else:
            return
        onward = approach.base + approach.onward * share * approach.push
        self._reach[approach.onward] = max(
            approach.onward * (onward - self.centre), self._reach[approach.onward] / 4
        )

    def level(self, way: int) -> float:
        u = self.centre + way * self._reach[way]
        if way in self._too_weak:
            u = way * max(way * u, way * self._too_weak[way] + self._reach[way] / 2)
        return self._setup.clip(u)

    def straddles(self) -> bool:
        """Whether the rig is held near u_start, so that the relay must pass to both sides of it."""
        setup = self._setup
        near = not self.step or abs(self.centre - setup.u_start) < _NEAR_REST * self._arrival
        return (near or self._sticks()) and self._two_sided

    def stiff(self) -> bool:
        """Whether the relay passes through a band of drive in which friction may hold the rig."""
        return self.straddles() and self._approach.breakaway > _STIFF * self._setup.u_span

    def too_weak(self, way: int, u: float, parked: bool = False) -> None:
        """`u` does not move y this `way`. A rig that is `parked` does not move at all."""
        setup, bounds = self._setup, self._too_weak
        if setup.u_min < u < setup.u_max:
            bounds[way] = u
            self._enough.pop(way, None)
        # One that settles by itself would go back with so little drive. So this one is stuck, and
        # will take as much to free, each way, as it did at the start.
        if parked and self._two_sided and way * self._outward <= 0:
            self._stick()

    def _stick(self) -> None:
        for way in (1, -1):
            stuck = way * self._setup.u_start + STUCK * self._approach.breakaway
            self._too_weak[way] = way * max(stuck, way * self._too_weak.get(way, -way * math.inf))
        self.recentre(self.centre)

    def forget(self) -> None:
        """Drop all that the levels have shown."""
        self._too_weak: dict[int, float] = {}
        self._enough: dict[int, float] = {}

    def strong_enough(self, way: int, u: float) -> None:
        """`u` moved y across the line, so the centre lies short of it."""
        self._enough[way] = way * min(way * u, way * self._enough.get(way, u))

    def brake(self, way: int, before: float) -> float:
        """The level that stops a y which the drive `before` set moving."""
        u, mirrored = self.level(way), self._setup.clip(2 * self.centre - before)
        return mirrored if self.straddles() and way * (mirrored - u) > self._reach[way] / 2 else u

    def deepen(self, way: int, u: float, room: float, urgent: bool) -> float:
        """A level to follow `u`: twice as far from the centre. y has `room` to go that way."""
        setup, approach = self._setup, self._approach
        push, more = way * (u - setup.u_start), max(way * (u - self.centre), self._reach[way])
        if way * self._outward > 0 and not self.straddles():
            # Even if y follows the drive at once, it must stay within its limit.
            more = min(more, max(abs(push * room / self.step), approach.breakaway / 2) / 2)
        elif urgent and way * self._outward < 0:
            # Where y follows the drive, rest is brake enough; momentum needs more.
            more = max(more, approach.push / 2 - push) if self._momentum else -push
        more = max(more, _LEAST * setup.u_span, way * (self.level(way) - u))
        return setup.clip(u + way * more)

    def dead_zone(self, push: float) -> float:
        """The part of `push` that may do nothing."""
        return STUCK * min(self._approach.breakaway, STUCK * abs(push)) * sign(push)

    def shift(self, change: float, led: bool) -> None:
        """The line moves by so much. The centre goes with it, as if the drive's effect rose in a
        straight line from the end of its dead zone. But a rig that has to be `led` keeps its
        centre, and gets levels that are strong enough to catch it wherever that is wrong."""
        setup, step = self._setup, self.step + change
        was, push = self.centre, self.centre - setup.u_start
        # That, or one with momentum and a drive each way, may be an arm: it needs less past level.
        arm = led or (self._momentum and self._two_sided)
        settles = self.step and not (self.straddles() or arm)
        if settles:
            dead = self.dead_zone(push)
            self.centre = setup.clip(
                setup.u_start + dead * sign(step * self.step) + (push - dead) * step / self.step
            )
        for way in (1, -1) * led:
            self._reach[way] = max(self._reach[way], _GENTLE * setup.u_span)
        self._enough = {}
        if not self._sticks():
            self.forget()
            if settles:  # what held y there cannot bring it here
                self._too_weak[sign(change) * self._approach.direction] = was
        self.step = step if abs(step) > _LEAST * setup.y_span else 0.0
        self._outward = self.step * self._approach.direction

    def _sticks(self) -> bool:
        return (
            self._too_weak.get(1, -math.inf)
            > self._setup.u_start
            > self._too_weak.get(-1, math.inf)
        )

    def recentre(self, mean: float) -> None:
        """On the `mean` drive that held y, as far as the levels that were too weak allow."""
        mean = min(max(mean, self._enough.get(-1, mean)), self._enough.get(1, math.inf))
        low, high = self._too_weak.get(1, -math.inf), self._too_weak.get(-1, math.inf)
        # Where the bounds cross, the rig sticks between them, and the mean says nothing.
        self.centre = self._setup.clip(
            (low + high) / 2 if low > high else min(max(mean, low), high)
        )

    def resize(self, amplitude: float, factor: float, needed: float) -> None:
        """Scale `amplitude` by about `factor`. It takes `needed` to lift y out of its noise."""
        setup = self._setup
        # A level that had to be deepened is no measure of the next.
        size = min(amplitude, self._reach[1] + self._reach[-1]) * min(max(factor, _SHRINK), _GROW)
        if self.straddles():
            size = min(size, max(_GENTLE * setup.u_span, needed))
        else:
            push = abs(self.centre - setup.u_start)
            size = min(size, max(push - self._approach.breakaway, _NARROW * push), _WIDE * push)
        for way in (1, -1):
            lean = 1 + _LEAN * way * sign(self._outward or self._approach.onward)
            # A level far stronger than the other can be would leave it too long a way back.
            most = 3 * setup.drive_room(self.centre, -way)
            self._reach[way] = max(min(lean * size, most), _LEAST * setup.u_span)
