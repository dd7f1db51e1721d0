"""All that an experiment is told about its rig."""

from ..errors import finite, positive
from ..overlay import Overlay

_DEFAULT_RULES = ("optimal", "smith-imc")  # for one loop and for two

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence


class Setup:
    """The keywords of `Autotuner` that describe the rig, checked."""

    def __init__(
        self,
        dt: float,
        setpoint: float,
        u_min: float,
        u_max: float,
        u_start: float,
        y_min: float,
        y_max: float,
        *,
        working_range: "Sequence[float] | None" = None,
    ) -> None:
        self.dt = positive("dt", dt)
        self.setpoint = finite("setpoint", setpoint)
        self.u_min, self.u_max = finite("u_min", u_min), finite("u_max", u_max)
        self.u_start = finite("u_start", u_start)
        self.y_min, self.y_max = finite("y_min", y_min), finite("y_max", y_max)
        if not self.u_min < self.u_max:
            raise ValueError(f"u_min ({u_min}) must be below u_max ({u_max})")
        if not self.u_min <= self.u_start <= self.u_max:
            raise ValueError(f"u_start ({u_start}) must be from u_min ({u_min}) to u_max ({u_max})")
        if not self.y_min < self.setpoint < self.y_max:
            raise ValueError(
                f"setpoint ({setpoint}) must lie between y_min ({y_min}) and y_max ({y_max})"
            )
        self.u_span, self.y_span = self.u_max - self.u_min, self.y_max - self.y_min
        # The drive that does nothing. A rig that is tuned while it runs starts from another.
        self.idle = self.u_start if self.u_start in (self.u_min, self.u_max) else self.clip(0.0)
        self.low = self.high = self.setpoint  # of the set points that will be used
        if working_range is not None:
            self._widen(working_range)
        self.range_span = self.high - self.low

    def _widen(self, ends: "Sequence[float]") -> None:
        if not isinstance(ends, (list, tuple)) or len(ends) != 2:
            raise ValueError(f"working_range must be (low, high), not {ends!r}")
        low, high = [finite("each end of working_range", end) for end in ends]
        if not self.y_min <= low < high <= self.y_max:
            raise ValueError(
                f"working_range ({low}, {high}) must rise, and lie between y_min ({self.y_min}) "
                f"and y_max ({self.y_max})"
            )
        self.low, self.high = min(low, self.setpoint), max(high, self.setpoint)

    def clip(self, u: float) -> float:
        return self.u_max if u > self.u_max else self.u_min if u < self.u_min else u

    def drive_room(self, u: float, way: int) -> float:
        """How far the drive can move from `u`, up (way 1) or down (way -1)."""
        return self.u_max - u if way > 0 else u - self.u_min

    def room(self, y: float, way: int = 0) -> float:
        """How far `y` is from its upper limit (way 1), its lower (-1) or the nearer (0)."""
        above, below = self.y_max - y, y - self.y_min
        return above if way > 0 else below if way < 0 else min(above, below)


def check_wishes(rule: str, ms: float, drive_noise: float, time_limit: "float | None") -> None:
    """Refuse a bad optional keyword now, rather than after the experiment."""
    if positive("ms", ms) <= 1:
        raise ValueError(f"ms must be above 1, not {ms}")
    positive("drive_noise", drive_noise)
    if time_limit is not None:
        positive("time_limit", time_limit)
    if rule not in _DEFAULT_RULES:
        rules = Overlay()  # or a board would keep them for the whole tune
        from ..design.rules import RULE_NAMES

        rules.drop()
        if rule not in RULE_NAMES:
            raise ValueError(f"there is no rule {rule!r}: choose from {', '.join(RULE_NAMES)}")
