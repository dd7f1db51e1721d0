"""All that the board does outside a tune: it runs the loop, drives by hand and keeps its files.

A tune needs the room, so this and what it imports are dropped meanwhile, and loaded again after.
"""

from relaytune_core.params import Params
from relaytune_core.protocol import MANUAL, RUNNING, Refusal
from relaytune_core.swinging import LARGE, NOISE, TRAVEL, Swinging

from . import storage
from .control import Control
from .manual import Hold, Step
from .param_store import ParamStore
from .response_time import response_time
from .sampler import U, following
from .watch import Watch

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from .feeder import Job
    from .loop import Loop
    from .safety import Fault
    from .supervisor import Supervisor
    from .tuning import Tune


class Desk:
    """Its methods raise Refusal if they cannot be done now."""

    def __init__(self, supervisor: "Supervisor") -> None:
        self._supervisor, self._rig, self._loops = supervisor, supervisor.rig, supervisor.loops
        self.store = store = ParamStore(self._rig)
        supervisor.tuned, supervisor.params_problem = store.params is not None, store.problem

    def run(self, reason: str) -> None:
        supervisor = self._supervisor
        supervisor.check_ready()
        if supervisor.state != RUNNING:
            params = self.store.usable_params()
            if not supervisor.diverted("run", lambda: supervisor.desk().run(reason)):
                self._close_loops(*self._prepare(params), reason)

    def use(self, params: Params) -> None:
        """Store new parameters, and switch to them if the loop is running."""
        try:
            control, watches = self._prepare(params)
        except ArithmeticError:
            raise Refusal("those parameters are too extreme to compute with")
        self._save(params)
        if self._supervisor.state == RUNNING:
            self._close_loops(control, watches, "command")

    def amend(self, known: "Any") -> None:
        """Store what the host has learnt of the rig. The loop and the earlier gains stay."""
        params = self.store.usable_params()
        params.notes["known"] = known
        self._save(params, as_new=False)

    def drive(self, index: int, u: float) -> None:
        self._supervisor.check_ready()
        job = self._supervisor.feeder and self._supervisor.feeder.job
        if isinstance(job, Hold):
            job.drives[index] = u
        else:
            drives = self._present_drives()
            drives[index] = u
            self._begin_manual(Hold(drives))

    def step(self, index: int, u: float, seconds: float, before: float) -> None:
        self._supervisor.check_ready()
        first, dt = self._present_drives(averaged=64), self._rig["dt"]
        second = first[:]
        second[index] = u
        self._begin_manual(Step(first, second, round(before / dt), max(1, round(seconds / dt))))

    def hand_over(self) -> "tuple[list[float], list[Watch]]":
        """The drives from which a tune starts, and what watches over it."""
        self._supervisor.params_file = self.store.file()
        # The stored model may be what is wrong, and the tuner gives up on a dead rig sooner.
        seconds = max(60.0, 6000 * self._rig["dt"], self._rig["tune"]["time_limit"] or 0)
        return self._present_drives(averaged=64), self._open_watches([seconds] * 2)

    def adopt(self, tune: "Tune") -> None:
        """Store what a tune has found."""
        self._save(Params.from_dict(dict(tune.result or {}, source="tune")))
        self._supervisor.params_file = self.store.file()

    def take_over(self) -> None:
        """Run the stored gains, from where a tune holds the rig."""
        control, watches = self._prepare(self.store.usable_params())
        self._supervisor.give_drive_to(None)
        self._supervisor.restore_setpoints()
        self._close_loops(control, watches, "tuned")

    def save_record(self, tune: "Tune") -> "Iterator[None]":
        header = {"dt": tune.dt, "loops": tune.loops, "result": tune.result, "error": tune.error}
        return storage.save_record(header, _rows(tune.records))

    def keep(self, fault: "Fault | None") -> None:
        """So that a reset finds the fault as it is now."""
        if not fault:
            storage.forget_fault()
            return
        try:
            storage.save_fault(fault.to_dict())
        except OSError:
            fault.message += " (the flash is full or worn, so a reset will forget this)"

    def kept_fault(self) -> "dict[str, Any] | None":
        return storage.load_fault()

    def _save(self, params: Params, as_new: bool = True) -> None:
        supervisor, store = self._supervisor, self.store
        supervisor.guard.excused = True
        store.save(params, as_new)
        supervisor.tuned, supervisor.params_problem = store.params is not None, store.problem

    def _present_drives(self, averaged: int = 1) -> "list[float]":
        """What holds the rig now, within the limits. A PID's noise is averaged away."""
        supervisor = self._supervisor
        if not supervisor.active:
            return [loop.starting_drive() for loop in self._loops]
        sampler, drives = supervisor.sampler, []
        ticks = min(averaged if supervisor.state == RUNNING else 0, sampler.since(supervisor.began))
        places = [sampler.find(following(sampler.count, -k)) for k in range(ticks)]
        for loop in self._loops:
            past = [sampler.ring[at + 3 * loop.index + U] for at in places if at >= 0]
            u = loop.actuator.scale.value(sum(past) // len(past) if past else loop.actuator.u)
            drives.append(min(max(u, loop.settings["u_min"]), loop.settings["u_max"]))
        return drives

    def _open_watches(self, seconds: "list[float]") -> "list[Watch]":
        pairing = self.store.params.pairing if self.store.params else (0, 1)
        return [
            Watch(self._rig, loop, self._loops[pairing[k]], seconds[k], closed=False)
            for k, loop in enumerate(self._loops)
        ]

    def _begin_manual(self, job: "Job") -> None:
        seconds = [response_time(self._rig, self.store.params, loop.index) for loop in self._loops]
        self._supervisor.begin(MANUAL, "command", job, self._open_watches(seconds))

    def _prepare(self, params: Params) -> "tuple[Control, list[Watch]]":
        control = Control(self._loops, params.gains, params.pairing, self._rig["dt"])
        watches = []
        for k, loop in enumerate(self._loops):
            driven, model = self._loops[params.pairing[k]], params.model(k)
            control.models[k], seconds = model, response_time(self._rig, params, k)
            settles = not (model and model.integrating)
            swinging = _swinging(params, loop, driven, 2 * seconds / self._rig["dt"])
            watches.append(
                Watch(
                    self._rig,
                    loop,
                    driven,
                    seconds,
                    closed=True,
                    settles=settles,
                    swinging=swinging,
                    primes=settles and seconds > 1 and params.gains[k].guide is not None,
                )
            )
        return control, watches

    def _close_loops(self, control: Control, watches: "list[Watch]", reason: str) -> None:
        supervisor = self._supervisor
        supervisor.sampler.closures = ()
        if supervisor.active:
            control.take_over(self._present_drives(), supervisor.sampler)
        else:
            control.start([loop.last_good for loop in self._loops], self._present_drives())
        if control.integer:
            supervisor.begin(RUNNING, reason, None, watches, control.closures())
        else:
            supervisor.begin(RUNNING, reason, control.job(), watches)


def _swinging(params: Params, loop: "Loop", driven: "Loop", ticks: float) -> Swinging:
    """Gains that did not come from a tune may not say how noisy the sensor is."""
    sigmas = [params.notes.get(key) for key in ("noise", "ripple")]
    # The larger of the two: a quick ripple is counted in the noise as well.
    sigma = max([0.0] + [each for each in sigmas if isinstance(each, float) and each < 1e30])
    noise = int(min(NOISE * sigma / loop.scale.step, loop.span)) or loop.span // 200
    travel = int(TRAVEL * (driven.u_max - driven.u_min))
    return Swinging(noise, noise + int(LARGE * loop.span), travel, int(min(ticks, 1 << 28)))


def _rows(records: "list[Any]") -> "Iterator[str]":
    for rows in zip(*[record.rows() for record in records]):
        values = ",".join([f"{u:.6g},{y:.7g}" for _, u, y, _ in rows])
        yield f"{rows[0][0]:.7g},{values},{rows[0][3]}"
