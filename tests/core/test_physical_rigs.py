"""The tuner on rigs that are not linear, and the controller that it gives across their range."""

import math
from dataclasses import replace
from functools import cache
from itertools import pairwise

import pytest

from benchmark_rigs import HEATER, MOTOR, PIPE, SERVO, TANKS, Plant
from physical_rigs import RIGS, Running
from relaytune.sim.device.motors import Gearmotor
from relaytune_core import PID, Autotuner, Model, TuneError
from relaytune_core.guide import COAST, DRAG, HOLD, SCALE
from routine import tasks, work
from support.experiments import experiment


def tune(rig, seed=1, **wishes):
    tuner, running = Autotuner(**rig.keywords(), **wishes), Running(rig, seed)
    while tuner.running:
        running.drive(tuner.update(running.read()))
    tuner.controller()
    return tuner, running


@cache
def tuned(name):
    return tune(RIGS[name], working_range=RIGS[name].working_range)


@pytest.mark.parametrize("name", RIGS)
def test_one_press_suits_the_whole_range(name):
    tuner, running = tuned(name)
    assert not running.crossed
    outcomes = work(Running(RIGS[name], seed=2), tuner.controller(), tasks(RIGS[name]))
    if name == "servo, coasting bridge":  # its swing is a matter of chance, and is counted below
        outcomes = [replace(outcome, swing=0.0) for outcome in outcomes]
    assert [outcome for outcome in outcomes if not outcome.sound] == []


def test_it_names_what_it_found():
    def guide(name):
        return tuned(name)[0].result.gains.guide

    assert guide("servo, coasting bridge").dead_zone > 0.25 > guide("servo, stiction").dead_zone
    assert guide("servo, stiction").friction == pytest.approx(0.12, rel=0.3)
    assert guide("arm under gravity").at(90)[HOLD] != pytest.approx(0, abs=0.1)
    assert guide("wheel, coasting bridge").at(150)[COAST] > 0
    assert guide("wheel, braking bridge").at(-150)[HOLD] < -0.3
    assert tuned("carriage on a belt")[0].result.model.ring > 0
    assert tuned("pressure, pulsing pump")[0].result.ripple > 0
    assert tuned("heater")[0].result.ripple == 0


@pytest.mark.parametrize("inertia_lag", [0.15, 0.25, 0.35])
def test_the_path_does_not_fall_far_slower_than_the_rig_coasts(inertia_lag):
    rig = RIGS["spindle, lone MOSFET"].built(inertia_lag=inertia_lag, friction=0.05)
    guide = tune(rig, working_range=rig.working_range)[0].result.gains.guide
    coasts = Gearmotor.top_speed * 0.05 / inertia_lag
    for y in (80, 150, 200):
        assert guide.at(y)[COAST] / guide.at(y)[DRAG] > 0.65 * coasts


def test_a_servo_behind_a_coasting_bridge_seldom_has_to_cross_its_dead_zone_again():
    rig, poor = RIGS["servo, coasting bridge"], 0
    for seed in range(1, 13):
        pid = tune(rig, seed, working_range=rig.working_range)[0].controller()
        poor += not all(o.sound for o in work(Running(rig, seed + 100), pid, tasks(rig)))
    assert poor <= 4


class Unbalanced(Gearmotor):
    swings = 0.0  # of its load, in a turn

    def step(self, h, drive, load):
        pull = 0.035 * math.sin(2 * math.pi * self.swings * self.angle / 60)
        super().step(h, [drive[0] + pull], load)


@pytest.mark.parametrize("swings", [1.0, 1.4, 1.8])
def test_a_slow_ripple_in_the_load_does_not_slow_the_loop(swings):
    plain = replace(RIGS["wheel, braking bridge"], dt=0.01, u_min=0.0, quantum=2.0)
    rig = replace(plain, plant=Unbalanced).built(switching="brake", magnet_error=0.0, swings=swings)
    gains, due = (tune(r, working_range=(60, 220))[0].result.gains for r in (rig, plain))
    for y in (80, 150, 200):
        assert gains.ki * gains.guide.at(y)[SCALE] > 0.5 * due.ki * due.guide.at(y)[SCALE]


def test_without_a_range_it_stays_near_its_set_point():
    tuner, running = tune(RIGS["heater"])
    assert running.bench.highest[0] < 58 < tuned("heater")[1].bench.highest[0]
    assert [station["y"] for station in tuner.result.stations] == [50]


def test_an_end_of_the_range_out_of_reach_is_a_warning():
    weak = MOTOR.but(MOTOR.model.replace(gain=2200))
    run = experiment(weak, working_range=(500, 3000))
    run.tuner.controller()
    assert any("no further than 2" in warning for warning in run.tuner.result.warnings)
    assert max(station["y"] for station in run.tuner.result.stations) > 1700


