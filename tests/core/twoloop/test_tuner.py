import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from relaytune_core import Model, TuneError
from relaytune_core.params import Params
from relaytune_core.twoloop.tuner import TwoLoopTuner
from support.pico import needs_pico
from support.two_loops import RIGS, Run, lag, loop, random_rig
from support.two_loops_pico import tune_on_pico

HEATERS, COLUMN = RIGS["heaters"], RIGS["wood-berry"]
RAMP = Model("ipd", 1, delay=1)


def broken(sensor, reading, since=0):
    return lambda n, ys: [reading() if (i, True) == (sensor, n >= since) else ys[i] for i in (0, 1)]


@pytest.mark.parametrize("name", RIGS)
def test_a_tune_finds_the_plant_and_holds_both_set_points(name):
    rig = RIGS[name]
    run = Run(rig).tune()
    assert run.tuner.phase == "done", run.tuner.error
    assert run.tuner.result.pairing == rig.pairing
    assert max(run.gain_errors) < 0.1
    assert run.true_ms < (2.1 if name == "coupled tanks" else 1.75)
    run.control(len(run.ys))
    assert run.within_limits
    for keys, y in zip(rig.loops, run.ys[-1], strict=True):
        assert y == pytest.approx(keys["setpoint"], abs=0.01 * (keys["y_max"] - keys["y_min"]))


def test_random_rigs_stay_within_their_limits_and_get_robust_gains():
    runs = [Run(random_rig(seed), seed).tune() for seed in range(1000, 1020)]
    assert all(run.within_limits for run in runs)
    assert sum(bool(run.tuner.result) and run.true_ms < 1.8 for run in runs) >= 19


def test_a_path_that_is_not_there_is_none():
    models = Run(RIGS["one-way coupling"]).tune().tuner.result.models
    assert [[bool(model) for model in row] for row in models] == [[True, False], [True, True]]


@pytest.mark.parametrize(("rule", "ms"), [("optimal", 1.6), ("simc", 1.3), ("zn", 2.0)])
def test_other_rules_and_robustness(rule, ms):
    run = Run(COLUMN).tune(rule=rule, ms=ms)
    assert not any(gains.predictor for gains in run.tuner.result.gains)
    assert 0.8 * ms < run.true_ms < 1.05 * ms


def test_the_drive_noise_is_kept_to():
    run = Run(RIGS["wood-berry, ten times the noise"]).tune(drive_noise=0.005)
    run.control(3000)
    for j in (0, 1):
        drives = [u[j] for u in run.us[-1000:]]
        mean = sum(drives) / 1000
        assert math.sqrt(sum((u - mean) ** 2 for u in drives) / 1000) < 1.25 * 0.005 * 2


def test_readings_may_be_numpy_floats():
    result = Run(COLUMN, spoil=lambda n, ys: np.array(ys)).tune().tuner.result
    assert json.loads(json.dumps(result.to_dict()))["pairing"] == [0, 1]


def test_stray_readings_are_ridden_through():
    dice = random.Random(0)

    def strays(n, ys):
        return [math.nan if dice.random() < 0.01 else y + 15 * (dice.random() < 0.004) for y in ys]

    assert max(Run(HEATERS, spoil=strays).tune().gain_errors) < 0.1


def test_a_round_that_was_upset_is_repeated():
    def draught(n, ys):
        return [y - 3 * (1 - math.exp(-max(n - 2800, 0) / 100)) for y in ys]

    assert max(Run(HEATERS, spoil=draught).tune().gain_errors) < 0.1


FAILURES = {
    "dead sensor 1": (HEATERS, broken(0, lambda: 21.0), "no-response", "Measurement 1"),
    "dead sensor 2": (HEATERS, broken(1, lambda: 21.0), "no-response", "Measurement 2"),
    "NaN": (HEATERS, broken(1, lambda: math.nan, 900), "sensor", "Sensor 2"),
    "frozen": (HEATERS, broken(0, lambda: 30.0, 1500), "frozen", "Sensor 1"),
    "limit": (HEATERS, broken(1, lambda: 90.0, 400), "limit", "Sensor 2"),
    "noise": (HEATERS, lambda n, ys: [ys[0], 37 * n % 80], "noise", "Sensor 2"),
    "dead drive": (
        replace(HEATERS, models=[[row[0], None] for row in HEATERS.models]),
        None,
        "no-response",
        "Drive 2",
    ),
    "singular": (
        replace(
            HEATERS, models=[[lag(60, 40, 3), lag(30, 50, 5)], [lag(40, 60, 6), lag(20, 30, 2)]]
        ),
        None,
        "singular",
        "cannot be paired",
    ),
    "out of reach": (
        replace(HEATERS, loops=[loop(70, 0, 80), loop(25, 0, 80)]),
        None,
        "unreachable",
        "of drive 2, outside its limits",
    ),
    "integrating": (
        replace(COLUMN, models=[[RAMP, None], [None, RAMP]]),
        None,
        "unreachable",
        "settles by itself",
    ),
}


