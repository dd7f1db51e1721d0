import math
import random

import pytest

from benchmark_rigs import BATH, HEATER, MOTOR, PIPE, RIGS, SERVO, Plant
from relaytune.analysis import analyse
from relaytune_core import Autotuner, Model, TuneError
from relaytune_core.design.optimal import optimal
from relaytune_core.design.reduction import ultimate_point
from relaytune_core.design.stability import peak_sensitivity
from support.experiments import experiment


def tuned(rig, **options):
    run = experiment(rig, **options)
    run.tuner.controller()
    return run.tuner.result


def assert_fails(run, rig, *causes):
    with pytest.raises(TuneError) as caught:
        run.tuner.controller()
    assert caught.value.cause in causes, caught.value
    assert run.tuner.phase == "failed"
    assert run.tuner.update(rig.setpoint) == rig.u_start
    assert run.tuner.holds == []


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", RIGS)
def test_it_stays_within_limits_and_comes_near_the_best_pid(name, seed):
    rig = RIGS[name]
    run = experiment(rig, seed)
    assert rig.y_min < min(run.y) <= max(run.y) < rig.y_max
    assert rig.u_min <= min(run.u) <= max(run.u) <= rig.u_max
    gains, model = run.tuner.controller().gains, rig.local_model()
    assert peak_sensitivity(model, gains, rig.dt) < 1.85
    noise = math.hypot(rig.noise, rig.quantum / math.sqrt(12))
    best = optimal(model, rig.dt, 1.6, 0.02 * (rig.u_max - rig.u_min) / noise)
    calmed = rig.friction or run.tuner.result.ripple  # lest it hunt, or pass the ripple on
    assert gains.ki / best.ki > (0.65 if calmed else 0.7)


@pytest.mark.parametrize(
    "rig",
    [PIPE, SERVO, BATH, SERVO.but(Model("ipd", -300, delay=0.02))],
    ids=lambda rig: rig.model.kind,
)
def test_it_finds_the_kind_of_model_and_the_ultimate_point(rig):
    result = tuned(rig)
    assert result.model.kind == rig.model.kind or 0 < result.model.tau2 < 1.5 * rig.dt
    expected = ultimate_point(rig.model.replace(delay=rig.model.delay + rig.dt / 2))
    assert (result.ku, result.pu) == pytest.approx(expected, rel=0.1)
    assert result.noise == pytest.approx(math.hypot(rig.noise, 0.29 * rig.quantum), rel=0.25)


def test_units_offsets_and_mirrors_change_only_the_units_of_the_gains():
    run = experiment(HEATER)
    tuner = Autotuner(
        dt=0.01, setpoint=7 - 55e-4, y_min=7 - 95e-4, y_max=7, u_min=-155, u_max=100, u_start=100
    )
    drives = [tuner.update(7 - 1e-4 * y) for y in run.readings]
    assert drives == pytest.approx([100 - 255 * u for u in run.u], abs=1e-6)
    gains, expected = tuner.controller().gains, run.tuner.controller().gains
    model, known = tuner.result.model, run.tuner.result.model
    assert (255e4 * model.gain, 100 * model.tau) == pytest.approx((known.gain, known.tau), rel=0.01)
    assert gains.kp == pytest.approx(255e4 * expected.kp, rel=0.05)
    # Rounding moves ti along a flat optimum, so it is judged by what it does.
    error = 255e6 * analyse(model, gains, 0.01).load.iae
    assert error == pytest.approx(analyse(known, expected, HEATER.dt).load.iae, rel=0.01)


@pytest.mark.parametrize(
    "rig",
    [*(HEATER.but(warm=warm) for warm in (28, 35, 45, 60)), MOTOR.but(warm=2000)],
    ids=lambda rig: str(rig.warm),
)
def test_a_rig_just_switched_off_near_or_above_its_set_point(rig):
    result = tuned(rig)
    assert peak_sensitivity(rig.model, result.gains, rig.dt) < 1.8
    assert result.gains.ki > 0.7 * tuned(rig.but(warm=0)).gains.ki


def test_it_starts_softly():
    u = experiment(MOTOR).u
    assert u[:12] == [0] * 12
    assert max(u[:20]) < 0.05