def test_a_rig_that_only_fills_gets_gains_that_do_not_overshoot():
    rig = RIGS["dose on a scale"]
    pid = tuned("dose on a scale")[0].controller()
    assert pid.gains.ti == 0
    for flow in (1.8, 3.0, 4.2):
        running = Running(rig.built(top_flow=flow))
        pid.reset(running.read(), 0)
        for _ in range(600):
            running.drive(pid.update(30, running.read()))
        assert 29.5 < running.bench.highest[0] < 30.1


def test_a_dose_does_not_overshoot_whatever_the_next_cup_holds():
    rig, pid = RIGS["dose on a scale"], tuned("dose on a scale")[0].controller()
    pid.reset(0, 0)
    for held, dose in ((0, 50), (0, 20), (30, 35), (0, 45), (25, 10), (5, 10), (0, 10)):
        running = Running(rig)
        running.bench.plant._grams = running.bench.plant.y[0] = held
        running.drive(0)
        for _ in range(600):
            running.drive(pid.update(dose, running.read()))
        assert dose - 0.5 < running.bench.highest[0] < max(dose, held) + 0.2, (held, dose)


@pytest.mark.parametrize("strength", [0.6, 1.4])
@pytest.mark.parametrize("rig", [MOTOR, SERVO, HEATER, TANKS, PIPE], ids=lambda rig: rig.model.kind)
def test_a_move_stays_sound_on_a_rig_that_is_stronger_or_weaker(rig, strength):
    run = experiment(rig)
    pid, step = run.tuner.controller(), 0.7 * (rig.setpoint - rig.y_rest)
    plant, shares = Plant(rig.but(rig.model.replace(gain=strength * rig.model.gain)), 3), []
    pid.reset(rig.y_rest, 0)
    for _ in range(3 * len(run.u)):
        plant.drive(pid.update(rig.y_rest + step, plant.read()))
        shares.append((plant.y - rig.y_rest) / step)
    assert max(shares) < 1.1
    assert shares[-1] == pytest.approx(1, abs=0.03)


def test_gains_from_a_rig_that_was_still_warm_start_it_from_cold():
    pid, plant = experiment(HEATER.but(warm=15)).tuner.controller(), Plant(HEATER, 4)
    pid.reset(20, 0)
    peak = 0.0
    for _ in range(1500):
        plant.drive(pid.update(55, plant.read()))
        peak = max(peak, plant.y)
    assert 54.5 < peak < 57


