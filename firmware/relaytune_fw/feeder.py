"""Carries samples from the tick to a job in the foreground, and its drives back."""

from time import ticks_diff, ticks_us

from .counts import BAD
from .sampler import MASK, U, Y

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .safety import Guard
    from .sampler import Sampler

_PATIENCE_US = 240_000  # how far a job that needs every sample may fall behind; the ring holds it
_SLACK_US = 80_000  # how far any other may, before it is given the newest sample
_PROMPT = 4  # a drive that is set within a period over this counts as set by the tick


class Job:
    """Drives the rig from the foreground. It is given every `stride`-th sample, in order.

    One that is `exact` has one drive, and is told in `applied` what that really was since the last
    sample. So that the ring can tell, a drive that comes late waits for the next tick.
    """

    finished = exact = False
    stride = 1
    applied = 0.0

    def needs_every_sample(self) -> bool:
        return False

    def skipped(self) -> None:
        """It fell behind, and some samples will never reach it."""

    def update(self, readings: "list[float]") -> "list[float]":
        """The drive for each loop, given each one's y. None at all leaves the drive to the tick."""
        raise NotImplementedError


class Feeder:
    def __init__(self, job: Job, sampler: "Sampler", guard: "Guard") -> None:
        self.job, self._sampler, self._guard = job, sampler, guard
        self._fed = sampler.count  # the number of the last sample that the job has had
        self._slack = max(3, _SLACK_US // sampler.period // job.stride)
        self._patience = max(3, _PATIENCE_US // sampler.period // job.stride)
        self._readings = [loop.scale.value(loop.last_good) for loop in sampler.loops]
        self._asked: list[float | None] = [None] * len(sampler.loops)
        self._had = self._next = sampler.loops[0].actuator.u  # in counts, at a tick and at the next
        self._total = BAD  # of those that `job.applied` is the mean of

    def waiting(self) -> int:
        return ((self._sampler.count - self._fed) & MASK) // self.job.stride

    def feed(self, waiting: int) -> None:
        """Catch up with the ticks, so that a pause of the foreground costs no sample.

        At 500 Hz the tuner leaves little time to spare, so this does without `Sampler.find`.
        """
        sampler, job, readings = self._sampler, self.job, self._readings
        ring, last_slot, width = sampler.ring, sampler.size - 1, sampler.width
        stride, count = job.stride, self._fed
        if waiting > (self._patience if job.needs_every_sample() else self._slack):
            if job.needs_every_sample():
                self._guard.trip("overrun")
            job.skipped()
            sampler.unheeded += (waiting - 1) * stride
            count, waiting = (count + (waiting - 1) * stride) & MASK, 1
        at = (count & last_slot) * width
        for _ in range(waiting):
            total = 0
            for _ in range(stride):
                if ring[at] == count:  # a missed tick repeats the one before it
                    self._had = ring[at + U]
                total += self._had
                count = (count + 1) & MASK
                at = (count & last_slot) * width
            if total != self._total:
                self._total = total
                job.applied = sampler.loops[0].actuator.scale.value(total // stride)
            if ring[at] == count:
                for loop in sampler.loops:
                    readings[loop.index] = loop.scale.value(ring[at + 3 * loop.index + Y])
            drives = job.update(readings)
            if job.finished:
                break
        self._fed = count
        if (drives and drives != self._asked) or job.finished:
            self._drive(drives, at)

    def _drive(self, drives: "list[float]", at: int) -> None:
        sampler, guard = self._sampler, self._guard
        if guard.armed and not self.job.finished:
            for loop in sampler.loops:
                actuator, asked = loop.actuator, drives[loop.index]
                u = actuator.scale.counts(asked)
                if u == BAD:
                    raise ValueError("the drive is not a number")
                if not loop.u_min <= u <= loop.u_max and u != actuator.u_safe:
                    u = min(max(u, loop.u_min), loop.u_max)
                if self.job.exact and self._late():
                    self._next, self._asked[0] = u, asked
                    sampler.closures = sampler.closures or [(loop, self._law, actuator.set)]
                    return
                sampler.closures = ()
                actuator.set(u)
                self._asked[loop.index] = asked if actuator.u == u else None  # or it is slewing
        if self.job.finished or not guard.armed:  # a tick may have tripped it meanwhile
            guard.cut()
        if self._fed == sampler.count:  # older samples keep the drive that they had
            for loop in sampler.loops:
                sampler.ring[at + 3 * loop.index + U] = loop.actuator.u

    def _late(self) -> bool:
        """A drive that slews stays with the tick, lest it take two steps in one sample."""
        sampler = self._sampler
        gone = sampler.period - ticks_diff(sampler.due, ticks_us())
        slews = bool(sampler.closures and sampler.loops[0].settings["actuator"]["slew"])
        return slews or _PROMPT * gone > sampler.period or self._fed != sampler.count

    def _law(self, setpoint: int, y: int) -> int:
        return self._next
