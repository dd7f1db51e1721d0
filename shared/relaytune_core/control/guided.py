"""A PID with a guide: feed-forward along a path, and feedback on what departs from it."""

from ..guide import STEEPNESS
from .path import STUCK, Path, within

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..guide import Guide
    from .pid import PID


class Guided:
    """`feedback` is a plain PID, whose limits this moves about."""

    def __init__(self, guide: "Guide", feedback: "PID") -> None:
        self._guide, self._feedback = guide, feedback
        self._limits = feedback.u_min, feedback.u_max
        self._u_min, self._u_max = [self._effort(u) for u in self._limits]
        sign = 1 if feedback.gains.kp > 0 else -1
        self._path = Path(guide, feedback.dt, sign, self._u_max - self._u_min)

    def reset(self, y: float, u: float, setpoint: float) -> None:
        """The path rests at `setpoint`."""
        feedback, path = self._feedback, self._path
        path.reset(setpoint)
        self._y, self._stood, self._bias_before = y, 0, 0.0
        hold = self._make_room()
        feedback.reset(path.scale * (y - setpoint), self._effort(u) - hold)
        feedback.adopt(0.0)
        if not feedback.gains.ti:  # a drive that differs from the guide's could never be unlearnt
            feedback.bias = 0.0

    def shift(self, by: float) -> None:
        self._path.shift(by)

    def update(self, setpoint: float, y: float) -> float:
        path, feedback = self._path, self._feedback
        path.advance(setpoint, y)
        if self._guide.still:
            self._catch_slip(y)
        hold, bias = self._make_room(), feedback.bias
        # Feedback has the first claim on the drive, and the path gets what is left.
        error = y - setpoint + path.behind
        u = feedback.update(0.0, path.scale * error if abs(error) >= self._guide.still else 0.0)
        if path.moving:
            low, high = feedback.u_min, feedback.u_max
            u += path.drive(low - bias, high - bias, low - u, high - u)
            if path.held * (feedback.bias - bias) > 0:  # anti-windup: the drive is all in use
                feedback.bias = bias
        u += hold
        zone = self._guide.dead_zone
        if zone:
            u += within(STEEPNESS * (u - self._guide.idle), -zone, zone)
        return within(u, *self._limits)

    def _catch_slip(self, y: float) -> None:
        """To break away takes more drive than to keep moving. So as y slips, half of what the
        integral gathered while it stuck is taken back, or y would jump past and hunt."""
        feedback, most = self._feedback, self._guide.friction
        if y == self._y:
            if not self._stood:
                self._bias_before = feedback.bias
            self._stood += 1
            return
        if self._stood * feedback.dt >= STUCK * max(self._guide.pace, feedback.dt):
            feedback.bias -= within((feedback.bias - self._bias_before) / 2, -most, most)
        self._y, self._stood = y, 0

    def _effort(self, u: float) -> float:
        """A drive without its dead zone."""
        zone = self._guide.dead_zone
        return u - within((u - self._guide.idle) * STEEPNESS / (1 + STEEPNESS), -zone, zone)

    def _make_room(self) -> float:
        hold = within(self._path.hold, self._u_min, self._u_max)
        self._feedback.u_min, self._feedback.u_max = self._u_min - hold, self._u_max - hold
        return hold