@pytest.mark.parametrize("stair", [1, 5])
def test_the_guide_follows_a_ramp_far_better_than_a_set_point_filter(stair):
    """A program may renew the set point only every few samples."""
    gains = experiment(SERVO).tuner.controller().gains

    def trailing(gains):
        pid, plant = PID(gains, SERVO.dt, -1, 1), Plant(SERVO, 5)
        pid.reset(0, 0)
        for k in range(500):
            plant.drive(pid.update(0.2 * (k - k % stair), plant.read()))
        return abs(plant.y - 0.2 * (k - stair // 2))

    assert trailing(gains) < 0.1 * trailing(gains.replace(guide=None))


def test_the_static_gain_is_found_behind_long_lags_and_a_curved_drive():
    for rig in (TANKS, HEATER):
        run = experiment(rig)
        run.tuner.controller()
        assert run.tuner.result.model.gain == pytest.approx(rig.local_model().gain, rel=0.3)


@pytest.mark.parametrize("lift", [0.8, 0.95, 1.1, 1.25])
@pytest.mark.parametrize(
    ("dt", "angle", "angles"),
    [(0.004, 85, None), (0.004, 50, None), (0.01, 85, None), (0.004, 45, (25, 90))],
)
def test_a_pendulum_is_tamed_before_it_leaves_its_limits(lift, dt, angle, angles):
    """A rod that a fan lifts. Near level, gravity no longer steadies it."""
    tuner = Autotuner(
        dt=dt,
        setpoint=angle,
        u_min=0,
        u_max=1,
        u_start=0,
        y_min=-50,
        y_max=165,
        working_range=angles,
    )
    state = {"fan": 0.0, "rate": 0.0, "angle": 0.0}

    def step(u):
        state["fan"] += (u - state["fan"]) * dt / 0.06
        torque = 1.9 * lift * state["fan"] ** 2 - math.sin(state["angle"])
        state["rate"] += dt * (42 * torque - 1.5 * state["rate"])
        state["angle"] += dt * state["rate"]
        return round(math.degrees(state["angle"]) * 4) / 4

    y = 0.0
    while tuner.running:
        y = step(tuner.update(y))
    pid = tuner.controller()
    for setpoint in (65, 88):
        ys = [y := step(pid.update(setpoint, y)) for _ in range(round(8 / dt))]
        assert ys[-100:] == pytest.approx([setpoint] * 100, abs=1)


@pytest.mark.parametrize("give", [0, 1.5])
def test_a_rig_on_its_end_stop_is_soon_tried_the_other_way(give):
    rig = SERVO.but(SERVO.model.replace(gain=-600))
    tuner, plant, straining = Autotuner(**rig.keywords()), Plant(rig), 0
    while tuner.running:
        u = tuner.update(plant.read())
        plant.drive(u)
        if plant.y < -give:
            plant.y = plant._x = -give
            plant._rate, straining = 0.0, straining + (u > 0.5)
    assert tuner.controller().gains.kp < 0
    assert 0 < straining < 40


@pytest.mark.parametrize(("answer_time", "longest"), [(30, 50), (None, 220)])
def test_a_stuck_sensor_ends_the_tune_soon(answer_time, longest):
    run = experiment(HEATER, sensor=lambda k, y: 20.0, answer_time=answer_time)
    assert run.tuner.error.cause == "no-response"
    assert "may be stuck" in str(run.tuner.error)
    assert len(run.u) * HEATER.dt < longest
    assert max(run.u) > 0.8


def test_a_motor_with_a_stuck_sensor_and_no_answer_time_does_not_run_for_long():
    run = experiment(SERVO, sensor=lambda k, y: 0.0)
    assert run.tuner.error.cause == "no-response"
    assert len(run.u) * SERVO.dt < 7


def test_a_plain_rig_takes_a_single_cycle_and_one_that_is_to_cover_a_range_takes_more():
    def switches(**wishes):
        tuner, plant, drives = Autotuner(**SERVO.keywords(), **wishes), Plant(SERVO), []
        while tuner.phase != "check":
            drives.append(tuner.update(plant.read()))
            plant.drive(drives[-1])
        return sum(a * b < 0 for a, b in pairwise(drives))

    assert switches() == 3 < switches(working_range=(0, 180))


@pytest.mark.parametrize(
    "name", ["wheel, braking bridge", "spindle, lone MOSFET", "servo, stiction"]
)
def test_a_dt_in_the_wrong_unit_is_named(name):
    with pytest.raises(TuneError, match="dt = 2 s"):
        tune(replace(RIGS[name], dt=2))


def test_a_ring_is_part_of_a_model():
    model = Model("ipd-lag", 2, 0.3, ring=0.02, ring_damping=0.05)
    plain = model.replace(ring=0, ring_damping=0)
    assert model.response(50j) / plain.response(50j) == pytest.approx(-10j)
    assert Model.from_dict(model.to_dict()) == model != plain
    with pytest.raises(ValueError, match="together"):
        Model("ipd", 1, ring=0.02)


@pytest.mark.parametrize("breakaway", [0.22, 0.26, 0.3])
def test_a_stiff_gearbox_settles_within_a_count_and_does_not_hunt(breakaway):
    rig = SERVO.but(dt=0.005, noise=0, friction=0.11, breakaway=breakaway)
    pid, plant, misses = experiment(rig).tuner.controller(), Plant(rig), []
    pid.reset(0, 0)
    for setpoint in range(15, 135, 15):
        for k in range(600):
            plant.drive(pid.update(setpoint, plant.read()))
            misses += [abs(plant.y - setpoint)] * (k > 300)
    assert sum(misses) / len(misses) < rig.quantum


@pytest.mark.parametrize("seed", [2, 7])
def test_a_servo_that_stirs_as_its_first_try_ends_is_not_taken_for_reversed(seed):
    tuner, running = tune(RIGS["servo, coasting bridge"], seed)
    assert tuner.result.gains.kp > 0
    assert running.bench.lowest[0] > -1


@pytest.mark.parametrize("seed", [0, 5])
def test_noise_does_not_keep_a_full_cup_waiting_for_y_to_fall(seed):
    assert tune(RIGS["dose on a scale"], seed)[1].seconds < 60


def test_a_rig_that_jams_at_a_further_station_still_gets_gains():
    tuner, plant = Autotuner(**MOTOR.keywords(), working_range=(500, 2600)), Plant(MOTOR)
    jammed = False
    while tuner.running:
        u = tuner.update(plant.read())
        jammed |= plant.y > 2400
        plant.drive(max(u, 0.75) if jammed else u)
    assert tuner.controller().gains.kp > 0
    assert "could not be measured at 2390" in tuner.result.warnings[0]
