import json

import pytest

from relaytune.board.bundle import bundle, image
from relaytune.rig import PRESETS, preset_rig
from relaytune_core.rig import RIG_FILE


def names(rig):
    return {path.removeprefix("lib/").removesuffix(".py") for path in bundle(rig)}


def test_only_the_drivers_that_the_rig_names_are_sent():
    motor, servo = names(preset_rig("motor")), names(preset_rig("servo"))
    assert {"relaytune_fw/sensors/adc", "relaytune_fw/actuators/pwm"} <= motor
    assert {"relaytune_fw/sensors/encoder", "relaytune_fw/actuators/hbridge"} <= servo - motor
    assert "relaytune_fw/sensors/ds18b20" not in motor | servo


def test_rules_and_the_two_loop_tuner_are_sent_only_when_needed():
    assert not [
        name for name in names(preset_rig("motor")) if "/rules/" in name or "twoloop" in name
    ]
    assert "relaytune_core/design/rules/ipd" in names(preset_rig("motor", tune={"rule": "simc"}))


def test_files_are_compiled_only_for_a_board_that_takes_them():
    rig = preset_rig("motor")
    compiled, too_new = bundle(rig, mpy_version=6), bundle(rig, mpy_version=99)
    assert compiled["lib/relaytune_core/gains.mpy"][:2] == b"M\x06"
    assert too_new == bundle(rig)
    assert sum(map(len, compiled.values())) < sum(map(len, too_new.values())) * 0.6
    assert next(iter(compiled)) == "main.py"
    assert json.loads(compiled[RIG_FILE]) == rig.values


@pytest.mark.parametrize("preset", PRESETS)
def test_no_unit_takes_a_package_s_place_or_leans_on_the_library(preset):
    units = image(preset_rig(preset)).units
    assert not {name.rpartition(".")[0] for name in units} & set(units)
    assert {other for unit in units.values() for other in unit.needs} <= set(units)


def test_the_drive_is_made_safe_before_most_of_the_firmware_loads():
    linked = image(preset_rig("gearmotor"))
    assert linked.units["relaytune_fw.actuators.hbridge"].needs == ("relaytune_fw.app",)
    assert linked.homes["relaytune_fw.supervisor"] == "relaytune_fw.foreground"
