"""The parts of a machine on the emulated Pico, where the tick may not allocate."""

import tomllib

import pytest

from relaytune.rig import load_rig, preset_rig
from relaytune.rig.loader import rig_from_tables
from support.machines import EXAMPLES, SERVO_PARAMS, with_program
from support.pico import needs_pico
from support.pico_rig import PicoRig, start

pytestmark = needs_pico

HEAP = 120_000


def turn_knob(pico, share):
    pico.mcu.adc.channel_values[1] = round(4095 * (0.3 + 2.7 * share) / 3.3)


def on_time(pico):
    status = pico.ask("status")
    assert (status["state"], status["timing"]["integer"]) == ("running", True), status
    return status["timing"]["overruns"]


def test_a_gearmotor_is_tuned_by_button_and_follows_a_knob_at_1_khz():
    loop = {"dt": 0.001, "deadband": 3, "max_rate": 1000}
    knob = {"type": "knob", "pin": 27, "neutral": 0.1}
    rig = preset_rig("gearmotor", loop=loop, setpoint=knob, sensor={"window": 8})
    pico = PicoRig("gearmotor", rig, heap=HEAP)
    turn_knob(pico, 0.5)
    pico.tune_by_button(90)
    for share, speed in ((1.0, 220), (0.225, -110), (0.52, 0)):
        turn_knob(pico, share)
        pico.run(1.2)
        assert pico.bench.y[0] == pytest.approx(speed, abs=6)
    assert (pico.drive(), on_time(pico)) == (0, 0)
    pico.mcu.adc.channel_values[1] = 0
    pico.run(0.05)
    assert pico.ask("status")["state"] == "idle"


def test_the_two_position_example_homes_tunes_and_moves_at_1_khz():
    folder = EXAMPLES / "two_positions"
    assert not load_rig(folder / "rig.toml").warnings
    tables = tomllib.loads((folder / "rig.toml").read_text())
    tables["loop"]["dt"] = 0.001
    pico = PicoRig("servo", rig_from_tables(tables, "rig.toml", folder), heap=HEAP)
    pico.every(500, lambda: pico.mcu.gpio[11].set_input_value(pico.bench.y[0] > -20))
    pico.press(14)
    pico.run_until(lambda: len(pico.states()) >= 3, 90, step=0.1)
    assert pico.states() == ["homing", "tuning", "running"], pico.ask("status")
    pico.run(3)
    assert pico.bench.y[0] == pytest.approx(10 - 20, abs=1)
    pico.press(10)
    pico.run(2.5)
    assert (pico.bench.y[0], on_time(pico)) == (pytest.approx(170 - 20, abs=1), 0)


def test_a_receivers_pulses_are_timed_and_lead_across_the_seam():
    loop = {"setpoint": 90, "y_min": -10, "y_max": 370, "wrap": 360, "max_rate": 400}
    rig = preset_rig("servo", loop=loop, setpoint={"type": "rc", "pin": 6, "range": [0, 360]})
    pico, width = PicoRig("servo", rig), [1100]

    def pulse():
        pico.mcu.gpio[6].set_input_value(width[0] > 0)
        pico.after(width[0] + 1, lambda: pico.mcu.gpio[6].set_input_value(False))

    pico.every(20_000, pulse)
    pico.run(0.1)
    assert start(pico, SERVO_PARAMS).bench.y[0] == pytest.approx(34, abs=2)
    width[0] = 1900
    pico.run(1)
    assert (pico.bench.y[0], on_time(pico)) == (pytest.approx(-34, abs=2), 0)
    width[0] = 0
    pico.run(0.13)
    assert (pico.level(12), pico.level(13), pico.states()[-1]) == (0, 0, "idle")


def test_steps_are_counted_at_100_khz():
    steps = {"type": "step-dir", "step": 6, "dir": 7, "y_per_step": 0.01}
    pico = start(PicoRig("servo", preset_rig("servo", setpoint=steps)), SERVO_PARAMS, 0.1)
    for up, count in ((True, 3000), (False, 4500)):
        pico.mcu.gpio[7].set_input_value(up)
        for k in range(count):
            pico.after(10 * k + 5, lambda: pico.mcu.gpio[6].set_input_value(True))
            pico.after(10 * k + 8, lambda: pico.mcu.gpio[6].set_input_value(False))
        pico.run(0.06)
    assert pico.ask("status")["loops"][0]["setpoint"] == pytest.approx(75, abs=0.002)


@pytest.mark.parametrize("hang", ["while True: pass", "time.sleep(60)"])
def test_a_program_that_hangs_is_stopped_and_named(tmp_path, hang):
    source = (
        f"import time\nasync def main(rig):\n await rig.run()\n await rig.sleep(0.5)\n {hang}\n"
    )
    pico = PicoRig("servo", with_program(tmp_path, source))
    pico.bench.load[0] = 0.1
    start(pico, SERVO_PARAMS, 0.4)
    assert pico.drive()
    pico.run(0.4)
    assert (pico.level(12), pico.level(13)) == (0, 0)
    pico.run(3)
    pico.wait_for_firmware()
    assert pico.ask("status")["fault"]["message"].startswith("line 5 of mine.py")
