"""What a tune learns beyond the PID: the drive that the rig needs, across its range."""

from .errors import finite, not_negative, positive

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

Y, HOLD, DRAG, INERTIA, SCALE, COAST = range(6)
COLUMNS = ("y", "hold", "drag", "inertia", "scale", "coast")
MOST_ROWS = 12
STEEPNESS = 3  # the dead zone over the stretch in which it is added
_FIELDS = ("pace", "delay", "friction", "dead_zone", "idle", "rest", "still", "fills")


class Guide:
    """With a guide, the controller moves a path p toward the set point as fast as the drive can
    follow, and drives the rig along it. The PID is left only the rig's departures from the path.

    Each of `rows` describes the rig at one y. Between them the values lie on straight lines, and
    beyond them they stay as they are.

    hold     the drive that keeps y there
    drag     the further drive for each y a second that the path moves
    inertia  and for each y a second squared. Both are sizes: their sign is that of kp
    scale    the PID's gain there, as a multiple of kp
    coast    the most drive that can be taken away to any effect, or 0 for no such limit: with no
             brake, a motor can only coast toward `rest`, unless it is to go beyond that

    pace       seconds by which the path trails a small step of the set point
    delay      seconds by which y trails the path
    friction   the further drive while the path moves
    dead_zone  drive that does nothing, on each side of `idle`. It is added last, over a stretch
               a third as wide: a jump would make the drive chatter
    rest       the y to which the rig coasts
    still      an error that counts as none, lest the loop hunt between two counts
    fills      1 where y can only rise and -1 where it can only fall, or else 0

    >>> Guide([[0, 0.1, 0.02, 0, 1, 0], [10, 0.6, 0.02, 0, 2, 0]], pace=0.5).at(5)[SCALE]
    1.5
    """

    def __init__(
        self,
        rows: "Sequence[Sequence[float]]",
        pace: float,
        delay: float = 0.0,
        friction: float = 0.0,
        dead_zone: float = 0.0,
        idle: float = 0.0,
        rest: float = 0.0,
        still: float = 0.0,
        fills: int = 0,
    ) -> None:
        if not isinstance(rows, (list, tuple)) or not 0 < len(rows) <= MOST_ROWS:
            raise ValueError(f"a guide has 1 to {MOST_ROWS} rows")
        self.rows = list(map(_checked, rows))
        if any(low[Y] >= high[Y] for low, high in zip(self.rows, self.rows[1:])):
            raise ValueError("a guide's rows must be in rising order of y")
        self.pace, self.delay = positive("pace", pace), not_negative("delay", delay)
        self.friction = not_negative("friction", friction)
        self.dead_zone = not_negative("dead_zone", dead_zone)
        self.still = not_negative("still", still)
        self.idle, self.rest = finite("idle", idle), finite("rest", rest)
        if fills not in (-1, 0, 1):
            raise ValueError(f"a guide's fills is 1, -1 or 0, not {fills!r}")
        self.fills = int(fills)

    def at(self, y: float) -> "list[float]":
        """The row for this y."""
        low = self.rows[0]
        for high in self.rows:
            if y < high[Y]:
                if high is low:
                    break
                share = (y - low[Y]) / (high[Y] - low[Y])
                return [a + share * (b - a) for a, b in zip(low, high)]
            low = high
        return low

    def replace(self, **changes: "Any") -> "Guide":
        return Guide.from_dict(dict(self.to_dict(), **changes))

    def to_dict(self) -> "dict[str, Any]":
        return dict({key: getattr(self, key) for key in _FIELDS}, rows=self.rows)

    @staticmethod
    def from_dict(values: "dict[str, Any]") -> "Guide":
        if not isinstance(values, dict) or "rows" not in values or "pace" not in values:
            raise ValueError("a guide needs rows and a pace")
        for key in values:
            if key not in _FIELDS + ("rows",):
                raise ValueError(f"a guide has no {key!r}: it has rows, {', '.join(_FIELDS)}")
        return Guide(**values)


def _checked(row: "Sequence[float]") -> "list[float]":
    if not isinstance(row, (list, tuple)) or len(row) != len(COLUMNS):
        raise ValueError(f"each row of a guide holds {', '.join(COLUMNS)}")
    checks, values = (finite, finite, positive, not_negative, positive, not_negative), []
    for check, name, value in zip(checks, COLUMNS, row):  # a comprehension would take more stack
        values.append(check("a guide's " + name, value))
    return values