def test_an_inverse_response_is_not_taken_for_swapped_wires():
    rig = HEATER.but(Model("sopdt", 80, 20, 2, 20), zero=-15, u_min=-1)
    assert tuned(rig).gains.kp > 0


def test_a_rig_without_delay_or_noise_gets_finite_stable_gains():
    rig = MOTOR.but(Model("fopdt", 3600, 0.1), noise=0, quantum=0)
    assert peak_sensitivity(rig.model, tuned(rig).gains, rig.dt) < 1.8


@pytest.mark.parametrize("stray", [math.nan, math.inf, 1e9, -500])
@pytest.mark.parametrize("offset", [0, 5])
def test_stray_readings_are_ridden_through(stray, offset):
    result = tuned(SERVO, sensor=lambda k, y: stray if k % 41 == offset else y)
    assert result.gains.kp == pytest.approx(tuned(SERVO).gains.kp, rel=0.2)


def test_a_load_step_is_allowed_for_and_reported():
    result = tuned(HEATER.but(upset=(290, -0.25)), working_range=(54, 56))
    assert any("load changed" in warning for warning in result.warnings)
    assert peak_sensitivity(HEATER.model, result.gains, HEATER.dt) < 1.8


@pytest.mark.parametrize("slew", [1, 0.15])
def test_a_late_or_slewing_drive_is_not_taken_for_dead_time(slew):
    tuner, plant, u = Autotuner(**MOTOR.keywords()), Plant(MOTOR), 0
    while tuner.running:
        asked = tuner.update(plant.read(), u)
        if plant.samples % 30 > 12:  # the caller is busy for the rest of the time
            u += min(max(asked - u, -slew), slew)
        plant.drive(u)
    assert peak_sensitivity(MOTOR.model, tuner.controller().gains, MOTOR.dt) < 1.8
    assert tuner.result.model.delay == pytest.approx(MOTOR.model.delay, abs=MOTOR.dt)


