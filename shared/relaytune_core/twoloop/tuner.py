"""The two-loop tuner as its users meet it."""

from ..errors import TuneError, positive
from ..experiment.hold import Hold
from ..experiment.record import Record
from ..experiment.sensor import Sensor
from ..experiment.setup import Setup, check_wishes
from ..stages import DRIVES, THINKS, Facts, StagedTuner
from . import DEFAULT_RULE
from .shared import take_both

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ..control.pid import PID
    from .conclusion import TwoLoopResult

__all__ = ["TwoLoopTuner"]

STAGES = (
    (DRIVES, "relaytune_core.twoloop.experiment"),
    (THINKS, "relaytune_core.twoloop.fit"),
    (THINKS, "relaytune_core.twoloop.conclusion"),
)
_KEYS = ("setpoint", "u_min", "u_max", "u_start", "y_min", "y_max")


class TwoLoopTuner(StagedTuner):
    """Runs relay experiments on a rig with two drives and two measurements, then fits its four
    paths, pairs them and designs both loops.

        tuner = TwoLoopTuner(dt=0.5, loops=[left, right])
        while tuner.running:              # one call every dt
            drive(*tuner.update(*read()))
        pids = tuner.controllers()        # pids[i] reads y[i] and sets u[tuner.result.pairing[i]]

    `loops[k]` is a dict with the setpoint, y_min and y_max of measurement k, and the u_min, u_max
    and u_start of drive k. Either drive may turn out to control either measurement. The other
    keywords are those of `Autotuner`.
    """

    result: "TwoLoopResult | None"

    def __init__(
        self,
        *,
        dt: float,
        loops: "Sequence[dict[str, float]]",
        rule: str = DEFAULT_RULE,
        ms: float = 1.6,
        drive_noise: float = 0.02,
        time_limit: "float | None" = None,
        answer_time: "float | None" = None,
    ) -> None:
        if len(loops) != 2 or any(sorted(loop) != sorted(_KEYS) for loop in loops):
            raise ValueError(f"loops must be two dicts, each with {', '.join(_KEYS)}")
        self._setups = [Setup(dt, *[loop[key] for key in _KEYS]) for loop in loops]
        check_wishes(rule, ms, drive_noise, time_limit)
        setups = self._setups
        self._drives = [setup.u_start for setup in setups]
        self._holds: list[Hold] = []
        self.records = [Record(setup.dt, setup.setpoint) for setup in setups]
        found = Facts(setups=setups, sensors=[Sensor(setup) for setup in setups])
        found.records, found.rule, found.ms = self.records, rule, ms
        found.drive_noise, found.time_limit, found.lively = drive_noise, time_limit, [False, False]
        found.answer_time = (
            answer_time if answer_time is None else positive("answer_time", answer_time)
        )
        super().__init__(found, STAGES)

    def update(self, y1: float, y2: float) -> "tuple[float, float]":
        """Take both readings (NaN for a bad one) and return both drives.

        A fault in either loop puts both drives back at u_start. After a good experiment it goes
        on holding the rig, for as long as `solve` may need.
        """
        try:
            drives = self._step((y1, y2), None)
            if drives:
                return drives[0], drives[1]
            if self.holds and self.holds is self._holds:  # else its stage has had these readings
                take_both(self._found, (y1, y2))
        except TuneError as error:
            self._fail(error)
        self._holds = self.holds
        for hold, sensor in zip(self._holds, self._found.sensors):
            u = hold.u + hold.gains.kp * (hold.setpoint - sensor.y)
            self._drives[hold.drive] = self._setups[hold.drive].clip(u)
        return self._drives[0], self._drives[1]

    def controllers(self) -> "list[PID]":
        """A PID for each measurement, to carry on from the last drives. It runs `solve` first."""
        from ..control.pid import PID

        for _ in self.solve():
            pass
        assert self.result
        pids = []
        for gains, drive in zip(self.result.gains, self.result.pairing):
            setup = self._setups[drive]
            pids.append(PID(gains, setup.dt, setup.u_min, setup.u_max))
            pids[-1].reset(float("nan"), self._drives[drive])
        return pids

    def _fail(self, error: TuneError) -> None:
        super()._fail(error)
        self._drives = [setup.u_start for setup in self._setups]
