"""deadband, max_rate and max_acceleration, wrap, [home] and wake_gap."""

import math
import random
from itertools import pairwise

import pytest

from relaytune.board import run_tune
from relaytune.errors import RelaytuneError
from relaytune.sim.device.motors import GearedServo
from relaytune.sim.device.physics import Plant, lag
from relaytune.verify import step_test
from support.machines import GEARMOTOR_PARAMS, SERVO_PARAMS, machine

BOLD = {**SERVO_PARAMS, "controller": {"kp": 0.25, "ti": 0.07, "td": 0.022, "setpoint_weight": 0.4}}
TURRET = {"setpoint": 350, "y_min": -10, "y_max": 370, "wrap": 360}
ANGLE = {"type": "as5600", "sda": 4, "scl": 5, "measure": "angle"}
WIPER = {"type": "adc", "pin": 26, "y_at_zero": 0, "y_at_full": 360}


def spread(values):
    return max(values) - min(values)


@pytest.mark.parametrize("backlash", [0.0, 2.0])
def test_a_servo_that_hunts_comes_to_rest_with_no_drive(simulate, backlash):
    rig = machine(simulate, plant=GearedServo(backlash=backlash), loop={"deadband": 0.3})
    rig.start(BOLD)
    for place in (180, 45.06, 47):
        rig.go(place, 3)
        ys, us = rig.trace(1)
        assert (spread(ys), max(map(abs, us))) == (0, 0)
        assert ys[0] == pytest.approx(place, abs=0.4)
        assert rig.loop["arrived"]


def test_that_servo_does_hunt_without_a_deadband(simulate):
    rig = machine(simulate, plant=GearedServo(backlash=2.0)).start(BOLD)
    rig.go(45.06, 3)
    assert spread(next(rig.trace(1))) > 0.2
    assert "arrived" not in rig.loop


def test_an_arm_stays_up_and_answers_a_new_load(simulate):
    rig = machine(simulate, plant=GearedServo(gravity=0.4), loop={"deadband": 0.5})
    rig.start(BOLD, 4)
    for load in (0.0, 0.3):
        rig.sim.set_load(load)
        rig.wait(3)
        ys, us = rig.trace(3)
        assert (spread(ys), spread(us)) == (0, 0)
        assert ys[0] == pytest.approx(90, abs=0.6)
        assert us[0] > 0.25 + load


def test_a_motor_told_to_stand_gets_no_drive_and_one_that_turns_keeps_it(simulate):
    rig = machine(simulate, "gearmotor", loop={"deadband": 3}).start(GEARMOTOR_PARAMS)
    ys, _ = rig.trace(3)
    assert 146 < min(ys) < max(ys) < 154
    rig.go(0, 2)
    assert set(map(abs, list(rig.trace(3))[1])) == {0}
    assert next(rig.go(-100, 1))[-1] == pytest.approx(-100, abs=4)


def test_a_dose_that_is_done_leaves_the_pump_off(simulate):
    rig = machine(simulate, "dosing", loop={"deadband": 1})
    assert rig.tune(200)["state"] == "running"
    rig.go(60, 30)
    ys, us = rig.trace(30, 1)
    assert (spread(ys) < 0.01, max(us), ys[0]) == (True, 0, pytest.approx(60, abs=1))


def test_a_move_keeps_to_its_limits_and_can_be_given_a_new_end(simulate):
    rig = machine(simulate, loop={"max_rate": 100, "max_acceleration": 200}).start(BOLD, 3)
    assert rig.loop["arrived"]
    out, _ = rig.go(300, 1.2)
    assert not rig.loop["arrived"]
    back, _ = rig.go(100, 3)
    ys = (out + back)[::10]
    speeds = [(b - a) / 0.2 for a, b in pairwise(ys)]
    assert 95 < max(speeds) < 106
    assert max(abs(b - a) / 0.2 for a, b in pairwise(speeds)) < 230
    assert max(ys) == pytest.approx(90 + 100 * 1.2, abs=5)  # as long to stop as to start
    assert (ys[-1], rig.loop["arrived"]) == (pytest.approx(100, abs=1), True)


