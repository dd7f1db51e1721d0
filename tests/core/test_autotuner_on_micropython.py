"""Experiments made on the PC, replayed on real MicroPython and on the emulated Pico."""

import json
import os
import subprocess
from pathlib import Path

import pytest

import relaytune_core
from benchmark_rigs import RIGS
from relaytune.analysis import analyse
from relaytune.board.bundle import bundle
from relaytune.rig import preset_rig
from relaytune.sim import find_micropython
from relaytune_core import Gains
from support.experiments import experiment
from support.pico import Pico, needs_pico
from support.pico_rig import install

NAMES = ["motor", "servo, stick-slip", "long pipe", "tanks, spiky sensor", "bath at 330 K"]
REPLAY = """
import json
from relaytune_core import Autotuner
tuner = Autotuner(**{keywords!r})
for y in {readings!r}.split():
    tuner.update(float(y))
print(json.dumps(tuner.controller().gains.to_dict()))
"""
INTEGRATE = """
from relaytune_core import PID, Gains
pid = PID(Gains(0.01, ti=3000, lag=500), 0.1)
pid.reset(330.0, 0.5)
for _ in range(10000):
    u = pid.update(330.015625, 330.0)
print(u - 0.5)
"""


def replay(name, execute):
    run = experiment(RIGS[name])
    readings = " ".join(f"{y:.9g}" for y in run.readings)
    found = json.loads(execute(REPLAY.format(keywords=RIGS[name].keywords(), readings=readings)))
    expected = run.tuner.controller().gains.to_dict()
    assert found.pop("predictor") is expected.pop("predictor") is None
    for gains in (found, expected):
        guide = gains.pop("guide")
        gains |= {"pace": guide["pace"], "delay": guide["delay"] + RIGS[name].dt}
    return found, expected


def on_micropython(code):
    if not find_micropython():
        pytest.skip("MicroPython's unix port is not installed")
    environment = os.environ | {"MICROPYPATH": str(Path(relaytune_core.__file__).parents[1])}
    return subprocess.check_output([find_micropython(), "-c", code], env=environment)


def test_micropython_imports_a_submodule_by_name():
    code = "import relaytune_core as c; from relaytune_core import protocol as p\n"
    assert on_micropython(code + "print(p.VERSION, hasattr(c, 'nothing'))") == b"1 False\n"


@pytest.mark.parametrize("name", NAMES)
def test_micropython_gives_the_same_gains(name):
    found, expected = replay(name, on_micropython)
    assert found == pytest.approx(expected, rel=1e-4)


@pytest.fixture(scope="module")
def pico():
    files = bundle(preset_rig("motor-speed"), mpy_version=6)
    return Pico(install({path: files[path] for path in files if "relaytune_core" in path}))


@needs_pico
@pytest.mark.parametrize("name", NAMES)
def test_single_precision_gives_gains_within_three_percent(pico, name):
    """The optimum is flat along ti, so that is judged by what it does."""
    found, expected = replay(name, pico.execute)
    for key in ("pace", "delay"):
        assert found.pop(key) == pytest.approx(expected.pop(key), rel=0.03)
    assert (found["kp"], found["td"]) == pytest.approx((expected["kp"], expected["td"]), rel=0.03)
    there, here = (
        analyse(RIGS[name].local_model(), Gains.from_dict(gains), RIGS[name].dt)
        for gains in (found, expected)
    )
    assert (there.load.iae, there.ms) == pytest.approx((here.load.iae, here.ms), rel=0.03)


@needs_pico
def test_a_slow_loop_in_single_precision_integrates_a_small_error(pico):
    # Each increment is 5e-9, a sixth of what a plain sum at 0.5 would drop.
    printed = []
    exec(INTEGRATE, {"print": printed.append})
    assert float(pico.execute(INTEGRATE)) == pytest.approx(printed[0], rel=0.01)
