"""A tune is a sequence of stages, and on a board only the one at work is in memory.

A stage is a module, listed with its kind:

DRIVES  `begin(found)` returns an object with `phase`, `progress` and `step(y, applied)`, which
        returns the drive for a sample, or None at the end. By then `found.holds` says how to hold
        the rig.
THINKS  `think(found)` is a generator that works in slices while the rig is held.

Either may raise TuneError. Stages hand each other nothing but `found`, and the last leaves
`found.result`. They may put only plain data there: numbers, lists, arrays, `Facts`, and objects of
the modules that the tuner itself imports. Any other would keep its stage's code in memory.
"""

from .errors import TuneError
from .overlay import Overlay

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence
    from typing import Any

    from .experiment.hold import Hold

DRIVES, THINKS = "drives", "thinks"


class Facts:
    """Named values, with no code of their own."""

    def __init__(self, **values: "Any") -> None:
        for name, value in values.items():
            setattr(self, name, value)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...
        def __setattr__(self, name: str, value: Any) -> None: ...


class StagedTuner:
    """Takes `found` through `stages`, which are pairs of a kind and a module's name.

    It is `running` while a stage that drives is at work or still to come. `found.stages` holds
    those that remain, with the one at work first, so a stage may insert more behind itself.
    """

    # The first stage is loaded by the constructor, and thinking between two stages that drive is
    # done within one `update`, unless the caller clears this and calls `think` itself.
    thinks_in_update = True

    def __init__(self, found: Facts, stages: "Sequence[tuple[str, str]]") -> None:
        self._found, self._overlay = found, Overlay()
        found.stages, found.holds = list(stages), []
        self.running = True
        self.error: TuneError | None = None
        self.result: Any = None
        self.driver: Any = None  # the stage that has the drive, if any
        self.loading = False  # whether the next slice is the long one that imports a stage
        if self.thinks_in_update:
            self.think_through()

    @property
    def phase(self) -> str:
        """That of the stage that drives, such as listen or relay; or solve, done or failed."""
        if self.running:
            return self.driver.phase if self.driver else "solve"
        return "failed" if self.error else "done"

    @property
    def progress(self) -> float:
        """Of the experiment, from 0 to 1: an estimate, as it runs until it knows enough."""
        return self.driver.progress if self.driver else 1.0

    @property
    def holds(self) -> "list[Hold]":
        """While no stage drives, how `update` holds the rig, for a caller who does it faster."""
        return [] if self.driver or self.error else self._found.holds

    def think(self) -> "Generator[None, None, None]":
        """Work in slices up to the next stage that drives, or to the end."""
        found = self._found
        try:
            while found.stages and not (self.driver or self.error):
                yield from self._enter(*found.stages[0])
        except TuneError as error:
            self._fail(error)
        if not (found.stages or self.error):
            self.result = found.result
        if not self.driver:
            self._overlay.drop()

    def think_through(self) -> None:
        for _ in self.think():
            pass

    def _enter(self, kind: str, name: str) -> "Generator[None, None, None]":
        self.loading = True
        yield
        stage, self.loading = self._overlay.load(name, self._found), False
        yield
        if kind == DRIVES:
            self.driver = None if self.error else stage.begin(self._found)
        else:
            yield from stage.think(self._found)
            self._found.stages.pop(0)

    def solve(self) -> "Generator[None, None, None]":
        """Fit and design in slices of about a millisecond on a Pico, leaving `result`.

        It raises TuneError with the cause if the experiment, the fit or the design failed.
        """
        if self.running:
            raise TuneError(
                "The experiment is still running: call update() until `running` is False.",
                "running",
            )
        yield from self.think()
        if self.error:  # perhaps from holding the rig meanwhile
            raise self.error

    def _step(self, y: "Any", applied: "Any") -> "Any":
        """The drive for this sample, or None where the rig is to be held."""
        if self.running and not self.driver and self.thinks_in_update:
            self.think_through()
        if not self.driver:
            return None
        u = self.driver.step(y, applied)
        if u is None:
            stages = self._found.stages
            stages.pop(0)
            self.driver, self.running = None, DRIVES in [kind for kind, _ in stages]
            self._overlay.drop()  # so that the hold's code can take its place
        return u

    def _fail(self, error: TuneError) -> None:
        self.error, self.running, self.driver = self.error or error, False, None
