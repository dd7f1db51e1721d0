"""The tuner as its users meet it."""

from .errors import TuneError, positive
from .experiment.hold import Hold
from .experiment.record import Record
from .experiment.sensor import Sensor
from .experiment.setup import Setup, check_wishes
from .stages import DRIVES, THINKS, Facts, StagedTuner

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .control.pid import PID
    from .result import TuneResult

# What this module imports stays in memory for the whole tune. What a stage imports goes with it.
STAGES = (
    (DRIVES, "relaytune_core.experiment.experiment"),
    (THINKS, "relaytune_core.identify.relay_fit"),
    (THINKS, "relaytune_core.design.choice"),
    (THINKS, "relaytune_core.conclusion"),
)
PROOF = (DRIVES, "relaytune_core.proof")


class Autotuner(StagedTuner):
    """Runs a relay experiment on a rig, then fits a model and designs a PID.

        tuner = Autotuner(dt=0.005, setpoint=1500, u_min=0, u_max=1, u_start=0,
                          y_min=-150, y_max=3300)
        while tuner.running:              # one call every dt
            drive(tuner.update(read()))
        pid = tuner.controller()

    u_start      the drive at which the rig rests now; also the drive after a failure
    y_min, y_max outside these the experiment fails
    rule         "optimal", or one of `relaytune_core.design.rules.RULE_NAMES`
    ms           the peak sensitivity to design for: 1.3 is gentle and 2 aggressive
    drive_noise  how far sensor noise may move the drive: rms, as a share of its span
    time_limit   seconds after which the experiment fails
    working_range  (low, high): the set points that will be used. The tune visits them
    answer_time  the longest that y may take to answer a rising drive
    prove        whether to try the gains on the rig, and ease them if need be. The fit and the
                 design are then done while `running`, within one call of `update`
    """

    result: "TuneResult | None"

    def __init__(
        self,
        *,
        dt: float,
        setpoint: float,
        u_min: float,
        u_max: float,
        u_start: float,
        y_min: float,
        y_max: float,
        rule: str = "optimal",
        ms: float = 1.6,
        drive_noise: float = 0.02,
        time_limit: "float | None" = None,
        working_range: "tuple[float, float] | None" = None,
        answer_time: "float | None" = None,
        prove: bool = False,
    ) -> None:
        self._setup = setup = Setup(
            dt, setpoint, u_min, u_max, u_start, y_min, y_max, working_range=working_range
        )
        check_wishes(rule, ms, drive_noise, time_limit)
        self.record, self._sensor = Record(setup.dt, setup.setpoint), Sensor(setup)
        self._hold: Hold | None = None
        self._holder: PID | None = None
        found = Facts(setup=setup, sensor=self._sensor, record=self.record)
        found.rule, found.ms, found.drive_noise = rule, ms, drive_noise
        found.time_limit = time_limit
        found.answer_time = (
            answer_time if answer_time is None else positive("answer_time", answer_time)
        )
        found.troubles = []
        super().__init__(found, STAGES + (PROOF,) * prove)

    def update(self, y: float, applied: "float | None" = None) -> float:
        """Take one reading (NaN for a bad one) and return the drive.

        `applied` is the drive that really acted since the last reading, where that was not the one
        returned: it came late, say, or was slewing. After a good experiment it goes on holding
        the rig, for as long as `solve` may need.
        """
        try:
            u: float | None = self._step(y, applied)
            if u is not None:
                return u
            if not self.error:
                return self._keep_still(y)
        except TuneError as error:
            self._fail(error)
        return self._setup.u_start

    def _keep_still(self, y: float) -> float:
        hold = self.holds[0]
        if hold is not self._hold:  # its stage has just ended, and has had this reading
            self._hold, self._holder = hold, None
            return hold.u
        self._sensor.take(y)
        self._holder = self._holder or hold.controller(self._setup)
        return self._holder.update(hold.setpoint, self._sensor.y)

    def controller(self) -> "PID":
        """The tuned PID. It runs `solve` to its end if need be."""
        from .control.pid import PID

        for _ in self.solve():
            pass
        assert self.result
        setup = self._setup
        pid = PID(self.result.gains, setup.dt, setup.u_min, setup.u_max)
        pid.reset(float("nan"), (self._holder or self.holds[0]).u)
        return pid
