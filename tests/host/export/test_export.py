"""Exports by behaviour: each target, given our numbers, must drive a plant as we predict."""

import ctypes
import math
import shutil
import subprocess
from collections import deque

import numpy as np
import pytest

from relaytune.analysis import analyse
from relaytune.design import StoredDesign, design
from relaytune.errors import RelaytuneError
from relaytune.export import TARGETS, export
from relaytune.known import Known, LoopFacts
from relaytune.twoloop import design_two_loops
from relaytune_core import PID, Gains, Model
from relaytune_core.guide import Guide
from support.closed_loop import DT, STRUCTURES, simulate

HEATER = Model("fopdt", 2.5, 120, 8)  # degrees per percent


def assert_as_predicted(made, model, update, tolerance=1e-4):
    """A small step, so that no limit is met."""
    y, _ = simulate(model, update, made.dt, 1000, setpoint=0.5)
    predicted = analyse(model, made.runs, made.dt).setpoint.y_at(made.dt * np.arange(y.size))
    assert y == pytest.approx(0.5 * predicted, abs=tolerance)
    assert y[-1] == pytest.approx(0.5, abs=0.01)


def compiled(folder, code):
    (folder / "main.c").write_text(f'#include "pid.h"\n{code}')
    flags = "-std=c99 -pedantic -Wall -Wextra -Wdouble-promotion -Werror -shared -fPIC"
    subprocess.run(["gcc", *flags.split(), "main.c", "-o", "pid.so", "-lm"], cwd=folder, check=True)
    return ctypes.CDLL(str(folder / "pid.so"))


def textbook_pid(kp, ki, kd, dt, smooth, on_measurement=False):
    """Parallel gains per second; `smooth` turns each change of y into a slope."""
    state = {"sum": 0.0, "y": 0.0}

    def update(setpoint, y):
        change, state["y"] = y - state["y"], y
        state["sum"] += ki * dt * (setpoint - y)
        return kp * (setpoint * (not on_measurement) - y) + state["sum"] - kd * smooth(change)

    return update


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rule", ["optimal", "shamsuzzoha-lee"])
def test_simple_pid_itself(rule, sign):
    model = HEATER.replace(gain=sign * HEATER.gain)
    made, names = export(design(model, rule, dt=0.5), "simple-pid", u_min=-100, u_max=100), {}
    exec(made.text, names)
    pid = names["pid"]
    pid.setpoint = 0.5
    assert_as_predicted(made, model, lambda _, y: pid(y, dt=0.5))


def test_arduino_takes_positive_gains_and_whole_milliseconds():
    model = HEATER.replace(gain=-2.5)
    made = export(design(model, "amigo", dt=0.5), "arduino")
    values = made.values
    assert (values["direction"], values["POn"], values["sample_time_ms"]) == (
        "REVERSE",
        "P_ON_M",
        500,
    )
    assert f"Kp = {values['Kp']}, Ki = {values['Ki']}, Kd = {values['Kd']};" in made.text
    pid = textbook_pid(-values["Kp"], -values["Ki"], -values["Kd"], 0.5, lambda dy: dy / 0.5, True)
    assert_as_predicted(made, model, pid)
    assert "it will take 1 ms" in export(Gains(1, 1), "arduino", dt=0.0004).warnings[0]


def test_klipper_scales_by_255_and_smooths_its_slope():
    made = export(design(HEATER, "imc"), "klipper", u_max=100)
    values, slope = made.values, [0.0]

    def smooth(change):
        slope[0] = (slope[0] * (values["smooth_time"] - 0.3) + change) / values["smooth_time"]
        return slope[0]

    power = textbook_pid(*(values[f"pid_K{term}"] / 255 for term in "pid"), 0.3, smooth)
    assert_as_predicted(made, HEATER, lambda setpoint, y: 100 * power(setpoint, y))
    assert f"\npid_Kp: {values['pid_Kp']}\n" in made.text


@pytest.mark.parametrize(("sign", "limits"), [(1, (0, 1)), (-1, (-1, 0))])
def test_esphome_heats_above_zero_and_cools_below(sign, limits):
    model = HEATER.replace(gain=sign * HEATER.gain)
    made = export(design(model, "imc", dt=0.3), "esphome", u_max=100)
    values = made.values
    count = values["derivative_averaging_samples"]
    window = deque([0.0] * count, count)

    def smooth(change):
        window.append(change / 0.3)
        return sum(window) / count

    output = textbook_pid(values["kp"], values["ki"], values["kd"], 0.3, smooth)
    assert_as_predicted(made, model, lambda r, y: sign * 100 * output(r, y), tolerance=2e-3)
    assert (values["min_integral"], values["max_integral"], count) == (*limits, 4)


@pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")
@pytest.mark.parametrize("name", [name for name in STRUCTURES if name != "smith-long-line"])
def test_the_c_is_the_boards_controller_limits_and_all(name, tmp_path):
    model, gains = STRUCTURES[name]
    (tmp_path / "pid.h").write_text(export(gains, "c", dt=DT, u_min=-0.7, u_max=0.7).text)
    library = compiled(
        tmp_path,
        "static rt_pid pid;\n"
        "void reset(void) { rt_pid_reset(&pid, 0.0f, 0.0f); }\n"
        "float update(float r, float y) { return rt_pid_update(&pid, r, y); }\n",
    )
    library.update.argtypes, library.update.restype = [ctypes.c_float] * 2, ctypes.c_float
    library.reset()
    pid = PID(gains, DT, -0.7, 0.7)
    pid.reset(0, 0)
    theirs, ours = (simulate(model, each.update, DT, 800, 1.0, -0.1)[1] for each in (library, pid))
    assert theirs == pytest.approx(ours, abs=1e-4)
    assert library.update(1, math.nan) == theirs[-1]


def guided(sign, **changes):
    rows = [
        [-1, -0.4 * sign, 2.4, 0.5, 0.5, 0.2],
        [0.2, 0.1 * sign, 2.5, 0.5, 1, 0.2],
        [1, 0.5 * sign, 2.0, 0.4, 1.3, 0.25],
    ]
    guide = Guide(rows, 1.5, 0.3, friction=0.02, dead_zone=0.04, idle=0.01, rest=-0.1, still=1e-4)
    return Gains(sign, 3, 0.2, lag=0.1, setpoint_lag=2, guide=guide).replace(**changes)


@pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")
@pytest.mark.parametrize(
    "gains",
    [guided(1), guided(-1), guided(1, ti=0, guide=Guide([[0, 0.1, 2.5, 0, 1, 0]], 2, fills=1))],
    ids=["direct", "reverse", "fills"],
)
def test_the_c_and_the_micropython_carry_the_guide(gains, tmp_path):
    model = Model("sopdt", math.copysign(2, gains.kp), 5, 0.3, tau2=0.2)
    (tmp_path / "pid.h").write_text(export(gains, "c", dt=DT, u_min=-0.7, u_max=0.7).text)
    library = compiled(
        tmp_path,
        "static rt_pid pid;\n"
        "void reset(void) { rt_pid_reset(&pid, NAN, 0.05f); }\n"
        "float update(float r, float y) { return rt_pid_update(&pid, r, y); }\n",
    )
    library.update.argtypes, library.update.restype = [ctypes.c_float] * 2, ctypes.c_float
    library.reset()
    names, pid = {}, PID(gains, DT, -0.7, 0.7)
    exec(export(gains, "micropython", dt=DT, u_min=-0.7, u_max=0.7).text, names)
    for each in (pid, names["pid"]):
        each.reset(math.nan, 0.05)

    def drives(controller):
        """Past the last row, a coast back, a ramp, stairs, and a step through rest."""
        ramp = [*np.linspace(0.4, 0.6, 150), *np.repeat(np.linspace(0.6, 0.8, 50), 3)]
        goals = iter([1.1] * 400 + [0.4] * 400 + ramp + [-1.1] * 400)
        return simulate(model, lambda _, y: controller.update(next(goals), y), DT, 1500)[1]

    ours = drives(pid)
    assert (ours.min(), ours.max()) == (-0.7, 0.7)
    assert drives(names["pid"]) == pytest.approx(ours, abs=1e-6)
    theirs = drives(library)
    assert theirs == pytest.approx(ours, abs=2e-3)
    assert library.update(1, math.nan) == theirs[-1]
    library.reset()
    pid.reset(math.nan, 0.05)
    for y in [0.5] + [0.45] * round(4 / DT) + [0.46] * 3:  # it sticks, and slips
        assert library.update(0.5, y) == pytest.approx(pid.update(0.5, y), abs=2e-3)


def test_a_guide_follows_the_targets_own_zero():
    known = Known([LoopFacts(u_min=-1, u_max=1, full_drive=1)])
    names = {}
    made = export(StoredDesign(guided(1), dt=DT, known=known), "micropython", u_min=0, u_max=180)
    exec(made.text, names)
    theirs, ours = names["pid"], PID(guided(1), DT, -1, 1)
    theirs.reset(0, 90)
    ours.reset(0, 0)
    for y in np.linspace(0, 0.5, 30):
        assert theirs.update(0.5, y) == pytest.approx(90 + 90 * ours.update(0.5, y), abs=0.01)


@pytest.mark.parametrize("target", ["simple-pid", "arduino", "klipper", "esphome"])
def test_a_plain_pid_says_what_it_drops_and_suits_the_touchiest_place(target):
    made = export(guided(1, lag=0), target, dt=0.3)
    assert (made.runs.kp, made.runs.guide) == (0.5, None)
    assert "the drive's curve, a gain for each place, friction, a dead zone" in made.warnings[0]


