import ast

import pytest

from relaytune.board.bundle import bundle
from relaytune.rig import RigError, preset_rig
from relaytune.rig.program import marked
from support.machines import with_program

KNOB = {"type": "knob", "pin": 27}
TURN = {"wrap": 360}
MAGNET = {"type": "as5600", "sda": 4, "scl": 5, "measure": "angle"}
WIPER = {"type": "adc", "pin": 26, "y_at_zero": 0, "y_at_full": 360}


@pytest.mark.parametrize(
    ("preset", "changes", "words"),
    [
        ("servo", {"loop": {"deadband": -1}}, "loop.deadband must be a number above 0"),
        ("servo", {"loop": {"deadband": 400}}, "in the units of y"),
        ("servo", {"loop": {"max_rate": "fast"}}, "loop.max_rate must be"),
        ("servo", {"loop": {"wrap": 1000}}, "one to three turns"),
        ("servo", {"loop": TURN | {"u_min": 0.0}}, "turns both ways"),
        ("servo", {"loop": TURN, "sensor": MAGNET | {"y_per_turn": 120}}, "y would leap"),
        ("servo", {"loop": TURN, "sensor": WIPER | {"y_at_full": 120}}, "sensor can read"),
        ("gearmotor", {"loop": TURN}, "measures a speed"),
        ("pressure", {"loop": {"wake_gap": 0.3, "deadband": 0.2}}, "half of wake_gap"),
        ("servo", {"setpoint": {"type": "dial"}}, 'one of "knob", "rc", "step-dir"'),
        ("servo", {"setpoint": KNOB | {"pin": 9}}, "setpoint.pin must be an ADC pin"),
        ("pressure", {"setpoint": KNOB | {"pin": 26}}, "are both pin 26"),
        ("servo", {"setpoint": KNOB | {"range": [0, 400]}}, "must lie between"),
        ("servo", {"setpoint": KNOB | {"volts": [3, 1]}}, "setpoint.volts must be two numbers"),
        ("servo", {"setpoint": KNOB, "loop": {"setpoint": 80}}, "setpoint.range, or loop.working"),
        ("servo", {"setpoint": {"type": "step-dir", "step": 6, "dir": 7}}, "y_per_step is missing"),
        ("servo", {"setpoint": {"type": "rc", "pin": 6, "timeout": 0.01}}, "between a receiver's"),
        ("servo", {"home": {"switch": 11}}, "home.drive is missing"),
        ("servo", {"home": {"drive": -0.2, "y": -180}}, "leave some room"),
        ("servo", {"home": {"drive": -2}}, "used both ways"),
        ("servo", {"home": {"drive": 0.2, "switch": 14}}, "are both pin 14"),
        ("gearmotor", {"home": {"drive": 0.2}}, "counts a position"),
        ("two-heaters", {"home": {"drive": 0.2}}, "one loop"),
        ("servo", {"program": {"module": "absent"}}, "there is no absent.py"),
    ],
)
def test_a_mistake_is_named(preset, changes, words):
    with pytest.raises(RigError) as error:
        preset_rig(preset, **changes)
    assert words in str(error.value)


@pytest.mark.parametrize("sensor", [MAGNET, MAGNET | {"y_per_turn": -360}, WIPER])
def test_an_angle_that_wraps_may_be_held_on_its_sensors_seam(sensor):
    loop = TURN | {"setpoint": 0, "working_range": [0, 360], "y_min": -10, "y_max": 370}
    assert not preset_rig("servo", loop=loop, sensor=sensor).warnings


def test_a_deadband_finer_than_the_encoder_draws_a_warning():
    assert "never rest" in preset_rig("servo", loop={"deadband": 0.01}).warnings[0]


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("def main(rig): pass", "async def main"),
        ("async def main(rig):\n  rig.sleep(1)", "line 2 of .* needs `await`"),
        ("async def main(rig):\n  await rig.set(1)", "needs no `await`"),
        ("async def main(rig):\n  rig.drive(1)", "there are only"),
        ("import machine\nasync def main(rig):\n  machine.disable_irq()", "line 3 .* delay"),
        ("from relaytune_fw.port import x\nasync def main(rig): pass", "round the guard"),
        ("import asyncio\nasync def main(rig): pass", "rig.sleep"),
        ("async def main(rig:", "valid Python"),
    ],
)
def test_a_mistake_in_a_program_is_named(tmp_path, source, words):
    with pytest.raises(RigError, match=words):
        with_program(tmp_path, source)


def test_the_files_that_a_program_imports_are_checked_too(tmp_path):
    (tmp_path / "lamps").mkdir()
    (tmp_path / "lamps" / "__init__.py").write_text("import blink")
    (tmp_path / "blink.py").write_text("import lamps\nfrom machine import Timer")
    with pytest.raises(RigError, match=r"line 2 of .*blink.py may not use Timer"):
        with_program(tmp_path, "from lamps import on\nasync def main(rig): pass")


def test_marks_change_neither_a_programs_meaning_nor_its_lines():
    source = '''"""Größe"""\r
seen = []; Pin = int
@staticmethod
def f(x): "é"; return [Pin((x)), f"{Pin(2)}"]
for k in 1, 2:
    if (k
        > 1): seen += f(k)
    elif not k: pass
    else:
        while(k): k -= 1; seen.append("ü")
'''
    lines, plain, names = [], {}, {"__pin__": lambda pin: pin}
    exec(source, plain)
    exec(marked(source.encode()), names := names | {"__at__": lines.append})
    assert names["seen"] == plain["seen"] == ["ü", 2, "2"]
    assert set(lines) == {1, 2, 4, 5, 6, 7, 8, 10}
    assert ast.parse(marked(source.encode())).body[-1].end_lineno == 10


def test_a_rig_is_flashed_only_the_parts_that_it_uses(tmp_path):
    (tmp_path / "helper.py").write_text("x = 1")
    parts = ("options/", "sources/", "resting", "homing", "remote", "helper")
    assert not [path for path in bundle(preset_rig("servo")) if any(p in path for p in parts)]
    rig = with_program(tmp_path, "import helper\nasync def main(rig): pass", setpoint=KNOB)
    files = " ".join(bundle(rig))
    assert [part in files for part in parts] == [True, True, False, False, True, True]
    assert "sources/rc" not in files
