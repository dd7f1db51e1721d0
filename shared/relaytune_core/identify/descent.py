"""Levenberg and Marquardt's descent to the unknowns that miss a window least."""

import math
from array import array

from .least_squares import Equations
from .simulation import A0, A1, A2, HOLD, RING2, simulate
from .window import GRAINS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from .window import Window

_NUDGE = 1 / 128  # of an unknown, to find its effect: well above the simulation's rounding
_SLIGHT_RING = 0.1  # a ring is nudged by a share of itself, and of this
_SETTLED = 0.05  # a round that gains less than this share of the cost is the last
_LOST = 0.1  # of y's energy: with so much unexplained, a small gain is a bend and not the bottom
_HIDDEN = 2.5  # times the misfit that noise explains
_LEAST_LAG = 0.01  # so that the simulation never divides by nothing
_INDEPENDENT = 25  # misses in a window, where the model is at fault: neighbours miss alike
_LARGEST = 2047  # in a column, so that no sum of products outgrows a board's small integers


class Trial:
    """`values` of all the unknowns, of which `free` were fitted. `misfit` is the part of `cost`
    that is not the priors', and `jitter` the part of that which changes from row to row."""

    def __init__(self, values: "list[float]", free: "list[int]") -> None:
        self.values, self.free = values, free
        self.cost = self.misfit = math.inf
        self.jitter = 0.0

    def but(self, changes: "dict[int, float]", fixed: bool = False) -> "Trial":
        """With these unknowns changed, and from then on free, or else `fixed`."""
        values = [changes.get(k, value) for k, value in enumerate(self.values)]
        free = [k for k in self.free if k not in changes]
        return Trial(values, free if fixed else free + sorted(changes))


class Column:
    """A row's worth of small whole numbers, each of which stands for `unit`."""

    def __init__(self, rows: int) -> None:
        self.values, self.unit = array("h", bytes(2 * rows)), 0.0

    def fill(self, misses: "array[int]", less: "array[int]", unit: float) -> None:
        rows, values, top, shift = range(len(misses)), self.values, 0, 1
        for row in rows:
            top |= abs(misses[row] - less[row])
        while top >> shift > _LARGEST:
            shift += 1
        half = 1 << shift >> 1
        for row in rows:
            values[row] = misses[row] - less[row] + half >> shift
        self.unit = unit * (1 << shift)

    def dot(self, other: "Column", behind: int = 0) -> float:
        """With `other` so many rows `behind`."""
        mine, theirs, total = self.values, other.values, 0
        for row in range(behind, len(mine)):
            total += mine[row] * theirs[row - behind]
        return total * self.unit * other.unit


class Descent:
    """`priors` maps an unknown to (its likely value, the spread below that, the spread above).

    A miss of one spread costs as much as one independent row does. `misses` are those of the trial
    that was last weighed.
    """

    def __init__(self, window: "Window") -> None:
        self.window, self._rows = window, len(window.times)
        self.priors: dict[int, tuple[float, float, float]] = {}
        self._base, self._nudged, self._none = [array("i", bytes(4 * self._rows)) for _ in "123"]
        self.misses, self._columns = Column(self._rows), [Column(self._rows)]
        self._scatter = 0.0

    def weigh(self, trial: Trial) -> "Generator[None, None, Trial]":
        if (yield from simulate(self.window, trial.values, self._base)):
            misses = self.misses
            misses.fill(self._base, self._none, 1 / GRAINS)
            trial.misfit = misfit = misses.dot(misses)
            trial.jitter = misfit - misses.dot(misses, 1)
            noise = min(self.window.noise, misfit)
            self._scatter = math.sqrt(noise / self._rows + (misfit - noise) / _INDEPENDENT)
            trial.cost = misfit + sum((pull * miss) ** 2 for _, miss, pull in self._pulls(trial))
        return trial

    def doubt(self, trial: Trial) -> float:
        """The model's own error, as a share of y. Noise mostly averages out of a fit."""
        noise = min(max(self.window.noise, trial.jitter), trial.misfit)
        excess = trial.misfit - noise + noise * len(trial.free) / self._rows
        return math.sqrt(excess / self.window.energy)

    def suspicion(self, trial: Trial) -> float:
        """The `doubt`, or 0 where noise would hide what caused it."""
        return self.doubt(trial) * (trial.misfit > _HIDDEN * self.window.noise)

    def refine(self, best: Trial, rounds: int = 10) -> "Generator[None, None, Trial]":
        yield from self.weigh(best)
        damping = 1e-3
        for _ in range(rounds if best.cost < math.inf else 0):
            equations, before = (yield from self._linearise(best)), best
            while best is before and damping < 10:
                trial = yield from self.weigh((yield from self._step(best, equations, damping)))
                if trial.cost < best.cost:
                    best = trial
                elif trial.cost < (1 + _SETTLED / 4) * best.cost and damping <= 1e-3:
                    break  # a bold step changes nothing: this is the bottom
                damping = max(damping / 10, 1e-5) if best is trial else damping * 20
            del equations  # a small board has room for one set
            # Once only noise is left, the next round will gain far less than this one did.
            settled = _SETTLED if best.misfit > _HIDDEN / 2 * self.window.noise else 8 * _SETTLED
            settled *= best.misfit < _LOST * self.window.energy
            if not before.cost - best.cost > settled * best.cost:
                break
        return best

    def _step(
        self, start: Trial, equations: Equations, damping: float
    ) -> "Generator[None, None, Trial]":
        values, free = start.values[:], start.free
        step = yield from equations.solve(free, damping)
        loose = [k for k in free if k >= HOLD or values[k] + step[k] > 0 or values[k] > _LEAST_LAG]
        if len(loose) < len(free):  # the others must do without those that are at their bounds
            step = yield from equations.solve(loose, damping)
        for k in free:
            values[k] = values[k] + step[k] if k >= HOLD else max(values[k] + step[k], 0.0)
        values[A1] = max(values[A1], _LEAST_LAG * (values[A0] + values[A2]), _LEAST_LAG**2)
        return Trial(values, free)

    def _linearise(self, trial: Trial) -> "Generator[None, None, Equations]":
        values, free, columns = trial.values, trial.free, self._columns
        equations = Equations(len(values))
        while len(columns) < len(free):
            columns.append(Column(self._rows))
        for place, k in enumerate(free):
            nudged, column = values[:], columns[place]
            nudge = _NUDGE * (values[k] + _SLIGHT_RING if k == RING2 else 1)
            nudged[k] += nudge
            ran = yield from simulate(self.window, nudged, self._nudged)
            column.fill(self._base, self._nudged if ran else self._base, 1 / (GRAINS * nudge))
            equations.set_product(k, len(values), column.dot(self.misses))
            for other in range(place + 1):
                yield None
                equations.set_product(k, free[other], column.dot(columns[other]))
        for k, miss, pull in self._pulls(trial):
            equations.add_guess(k, miss, pull)
        return equations

    def _pulls(self, trial: Trial) -> "list[tuple[int, float, float]]":
        values, scatter = trial.values, self._scatter
        return [
            (k, likely - values[k], scatter / (below if values[k] < likely else above))
            for k, (likely, below, above) in self.priors.items()
        ]
