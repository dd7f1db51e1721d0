import json
import random
import subprocess
from pathlib import Path

import numpy as np
import pytest

import relaytune_core
from relaytune.board.bundle import bundle
from relaytune.rig import preset_rig
from relaytune.sim import find_micropython
from relaytune_core import PID, Gains
from relaytune_core.control.fixed_guided import FixedGuidedPID
from relaytune_core.guide import Guide
from support.pico import Pico, needs_pico
from support.pico_rig import MPY_VERSION, install

FULL = 1 << 22


class Case:
    """The rig is inertia y'' + drag y' = u - hold(y), after a delay. It spans 10 from y_min."""

    def __init__(self, dt, gains, y_min=0.0, u_min=-1.0, samples=1500):
        self.dt, self.gains, self.y_min, self.u_min, self.samples = dt, gains, y_min, u_min, samples
        self.arguments = (dt, round(u_min * FULL), FULL)
        self.scales = {"y_step": 10 / FULL, "u_step": 1 / FULL, "y_reach": 2 * FULL}
        self.scales["y_origin"] = y_min

    def fixed(self):
        return FixedGuidedPID(self.gains, *self.arguments, **self.scales)

    def counts(self, y):
        return round((y - self.y_min) / 10 * FULL)

    def run(self, update, setpoints):
        guide, sign = self.gains.guide, np.sign(self.gains.kp)
        y, speed, trace = self.y_min + 2, 0.0, []
        line = [guide.at(y)[1]] * (1 + round(guide.delay / self.dt))
        for k, setpoint in enumerate(setpoints):
            u = update(self.y_min + setpoint, y)
            trace.append((y, u))
            line.append(u - np.clip(u - guide.idle, -guide.dead_zone, guide.dead_zone))
            _, hold, drag, inertia, _, _ = guide.at(y)
            push = sign * (1.2 * (line.pop(0) - hold) - 0.03 * (k > 0.9 * self.samples))
            speed = (push * self.dt + inertia * speed) / (drag * self.dt + inertia)
            y += speed * self.dt
        return np.array(trace)


def pump(sign=1):
    rows = [[1, 0.2, 0.02, 0.0004, 1, 0.15], [5, 0.35, 0.015, 0.0003, 0.8, 0.3]]
    rows += [[9, 0.8, 0.012, 0.0003, 1.5, 0.6]]
    rows = [[y - 50, hold if sign > 0 else 1 - hold, *rest] for y, hold, *rest in rows]
    guide = Guide(rows, 0.1, delay=0.02, rest=-50)
    gains = Gains(0.2 * sign, 0.2, 0.02, lag=0.01, guide=guide)
    return Case(0.005, gains, y_min=-50, u_min=0)


SERVO = Guide([[0, 0.05, 0.02, 0.002, 1, 0]], 0.08, 0.004, 0.04, dead_zone=0.2, still=0.002)
TANK = Guide([[0, 0.1, 60, 300, 1, 0], [10, 0.4, 90, 300, 2, 0]], 25, delay=3)
CASES = {
    "pump": pump(),
    "cooler": pump(-1),
    "servo": Case(0.001, Gains(1.5, 0.3, 0.04, tf=0.004, guide=SERVO), samples=4000),
    "slow tank": Case(0.05, Gains(2, 80, guide=TANK), u_min=0, samples=30_000),
    "no integral": Case(0.005, Gains(0.3, guide=Guide([[0, 0, 0.1, 0, 1, 0]], 0.001))),
    "fills": Case(0.005, Gains(0.3, guide=Guide([[0, 0, 0.1, 0.002, 1, 0]], 0.2, fills=1))),
    "drains": Case(0.005, Gains(-0.3, guide=Guide([[0, 0, 0.1, 0.002, 1, 0]], 0.2, fills=-1))),
}


