"""Gains are tried on the rig, which here may change between the experiment and the proof."""

import math

import pytest

from benchmark_rigs import MOTOR, SERVO, Plant
from relaytune_core import Autotuner
from relaytune_core.design.stability import peak_sensitivity
from relaytune_core.swinging import Swinging
from support.experiments import experiment


def prove(rig, spoil=lambda k, y: y, strength=1):
    """From the proof on, the readings are spoilt and the rig is so much stronger."""
    tuner, plant, phases = Autotuner(**rig.keywords(), prove=True), Plant(rig), set()
    held = 0.0
    while tuner.running:
        proving = "prove" in phases
        u = tuner.update(spoil(plant.samples, plant.read()) if proving else plant.read())
        phases.add(tuner.phase)
        held = held if proving else u
        plant.drive(held + strength * (u - held))
    return tuner, phases


@pytest.mark.parametrize("rig", [MOTOR, SERVO], ids=["motor", "servo"])
def test_sound_gains_pass_unchanged(rig):
    tuner, phases = prove(rig)
    assert "prove" in phases
    assert tuner.controller().gains == experiment(rig).tuner.controller().gains
    assert (tuner.result.eased, tuner.result.warnings) == (0, [])


@pytest.mark.parametrize("rig", [MOTOR, SERVO], ids=["motor", "servo"])
def test_gains_that_ring_are_eased_until_they_do_not(rig):
    stronger = rig.model.replace(gain=5 * rig.model.gain)
    first = experiment(rig).tuner.controller().gains
    assert peak_sensitivity(stronger, first, rig.dt) > 50
    tuner, _ = prove(rig, strength=5)
    assert peak_sensitivity(stronger, tuner.controller().gains, rig.dt) < 6
    assert tuner.result.eased > 0
    assert ["eased" in warning for warning in tuner.result.warnings] == [True]


def test_a_loop_that_no_easing_steadies_gives_no_gains():
    tuner, _ = prove(MOTOR, spoil=lambda k, y: y + 250 * math.sin(k / 4))
    assert tuner.error.cause == "unsteady"
    assert "swings to and fro" in str(tuner.error)
    assert tuner.update(1400) == MOTOR.u_start


@pytest.mark.parametrize(
    ("rig", "causes"), [(MOTOR, {"frozen", "no-response"}), (SERVO, {"no-response"})]
)
def test_a_sensor_that_dies_in_the_proof_ends_it_at_once(rig, causes):
    stuck = []
    tuner, _ = prove(rig, spoil=lambda k, y: stuck.append(k) or 0.8 * rig.setpoint)
    assert tuner.error.cause in causes
    assert len(stuck) * rig.dt < 1.5


def test_a_rig_that_jams_in_the_proof_is_not_left_at_full_drive():
    stuck = []
    tuner, _ = prove(MOTOR, spoil=lambda k, y: stuck.append(k) or 900 + k % 7)
    assert tuner.error.cause == "no-response"
    assert "While the new gains were tried" in str(tuner.error)
    assert len(stuck) * MOTOR.dt < 1.5


@pytest.mark.parametrize(
    ("error", "drive", "expected"),
    [
        (lambda k: 9 * math.sin(k / 3), 0.0, True),  # wide in y
        (lambda k: 2 * math.sin(k / 3), 0.5, True),  # wide in the drive
        (lambda k: 2 * (-1) ** k, 0.5, True),  # one look at each half wave
        (lambda k: 2 * math.sin(k / 3), 0.01, False),
        (lambda k: 0.9 * math.sin(k / 3), 1.0, False),  # within the noise
        (lambda k: 9 * math.sin(k / 30), 0.5, False),  # too slow
        (lambda k: 30 * 0.9**k * math.cos(k / 3), 0.5, False),  # it settles
    ],
)
def test_what_counts_as_swinging(error, drive, expected):
    swinging = Swinging(noise=1, large=5, travel=0.2, patience=40)
    assert any(swinging.take(error(k), drive * error(k)) for k in range(900)) == expected
