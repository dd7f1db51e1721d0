"""The button and the LED."""

from time import sleep_us, ticks_diff, ticks_ms

from machine import Pin

from relaytune_core.protocol import FAULT, HOMING, IDLE, MANUAL, RUNNING, TUNING

from . import port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from _mpy_shed.time_mp import _TicksMs

DOWN, CLICK, HOLD = "down", "click", "hold"
_BOUNCE_MS, _HOLD_MS = 20, 2000

# Two seconds of the LED, an eighth of a second to a character.
UNTUNED, TUNE_FAILED, OSCILLATING = "untuned", "tune-failed", "oscillating"
_PATTERNS = {
    UNTUNED: b"#...............",
    IDLE: b"#.#.............",
    TUNE_FAILED: b"#.#.#...######..",
    TUNING: b"####....####....",
    RUNNING: b"################",
    OSCILLATING: b"##########.#.#.#",
    MANUAL: b"#######.#######.",
    HOMING: b"##..##..##..##..",
    FAULT: b"#.#.#.#.#.#.#.#.",
}
_LIT = ord("#")


class Button:
    """A press gives DOWN, then CLICK on release or HOLD after two seconds, unless it is `spent`.

    A tune keeps the foreground away for longer than a quick press lasts. So with `cut`, an
    interrupt times each press too: one that ends unseen calls it, and gives DOWN at the next look.
    """

    def __init__(self, pin: int, cut: "Callable[[], None] | None" = None) -> None:
        self._pin = Pin(pin, Pin.IN, Pin.PULL_UP)
        sleep_us(1000)  # for the pull-up to lift the wire
        self._pressed = self._seen = not self._pin.value()
        self.spent = True  # so that one held or stuck at boot starts nothing
        self._since, self._cut, self._missed = ticks_ms(), cut, False
        self._fell: _TicksMs | None = None
        if cut:
            port.on_edge(self._pin, Pin.IRQ_FALLING | Pin.IRQ_RISING, self._time_press)

    def _time_press(self) -> None:
        now, fell = ticks_ms(), self._fell
        self._fell = None if self._pin.value() else now
        whole = fell is not None and ticks_diff(now, fell) >= _BOUNCE_MS
        if whole and self._cut and not self._pressed:
            self._missed = True
            self._cut()

    def close(self) -> None:
        self._pin.irq(handler=None)

    def poll(self, now: "_TicksMs") -> "str | None":
        pressed = not self._pin.value()
        if self._missed:
            self._missed = False
            return DOWN
        if pressed != self._seen:
            self._seen, self._since = pressed, now
        elif pressed != self._pressed and ticks_diff(now, self._since) >= _BOUNCE_MS:
            self._pressed = pressed
            if pressed:
                self.spent = False
                return DOWN
            if not self.spent:
                return CLICK
        elif self._pressed and not self.spent and ticks_diff(now, self._since) >= _HOLD_MS:
            self.spent = True
            return HOLD
        return None


class Led:
    def __init__(self, pin: "int | str") -> None:
        self._pin = Pin(pin, Pin.OUT, value=0)
        self._lit = False

    def show(self, pattern: str, now: "Any") -> None:
        lit = _PATTERNS[pattern][now >> 7 & 15] == _LIT
        if lit != self._lit:
            self._lit = lit
            self._pin.value(lit)

    def off(self) -> None:
        self._pin.value(0)
