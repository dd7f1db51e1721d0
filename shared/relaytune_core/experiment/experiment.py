"""The experiment, one sample at a time: listen, then at each station approach, relay and check."""

import math

from .. import overlay
from ..errors import TuneError, useless
from ..stages import Facts
from .half_cycle import Stalled
from .hold import hold_after
from .pause import Pause
from .phase import SHORTEST, median
from .relay import ENOUGH, Relay

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from .approach import Approach
    from .listen import Rest
    from .record import Record
    from .sensor import Sensor
    from .setup import Setup

# With no answer_time, y has this long to answer: so many seconds, but within so many samples.
# A drive for each way is most likely a motor's, which answers at once and may run far.
_PATIENCE_SECONDS, _REVERSIBLE_SECONDS, _PATIENCE_SAMPLES = 15, 3, (200, 1500)
_INSET = 0.1  # of the working range: the relay at each end swings about within the range
_APART = 0.2  # of the working range: stations nearer than this would say the same
_HALVES = 3  # at each station: two to find the centre, and a cycle about it
_ROWS = {"approach": (64, 40), "relay": (160, 104)}  # of the record: one station, each of several
_PAUSE = 0.4, 1.7  # cycles, at the least: a glance, and where there is a range or a sign of ripple
_WANDER = 2  # cycles of the relay: a slower ripple does not mislead it
_HUM = 3  # times its rms that a ripple spans: a journey no longer may have been only that
_RIPPLE_LEFT = 0.08  # of the relay's swing
_ARRIVAL = (
    "relaytune_core.experiment.listen",
    "relaytune_core.experiment.probe",
    "relaytune_core.experiment.approach",
)


