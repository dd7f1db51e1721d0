"""An H-bridge with a PWM pin for each direction, such as the DRV8833.

With both inputs low it lets the motor coast, and with both high it brakes. `decay` chooses which
of the two fills the time between pulses.
"""

from ..counts import FULL
from . import Actuator
from .pwm import SHIFT, TOP, Channel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Driver(Actuator):
    def connect(self, settings: "dict[str, Any]") -> None:
        self._forward = Channel(settings["pin_a"], settings["frequency"])
        self._backward = Channel(settings["pin_b"], settings["frequency"])
        self._brakes = settings["decay"] == "brake"
        if not (settings["slew"] or settings["dead_zone"]):
            self.set = self._set_plainly  # type: ignore[method-assign]
            self._put_forward, self._put_backward = self._forward.put, self._backward.put

    def _set_plainly(self, u: int) -> None:
        """`set` and both `write`s in one, in a third of their time."""
        self.u = u
        duty = (-u if u < 0 else u) >> SHIFT
        if duty > TOP:
            duty = TOP
        idle = TOP if self._brakes else 0
        if (u < 0) == self._brakes:
            self._put_backward(idle)
            self._put_forward(duty ^ idle)
        else:
            self._put_forward(idle)
            self._put_backward(duty ^ idle)

    def write(self, level: int) -> None:
        if not self._brakes:
            self._coast(level)
        elif level < 0:
            self._backward.write(FULL)
            self._forward.write(FULL + level)
        else:
            self._forward.write(FULL)
            self._backward.write(FULL - level)

    def _coast(self, level: int) -> None:
        if level < 0:
            self._forward.write(0)
            self._backward.write(-level)
        else:
            self._backward.write(0)
            self._forward.write(level)

    def safe(self) -> None:
        """Off is both pins low, whatever the decay: so they are during a reset."""
        if self.u_safe:
            super().safe()
        else:
            self.u = 0
            self._coast(0)

    def poll(self) -> None:
        self._forward.poll()
        self._backward.poll()

    def park(self) -> None:
        self._forward.park()
        self._backward.park()