@pytest.mark.parametrize(
    "limits",
    [
        {"max_rate": 90},
        {"max_acceleration": 5000},
        {"max_rate": 1e-3, "max_acceleration": 1e-3},
        {"max_rate": 1e12, "max_acceleration": 1e12},
        {"max_rate": 50, "max_acceleration": 7},
    ],
)
def test_a_profile_ends_exactly_and_in_the_least_time(simulate, limits):
    sim = machine(simulate, loop=limits).sim
    settings = sim.setup.rig.values["loops"][0]
    del sim.device.runtime.modules["relaytune_fw.options.profile"]  # which has lost its constructor
    scale = sim.module("relaytune_fw.counts").Scale(-180, 540)
    loop = type("Loop", (), {"settings": settings, "scale": scale})
    profile = sim.module("relaytune_fw.options.profile").Driver(loop, {"dt": 0.005})
    rate, gain = limits.get("max_rate", math.inf), limits.get("max_acceleration", math.inf)
    place, draw = 1 << 21, random.Random(1)
    law = profile.controlling(lambda setpoint, y: setpoint, type("Closing", (), {"y": place}))
    for _ in range(4):
        distance = draw.choice([-1, 1]) * draw.uniform(0.3, 1) * min(60, 20 * rate)
        end, path = place + round(distance / scale.step), [place]
        while len(path) < 2 or profile.underway:
            path.append(law(end, 0))
        top = min(rate, math.sqrt(abs(distance) * gain))
        assert len(path) * 0.005 == pytest.approx(abs(distance) / top + top / gain, 0.08, 0.03)
        assert path[-1] == end
        assert path == sorted(path, reverse=distance < 0)
        place = end


def test_an_angle_goes_the_short_way_and_holds_across_the_seam(simulate):
    turret = GearedServo()
    rig = machine(simulate, plant=turret, loop=TURRET, sensor=ANGLE).start(SERVO_PARAMS)
    assert rig.y == pytest.approx(-10, abs=1)
    ys, _ = rig.go(20, 2)
    assert -11 < min(ys) < max(ys) < 23
    rig.go(359.5, 2)
    turret.angle += 3
    ys, _ = rig.trace(2)
    assert (max(map(abs, ys)) < 4, rig.state) == (True, "running")
    assert abs(rig.loop["y"] - 180) > 178


@pytest.mark.parametrize("more", [{}, {"max_rate": 400, "deadband": 1}])
def test_an_encoder_that_wraps_turns_on_without_end(simulate, more):
    rig = machine(simulate, loop=TURRET | more).start(SERVO_PARAMS, 1)
    for place in range(110, 9 * 360, 120):
        rig.ask(f"setpoint {place % 360}")
        rig.wait(0.45)
    rig.wait(2)
    assert (rig.y, rig.state) == (pytest.approx(place, abs=1.5), "running")


@pytest.mark.parametrize(("sensor", "setpoint"), [(ANGLE, 359), (WIPER, 0)])
def test_a_tune_on_the_seam_does_not_see_it(simulate, sensor, setpoint):
    loop = TURRET | {"setpoint": setpoint}
    rig = machine(simulate, plant=GearedServo(), loop=loop, sensor=sensor)
    assert rig.tune(40)["state"] == "running"
    assert -270 < rig.bench.lowest[0] < rig.bench.highest[0] < 270
    assert next(rig.go(30, 2))[-1] == pytest.approx(30, abs=1)


def test_a_jam_at_the_seam_is_still_a_fault(simulate):
    rig = machine(simulate, loop=TURRET).start(SERVO_PARAMS)
    rig.sim.inject("stall")
    rig.go(10, 6)
    assert rig.fault in ("stall", "frozen")


@pytest.mark.parametrize("switch", [{"switch": 11}, {"switch": 11, "switch_when": "high"}, {}])
def test_a_position_means_the_same_after_each_power_on(simulate, switch):
    rig = machine(simulate, home={"drive": -0.2, "y": -30, **switch})
    assert rig.loop["homed"] is False
    rig.start(SERVO_PARAMS, 0.1)
    for place in (340, -29.5, 100):  # -29.5 is all but home, and 340 too far for y_min
        rig.wait(12)
        assert rig.events[-2:] == [("homing", "run"), ("running", "command")]
        assert (rig.y, rig.loop["homed"]) == (pytest.approx(90, abs=0.8), True)
        rig.go(place, 2)
        rig.power_cycle()
        rig.ask("run")


def test_an_arm_that_sags_between_its_two_touches_is_homed(simulate):
    rig = machine(simulate, plant=GearedServo(gravity=0.25), home={"drive": 0.4, "y": 120})
    rig.start(SERVO_PARAMS, 14)
    assert (rig.state, rig.y) == ("running", pytest.approx(90, abs=1))


def test_a_tune_homes_first_and_gently(simulate):
    rig = machine(simulate, home={"drive": -0.2, "y": -100})
    rig.ask("tune")
    assert max(map(abs, list(rig.trace(2))[1])) == pytest.approx(0.2, abs=0.001)
    rig.press()
    assert (rig.state, rig.drive) == ("idle", 0)
    assert run_tune(rig.sim.connect()).info.result


