"""Once y has stayed within the deadband, the drive stands still.

Where the rig may need no drive to stay, the drive then fades away. If y slips, it was needed after
all: it comes straight back, and is kept until the set point changes. If y drifts off under a steady
drive, the next is averaged for longer; and a rig that no steady drive will hold keeps its PID.
"""

from .counts import BAD, BITS, FULL
from .inching import Inching

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .control import Closing
    from .options import Law, Option

_FEWEST_TICKS = 4  # within the band, so that y is not just passing through
_FADE = 4  # dwells; a load that slips is then caught while it is slow
_TRIAL = 40  # dwells after which a slip is a new disturbance, and not for want of drive
_MOST_DRIFTS = 5  # each doubles the dwell
_STRETCH_BITS = 5  # the range of y is judged in 32 stretches
_SLIGHT = 0.1  # of the drive's span: a rig that this takes across its whole range is a place
_STICTION = 1.5  # times the friction that a tune finds in motion
_DOUBT = 0.01  # of the drive's span, in what a guide says holds the rig
_HOLD = 1  # the guide's column
_RUN_DOWN = 1.0  # seconds for a shaft to stop, and for its last pulse to be forgotten
_ROLLING = 20  # y's span over this is a speed that no shaft has as it runs down


class Resting:
    """The PID runs on meanwhile, unheeded, so that it knows how y is moving when it is wanted."""

    def __init__(self, option: "Option", law: "Law", closing: "Closing") -> None:
        loop, gains = option.loop, closing.gains
        self._option, self._loop, self._law = option, loop, law
        # With no integral action, a drive that the PID took over could never be unlearnt.
        self._follow = closing.pid.follow if gains.ti else abs
        self._band, self._rising = option.counts(loop.settings["deadband"]), gains.kp > 0
        self._idle = self._u = self._held = closing.driven.actuator.u_safe
        self._dwell = max(_FEWEST_TICKS, option.ticks(gains.ti / 2 or 4 * gains.td))
        self._is_place = _is_place(option, closing)
        self._stays = _stays_unaided(option, closing) if self._is_place else b""
        # Where a rig that needs a drive elsewhere comes to by itself.
        self._zero = loop.scale.counts(0.0)
        self._natural = loop.scale.counts(gains.guide.rest) if gains.guide else self._zero
        sensor = loop.settings["sensor"]
        timed = sensor.get("measure") == "speed" or sensor["type"] == "pulse"
        self._run_down = option.ticks(_RUN_DOWN + loop.sensor.latency) if timed else 0
        self._inching = Inching(closing, self._band, self._dwell)
        self._aim, self._needs_drive, self._stands = BAD, False, False
        self._led = False  # whether the set point moved in the last tick too
        self._error = self._mark = self._calm = self._drifts = 0
        self._trial = self._grace = self._fade = 0

    def update(self, setpoint: int, y: int) -> int:
        if setpoint != self._aim:  # nothing rests while that moves, and the tick is at its longest
            if not self._led:
                self._start_move()
            self._aim, self._error = setpoint, setpoint - y
            return self._law(setpoint, y)
        if self._led:
            self._led = False
            self._stands = self._run_down > 0 and abs(setpoint - self._zero) <= self._band
        before, band = self._error, self._band
        self._error = error = before + (setpoint - y - before + 2 >> 2)  # lest noise wake it
        within = -band <= error <= band
        if not self._option.underway:
            if within or (self._grace and abs(error) < self._loop.span // _ROLLING):
                return self._rest(self._law(setpoint, y))
            self._wake()
        u = self._drive(setpoint, y)
        if self._stands and (within or (before < 0) != (error < 0)):
            # Pulses come too seldom near a standstill to steer by, so the shaft is left to stop.
            self._begin(self._idle, 1)
            self._grace = self._run_down
            return self._idle
        if not within or not -band <= error - self._mark <= band:
            self._calm, self._mark = 0, error
            return u
        if not self._calm:
            self._mark = error
        # The mean of the drive is what holds the rig, without the PID's noise.
        self._calm += 1
        self._held = held = self._held + (u - self._held) // self._calm
        if self._calm >= self._dwell << self._drifts:
            fade = abs(held - self._idle) // (_FADE * self._dwell) + 1
            self._begin(held, fade if self._may_let_go(setpoint) else 0)
        return u

    def _start_move(self) -> None:
        if not self._option.underway:
            self._trial = 0
            self._wake()
        self._needs_drive, self._calm, self._drifts = False, 0, 0
        self._led = True
        self._inching.forget()

    def _drive(self, setpoint: int, y: int) -> int:
        inching, u = self._inching, self._law(setpoint, y)
        if inching.active:
            u = inching.drive(setpoint - y)
            if u == BAD:
                u = inching.base
                inching.forget()
            self._follow(u)
        elif self._is_place and not self._drifts:  # a rig that drifts has no friction to inch by
            inching.watch(self._error, u)
        return u

    def _may_let_go(self, setpoint: int) -> bool:
        if self._needs_drive or self._drifts == _MOST_DRIFTS:
            return False
        if min(abs(setpoint - self._zero), abs(setpoint - self._natural)) <= self._band:
            return True
        stretch = min(max(setpoint, 0), FULL) >> BITS - _STRETCH_BITS
        return self._is_place and self._stays[stretch] > 0

    def _begin(self, u: int, fade: int) -> None:
        self._option.underway, self._calm, self._mark = False, 0, self._error
        self._u, self._fade, self._trial = u, fade, _TRIAL * self._dwell

    def _rest(self, steered: int) -> int:
        if self._drifts == _MOST_DRIFTS:
            self._u = steered
            return steered
        self._loop.excused = True
        if self._grace:
            self._grace -= 1
        elif self._trial:
            self._trial -= 1
            if not self._trial:
                self._inching.forget()
        u, idle = self._u, self._idle
        if u != idle and self._fade:
            self._u = u = max(u - self._fade, idle) if u > idle else min(u + self._fade, idle)
        return u

    def _wake(self) -> None:
        self._option.underway, self._grace, u = True, 0, self._u
        # Soon after it came to rest, and not merely trembling at the band's edge.
        slipped = self._trial > 0 and 2 * abs(self._error - self._mark) > self._band
        if self._trial and self._stands:
            self._needs_drive, self._stands = True, False
        elif slipped and not self._fade:
            self._drifts += self._drifts < _MOST_DRIFTS
        elif self._trial and ((self._error > 0) == self._rising) == (self._held > self._idle):
            u = self._held
            self._needs_drive |= slipped and abs(u - self._idle) > self._inching.slack
        self._follow(u)


def _is_place(option: "Option", closing: "Closing") -> bool:
    """Whether y stays where it is put, more or less, as a position or a level does."""
    loop, model = option.loop, closing.model
    if loop.settings["sensor"].get("measure") in ("position", "angle"):
        return True
    if model is None:
        return False
    span = loop.span * loop.scale.step
    return model.integrating or span < _SLIGHT * _drive_span(closing) * abs(model.gain)


def _drive_span(closing: "Closing") -> float:
    return float(closing.driven.settings["u_max"] - closing.driven.settings["u_min"])


def _stays_unaided(option: "Option", closing: "Closing") -> bytes:
    """For each stretch of y, whether it is worth a trial with no drive. A guide may know better."""
    guide, stretches = closing.gains.guide, range((1 << _STRETCH_BITS) + 1)
    if guide is None or not closing.gains.ti:  # with no integral action, it has no load to hold
        return bytes([1 for _ in stretches])
    idle = closing.driven.settings["u_safe"]
    stiction = _STICTION * guide.friction + _DOUBT * _drive_span(closing)
    middles = [option.loop.scale.value(2 * k + 1 << BITS - _STRETCH_BITS - 1) for k in stretches]
    return bytes([abs(guide.at(y)[_HOLD] - idle) <= stiction for y in middles])
