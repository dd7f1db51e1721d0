"""The guided PID in integers: it scales a `Guide` into the words that `fixed_path` works on."""

import math
from array import array

from ..guide import STEEPNESS
from . import fixed_path as word
from .fixed import FixedPID
from .fixed_kernel import BIAS, PAD
from .fixed_path import TABLE, TIME, WHOLE, Follower, look_up, ratio
from .path import BRAKING, CREEP, LAGS, SMOOTHING, STUCK

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..gains import Gains
    from ..guide import Guide

_HEAVIEST = 1 << 26  # what the largest drag and inertia come to together
_LIGHTEST = 64  # the least that a drag may come to


class FixedGuidedPID:
    """`FixedPID` for gains with a guide. A y of 0 counts stands for `y_origin`."""

    def __init__(
        self,
        gains: "Gains",
        dt: float,
        u_min: int,
        u_max: int,
        *,
        y_step: float,
        u_step: float,
        y_reach: int,
        y_origin: float = 0.0,
    ) -> None:
        guide = gains.guide
        assert guide
        span, self._integrates = u_max - u_min, bool(gains.ti)
        reach = int(y_reach * max([1.0] + [row[4] / 2 for row in guide.rows]))
        self._feedback = feedback = FixedPID(
            gains, dt, -span, span, y_step=y_step, u_step=u_step, y_reach=reach, regulates=True
        )
        self._words = w = array("i", bytes(4 * (TABLE + word.COLUMNS * len(guide.rows))))
        w[word.PAD], w[word.END], w[word.SIGN] = feedback.words[PAD], len(w), gains.kp < 0
        w[word.U_MIN], w[word.U_MAX], w[word.STEEPNESS] = u_min, u_max, STEEPNESS
        w[word.ZONE], w[word.IDLE] = _whole(guide.dead_zone / u_step), _whole(guide.idle / u_step)
        w[word.LEAST], w[word.MOST] = self._effort(u_min), self._effort(u_max)
        w[word.CREEP] = _whole(1 + CREEP * (w[word.MOST] - w[word.LEAST]))
        w[word.FRICTION] = _whole(guide.friction / u_step)
        w[word.STILL], w[word.FILLS] = _whole(guide.still / y_step), guide.fills
        w[word.REST_Y] = _whole(min(max((guide.rest - y_origin) / y_step, -WHOLE), WHOLE))
        self._set_times(max(guide.pace / dt, 1.0), guide.delay / dt)
        self._set_table(guide, dt, y_origin, y_step, u_step)
        # Take one sample and return the drive.
        self.update: Callable[[int, int], int] = Follower(w, feedback.update, feedback.words).update
        self.reset(0, 0)

    def _set_times(self, pace: float, delay: float) -> None:
        w, fine = self._words, math.frexp(pace)[1] - 1
        if pace >= TIME or delay > 16 * pace:
            raise ValueError("this guide is too slow for 32-bit integers")
        w[word.FINE], w[word.SAMPLE] = fine, TIME >> fine
        w[word.PACE], w[word.LEAD] = round(pace * (TIME >> fine)), round(delay * 2.0 ** (10 - fine))
        w[word.PULL] = round(WHOLE / max(SMOOTHING * pace, 1.0))
        leak = LAGS / (delay + LAGS)
        w[word.LEAK_SHIFT] = shift = max(0, -math.frexp(leak)[1])
        w[word.LEAK] = round(math.ldexp(leak, 15 + shift))
        w[word.BRAKING], w[word.STUCK] = round(WHOLE * BRAKING), math.ceil(STUCK * pace)

    def _set_table(
        self, guide: "Guide", dt: float, y_origin: float, y_step: float, u_step: float
    ) -> None:
        w, at = self._words, TABLE
        per_speed = y_step / u_step / dt / (16 << w[word.FINE])
        heaviest = per_speed * max([row[2] + row[3] / dt for row in guide.rows])
        w[word.UNIT] = unit = int(min(_HEAVIEST / heaviest, WHOLE))
        for y, hold, drag, inertia, scale, coast in guide.rows:
            near = w[word.CREEP] * w[word.PACE] / TIME / 64 / (per_speed * drag)
            drag, inertia = drag * per_speed * unit, inertia / dt * per_speed * unit
            if drag < _LIGHTEST:
                raise ValueError("this guide is too extreme for 32-bit integers")
            y, hold, scale = (y - y_origin) / y_step, hold / u_step, scale * (WHOLE >> 8)
            for value in (y, hold, drag, inertia, scale, coast / u_step, min(16 + near, WHOLE)):
                w[at] = _whole(value)
                at += 1

    @property
    def u(self) -> int:
        """The last drive."""
        return self._words[word.U]

    def reset(self, y: int, u: int, setpoint: "int | None" = None) -> None:
        """Carry on smoothly from this measurement and drive, with the path at rest at `setpoint`,
        or else at `y`."""
        w = self._words
        for at in range(word.MOVING, TABLE):
            w[at] = 0
        w[word.SETPOINT], w[word.LAST_Y] = y if setpoint is None else setpoint, y
        look_up(w)
        u = min(max(u, w[word.U_MIN]), w[word.U_MAX])
        error = ratio(y - w[word.SETPOINT], w[word.SCALE], WHOLE >> 8)
        self._feedback.reset(error, self._effort(u) - w[word.HOLD], 0)
        self.follow(u)

    def follow(self, u: int) -> None:
        """Take `u` as the drive of the last sample."""
        w = self._words
        w[word.U], w[word.STOOD] = u, 0
        self._feedback.follow(self._effort(u) - w[word.HOLD] - w[word.EFFORT])
        if not self._integrates:  # a drive that differs from the guide's could never be unlearnt
            self._feedback.words[BIAS] = 0

    def shift(self, counts: int) -> None:
        """Move y and the set point by the same amount. The feedback sees only their difference."""
        self._words[word.SETPOINT] += counts

    def _effort(self, u: int) -> int:
        """A drive without its dead zone."""
        zone = self._words[word.ZONE]
        return u - min(
            max((u - self._words[word.IDLE]) * STEEPNESS // (1 + STEEPNESS), -zone), zone
        )


def _whole(value: float) -> int:
    if abs(value) > WHOLE:
        raise ValueError("this guide is too extreme for 32-bit integers")
    return round(value)
