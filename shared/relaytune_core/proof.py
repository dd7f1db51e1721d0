"""The stage that tries the new gains on the rig: to the set point, a step aside, and back."""

import math

from .errors import TuneError
from .experiment.hold import Hold
from .stages import DRIVES, THINKS
from .swinging import LARGE, NOISE, Swinging

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from .control.pid import PID
    from .stages import Facts

_MOST_EASINGS = 3
_CHATTER = 3  # times the jitter that the gains were designed for
_TRAVEL = 0.05  # of the drive's span: a ring that is only beginning to grow is small
_WATCH, _LEAST_WATCH = 6, 60  # ultimate periods, and samples: ringing shows within this
_RINGING = 2  # ultimate periods in a half wave: friction makes a loop hunt more slowly than this
_PINNED = 0.05  # of the drive's span: so near a limit, it has no more to give
_ANSWER, _LEAST_ANSWER = 2, 30  # cycles of the relay, and samples: such a drive moves y within this
_JOURNEY = 3  # times the whole experiment's length, within which y must arrive


class Proof:
    """`hold` is the controller on trial, and its set point. Whoever runs it elsewhere, as the
    firmware does in its tick, clears `drives` and tells `step` the drive that it applied."""

    phase, progress, drives = "prove", 1.0, True

    def __init__(self, found: "Facts") -> None:
        self._found, setup, result = found, found.setup, found.result
        self.hold = Hold(result.gains, setup.setpoint, found.holds[0].u)
        self._u = self.hold.u
        self._pid: PID | None = None
        self._period = result.pu / setup.dt
        self._noise = NOISE * (result.noise + result.ripple)
        self._large = LARGE * setup.y_span + self._noise
        self._patience = max(_ANSWER * found.stations[0].period, _LEAST_ANSWER)
        self._script = self._run()

    def step(self, y: float, applied: "float | None" = None) -> "float | None":
        found, hold = self._found, self.hold
        found.sensor.take(y)
        self._u = self._u if applied is None else applied
        try:
            next(self._script)
        except StopIteration as stop:
            self._finish(stop.value)
            return None
        if self.drives:
            if not self._pid:
                self._pid = hold.controller(found.setup, found.sensor.raw)
            self._u = self._pid.update(hold.setpoint, y)
        return self._u

    def _run(self) -> "Generator[None, None, str]":
        """Returns what is wrong, or nothing."""
        setup, station = self._found.setup, self._found.stations[0]
        if station.fills:  # there is no way back from a step
            return ""
        # The set point itself may be too near a limit for gains that have yet to prove themselves.
        line = setup.setpoint if setup.range_span else station.line
        inward = (
            -1
            if station.step > 0 or (not station.step and 2 * line > setup.y_min + setup.y_max)
            else 1
        )
        step = min(station.wanted_swing, setup.room(line, inward) / 4)
        for self.hold.setpoint in (line + inward * step, line):
            trouble = yield from self._watch()
            if trouble:
                return trouble
        return ""

    def _watch(self) -> "Generator[None, None, str]":
        """Until y has arrived, and stayed for a while."""
        found, setup = self._found, self._found.setup
        watch = max(round(_WATCH * self._period), _LEAST_WATCH)
        quick = Swinging(self._noise, self._large, _TRAVEL * setup.u_span, _RINGING * self._period)
        wide = Swinging(self._large, 0, 0, math.inf)
        near, jitter, before = 0, 0.0, self._u
        self._mark, self._pinned = math.inf, 0  # the error, and the samples since it last shrank
        for _ in range(_JOURNEY * found.samples + watch):
            yield None
            error = self.hold.setpoint - found.sensor.raw
            self._check_answer(abs(error))
            if quick.take(error, self._u) | wide.take(error, self._u):
                return "swings to and fro"
            near = near + 1 if abs(error) < self._large else max(near - watch // 4, 0)
            # The first half of the watch is left for the drive to settle.
            jitter = jitter + (self._u - before) ** 2 if near > watch / 2 else 0.0
            before = self._u
            self.hold.u += (before - self.hold.u) / 8  # the latest drive, less its noise
            if near >= watch:
                chatters = math.sqrt(jitter / watch) > _CHATTER * found.drive_noise * setup.u_span
                return "makes the drive chatter" if chatters else ""
        return "does not settle"

    def _check_answer(self, error: float) -> None:
        """With a dead sensor or a jammed rig, the gains would keep the drive at its limit."""
        setup, sensor, u = self._found.setup, self._found.sensor, self._u
        if self._found.lively and sensor.too_still():
            raise sensor.frozen()
        pinned = min(u - setup.u_min, setup.u_max - u) < _PINNED * setup.u_span
        # With the drive off, y may be slow to come. Only a reading that never changes is suspect.
        waits = abs(u - setup.idle) < _PINNED * setup.u_span and sensor.still < _LEAST_ANSWER
        if not pinned or waits or error < max(self._large, self._mark - self._noise):
            self._mark, self._pinned = error, 0
        self._pinned += 1
        if self._pinned > self._patience * (1 + _WATCH * (u == setup.idle)):
            raise TuneError(
                f"While the new gains were tried, y stayed at {sensor.y:.5g} with the drive at "
                f"{u:.3g}. Look for a stuck sensor, a jam, a loose wire or a far heavier load.",
                "no-response",
            )

    def _finish(self, trouble: str) -> None:
        found, timid = self._found, self._found.holds[0]
        if not trouble:
            found.holds = [timid if found.stations[0].fills else self.hold]
            return
        found.troubles.append(trouble)
        if len(found.troubles) > _MOST_EASINGS:
            raise TuneError(
                f"The new gains were tried on the rig, and the loop {trouble}, even after they "
                f"were eased {_MOST_EASINGS} times. Look for play, a loose sensor, a slack belt "
                "or a load that comes and goes, and tune again.",
                "unsteady",
            )
        found.holds = [Hold(timid.gains, self.hold.setpoint, found.stations[0].centre)]
        found.stages[1:1] = [(THINKS, "relaytune_core.easing"), (DRIVES, __name__)]


begin = Proof
