"""A two-loop tune by button on the emulated Pico."""

from dataclasses import dataclass
from unittest import mock

from relaytune.rig.presets import preset_rig
from relaytune.sim.device import plants

from .pico_rig import PicoRig


class QuickColumn(plants.WoodBerry):
    """Ten times as fast, since the emulator is slow."""

    paths = tuple((i, j, k, tau / 10, delay / 10) for i, j, k, tau, delay in plants.WoodBerry.paths)


@dataclass
class PicoTune:
    experiment: float  # seconds of board time
    solve: float
    params: dict
    status: dict  # once the loops have had time to settle


def tune_on_pico(rule="smith-imc", heap=None):
    """With set points so far apart that it takes all three rounds, and so the most heap."""
    changes = {
        "loop": {"dt": 0.01, "setpoint": 3},
        "loop2": {"setpoint": -2},
        "tune": {"rule": rule},
    }
    rig = preset_rig("wood-berry", **changes)
    with mock.patch.dict(plants.PLANTS, quick=QuickColumn):
        pico = PicoRig("quick", rig, heap=heap)
    pico.press(rig.values["panel"]["button"])

    def wait_while(*phases):
        return pico.run_until(lambda: pico.ask("status")["tune"]["phase"] not in phases, 120, 1)

    experiment, solve = wait_while("listen", "approach", "relay"), wait_while("solve", "save")
    pico.run(9)
    return PicoTune(experiment, solve, pico.ask("params get"), pico.ask("status"))
