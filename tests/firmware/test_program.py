"""[program]: the owner's own code."""

import pytest

from relaytune.rig import load_rig
from relaytune.sim import Setup
from support.firmware import Operator
from support.machines import EXAMPLES, GEARMOTOR_PARAMS, SERVO_PARAMS, Machine, with_program

HOLDING = "import time\nfrom machine import Pin\nasync def main(rig):\n    await rig.run()\n"


def running(sim, seconds=1):
    rig = Operator(sim)
    sim.set_load(0.05)
    rig.set_params(SERVO_PARAMS)
    rig.wait(seconds)
    return rig


def test_the_timed_example_runs_once_for_each_press(simulate):
    rig = Machine(simulate("gearmotor", load_rig(EXAMPLES / "timed_profile/rig.toml")))
    rig.set_params(GEARMOTOR_PARAMS)
    for _ in range(2):
        rig.press()
        ys, _ = rig.trace(13, 0.5)
        assert [ys[k] for k in (4, 14, 20, 25)] == pytest.approx([60, 180, -120, 0], abs=4)
        assert rig.events[-1] == ("idle", "program")


def test_the_two_position_example_is_tuned_and_then_obeys_its_button(spawn):
    setup = Setup("servo", load_rig(EXAMPLES / "two_positions/rig.toml"))
    rig = Operator(spawn(setup, speed=0, pty=False))
    rig.press()
    rig.wait(30)
    assert [state for state, _ in rig.events] == ["homing", "tuning", "running"]
    for place in (10, 170, 10):
        assert rig.y == pytest.approx(place, abs=1)
        rig.sim.tap(10)
        rig.wait(4)
    rig.power_cycle()
    rig.wait(10)
    assert (rig.y, rig.state) == (pytest.approx(10, abs=1), "running")


@pytest.mark.parametrize(
    ("code", "line", "words"),
    [
        ("x = [1,\n        1 / 0]", (6, 7), "ZeroDivisionError"),
        ("rig.set(1e9)", (6,), "between y_min"),
        ("rig.set(float('nan'))", (6,), "between y_min"),
        ("Pin(10 + 2, Pin.OUT, value=1)", (6,), "uses pin 12"),
        ("Pin(mode=Pin.OUT, id=12)", (6,), "uses pin 12"),
        ("raise SystemExit", (6,), "SystemExit"),
        ("while rig.y() < 500: pass", (6,), "too long"),
        (
            "while True:\n        try:\n            x = 1\n        except: pass",
            (6, 8, 9),
            "too long",
        ),
        ("time.sleep(1)", (6,), "too long"),
        ("time.sleep(100)", (6,), "too long"),
    ],
)
def test_code_that_raises_or_hangs_ends_safe_and_names_its_line(spawn, tmp_path, code, line, words):
    source = f"{HOLDING}    await rig.sleep(1.5)\n    {code}\n"
    rig = with_program(tmp_path, source, actuator={"pin_a": 12, "pin_b": 13})
    rig = running(spawn(Setup("servo", rig), speed=0, pty=False))
    assert rig.drive
    rig.wait(0.85)
    assert rig.drive == 0
    rig.wait(3)
    fault = rig.ask("status")["fault"]
    assert (fault["cause"], words in fault["message"]) == ("program", True)
    assert fault["message"].startswith(tuple(f"line {number} of mine.py" for number in line))


@pytest.mark.parametrize("stop", [Operator.press, lambda rig: rig.ask("stop")])
def test_it_cannot_start_what_someone_has_stopped(simulate, tmp_path, stop):
    source = "async def main(rig):\n    while True:\n        await rig.run()\n        rig.set(40)\n"
    rig = running(simulate("servo", with_program(tmp_path, source)))
    assert rig.events == [("running", "program")]
    stop(rig)
    rig.wait(2)
    assert (rig.state, rig.drive) == ("idle", 0)
    rig.press()
    rig.wait(2)
    assert rig.y == pytest.approx(40, abs=1)


def test_the_guard_trips_under_it_and_clearing_starts_nothing(simulate, tmp_path):
    source = HOLDING + "    while True:\n        await rig.run()\n"
    rig = running(simulate("servo", with_program(tmp_path, source, panel={"stop": 9})))
    rig.sim.inject("stop-switch")
    rig.wait(0.1)
    rig.sim.mend()
    assert rig.fault == "stop-switch"
    rig.ask("clear")
    rig.wait(1)
    assert (rig.state, rig.drive) == ("idle", 0)


def test_it_can_tune_read_and_stop(simulate, tmp_path):
    source = """
async def main(rig):
    await rig.tune()
    rig.set(rig.y() - 50)
    await rig.arrived()
    rig.stop()
"""
    rig = Operator(simulate("servo", with_program(tmp_path, source, loop={"deadband": 0.5})))
    rig.wait(25)
    assert rig.events == [("tuning", "program"), ("running", "tuned"), ("idle", "program")]
    assert rig.y == pytest.approx(rig.ask("status")["loops"][0]["setpoint"], abs=1)
    assert rig.y < 80


def test_it_can_stop_the_homing(simulate, tmp_path):
    source = "async def main(rig):\n await rig.until(lambda: rig.state() == 'homing')\n rig.stop()"
    rig = Operator(simulate("servo", with_program(tmp_path, source, home={"drive": -0.2})))
    rig.start(SERVO_PARAMS, 0.2)
    assert rig.events == [("homing", "run"), ("idle", "program")]


@pytest.mark.parametrize(("pin", "fault"), [(12, "program"), (9, None)])
def test_a_file_that_it_imports_may_not_take_the_rigs_pins(simulate, tmp_path, pin, fault):
    (tmp_path / "lamp.py").write_text("from machine import Pin\ndef on(n): Pin(n, Pin.OUT).on()")
    source = f"import lamp\nasync def main(rig):\n lamp.on({pin})"
    rig = with_program(tmp_path, source, actuator={"pin_a": 12, "pin_b": 13})
    rig = Operator(simulate("servo", rig))
    rig.wait(0.5)
    assert (rig.fault, rig.drive) == (fault, 0)