def shift_of_work(samples):
    """Steps up and down, a small one, a ramp that turns into stairs, and a rest."""
    part = samples // 5
    ramp = np.linspace(3.05, 7, part)
    ramp = [*ramp[: part // 2], *np.repeat(ramp[part // 2 :: 5], 5)]
    return [8] * part + [3] * part + [3.05] * part + ramp + [7] * part


@pytest.mark.parametrize("name", CASES)
def test_it_matches_the_float_controller_in_closed_loop(name):
    case = CASES[name]
    reference, pid = PID(case.gains, case.dt, case.u_min, 1), case.fixed()
    reference.reset(case.y_min + 2, 0.25)
    pid.reset(case.counts(case.y_min + 2), FULL // 4)
    setpoints = shift_of_work(case.samples)
    expected = case.run(reference.update, setpoints)
    found = case.run(lambda r, y: pid.update(case.counts(r), case.counts(y)) / FULL, setpoints)
    y_error, u_error = np.abs(found - expected).T
    assert np.ptp(expected[:, 0]) > 4.9
    assert y_error.max() < 0.004  # of a span of 10
    assert np.percentile(u_error, 99) < 0.008


@pytest.mark.parametrize(("stood", "taken_back"), [(100, 0), (170, 0.017), (900, 0.04)])
def test_a_slip_takes_back_half_of_what_was_gathered_up_to_the_friction(stood, taken_back):
    case = Case(
        0.001, Gains(1, 0.25, guide=Guide([[0, 0, 0.02, 0, 1, 0]], 0.08, 0, 0.04, still=0.002))
    )
    floats, fixed = PID(case.gains, case.dt, -1, 1), case.fixed()
    floats.reset(4.95, 0)
    floats.adopt(5)
    fixed.reset(case.counts(4.95), 0, case.counts(5))
    for update in (floats.update, lambda r, y: fixed.update(*map(case.counts, (r, y))) / FULL):
        stuck = [update(5, 4.95) for _ in range(stood)][-1]
        assert stuck - update(5, 4.9502) == pytest.approx(taken_back, abs=3e-4)


@pytest.mark.parametrize("name", ["pump", "servo"])
def test_it_takes_over_without_a_bump(name):
    pid = CASES[name].fixed()
    pid.reset(FULL // 2 - 2000, FULL // 3, setpoint=FULL // 2)
    for _ in range(5):
        pid.update(FULL // 2, FULL // 2 - 2000)
        pid.follow(FULL // 2)
    assert pid.update(FULL // 2, FULL // 2 - 2000) == pytest.approx(FULL // 2, abs=FULL // 1000)


def test_a_shift_of_y_and_the_set_point_together_leaves_the_drive():
    plain, shifted = CASES["servo"].fixed(), CASES["servo"].fixed()
    assert plain.update(9000, 0) == shifted.update(9000, 0)
    shifted.shift(FULL // 2)
    for y in range(0, 9000, 500):
        assert plain.update(9000, y) == shifted.update(9000 + FULL // 2, y + FULL // 2)


def wild_inputs(seed):
    """Set points that jump or run across the whole span, and readings that have no regard to it."""
    chance, pairs = random.Random(seed), []
    while len(pairs) < 300:
        start, end = chance.randrange(FULL), chance.randrange(FULL)
        y = chance.choice([end, end, 0, FULL, 1 << 28, -(1 << 28)])
        pairs += [(int(r), y) for r in np.linspace(start, end, chance.choice([1, 3, 20]))]
        pairs += [(end, y)] * chance.choice([0, 30])
    return pairs


def there_and_here(execute):
    for seed, case in enumerate(CASES.values()):
        pid, pairs = case.fixed(), wild_inputs(seed)
        printed = execute(f"""
import json, micropython
from relaytune_core import Gains
from relaytune_core.control.fixed_guided import FixedGuidedPID
pid = FixedGuidedPID(Gains.from_dict({case.gains.to_dict()}), *{case.arguments}, **{case.scales})
pairs = {pairs}
def run(drives):
    micropython.heap_lock()
    for k in range(len(drives)):
        drives[k] = pid.update(pairs[k][0], pairs[k][1])
    pid.follow(0)
    pid.shift(5)
    micropython.heap_unlock()
    print(json.dumps(drives))
run([0] * len(pairs))
""")
        yield json.loads(printed), [pid.update(*pair) for pair in pairs]


@pytest.mark.skipif(not find_micropython(), reason="MicroPython's unix port is not installed")
def test_viper_gives_the_same_integers_and_allocates_nothing():
    path = f"import sys; sys.path.append({str(Path(relaytune_core.__path__[0]).parent)!r})"

    def execute(code):
        return subprocess.check_output([find_micropython()], input=path + code, text=True)

    for found, expected in there_and_here(execute):
        assert found == expected


@needs_pico
@pytest.mark.parametrize("version", [6, MPY_VERSION], ids=["the board compiles", "the PC compiles"])
def test_nothing_overflows_in_32_bits(version):
    files = bundle(preset_rig("motor"), version)
    pico = Pico(install({path: files[path] for path in files if "relaytune_core" in path}))
    for found, expected in there_and_here(pico.execute):
        assert found == pytest.approx(expected, abs=FULL // 100)  # its set-up is in single floats
