"""How much of a board's heap a rig needs, worked out from the code that it would be sent."""

from __future__ import annotations

from dataclasses import dataclass

from ..rig import Rig
from .bundle import asked_for, code_sizes, drivers, image

# From heap dumps of the emulated Pico. `tools/bench_firmware.py heap` checks the outcome.
_HEAP_A_BYTE = 1.3  # of compiled code that is loaded
_NAMES_A_BYTE = 0.25  # what such code leaves behind when it is dropped
_RUNNING_DATA = 12_000  # bytes
_TUNING_DATA = {1: 22_000, 2: 52_000}  # by loops: the record, the fit's own, and room for garbage
_RING_SECONDS, _WORD = 0.25, 4  # the least that the tick's ring holds; its length is a power of two

AMPLE = 1_000_000  # bytes, as with PSRAM: no rig comes near it

_ALWAYS = ["relaytune_fw.app", "relaytune_fw.foreground", "relaytune_core.gains"]
_ALWAYS += ["relaytune_core.control.fixed_kernel"]
_RUNNING = ["relaytune_fw.desk", "relaytune_fw.desk_commands", "relaytune_core.control.fixed"]
_GUIDED = ["relaytune_core.control.fixed_guided", "relaytune_core.guide"]
_TUNERS = {1: "relaytune_core.autotuner", 2: "relaytune_core.twoloop.tuner"}


@dataclass(frozen=True)
class Footprint:
    """In bytes free as main.py starts."""

    to_run: int
    to_tune: int

    def shortfall(self, free: int) -> str:
        """What this much heap is too little for, and what to do; or "" if it is enough."""
        if free >= self.to_tune:
            return ""
        has = f"the board has {free // 1000} KB of memory free, and this rig needs about"
        remedy = "free some (look at boot.py and any code of your own), or use a larger board"
        if free < self.to_run:
            return f"{has} {self.to_run // 1000} KB even to run: {remedy}"
        return (
            f"{has} {self.to_tune // 1000} KB to tune, so a tune may stop with a memory fault: "
            f"{remedy}. It can still run gains from `relaytune params set`"
        )


def footprint(rig: Rig) -> Footprint | None:
    """None where mpy-cross does not run on this PC."""
    sizes, loops = code_sizes(rig), len(rig.values["loops"])
    if not sizes:
        return None
    linked = image(rig)
    ring = (1 + 3 * loops) * _WORD << int(_RING_SECONDS / rig.values["dt"]).bit_length()

    def heap(units: set[str], others: int, data: int) -> int:
        loaded = sum(sizes.get(unit, 0) for unit in units)
        return round(_HEAP_A_BYTE * loaded + _NAMES_A_BYTE * max(others - loaded, 0) + data + ring)

    def loaded_with(*modules: str) -> set[str]:
        """The units that these bring with them. A module of the owner's is a unit of its own."""
        units = {linked.homes.get(module, module) for module in modules}
        return units.union(*[linked.units[unit].needs for unit in units & linked.units.keys()])

    def asked_by(*modules: str) -> list[str]:
        ours = [module for module in modules if module in linked.homes]
        return [other for module in ours for other in asked_for(module) if other in linked.homes]

    options = [module for module in drivers(rig) if ".options." in module]
    parts = [module for module in drivers(rig) if module not in options]
    always = loaded_with(*_ALWAYS, *options, *parts, *asked_by(*parts))
    running = always | loaded_with(*_RUNNING, *asked_by(*options), *(_GUIDED if loops == 1 else ()))
    tuner = always | loaded_with("relaytune_fw.tuning", _TUNERS[loops])
    stages = [loaded_with(stage, *asked_by(stage)) for stage in asked_by(_TUNERS[loops])]
    seen = sum(sizes.get(unit, 0) for unit in running.union(tuner, *stages))
    to_run = heap(running, 0, _RUNNING_DATA)
    to_tune = max(heap(tuner | stage, seen, _TUNING_DATA[loops]) for stage in stages)
    return Footprint(to_run, max(to_tune, heap(running, seen, _RUNNING_DATA)))
