"""A PWM pin."""

from machine import PWM, Pin

from ..counts import BITS, FULL
from ..port import ESP32, RP2
from . import Actuator

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

TOP = 65535
SHIFT = BITS - 16


class Channel:
    """A PWM output that starts off."""

    def __init__(self, pin: int, frequency: float, invert: bool = False) -> None:
        self._pin, self.off = pin, TOP if invert else 0
        self._pwm: Any = PWM(Pin(pin), freq=round(frequency), duty_u16=self.off)
        if ESP32:
            from .ledc import Ledc

            self._pwm = Ledc(self._pwm, frequency, self.off)
            self.poll = self._pwm.poll  # type: ignore[method-assign]
        self._duty = self.off
        self.put = self._pwm.duty_u16

    def write(self, level: int) -> None:
        """`level` runs from 0 to FULL."""
        self._duty = (0 if level < 0 else TOP if level >= FULL else level >> SHIFT) ^ self.off
        self.put(self._duty)

    def poll(self) -> None:
        """The actuator's own `poll` must call it."""

    def park(self) -> None:
        """Take the pin back as a GPIO: a Pico's PWM, once stopped, may freeze high."""
        if self._duty in (0, TOP):  # no steady level stands for a duty in between
            if not RP2:
                self._pwm.deinit()
            Pin(self._pin, Pin.OUT, value=self._duty // TOP)


class Driver(Actuator):
    def connect(self, settings: "dict[str, Any]") -> None:
        self._channel = Channel(settings["pin"], settings["frequency"], settings["invert"])
        self.write = self._channel.write  # type: ignore[method-assign]
        self.poll = self._channel.poll  # type: ignore[method-assign]
        if not (settings["slew"] or settings["dead_zone"] or settings["invert"]):
            self.set = self._set_plainly  # type: ignore[method-assign]
            self._put = self._channel.put

    def _set_plainly(self, u: int) -> None:
        """`set` and `write` in one, which spares the commonest tick a tenth of its time."""
        self.u = u
        self._put(0 if u < 0 else TOP if u >= FULL else u >> SHIFT)

    def park(self) -> None:
        self._channel.park()
