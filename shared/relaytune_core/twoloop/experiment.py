"""The two-loop experiment, one sample at a time: listen, then rounds that move each drive once.

One drive moves at a time, from rest to rest, so each move shows both of that drive's paths. The
first round ("approach") finds rough gains. The next ones ("relay") use them to close in on the set
points, and the last is fitted.
"""

import math

from ..errors import TuneError
from ..experiment.hold import Hold
from ..experiment.listen import listen
from ..gains import Gains
from ..stages import Facts
from .move import Move
from .plan import Plan
from .shared import take_both

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from ..experiment.listen import Rest
    from ..experiment.record import Record, Trace
    from ..experiment.setup import Setup
    from .plan import Step

_PATIENCE = 4000  # samples to wait for a drive's first answer, where no time limit says otherwise
_UNHURRIED = 5  # answer times: the ramp reaches its end by then, and must be slow for a late path
_ROUNDS = 3
_HOLD_GAIN = 0.2  # round a loop: under 1, so that no dynamics can make it unstable
# Samples to a quarter of a move's reach. A first move is slow, as a late, strong path may follow.
_RAMPS = {"approach": 96, "relay": 32}
_ROWS = {"approach": (32, 12), "relay": (88, 16)}  # of the record, for a swing and for its hold


class TwoLoopExperiment:
    """`step` takes both readings and returns both drives, or None at the end. It raises TuneError.

    It leaves `found.plan`, and in `found.windows` the last move of each drive.
    """

    plan: Plan

    def __init__(self, found: Facts) -> None:
        self._found, self.setups, self.sensors = found, found.setups, found.sensors
        self.records: list[Record] = found.records
        self.windows: list[Facts] = []
        self.progress = self._pace = 0.0
        self._limit = math.ceil(found.time_limit / self.setups[0].dt) if found.time_limit else 0
        self._patience = self._limit or _PATIENCE
        if found.answer_time:
            self._patience = _UNHURRIED * math.ceil(found.answer_time / self.setups[0].dt)
        self._samples = 0
        self._drives: list[float] | None = None
        self._phases = self._run()
        self._begin("listen", 12)

    def step(self, readings: "tuple[float, float]", applied: None) -> "list[float] | None":
        take_both(self._found, readings)
        first, second = self.sensors[0].previous, self.sensors[1].previous
        if self._drives and first == first and second == second:
            self.records[0].add(self._drives[0], first)
            self.records[1].add(self._drives[1], second)
        self._samples += 1
        if self._limit and self._samples > self._limit:
            raise TuneError(
                f"The time limit of {self._limit * self.setups[0].dt:.4g} s ran out. Two loops "
                "take 20 to 40 times the rig's longest lag: raise time_limit.",
                "time-limit",
            )
        try:
            self._drives = next(self._phases)
        except StopIteration:
            self._drives = None
        return self._drives

    def _run(self) -> "Generator[list[float], None, None]":
        rests = []
        for i, setup in enumerate(self.setups):
            rests.append((yield from self._listen(i, setup)))
        self._found.lively = [rest.lively for rest in rests]
        self.plan = plan = Plan(self.setups, self.sensors, [rest.level for rest in rests])
        for drive in (0, 1):
            yield from self._move("approach", drive, plan.probe(drive))
        for i in (0, 1):
            if not any(window.residences[i] for window in self.windows):
                raise TuneError(
                    f"Measurement {i + 1} answered neither drive. Check the wiring and the scale "
                    f"of sensor {i + 1}.",
                    "no-response",
                )
        for _ in range(_ROUNDS - 1):
            for drive in plan.order():
                yield from self._move("relay", drive, plan.step(drive))
            if plan.arrived():
                break
        self._hand_over()

    def _listen(self, i: int, setup: "Setup") -> "Generator[list[float], None, Rest]":
        samples = listen(setup, self.sensors[i])
        try:
            while True:
                next(samples)
                yield [each.u_start for each in self.setups]
        except StopIteration as stop:
            return stop.value  # type: ignore[no-any-return]
        except TuneError as error:
            raise TuneError(f"Sensor {i + 1}: {error}", error.cause)

    def _move(self, phase: str, drive: int, step: "Step") -> "Generator[list[float], None, None]":
        plan, setup = self.plan, self.setups[drive]
        for record in self.records:  # the rig is at rest, so there is time to make room
            record.close()
        move = Move(setup.dt, step.most, self.sensors, plan.levels, step.allowances)
        drives, traces = plan.drives[:], [self._traces]
        parts = (
            move.swing(self._patience, _RAMPS[phase]),
            move.settle(self._pace),
        )
        try:
            for pushes, rows in zip(parts, _ROWS[phase]):
                traces.append(self._begin(phase, rows))
                self.progress += min(0.11, (1 - self.progress) / 3)
                for push in pushes:
                    drives[drive] = setup.clip(plan.drives[drive] + step.way * push)
                    yield drives
        except TuneError as error:
            raise TuneError(f"Drive {drive + 1}: {error}", error.cause)
        self._pace = max(self._pace, move.residences[move.lead])
        plan.learn(drive, step.way * move.push, move.changes)
        doubts = self.windows[-1].own_doubts if self.windows else move.doubts
        # The traces are of the hold before the move, its swing and its own hold. A change within
        # the doubts may not be the move's doing.
        window = Facts(drive=drive, step=step.way * move.push, traces=traces, doubts=doubts)
        window.changes, window.residences = move.changes, move.residences
        window.period, window.lead, window.own_doubts = move.period, move.lead, move.doubts
        self.windows = self.windows[-1:] + [window]

    def _hand_over(self) -> None:
        found, plan = self._found, self.plan
        found.windows = self.windows
        for record in self.records:
            record.close()
        found.plan = Facts(drives=plan.drives, levels=plan.levels, surprises=plan.surprises)
        found.plan.shortfalls, found.plan.near = plan.shortfalls(), [plan.near(0), plan.near(1)]
        # The rig is at rest, so a little proportional action is enough to hold it.
        (a, b), (c, d) = plan.slopes
        for i, drive in enumerate((0, 1) if abs(a * d) >= abs(b * c) else (1, 0)):
            kp = _HOLD_GAIN / (plan.slopes[i][drive] or 1e9)
            found.holds.append(Hold(Gains(kp), plan.levels[i], plan.drives[drive], drive))

    def _begin(self, phase: str, rows: int) -> "list[Trace]":
        self.phase = phase
        self._traces = [record.begin(phase, rows) for record in self.records]
        return self._traces


begin = TwoLoopExperiment
