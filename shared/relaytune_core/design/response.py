"""Step responses of a loop, in few enough operations for a search on a small board.

The loop is sampled again by Tustin's rule at a step that suits its own speed, however short the
controller's dt is. Plant and controller advance by their changes, since one expanded polynomial
would lose its slow poles to rounding. They do so in whole numbers, which a board does not allocate.
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from ..model import Model

_STEPS = 72
_BITS = 14
_ONE = 1 << _BITS  # a product of two signals or factors is then mostly a board's small integer
_LEAST_GAIN = 16  # so that a feeble controller's plant is not rounded away


class CoarseLoop:
    """`model` under (kp + ki/s + kd s) / (lag s + 1), run every `dt` and viewed every `step`."""

    def __init__(self, model: "Model", dt: float, step: float) -> None:
        self.step, self._half = step, dt / 2
        (c0, c1, c2), delay = model.denominator, model.delay
        if model.ring:  # multiply it in, and take the third order out as a delay
            b1, b2 = 2 * model.ring * model.ring_damping, model.ring**2
            c1, c2, c3 = c1 + c0 * b1, c2 + c1 * b1 + c0 * b2, c2 * b1 + c1 * b2
            late = min(c3 / c2, c2 / c1 / 2, c1 / (2 * c0 or 1e-30))
            c1, delay = c1 - late * c0, delay + late
            c2 -= late * c1
        now, before, level = self._tustin(c0, c1, c2)
        self._coast, self._spring = round(-_ONE * before / now), round(_ONE * level / now)
        whole, part = divmod((delay + dt / 2) / step, 1)
        self._gain, self._delay, self._part = abs(model.gain) / now, int(whole), part
        self._line, self._y = [0] * (self._delay + 1 + _STEPS), [0] * _STEPS

    def load_error(
        self, kp: float, ki: float, kd: float, lag: float
    ) -> "Generator[None, None, float]":
        """The integral of the size of y after a unit step in the load.

        That of y itself is known to be 1 / ki, which accounts for a tail that is cut short.
        """
        area = self.step / _ONE / (yield from self._run(kp, ki, kd, lag, _ONE, 0))
        return area * sum(map(abs, self._y)) + abs(1 / ki - area * sum(self._y))

    def rises(
        self, kp: float, ki: float, kd: float, lag: float
    ) -> "Generator[None, None, array[float]]":
        """Of y in each step, after a unit step in a set point that reaches only the integral."""
        yield from self._run(kp, ki, kd, lag, 0, _ONE)
        y, rises = self._y, array("f", bytes(4 * _STEPS))
        for n in range(_STEPS):
            rises[n] = (y[n] - (y[n - 1] if n else 0)) / _ONE
        return rises

    def _run(
        self, kp: float, ki: float, kd: float, lag: float, load: int, setpoint: int
    ) -> "Generator[None, None, float]":
        """Leaves y in `_y`, times about the controller's gain, which it returns."""
        half = self._half
        gain = max(round(_ONE * self._gain * (kp + 2 * ki * self.step)), _LEAST_GAIN)
        older, scale = round(gain * self._part), gain / (_ONE * self._gain)
        newer, coast, spring = gain - older, self._coast, self._spring
        # The controller's (1 - 1/z) / dt is s / (1 + s dt / 2).
        poles, keep, _ = self._tustin(0, 1, lag + half)
        zeros = self._tustin(ki, kp + 2 * ki * half, kd + half * (kp + ki * half))
        now, before, level = [round(_ONE * value / poles / scale) for value in zeros]
        kept = round(-_ONE * keep / poles)
        # A delay under one step makes y and u wait on each other: solve for both at once.
        solved = _ONE if self._delay else _ONE + (newer * now >> _BITS)
        line, ahead = self._line, self._delay + 1  # the drive as Tustin's rule weighs it, 1 2 1
        y = rise = move = 0
        u, past, response = load, load, self._y
        for n in range(_STEPS):
            move = kept * move - before * rise + level * (setpoint - y) + _ONE // 2 >> _BITS
            line[n + ahead] = past + move
            rise = coast * rise - spring * y + newer * line[n + 1] + older * line[n]
            rise = (rise + _ONE // 2) // solved
            move -= now * rise + _ONE // 2 >> _BITS
            line[n + ahead] = past + move
            u += move
            past = 4 * u - move if n else 3 * u
            response[n] = y = y + rise
            if n & 15 == 0:
                yield None
        return scale

    def _tustin(self, c0: float, c1: float, c2: float) -> "tuple[float, float, float]":
        """c0 + c1 s + c2 s^2 as factors of a signal's new change, last change and last value."""
        c1, c2 = 2 * c1 / self.step, 4 * c2 / (self.step * self.step)
        return c0 + c1 + c2, c1 - c0 - c2, 4 * c0