def test_answer_time_bounds_the_wait_for_a_dead_rig():
    run = Run(HEATERS, spoil=lambda n, ys: [21.0, 21.0]).tune(answer_time=20)
    assert run.tuner.error.cause == "no-response"
    assert 100 <= run.seconds < 130


@pytest.mark.parametrize("name", FAILURES)
def test_a_failure_is_named_and_rests_both_drives(name):
    rig, spoil, cause, words = FAILURES[name]
    run = Run(rig, spoil=spoil).tune()
    tuner = run.tuner
    assert (tuner.phase, tuner.error.cause, tuner.result, tuner.holds) == (
        "failed",
        cause,
        None,
        [],
    )
    assert tuner.update(30, 30) == (0, 0)
    assert run.within_limits
    with pytest.raises(TuneError, match=words):
        tuner.controllers()


def test_the_time_limit():
    run = Run(HEATERS).tune(time_limit=100)
    assert run.tuner.error.cause == "time-limit"
    assert run.seconds == pytest.approx(100, abs=1)


def test_the_rig_is_held_and_guarded_after_the_experiment():
    run = Run(RIGS["heaters, swapped"]).tune()
    tuner, before = run.tuner, run.ys[-1]
    assert [hold.drive for hold in tuner.holds] == [1, 0]
    for _ in range(1000):
        run.drive(tuner.update(*run.read()))
    assert run.ys[-1] == pytest.approx(before, abs=0.5)
    assert [tuner.update(50, 99) for _ in range(2)][-1] == (0, 0)


def test_the_records_are_bounded_and_share_their_times():
    run = Run(replace(HEATERS, dt=0.1)).tune()
    first, second = (list(record.rows()) for record in run.tuner.records)
    assert len(first) < 520 < len(run.ys) / 20
    assert [(row[0], row[3]) for row in first] == [(row[0], row[3]) for row in second]
    assert list(dict.fromkeys(row[3] for row in first)) == ["listen", "approach", "relay"]


def test_a_result_can_be_stored():
    result = Run(RIGS["wood-berry, swapped"]).tune().tuner.result
    params = Params.from_dict(json.loads(json.dumps(result.to_dict(), allow_nan=False)))
    assert (params.gains, params.models, params.pairing) == (result.gains, result.models, [1, 0])


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"loops": HEATERS.loops[:1]}, "two dicts"),
        ({"loops": [HEATERS.loops[0], {"setpoint": 1}]}, "y_max"),
        ({"loops": [HEATERS.loops[0], loop(90, 0, 80)]}, "setpoint"),
        ({"rule": "guess"}, "no rule"),
    ],
)
def test_bad_arguments(changes, words):
    with pytest.raises(ValueError, match=words):
        TwoLoopTuner(**{"dt": 0.5, "loops": HEATERS.loops} | changes)


def test_gains_wait_for_the_experiment():
    with pytest.raises(TuneError, match="still running"):
        TwoLoopTuner(dt=0.5, loops=HEATERS.loops).controllers()


@needs_pico
def test_the_whole_tune_fits_a_pico_with_150_kb():
    tune = tune_on_pico(heap=150_000)
    assert (tune.status["state"], tune.status["timing"]["overruns"]) == ("running", 0), tune.status
    gains = [model["gain"] for row in tune.params["models"] for model in row]
    assert gains == pytest.approx([12.8, -18.9, 6.6, -19.4], rel=0.1)
    assert all(controller["predictor"] for controller in tune.params["controllers"])
    assert [each["y"] for each in tune.status["loops"]] == pytest.approx([3, -2], abs=0.06)
