"""A pump sleeps while nothing is drawn, until y is `wake_gap` short of its set point.

The drive that holds a shut pipe is almost that which feeds a tap, so only a trial tells them apart.
Now and then the drive is eased off. If y gives way it comes back; if not, the pump is asleep.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .control import Closing
    from .options import Law
    from .options.sleep import Driver

# y may give way by the gap over this in a trial. So a sleep outlasts its trial as many times.
_GIVE = 6
_TRIAL_SECONDS, _TRIAL_TIS = 6.0, 2  # a trial takes the longer of these; ti is the loop's pace
_RUN = 3  # trials' worth of running, at the least, before each trial
_LONGEST_RUN = 8  # times that, after a row of short sleeps
_SMOOTHING = 32  # y is smoothed over a trial's time over this, against noise and strokes
_EASING_BITS = 7


class Sleeping:
    def __init__(self, option: "Driver", law: "Law", closing: "Closing") -> None:
        self._option, self._law, self._follow = option, law, closing.pid.follow
        self._gap = option.counts(option.loop.settings["wake_gap"])
        self._give, self._way = self._gap // _GIVE, 1 if closing.gains.kp > 0 else -1
        self._trial = option.ticks(max(_TRIAL_SECONDS, _TRIAL_TIS * closing.gains.ti))
        self._smoothing = max(1, self._trial // _SMOOTHING)
        self._run = self._least = _RUN * self._trial
        self._level = self._mark = self._aim = closing.y
        # `_u` is the smoothed drive, and `_working` what that was when it last held y.
        self._idle = self._u = self._working = closing.driven.actuator.u_safe
        self._ticks = 0  # of this run, trial or sleep
        self._sinking = 0  # ticks of a sleep since y lost half the gap
        self._ti = option.ticks(closing.gains.ti)
        self._trying = self._overshot = False
        band, options = option.loop.settings["deadband"], option.loop.options
        self._near = option.counts(band) if band else self._gap
        self._resting = options[options.index(option) - 1] if band else None

    def update(self, setpoint: int, y: int) -> int:
        smoothing = self._smoothing
        self._level += (y - self._level + (smoothing >> 1)) // smoothing
        short = self._way * (setpoint - self._level)
        self._ticks += self._ticks < _LONGEST_RUN * self._least
        if self._option.asleep:
            self._sinking = min(self._sinking + 1, self._least) if 2 * short > self._gap else 0
            # A tap on a small vessel outruns the smoothing.
            if short < self._gap and self._way * (setpoint - y) < self._gap + self._give:
                return self._meanwhile(setpoint, self._idle)
            self._wake(setpoint)
        elif self._trying:
            lost = self._way * (self._mark - self._level)
            if lost < -self._give:  # a tap has been shut meanwhile, and the drive is far too much
                self._ticks = self._trial
            if lost < self._give and setpoint == self._aim:
                return self._meanwhile(setpoint, self._eased())
            self._resume(self._u, max(self._run, 2 * self._least))
        u = self._law(setpoint, y)
        self._u += (u - self._u) // smoothing
        if short < -self._give:  # the PID now winds down, far below what a tap will need
            self._overshot = True
        elif short > self._give:
            self._overshot = False
        elif not self._overshot:
            self._working = self._u
        if self._ticks >= self._run and short < self._give:
            self._trying, self._ticks = True, 0
            self._mark, self._aim = self._level, setpoint
        return u

    def _meanwhile(self, setpoint: int, u: int) -> int:
        """The PID is shown no error, so that it does not wind up."""
        self._option.loop.excused = True
        self._option.underway = abs(setpoint - self._level) > self._near
        self._law(setpoint, setpoint)
        return u

    def _eased(self) -> int:
        """Gently at first, so that an open tap is noticed before much is lost."""
        if self._ticks >= self._trial:
            self._option.asleep, self._ticks = True, 0
            return self._idle
        share = (self._ticks << _EASING_BITS) // self._trial
        return self._u - (self._u - self._idle >> 2 * _EASING_BITS) * share * share

    def _wake(self, setpoint: int) -> None:
        # A sleep shorter than the run before it was hardly worth the start.
        longer = min(2 * self._run, _LONGEST_RUN * self._least)
        lowered = self._way * (self._aim - setpoint) >= self._gap
        # The drive that fed a tap is too much for a drip, and the PID can keep up with a slow fall.
        share = 0 if lowered else (self._ti << _EASING_BITS) // max(self._sinking, self._ti)
        u = self._idle + (self._working - self._idle >> _EASING_BITS) * share
        self._resume(u, longer if self._ticks < self._run else self._least)

    def _resume(self, u: int, run: int) -> None:
        self._option.asleep = self._option.underway = self._trying = self._overshot = False
        self._ticks, self._run = 0, run
        if self._resting:  # shown no error, it has come to rest, and would put its own drive back
            self._resting.underway = True
        self._follow(u)
