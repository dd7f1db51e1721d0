"""Builds the firmware from the board's rig, and then leaves the memory."""

import gc
import json
import sys
from time import ticks_add, ticks_us

from relaytune_core.overlay import load, unload
from relaytune_core.rig import RIG_FILE, complete, driver_module, option_modules

from . import heap, starting
from .port import ESP32

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .actuators import Actuator
    from .foreground import Foreground
    from .supervisor import Supervisor


def set_up(actuators: "list[Actuator]") -> "Foreground":
    """Each actuator joins the list as it starts, so that it is parked whatever happens next."""
    starting.silence_logs()
    heap.pack()
    rig = complete(_stored_rig())
    # The drives go to their safe levels before the rest has even loaded.
    for each in rig["loops"]:
        actuators.append(_driver("actuator", each)(each, rig["dt"]))

    load("relaytune_fw.foreground")
    from .foreground import Foreground
    from .loop import Loop

    loops = [
        Loop(k, each, _driver("sensor", each), actuators[k]) for k, each in enumerate(rig["loops"])
    ]
    for loop in loops:
        for module in option_modules(loop.settings):
            loop.add(_driver_in(module)(loop, rig))
    # These stay for good: every state needs the first, and the tick runs the rest.
    load("relaytune_core.gains")
    try:
        from relaytune_core.control import fixed_kernel  # noqa: F401

        if ESP32:  # which keeps machine code outside the heap, and never frees it
            from relaytune_core.control import fixed_path  # noqa: F401
    except SyntaxError:  # a port with no viper
        pass
    foreground = Foreground(rig, loops)
    starting.check_timer(foreground.sampler.hard)
    return foreground


def start(supervisor: "Supervisor") -> bool:
    """Take up where the last reset left off, and start the ticks. Returns whether to autostart."""
    from .safety import Fault

    sampler, bitten = supervisor.sampler, starting.reset_by_watchdog()
    latched = supervisor.desk().kept_fault()
    if latched:
        supervisor.latch(Fault(**latched), stored=True)
    elif bitten:
        message = "the firmware hung and the watchdog reset it: check any driver of your own"
        supervisor.latch(Fault("watchdog", message))
    for loop in supervisor.loops:
        loop.read_once()
    heap.use_all()
    gc.collect()
    supervisor.watchdog.arm()
    sampler.due = ticks_add(ticks_us(), sampler.period)
    sampler.source = starting.start_ticks(sampler.period, sampler.tick, sampler.hard)
    return supervisor.rig["autostart"] and supervisor.tuned


def leave(singles: "list[Any]") -> None:
    """Free the code that has done its work. `singles` are the last of their classes."""
    unload("relaytune_core.rig", "relaytune_fw.starting", "relaytune_fw.pio", __name__)
    if sys.modules.pop("rp2", None):  # with its assembler, which the port's own start imported too
        setattr(__import__("__main__"), "rp2", None)  # noqa: B010
    for name, module in sys.modules.items():
        if name.startswith("relaytune_fw.") and name.endswith(".pio"):
            delattr(module, "rp2")
    heap.forget_constructors(singles)


def _stored_rig() -> "dict[str, Any]":
    try:
        with open(RIG_FILE, "rb") as file:
            return json.loads(file.read().decode())
    except OSError:
        raise ValueError("the board has no rig")


def _driver(part: str, loop: "dict[str, Any]") -> "Any":
    return _driver_in(driver_module(part, loop[part]["type"]))


def _driver_in(module: str) -> "Any":
    return __import__(module, None, None, ["Driver"]).Driver
