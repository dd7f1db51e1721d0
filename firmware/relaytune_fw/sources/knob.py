"""A potentiometer. Resistors at its ends keep it off the rails, where a broken wire reads."""

from ..counts import BAD
from ..sensors.adc import TOP, Analogue
from . import Dial, Source

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..loop import Loop

_SMOOTHING = 0.03  # seconds: quicker than a hand
_LOOK = 0.005  # seconds between readings, which spares a quick tick most of their cost
_MARGIN = 0.15  # volts beyond its ends, for the tolerance of the resistors
_PER_VOLT = TOP / 3.3
_FINE = 8  # bits below the raw reading


class Driver(Source):
    problem = (
        "the knob's voltage is beyond setpoint.volts: check its wires. If it has no resistors at "
        "its ends, set volts = [0, 3.3]"
    )

    def __init__(self, keys: "dict[str, Any]", loop: "Loop", dt: float) -> None:
        low, high = keys["volts"]
        self._sample = Analogue(keys["pin"], 1, None).raw  # type: ignore[arg-type]
        self._dial = Dial(keys, loop, low * _PER_VOLT, high * _PER_VOLT).at
        self._lowest, self._highest = [
            round(v * _PER_VOLT) for v in (low - _MARGIN, high + _MARGIN)
        ]
        self._every = max(1, int(_LOOK / dt))
        self._looks = max(1, round(_SMOOTHING / dt / self._every))
        self._level, self._setpoint = -1, BAD
        self._strikes = self._wait = 0

    def read(self, now: "Any") -> int:
        self._wait -= 1
        if self._wait <= 0:
            self._wait, self._setpoint = self._every, self._look()
        return self._setpoint

    def _look(self) -> int:
        raw, level = self._sample(), self._level
        if raw < self._lowest or raw > self._highest:
            # A worn track drops out for moments. Meanwhile the set point stays where it was.
            if level < 0 or self._strikes >= self._looks:
                self._level = -1
                return BAD
            self._strikes += 1
        else:
            self._strikes, raw = 0, raw << _FINE
            self._level = level = raw if level < 0 else level + (raw - level) // self._looks
        return self._dial(level >> _FINE)