class Experiment:
    """`step` takes a reading and returns the drive, or None at the end. It raises TuneError.

    It leaves `found.rest`, the y at which `u_start` held the rig, `found.warnings`, and
    `found.stations`, which begins with the one at the set point.
    """

    def __init__(self, found: Facts) -> None:
        for name in _ARRIVAL:
            overlay.load(name)
        self._found = found
        self.setup: Setup = found.setup
        self.sensor: Sensor = found.sensor
        self.record: Record = found.record
        found.stations, found.warnings = [], []
        dt, (fewest, most) = self.setup.dt, _PATIENCE_SAMPLES
        self._limit = math.ceil(found.time_limit / dt) if found.time_limit else 0
        self._patience = self._limit - 2 * fewest if self._limit > most else 0
        if found.answer_time:
            self._patience = max(math.ceil(found.answer_time / dt), 2 * SHORTEST)
        seconds = (
            _REVERSIBLE_SECONDS if self.setup.u_min < 0 < self.setup.u_max else _PATIENCE_SECONDS
        )
        self._patience = self._patience or min(max(round(seconds / dt), fewest), most)
        self._samples, self._stations = 0, 3 if self.setup.range_span else 1
        self._rest: Rest
        self._wanders = False
        self._approach: Approach | None = None
        self._relay: Relay | None = None
        self._u: float | None = None
        self._recorded, self._strained = self.setup.u_start, 0
        self._phases = self._run()
        self.phase, self._trace = "listen", self.record.begin("listen", 16)

    @property
    def progress(self) -> float:
        if not self._approach:
            return 0.0
        halves = len(self._relay.halves) if self._relay else -1
        share = (halves + 2 * min(self._approach.progress, 1) + 1) / max(halves + 5, _HALVES + 4)
        return min((len(self._found.stations) + share) / self._stations, 1)

    def step(self, reading: float, applied: "float | None" = None) -> "float | None":
        sensor, u = self.sensor, self._u if applied is None else applied
        try:
            sensor.take(reading)
        finally:
            # One sample late, since a spike is known only by what follows it.
            if u is not None and sensor.previous == sensor.previous:
                if u != self._recorded and self._relay:
                    self._trace.cut()
                self._trace.add(u, sensor.previous - self.setup.setpoint)
                self._recorded = u
        self._samples += 1
        if self._limit and self._samples > self._limit:
            raise TuneError(
                f"The time limit of {self._limit * self.setup.dt:.4g} s ran out in the "
                f"{self.phase} phase, with y at {sensor.y:.5g}. If y was following the drive, "
                "raise time_limit. If it was not, check the sensor and the actuator.",
                "time-limit",
            )
        if sensor.still > 20:
            self._check_frozen()
        try:
            self._u = next(self._phases)
        except StopIteration:
            self._u = None
            self.record.close()
        return self._u

    def _run(self) -> "Generator[float, None, None]":
        setup, sensor, found = self.setup, self.sensor, self._found
        yield from self._arrive()
        assert self._approach
        rest = self._rest
        found.rest, found.silent, found.lively = rest.level, not rest.sigma, rest.lively
        lines = _further_lines(setup, rest.level, self._approach.line)
        self._stations = 1 + len(lines)
        self._relay = relay = Relay(setup, sensor, self._approach, rest.level)
        try:
            yield from self._visit(relay, _HALVES + 2 * self._approach.in_place, ENOUGH)
        except Stalled:
            off = self._u == setup.u_start and setup.u_start in (setup.u_min, setup.u_max)
            returned = any(half.side == relay.side and not half.partial for half in relay.halves)
            if returned or not (off and relay.levels.step):
                raise
            relay.halves = []
            self._note(relay, Pause())  # the rig can only fill
            return
        for line in lines:
            try:
                yield from self._go(relay, line)
                yield from self._visit(relay, _HALVES, ENOUGH / 3)
            except Stalled:  # the gains can do without this place
                found.warnings.append(
                    f"The rig could not be measured at {line:.4g}, so try the gains there with "
                    "care, or narrow working_range."
                )
                return

    def _arrive(self) -> "Generator[float, None, None]":
        from .approach import Approach
        from .listen import listen, wait_for_rest

        setup, sensor = self.setup, self.sensor
        rest = yield from listen(setup, sensor)
        if setup.u_start in (setup.u_min, setup.u_max):
            rest = yield from wait_for_rest(setup, sensor, rest, 0)
        self._begin("approach")
        try:
            self._rest, self._approach = rest, Approach(setup, sensor, rest, self._patience)
            yield from self._approach.run()
        except TuneError:
            if not (self._approach and self._approach.cornered):
                raise
            # What went the wrong way may have been a drift too young to hear. Once more, then.
            rest = yield from wait_for_rest(setup, sensor, rest, 1 + self._approach.samples // 50)
            self._rest, self._approach = rest, Approach(setup, sensor, rest, self._patience)
            yield from self._approach.run()
        # Only the facts are kept, so that on a board the record can grow into the code's room.
        done = self._approach
        self._rest, self._approach = _numbers_of(rest), _numbers_of(done)
        facts: Any = self._approach
        facts.onward, facts.u, facts.trend = done.onward, done.u, done.trend
        facts.cornered, facts.progress = done.cornered, done.progress
        overlay.retire(*_ARRIVAL)

    def _go(self, relay: Relay, line: float) -> "Generator[float, None, None]":
        """An end of the working range may be out of reach."""
        self._begin("approach")
        start = relay.line
        try:
            yield from relay.move(line)
        except Stalled:
            y = self.sensor.y
            self._found.warnings.append(
                f"The rig gets no further than {y:.4g}, so it cannot cover all of working_range. "
                "Narrow that, or give the rig more power or less load."
            )
            yield from relay.move(y + (start - y) / 3)

    def _visit(self, relay: Relay, halves: int, enough: float) -> "Generator[float, None, None]":
        """Run the relay and pause it. Run it again if the pause shows it to have been misled."""
        pause = Pause()
        self._journey = self._trace
        self._begin("relay")
        brief, wary = not self.setup.range_span and halves == _HALVES, not self._found.stations
        if (yield from relay.run(halves + 2 * bool(relay.lead), enough, brief, wary)):
            yield from relay.tame()
            self._journey, relay.halves = self._trace, []  # all so far was only the way here
            self._begin("relay")
            yield from relay.run(halves + 2, enough)
        for _ in range(2):
            yield from relay.brake()
            # Left alone, a rig that needed a lead would run away. But a hum takes no notice of one.
            if relay.tamed() or (yield from self._check(relay, pause)):
                break
        self._note(relay, pause)

    def _check(self, relay: Relay, pause: Pause) -> "Generator[float, None, bool]":
        """Pause, and run the relay again if it was misled. Returns whether all has been heard."""
        setup, sensor = self.setup, self.sensor
        assert self._approach
        heedless = relay.heedless()
        thorough = setup.range_span > 0 or self._approach.wobbles > 1 or heedless
        samples = _PAUSE[thorough] * relay.period
        if thorough and not self._found.stations:  # a ripple may be slower than the relay
            samples = max(samples, _PAUSE[1] * relay.horizon)
        self.phase, begun = "check", self._trace.samples
        yield from pause.run(relay, samples, thorough)
        while self._rest.lively and sensor.still > 6 * sensor.longest_still + SHORTEST:
            yield relay.centre  # it may have frozen
        if heedless and _HUM * pause.ripple > abs(relay.levels.step) and not self._found.stations:
            raise useless("y oscillates by itself, whatever the drive does")
        self.phase = "relay"
        relay.resume()
        if pause.ripple and not (self._wanders or sensor.lag):
            self._wanders = pause.period > _WANDER * relay.period
        if self._wanders:  # the loop will be quick enough to fight it as a load
            pause.ripple, pause.heed = 0.0, 0 if pause.strayed else begun + relay.period // 2
        allowed = max(_RIPPLE_LEFT * min(relay.wanted_swing(), 2 * relay.swing), sensor.sigma)
        if pause.ripple and sensor.smooth(pause.ripple, pause.period, allowed):
            relay.levels.forget()
            relay.halves = []
            yield from relay.run(_HALVES + 1, 0)
        elif pause.strayed:
            relay.levels.too_weak(-pause.strayed * relay.direction, relay.centre)
            yield from relay.run(_HALVES, 0)
            return pause.ripple > 0
        return True

    def _note(self, relay: Relay, pause: Pause) -> None:
        """Add a station, as the fit needs it. Times are in samples."""
        setup, halves = self.setup, relay.halves[1:]
        station = Facts(
            line=relay.line,
            step=relay.levels.step,
            direction=relay.direction,
            balances=relay.levels.straddles(),
            straddles=relay.levels.straddles() and setup.idle == setup.u_start,
            fills=not halves,
            traces=(self._journey, self._trace),
            end=pause.heed or self._trace.samples,
            noise=self.sensor.sigma,
            led=relay.tamed(),
            smoothing=self.sensor.lag,
            wanted_swing=relay.wanted_swing(),
            ripple=pause.ripple,
            ripple_period=pause.period,
        )
        if halves:
            before, last = relay.halves[-2:]
            station.straddles |= (before.u - setup.idle) * (last.u - setup.idle) < 0
            station.balances |= station.straddles
            station.centre, station.amplitude = relay.centre, relay.amplitude
            station.swing = max(median([half.peak for half in halves]), relay.wanted_swing() / 8)
            station.period = 2 * median([half.length for half in halves])
            station.turn = median([half.turn for half in halves])
        else:  # the journey and its end stand for a cycle
            assert self._approach
            station.centre, station.amplitude = setup.u_start, self._approach.push
            station.swing, station.period = abs(station.step) / 4, 2 * relay.horizon
            station.turn = relay.horizon / 4
        self._found.stations.append(station)
        self._found.samples = self._samples
        self._found.holds = [hold_after(relay, setup, self.sensor.lag)]

    def _begin(self, phase: str) -> None:
        self.phase = phase
        self._trace = self.record.begin(phase, _ROWS[phase][self.setup.range_span > 0])

    def _check_frozen(self) -> None:
        """A reading that is still for far longer than it has ever been, or the rig could be."""
        sensor, approach = self.sensor, self._approach
        if not approach or approach.cornered:
            return
        still, u = sensor.still, self._u
        if not self._rest.lively:  # a quiet sensor is still while the rig is, as under friction
            full = u != self.setup.u_start and u in (self.setup.u_min, self.setup.u_max)
            self._strained = self._strained + 1 if full and approach.horizon else 0
            still = min(still, self._strained - approach.horizon)
        if still > 30 and sensor.too_still():
            raise sensor.frozen()


def _numbers_of(source: object) -> "Any":
    values = source.__dict__
    return Facts(**{k: values[k] for k in values if isinstance(values[k], (bool, int, float))})


def _further_lines(setup: "Setup", rest: float, first: float) -> "list[float]":
    """The ends of the working range, the further first, and the set point if `first` was not."""
    inset, lines = _INSET * setup.range_span, [first]
    ends = sorted([setup.low + inset, setup.high - inset], key=lambda end: -abs(end - rest))
    for line in ends + [setup.setpoint] if setup.range_span else []:
        if min(abs(line - other) for other in lines) > _APART * setup.range_span:
            lines.append(line)
    return lines[1:]


begin = Experiment
