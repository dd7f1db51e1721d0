"""[setpoint]: a knob, a receiver, and step and direction."""

import pytest

from support.machines import GEARMOTOR_PARAMS, SERVO_PARAMS, machine

SOURCES = [
    {"type": "knob", "pin": 27},
    {"type": "rc", "pin": 6},
    {"type": "step-dir", "step": 6, "dir": 7, "enable": 8, "y_per_step": 0.1},
]
each_source = pytest.mark.parametrize("source", SOURCES, ids=lambda source: source["type"])


@each_source
def test_the_loop_follows_within_the_range(simulate, source):
    rig = machine(simulate, setpoint=source).start(SERVO_PARAMS, 1)
    for asked, given in ((30, 30), (250, 180), (-40, 0), (120, 120)):
        rig.sim.order(asked)
        rig.wait(2.5)
        near = 0.01 if asked != given or source["type"] == "step-dir" else 2
        setpoints = {rig.loop["setpoint"] for _ in range(20)}
        assert list(setpoints) == [pytest.approx(given, abs=near)]
        assert rig.y == pytest.approx(given, abs=near + 1)
    assert "[setpoint]" in str(rig.refusal("setpoint 10"))


@each_source
def test_a_lost_signal_stops_the_drive(simulate, source):
    rig = machine(simulate, setpoint=source).start(SERVO_PARAMS, 1)
    rig.sim.set_load(0.05)
    rig.wait(1)
    assert rig.drive
    rig.sim.inject("signal-lost")
    ys, us = rig.trace(0.14)
    assert (us[-1], rig.events[-1]) == (0, ("idle", "signal-lost"))
    assert max(abs(y - 90) for y in ys) < 1.5
    assert "check" in rig.loop["signal_problem"]
    assert rig.refusal("run").cause == "signal"
    rig.sim.mend()
    rig.wait(2)
    assert (rig.state, rig.loop["signal_problem"]) == ("idle", None)


@pytest.mark.parametrize(("order", "state"), [("run", "idle"), ("tune", "homing")])
def test_a_lost_signal_stops_the_homing_before_a_run(simulate, order, state):
    rig = machine(simulate, setpoint=SOURCES[1], home={"drive": -0.2, "y": -100})
    rig.set_params(SERVO_PARAMS)
    rig.ask(order)
    rig.wait(0.5)
    rig.sim.inject("signal-lost")
    rig.wait(0.2)
    assert (rig.state, rig.drive == 0) == (state, state == "idle")


@pytest.mark.parametrize("told_to_stop", [False, True])
def test_with_autostart_it_runs_when_the_signal_is_back(simulate, told_to_stop):
    rig = machine(simulate, setpoint=SOURCES[1], loop={"autostart": True})
    rig.set_params(SERVO_PARAMS)
    rig.sim.inject("signal-lost")
    rig.power_cycle()
    for expected in ("running", "idle" if told_to_stop else "running"):
        rig.wait(4)
        assert rig.state == "idle"
        if expected == "idle":
            rig.ask("stop")
        rig.sim.mend()
        rig.wait(1)
        assert rig.state == expected
        rig.sim.inject("signal-lost")


def test_a_tune_is_made_at_the_rig_files_set_point_and_then_the_knob_has_its_way(simulate):
    rig = machine(simulate, "gearmotor", setpoint={"type": "knob", "pin": 27, "neutral": 0.1})
    rig.sim.order(0)
    assert rig.tune(60)["state"] == "running"
    rig.wait(1)
    assert rig.ask("record")["loops"][0]["setpoint"] == 150
    assert rig.loop["setpoint"] == pytest.approx(0, abs=1e-3)


def test_a_set_point_that_keeps_moving_does_not_hide_a_jam(simulate):
    rig = machine(simulate, "gearmotor", setpoint=SOURCES[0], safety={"frozen_time": 0})
    rig.start(GEARMOTOR_PARAMS).sim.inject("stall")
    for k in range(30):
        rig.sim.order(150 + 20 * (k % 2))
        rig.wait(0.1)
    assert rig.fault == "stall"
