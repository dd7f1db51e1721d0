"""Connects the bench to the chip's pins as a rig describes them."""

from .actuators import ACTUATORS
from .bus_sensors import BUS_SENSORS
from .sensors import SENSORS, Analogue
from .surroundings import surroundings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .bench import Bench
    from .chip import Chip
    from .part import Part

STAND_INS: "dict[str, dict[str, Any]]" = {
    "sensor": dict(SENSORS, **BUS_SENSORS),
    "actuator": ACTUATORS,
}


class Wiring:
    def __init__(self, chip: "Chip", bench: "Bench", rig: "dict[str, Any]") -> None:
        self._chip, self._bench = chip, bench
        self.parts: list[Part] = []
        self.rig = rig
        self.connect(rig)

    def connect(self, rig: "dict[str, Any]") -> None:
        """Rewire for a completed rig. A user's own class finds the part that was there before."""
        if self.parts and rig == self.rig:  # a device does not forget when the board resets
            return
        for part in self.parts:
            self._chip.clock.cancel(part.alarm)
        for line in self._chip.lines:
            line.outside = line.analogue = line.device = line.on_output = None
        loops = []
        for index, before in enumerate(self.rig["loops"]):
            loop = dict(rig["loops"][index] if index < len(rig["loops"]) else before)
            for role, known in STAND_INS.items():
                if loop[role]["type"] not in known:
                    loop[role] = before[role]
            loops.append(loop)
        self.rig = dict(rig)
        self.rig["loops"] = loops
        self.parts = [
            known[loop[role]["type"]](self._chip, self._bench, index, loop[role], rig["dt"])
            for index, loop in enumerate(loops)
            for role, known in STAND_INS.items()
        ]
        for part in self.parts:
            if isinstance(part, Analogue):
                part.wrap = loops[part.loop].get("wrap")
        self.parts += surroundings(self._chip, self._bench, self.rig)
        self.act_out_faults()

    def act_out_faults(self) -> None:
        """Those that show on a pin whether or not the firmware does anything."""
        for part in self.parts:
            part.faults_changed()
        panel = self.rig["panel"]
        if panel["stop"] is not None:
            thrown = any("stop-switch" in faults for faults in self._bench.faults)
            closed = thrown == (panel["stop_when"] == "low")
            self._chip.lines[panel["stop"]].hold(0 if closed else None)
