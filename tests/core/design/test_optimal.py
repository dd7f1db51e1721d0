import numpy as np
import pytest
from scipy import optimize

from relaytune_core import PID, Gains, Model
from relaytune_core.design.loop import Loop
from relaytune_core.design.optimal import optimal
from relaytune_core.design.stability import peak_sensitivity
from support.closed_loop import simulate

DT = 0.05
# Each with a limit on the noise gain: loose for some, and the main constraint for others.
CASES = [
    (Model("fopdt", 2, 5, 1), 30),
    (Model("fopdt", -1, 0.2, 2), 5),
    (Model("fopdt", 1, 80, 0.2), 10),
    (Model("ipd", 0.5, delay=0.8), 10),
    (Model("ipd-lag", 1, 1.5, 0.1), 60),
    (Model("sopdt", 3, 4, 0, 4), 8),
    (Model("sopdt", 1, 1, 0.4, damping=0.4), 20),
]
ANGLES = np.pi * (np.arange(4096) + 0.5) / 4096


def noise_gain(model, gains):
    loop = Loop(model, gains, DT)
    feedback = loop.feedback(1j * ANGLES / DT)
    return np.sqrt(np.mean(abs(feedback / (1 + feedback * loop.plant(1j * ANGLES / DT))) ** 2))


def respond(model, gains, **step):
    pid = PID(gains, DT, -1e9, 1e9)
    pid.reset(0, 0)
    return simulate(model, pid.update, DT, 1500, **step)[0]


@pytest.mark.parametrize(("model", "bound"), CASES, ids=str)
def test_it_keeps_its_limits_and_hardly_overshoots(model, bound):
    gains = optimal(model, DT, 1.6, bound)
    assert 1.55 < peak_sensitivity(model, gains, DT) < 1.605
    assert noise_gain(model, gains) < 1.05 * bound
    y = respond(model, gains, setpoint=1)
    assert y.max() < 1.03
    assert y[-1] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("model", "bound"), CASES[::2], ids=str)
def test_a_general_optimiser_finds_little_better(model, bound):
    def cost(logs):
        kp, ti, td, lag = np.exp(logs)
        gains = Gains(np.sign(model.gain) * kp, ti, td, lag=lag)
        excess = max(peak_sensitivity(model, gains, DT) / 1.6, noise_gain(model, gains) / bound, 1)
        return 1e9 if excess > 2 else abs(respond(model, gains, load=1)).sum() * excess**8

    ours = optimal(model, DT, 1.6, bound)
    start = np.log([abs(ours.kp), ours.ti, ours.td + 0.01, ours.lag + 0.001])
    options = {"maxfev": 120, "initial_simplex": np.vstack([start, start - 0.2 * np.eye(4)])}
    best = optimize.minimize(cost, start, method="Nelder-Mead", options=options).fun
    assert abs(respond(model, ours, load=1)).sum() < 1.07 * best


@pytest.mark.parametrize("model", [Model("fopdt", -2, 5), Model("ipd", 1)], ids=str)
def test_no_delay_gives_a_stable_loop(model):
    assert peak_sensitivity(model, optimal(model, DT), DT) < 1.605


def test_easing_for_ms_keeps_the_gain_of_a_loop_that_the_derivative_steadies():
    model = Model("sopdt", 1, 1, 0.004, damping=0.4)
    kp = [optimal(model, 0.002, noise_gain=bound).kp for bound in range(500, 1100, 50)]
    assert max(kp) < 2.5 * min(kp)


def test_a_higher_ms_buys_a_lower_iae():
    model = CASES[0][0]
    iae = [abs(respond(model, optimal(model, DT, ms), load=1)).sum() for ms in (1.2, 1.6, 2.2)]
    assert iae[0] > 1.5 * iae[1] > 1.5 * iae[2]


def test_the_pi_form_has_no_derivative():
    assert optimal(CASES[0][0], DT, form="pi").td == 0


@pytest.mark.parametrize("wrong", [{"ms": 1}, {"noise_gain": 0}, {"form": "pd"}], ids=str)
def test_bad_arguments_are_named(wrong):
    with pytest.raises(ValueError, match=next(iter(wrong))):
        optimal(CASES[0][0], DT, **wrong)


def test_a_sharp_ring_that_bounds_the_gain_far_below_the_usual_still_gets_integral_action():
    model = Model("ipd-lag", 700, 0.2, 0.0035, ring=0.0134, ring_damping=0.07)
    known = Gains(0.016, 0.42, 0.066, lag=0.0013)
    assert peak_sensitivity(model, known, 0.005) < 1.6
    assert optimal(model, 0.005, 1.6, 1.0).ki > known.ki
