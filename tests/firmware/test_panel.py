"""The button, the LED and autostart, with no host."""

from unittest import mock

import pytest

from support.firmware import MOTOR_PARAMS, Operator, operate


def test_one_press_tunes_and_the_gains_outlive_a_reset(spawn):
    rig = Operator(spawn("motor", speed=0, pty=False))
    assert rig.drive == 0
    rig.press()
    rig.wait(10)
    assert rig.events == [("tuning", "button"), ("running", "tuned")]
    assert rig.y == pytest.approx(1500, abs=30)
    gains = rig.ask("params get")["controller"]

    rig.power_cycle()
    assert (rig.state, rig.drive) == ("idle", 0)
    rig.press()
    rig.wait(2)
    assert rig.events[-1] == ("running", "button")
    assert rig.y == pytest.approx(1500, abs=30)
    assert rig.ask("params get")["controller"] == gains


@pytest.mark.parametrize("name", ["motor", "tanks"])
def test_the_hand_over_has_no_bump(simulate, name):
    rig = operate(simulate, name)
    rig.sim.set_noise(0)
    rig.ask("stream 1")
    rig.tune(600)
    rig.wait(3)
    tick = rig.bodies("event")[-1]["tick"]
    drives = {sample[0]: sample[3] for sample in rig.bodies("t")}
    assert rig.events[-1] == ("running", "tuned")
    steps = [abs(drives[k + 1] - drives[k]) for k in range(tick - 10, tick + 10)]
    assert steps.pop(10) < 3 * max(steps)  # which differ as the ADC's last bit comes and goes


@pytest.mark.parametrize("command", ["run", "tune", "drive 0.4"])
def test_a_press_stops_the_drive_at_once_however_long_it_lasts(simulate, command):
    rig = operate(simulate)
    rig.set_params(MOTOR_PARAMS)
    rig.ask(command)
    rig.wait(0.4)
    rig.sim.press(3)
    rig.wait(0.07)
    assert (rig.events[-1], rig.drive) == (("idle", "button"), 0)
    rig.wait(4)
    assert (len(rig.events), rig.drive) == (2, 0)


def test_a_press_that_ends_between_two_looks_stops_the_drive_and_a_glitch_does_not(simulate):
    rig = operate(simulate)
    rig.set_params(MOTOR_PARAMS)
    rig.ask("run")
    rig.wait(0.4)
    rig.press(0.005)
    assert rig.events[-1][0] == "running"
    button = rig.sim.device.runtime.modules["relaytune_fw.panel"].Button
    with mock.patch.object(button, "poll", return_value=None):
        rig.press(0.04)
    assert (rig.events[-1][0], rig.drive) == ("running", 0)
    rig.wait(3)
    assert (rig.events[1:], rig.drive) == ([("idle", "button")], 0)


def test_holding_for_two_seconds_tunes_again(simulate):
    rig = operate(simulate)
    rig.set_params(MOTOR_PARAMS)
    rig.sim.press(2.5)
    rig.wait(1.9)
    assert rig.events == []
    rig.wait(10)
    assert rig.events == [("tuning", "button"), ("running", "tuned")]
    assert rig.ask("params rollback")["controller"]["kp"] == MOTOR_PARAMS["controller"]["kp"]


def test_a_glitch_or_a_button_stuck_at_boot_starts_nothing(simulate):
    rig = operate(simulate)
    rig.press(0.005)
    rig.sim.press(4)
    rig.power_cycle()
    rig.wait(5)
    assert rig.events == []


def test_a_failed_tune_keeps_the_old_gains_and_its_record(simulate):
    rig = operate(simulate)
    before = rig.set_params(MOTOR_PARAMS)
    rig.sim.inject("drive-unplugged")
    status = rig.tune(40)
    assert (rig.events[-1], rig.drive) == (("fault", "fault"), 0)
    assert status["fault"]["cause"] == "no-response"
    assert status["tune"]["phase"] == "failed"
    assert rig.ask("record")["error"] == status["tune"]["error"]
    assert rig.ask("params get") == before


def test_a_running_loop_is_retuned_where_it_stands(simulate):
    rig = operate(simulate, loop={"setpoint": 1500}).start()  # which has no working range
    rig.ask("stream 1")
    assert rig.tune(20)["state"] == "running"
    assert min(sample[2] for sample in rig.bodies("t")) > 1000


def test_each_state_has_its_own_blink(simulate):
    rig = operate(simulate, safety={"host_timeout": 10})

    def blinks():
        seen = ""
        for _ in range(16):
            rig.wait(0.128)
            seen += "#" if rig.sim.observe().led else "."
        return min(seen[k:] + seen[:k] for k in range(16))

    patterns = [blinks()]
    rig.set_params(MOTOR_PARAMS)
    for command in ("stop", "run", "drive 0.3"):
        rig.ask(command)
        patterns.append(blinks())
    rig.sim.inject("sensor-raises")
    patterns.append(blinks())
    assert patterns[2] == 16 * "#"
    assert len(set(patterns)) == 5


def test_autostart_needs_gains(simulate):
    rig = operate(simulate, loop={"autostart": True})
    rig.wait(5)
    assert rig.events == []
    rig.set_params(MOTOR_PARAMS)
    rig.power_cycle()
    assert rig.events == [("running", "autostart")]


def test_autostart_waits_for_a_slow_sensor(simulate):
    sensor = {"type": "ds18b20", "pin": 2}
    rig = operate(simulate, "heater", loop={"autostart": True, "dt": 1}, sensor=sensor)
    rig.set_params({"controller": {"kp": 0.05, "ti": 60}})
    rig.power_cycle()
    rig.wait(4)
    assert rig.events == [("running", "autostart")]


def test_a_loop_that_starts_to_swing_says_so_and_runs_on(simulate):
    rig = operate(simulate).start()
    assert not rig.ask("status")["oscillating"]
    calm = MOTOR_PARAMS["controller"]
    rig.set_params({"controller": dict(calm, kp=40 * calm["kp"])})
    rig.wait(3)
    assert (rig.state, rig.ask("status")["oscillating"]) == ("running", True)
    lit = set()
    for _ in range(16):
        rig.wait(0.128)
        lit.add(bool(rig.sim.observe().led))
    assert lit == {True, False}
    rig.set_params(MOTOR_PARAMS)
    rig.wait(3)
    assert not rig.ask("status")["oscillating"]


def test_gains_that_fail_their_proof_leave_the_old_ones(simulate):
    rig = operate(simulate)
    before = rig.set_params(MOTOR_PARAMS)
    rig.ask("tune")
    while rig.ask("status")["tune"]["phase"] != "prove":
        rig.wait(0.05)
    for shake in range(2000):
        rig.sim.set_load(0.25 * (-1) ** shake)
        rig.wait(0.06)
        if rig.state != "tuning":
            break
    assert (rig.events[-1], rig.drive) == (("idle", "tune-failed"), 0)
    assert rig.ask("status")["tune"]["error"]["cause"] == "unsteady"
    assert rig.ask("params get") == before