@pytest.mark.parametrize(
    ("home", "fault", "words"),
    [
        ({"switch": 11}, "switch-unplugged", "before the switch closed"),
        ({"switch": 11, "switch_when": "high"}, "switch-unplugged", "went on and on"),
        ({"switch": 11}, "drive-reversed", "went on and on"),
        ({}, "sensor-frozen", "does not move either way"),
        ({"drive": -0.03}, None, "raise home.drive"),
    ],
)
def test_homing_that_fails_says_why(simulate, home, fault, words):
    rig = machine(simulate, home={"drive": -0.3, "y": -30} | home)
    if fault:
        rig.sim.inject(fault)
    with pytest.raises(RelaytuneError, match=words):
        run_tune(rig.sim.connect())
    assert (rig.fault, rig.drive, rig.loop["homed"]) == ("home", 0, False)


def test_verify_homes_first_and_refuses_a_rig_whose_moves_it_cannot_predict(simulate):
    rig = machine(simulate, home={"drive": -0.2, "y": -30}, loop={"deadband": 0.3})
    run_tune(rig.sim.connect())
    rig.power_cycle()
    assert len({row.setpoint for row in step_test(rig.sim.connect()).rows}) == 4  # and 2 stations
    rig = machine(simulate, loop={"max_rate": 50}).start(SERVO_PARAMS, 0)
    with pytest.raises(RelaytuneError, match="max_rate would spoil"):
        step_test(rig.sim.connect())


class Mains(Plant):
    """A pump that fills a pressure vessel through a check valve. The load is a tap's opening."""

    max_step, noise, rest = 0.02, 0.0, (0.0,)
    speed = 0.0

    def step(self, h, drive, load):
        self.speed, bar = lag(self.speed, drive[0], h, 0.4), self.y[0]
        inflow = 0.6 * math.sqrt(max(0.0, 4.5 * self.speed**2 - bar))
        self.y[0] = max(0.0, bar + h * (inflow - load[0] * math.sqrt(bar)))


def pump(simulate, tap):
    rig = machine(simulate, "pressure", Mains(), loop={"dt": 0.05, "wake_gap": 0.6})
    rig.sim.set_load(0.2)
    rig.start({"controller": {"kp": 0.5, "ti": 2}}, 15).sim.set_load(tap)
    return rig


def test_a_pump_sleeps_when_nothing_is_drawn_and_wakes_for_a_tap(simulate):
    rig = pump(simulate, 0.2)
    ys, us = rig.trace(100, 0.2)
    assert (min(ys) > 2.25, min(us) > 0.3) == (True, True)
    rig.sim.set_load(0.0)
    rig.wait(60)
    assert (max(list(rig.trace(100, 1))[1]), rig.loop["asleep"]) == (0, True)
    rig.sim.set_load(0.2)
    ys, _ = rig.trace(15, 0.1)
    assert (min(ys) > 1.5, ys[-1], rig.state) == (True, pytest.approx(2.5, abs=0.1), "running")


@pytest.mark.parametrize("leak", [0.005, 0.01, 0.03])
def test_a_leak_does_not_make_the_pump_short_cycle(simulate, leak):
    _, us = pump(simulate, leak).trace(300, 0.5)
    assert sum(a == 0 < b for a, b in pairwise(us)) <= 5


def tuned_pump(simulate, **more):
    rig = machine(simulate, "pressure", loop={"wake_gap": 0.3} | more)
    run_tune(rig.sim.connect())
    return rig


def test_a_tap_that_is_shut_while_the_pump_eases_off_stops_it(simulate):
    rig = tuned_pump(simulate)
    rig.wait(18.5)
    rig.bench.plant.tap = 0
    ys, us = rig.trace(4, 0.1)
    assert (max(ys) < 3.3, us[-1], rig.state) == (True, 0, "running")


@pytest.mark.parametrize("more", [{}, {"deadband": 0.05}])
def test_a_drip_is_made_up_gently(simulate, more):
    rig = tuned_pump(simulate, **more)
    rig.bench.plant.tap = 0
    rig.wait(40)
    assert (rig.y > 3, rig.loop["asleep"], rig.loop["arrived"]) == (True, True, False)
    rig.bench.plant.tap = 0.0005
    ys, us = rig.trace(60, 0.1)
    woken = next(k for k in range(1, len(us)) if us[k] > 0 == us[k - 1])
    assert 2.45 < max(ys[woken:]) < 2.65