def test_a_doubtful_model_gives_cautious_gains_and_a_warning():
    result = tuned(HEATER, sensor=lambda k, y: y + (y > 45) * 1.4 * (k // 29 % 3 - 1))
    assert result.ms < 1.45
    assert any("cautious" in warning for warning in result.warnings)


def test_the_record_is_bounded_however_long_the_experiment():
    run = experiment(HEATER.but(dt=0.02))
    rows = list(run.tuner.record.rows())
    assert len(run.u) > 10_000
    assert len(rows) <= 512
    assert rows[-1][0] == pytest.approx(0.02 * len(run.u), rel=0.02)
    assert run.tuner.controller().gains.kp > 0


@pytest.mark.parametrize("name", ["motor", "servo", "long pipe", "tanks", "servo, stick-slip"])
def test_it_holds_the_rig_while_it_solves_and_hands_over(name):
    rig = RIGS[name]
    run = experiment(rig)
    errors = []
    for _ in run.tuner.solve():
        u = run.tuner.update(run.plant.read())
        run.plant.drive(u)
        errors.append(abs(run.plant.y / rig.setpoint - 1))
    assert len(errors) > 1000
    assert max(errors) < 0.25
    assert errors[-1] < 0.05
    pid = run.tuner.controller()
    pid.reset(run.plant.y, u)
    assert pid.update(run.plant.y, run.plant.y) == pytest.approx(u, abs=0.02)


def test_the_controller_takes_a_cold_rig_to_its_set_point():
    pid, plant, y = experiment(MOTOR).tuner.controller(), Plant(MOTOR, 9), []
    pid.reset(0, 0)
    for _ in range(400):
        plant.drive(pid.update(1400, plant.read()))
        y.append(plant.y)
    assert max(y) < 1.03 * 1400
    assert min(y[200:]) > 0.98 * 1400


def test_the_options_reach_the_design():
    usual = tuned(PIPE)
    assert tuned(PIPE, ms=1.3).ms == pytest.approx(1.3, abs=0.01)
    assert tuned(PIPE, rule="smith-imc").gains.predictor == usual.model
    assert tuned(SERVO, drive_noise=0.002).gains.kp < 0.7 * tuned(SERVO).gains.kp


def test_a_rule_that_does_not_suit_is_a_tune_error():
    assert_fails(experiment(SERVO, rule="cohen-coon"), SERVO, "design")


@pytest.mark.parametrize("rig", [MOTOR, SERVO, HEATER], ids=["motor", "servo", "heater"])
class TestFailures:
    def test_an_unplugged_actuator(self, rig):
        run = experiment(rig, connected=False)
        assert len(run.u) < 5000
        assert run.u[-1] == rig.u_start
        assert_fails(run, rig, "no-response")

    def test_a_dead_sensor(self, rig):
        run = experiment(rig, sensor=lambda k, y: rig.y_rest)
        assert len(run.u) < 5000
        assert_fails(run, rig, "no-response")

    @pytest.mark.parametrize("at", [90, 130])
    def test_a_sensor_that_freezes(self, rig, at):
        frozen = experiment(rig).readings[at]
        run = experiment(rig, sensor=lambda k, y: y if k < at else frozen)
        assert len(run.u) < at + 300
        assert_fails(run, rig, "frozen")

    @pytest.mark.parametrize("at", [0, 100])
    def test_a_sensor_that_turns_to_nan(self, rig, at):
        run = experiment(rig, sensor=lambda k, y: y if k < at else math.nan)
        assert len(run.u) <= at + 20
        assert_fails(run, rig, "sensor")

    def test_y_leaving_its_limits(self, rig):
        run = experiment(rig, sensor=lambda k, y: y if k < 100 else 1.01 * rig.y_max)
        assert len(run.u) <= 103
        assert_fails(run, rig, "limit")

    def test_the_time_limit(self, rig):
        run = experiment(rig, time_limit=100 * rig.dt)
        assert len(run.u) <= 102
        assert_fails(run, rig, "time-limit")

    @pytest.mark.parametrize("seed", range(4))
    @pytest.mark.parametrize(("memory", "size"), [(0, 0.01), (0, 0.1), (0.9, 0.03)])
    def test_a_signal_that_is_only_noise(self, rig, seed, memory, size):
        source, wander = random.Random(seed), [0.0]

        def noise(k, y):
            wander[0] = memory * wander[0] + source.gauss(0, size * math.sqrt(1 - memory**2))
            return rig.setpoint + wander[0] * (rig.y_max - rig.y_min)

        run = experiment(rig, sensor=noise, connected=False)
        assert_fails(run, rig, "noise", "no-response", "poor-fit", "unreachable")

    @pytest.mark.parametrize("period", [14, 33, 52, 90, 121])
    def test_a_hum(self, rig, period):
        def hum(k, y):
            return rig.setpoint + 0.06 * (rig.y_max - rig.y_min) * math.sin(
                math.tau * k / period + 1
            )

        run = experiment(rig, sensor=hum, connected=False)
        assert len(run.u) < 2000
        assert_fails(run, rig, "noise", "no-response", "poor-fit", "unreachable")


@pytest.mark.parametrize("gain", [1000, -3600])
def test_a_set_point_out_of_reach(gain):
    rig = MOTOR.but(MOTOR.model.replace(gain=gain))
    run = experiment(rig)
    assert min(run.y) > rig.y_min
    assert_fails(run, rig, "unreachable")


def test_a_fault_while_it_solves_is_no_success():
    run = experiment(MOTOR)
    next(run.tuner.solve())
    assert [run.tuner.update(4000) for _ in range(3)][-1] == 0
    assert_fails(run, MOTOR, "limit")


def test_asking_for_gains_too_soon_does_not_end_the_experiment():
    tuner = Autotuner(**MOTOR.keywords())
    with pytest.raises(TuneError, match="still running"):
        tuner.controller()
    assert tuner.running


@pytest.mark.parametrize(
    "wrong",
    [
        {"dt": 0},
        {"setpoint": 5000},
        {"u_min": 1},
        {"u_start": 2},
        {"y_max": math.nan},
        {"ms": 0.9},
        {"rule": "best"},
        {"drive_noise": -1},
        {"time_limit": 0},
        {"answer_time": -1},
        {"working_range": (2000, 500)},
        {"working_range": (500, 9000)},
        {"working_range": 500},
    ],
    ids=str,
)
def test_a_bad_keyword_is_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        Autotuner(**MOTOR.keywords() | wrong)