@pytest.mark.parametrize("rule", ["shamsuzzoha-lee", "horn", "rivera", "optimal"])
def test_a_lead_lag_is_folded_in_not_dropped(rule):
    designed = design(HEATER, rule, dt=0.3)
    made = export(designed, "simple-pid")
    plain = analyse(HEATER, made.runs, 0.3)
    assert plain.ms < 1.7
    assert plain.load.iae == pytest.approx(designed.analysis.load.iae, rel=0.05)
    assert "no lead/lag" in made.warnings[0]


def test_the_cost_of_what_is_lost_is_measured():
    warnings = export(design(HEATER, "lee-load", dt=0.3), "simple-pid").warnings
    assert "set-point weight or filter" in warnings[1]
    assert "overshoot goes from 0 % to" in warnings[2]
    assert export(design(HEATER, "simc", dt=0.3), "simple-pid", full_drive=100).warnings == ()


@pytest.mark.parametrize("target", TARGETS)
def test_both_forms_head_every_export(target):
    text = " ".join(export(Gains(2, 40, 3), target).text.split())
    assert "ti 40 s td 3 s" in text
    assert "ki 0.05 u/(y s) kd 6 u s/y" in text


@pytest.mark.parametrize(
    ("source", "reason"),
    [
        (Gains(1, 1, predictor=HEATER), "no Smith predictor"),
        (Gains(-1, 1), "only heat"),
        (StoredDesign(Gains(5, 0.1), Model("fopdt", 1, 0.1, 0.01)), r"every 0\.3 s.*unstable"),
    ],
)
def test_what_would_be_unsafe_is_refused(source, reason):
    with pytest.raises(RelaytuneError, match=reason):
        export(source, "klipper")


def on_a_rig(u_min, u_max):
    rig = {"loops": [{"u_min": u_min, "u_max": u_max}]}
    return StoredDesign(Gains(0.01, 5), dt=0.1, known=Known().on_rig(rig))


@pytest.mark.parametrize(
    ("rig", "flags", "factor", "limits"),
    [
        ((0, 1), {}, 1, (0, 1)),
        ((0, 1), {"u_max": 255}, 255, (0, 255)),
        ((0.2, 0.8), {}, 1, (0.2, 0.8)),
        ((0.2, 0.8), {"u_max": 255}, 255, (51, 204)),
        ((0, 1), {"u_max": 0.5}, 1, (0, 0.5)),
        ((0, 1), {"u_min": 1000, "u_max": 2000}, 1000, (1000, 2000)),
        ((-1, 1), {"u_max": 255}, 255, (-255, 255)),
        ((-1, 1), {"u_min": 0, "u_max": 180}, 90, (0, 180)),
        ((0, 100), {"u_max": 1}, 0.01, (0, 1)),
    ],
)
def test_the_gains_follow_the_targets_range(rig, flags, factor, limits):
    values = export(on_a_rig(*rig), "c", **flags).values
    assert (values["kp"], values["u_min"], values["u_max"]) == pytest.approx(
        (0.01 * factor, *limits)
    )
    assert export(on_a_rig(*rig), "arduino", **flags).values["Ki"] == pytest.approx(0.002 * factor)


def test_a_limit_below_full_power_does_not_pass_for_full_power():
    values = export(on_a_rig(0, 0.5), "klipper").values
    assert (values["pid_Kp"], values["max_power"]) == (2.55, 0.5)


@pytest.mark.parametrize("name", STRUCTURES)
def test_the_micropython_is_the_boards_controller_on_a_rescaled_drive(name):
    (model, gains), names = STRUCTURES[name], {}
    exec(export(gains, "micropython", dt=DT, full_drive=1, u_min=-255, u_max=255).text, names)
    theirs = simulate(model, lambda r, y: names["pid"].update(r, y) / 255, DT, 300, 1.0, -0.1)[1]
    ours = simulate(model, PID(gains, DT, -1, 1).update, DT, 300, 1.0, -0.1)[1]
    assert theirs == pytest.approx(ours, abs=1e-4)


@pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")
def test_the_c_of_two_loops_drives_each_with_its_own_pair(tmp_path):
    column = [[(-18.9, 21, 3), (12.8, 16.7, 1)], [(-19.4, 14.4, 3), (6.6, 10.9, 7)]]
    made = design_two_loops([[Model("fopdt", *path) for path in row] for row in column], dt=0.5)
    (tmp_path / "pid.h").write_text(export(made, "c", u_min=-1, u_max=1).text)
    library = compiled(
        tmp_path,
        "static rt_pair pair;\nfloat r[2] = {1.0f, -0.5f}, y[2], u[2];\n"
        "void reset(void) { rt_pair_reset(&pair, y, u); }\n"
        "void update(void) { rt_pair_update(&pair, r, y, u); }\n",
    )
    y, u = ((ctypes.c_float * 2).in_dll(library, name) for name in "yu")
    first, second = (PID(gains, 0.5, -1, 1) for gains in made.gains)
    library.reset()
    for step in range(100):
        y[0], y[1] = math.sin(step / 9), -step / 200
        library.update()
        assert list(u) == pytest.approx(
            [second.update(-0.5, y[1]), first.update(1, y[0])], abs=1e-4
        )
