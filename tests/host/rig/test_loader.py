import json
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from relaytune.errors import RelaytuneError
from relaytune.rig import RigError, load_rig, parse_rig, preset_rig, preset_text
from relaytune.rig.keys import allowed_for
from relaytune_core import rig as core

SAMPLE = Path(__file__).with_name("version-1.toml")
TEXT = SAMPLE.read_text()


def mistakes(text):
    with pytest.raises(RigError) as caught:
        parse_rig(text)
    return caught.value.mistakes


def test_the_frozen_version_1_file_loads():
    rig = load_rig(SAMPLE)
    (loop,) = rig.values["loops"]
    assert rig.values["dt"] == 0.005
    assert (loop["setpoint"], loop["u_safe"], loop["u_start"], loop["unit"]) == (1500, 0, 0, "rpm")
    assert (loop["sensor"]["pin"], loop["sensor"]["y_at_full"]) == (26, 3500)
    assert (loop["actuator"]["type"], loop["actuator"]["pin"]) == ("pwm", 15)
    assert (rig.values["panel"]["button"], rig.values["panel"]["led"]) == (14, 25)
    assert not rig.values["autostart"]
    assert not rig.warnings


def test_a_newer_version_is_refused_before_its_keys_are():
    (mistake,) = mistakes("version = 2\nnovelty = 1\n" + TEXT)
    assert "upgrade relaytune" in mistake


def test_every_key_of_the_core_has_a_check():
    tables = [core.LOOP, core.PANEL, core.TUNE, core.SAFETY, core.SHAPING, core.HOME, core.PROGRAM]
    kinds = [*core.SENSORS.items(), *core.ACTUATORS.items(), *(("", table) for table in tables)]
    kinds += core.SOURCES.items()
    for kind, table in kinds:
        for key, default in table.items():
            if key not in ("sensor", "actuator", "source", "home", "program"):
                allowed = allowed_for(key, kind)
                assert default in (None, core.REQUIRED) or allowed.accepts(default), key
                assert allowed.words


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("dt = 0.005", "dt = 0", "loop.dt must be from 0.0005 to 60 seconds"),
        ("dt = 0.005", "dt = 0.00333333", "whole microseconds"),
        ("dt = 0.005", "dt = nan", "loop.dt must be"),
        ("dt = 0.005", "", "loop.dt is missing"),
        ("setpoint = 1500", 'setpoint = "1500"', 'loop.setpoint must be a number, not "1500"'),
        ("setpoint = 1500", "setpoint = true", "loop.setpoint must be a number, not true"),
        ("setpoint = 1500", "setpoint = 4000", "loop.setpoint (4000) must lie between y_min"),
        ("setpoint = 1500", "setpiont = 1500", "loop.setpiont is unknown (did you mean setpoint?)"),
        ("[sensor]", "working_range = [2000, 500]\n[sensor]", "two set points, the lower first"),
        ("[sensor]", "working_range = 2000\n[sensor]", "loop.working_range must be two set"),
        ("[sensor]", "working_range = [0, 3300]\n[sensor]", "must lie between y_min (-150) and"),
        ("[sensor]", "working_range = [0, 900]\n[sensor]", "must include loop.setpoint (1500)"),
        ("y_max = 3300", "y_max = 5000\nworking_range = [0, 4000]", "what the sensor can read"),
        ("[panel]", "[tune]\nanswer_time = 0\n[panel]", "answer_time must be a number above 0"),
        ("y_max = 3300", "y_max = -500", "loop.y_min (-150) must be below loop.y_max (-500)"),
        ("y_at_full = 3500", "y_at_full = 1000", "what the sensor can read, -200 to 1000"),
        ("u_max = 1.0", "u_max = 100", 'loop.u_max must be from 0 to 1 for this "pwm"'),
        ("u_min = 0.0", "u_min = 0.2", "loop.u_start (0.0, or u_safe if not given) must be from"),
        ('type = "adc"', 'type = "analog"', 'sensor.type must be one of "adc", "encoder"'),
        ('type = "adc"', 'type = ["adc"]', "sensor.type must be one of"),
        ('type = "adc"', "", "sensor.type is missing"),
        ("pin = 26", 'pin = "GP26"', "sensor.pin must be a GPIO number"),
        ("pin = 26", "pin = 26\ntable = [[0, 0], [3, 9]]", "sensor.table and sensor.y_at_zero"),
        ("pin = 26", "pin = 26\ntable = [[3, 0], [1, 9]]", "volts rising"),
        ("y_at_full = 3500", "", "sensor.y_at_zero and sensor.y_at_full"),
        ("y_at_full = 3500", "y_at_full = -200", "sensor.y_at_full must differ"),
        ("frequency = 1000", "period = 3", 'the actuator type "pwm" takes pin, frequency'),
        ("frequency = 1000", "autostart = true", "(it belongs in [loop])"),
        ("[panel]", "[pannel]", "there is no table [pannel] (did you mean panel?)"),
        ("[loop]", "[[loop]]", "a second loop has [loop2]"),
        ("[loop]", "ms = 2\n[loop]", "ms stands above the first table (it belongs in [tune])"),
        ("[loop]", 'board = "uno"\n[loop]', 'board must be one of "pico"'),
        ("[panel]", '[tune]\nrule = "best"\n[panel]', 'tune.rule must be one of "optimal"'),
        ("[panel]", "[safety]\nwatchdog = 9\n[panel]", "safety.watchdog must be from 1 to 8"),
        ("[panel]", "[loop2]\n[panel]", "the table [sensor2] is missing"),
        ("button = 14", "button = 15", "actuator.pin and panel.button are both pin 15"),
        ("dt = 0.005", "dt = 0,005", "line 2, 'dt = 0,005', is not valid TOML: write numbers with"),
        ("dt = 0.005", "dt = 5 ms", "leave out the unit"),
        ('"rpm"', "rpm", "put text in quotes"),
        ('"rpm"', "“rpm”", "use straight quotes"),
        ("[panel]", "[sensor]", "twice; put its keys under the first [sensor]. A second loop"),
        ("dt = 0.005", "dt = 0.005\ndt = 0.01", "it is given twice; keep one"),
    ],
)
def test_a_mistake_is_named_with_what_is_allowed(old, new, expected):
    assert expected in "\n".join(mistakes(TEXT.replace(old, new, 1)))


def test_all_mistakes_are_listed_at_once():
    text = TEXT.replace("0.005", "-1").replace("pin = 26", "pin = 2.5").replace("led", "lamp")
    assert [line.split()[0] for line in mistakes(text)] == ["loop.dt", "sensor.pin", "panel.lamp"]


@pytest.mark.parametrize(
    ("actuator", "expected"),
    [
        ({"type": "servo", "pin": 15, "frequency": 600}, "actuator.frequency must be below 500"),
        ({"type": "relay", "pin": 15, "period": 1, "min_switch": 0.8}, "actuator.min_switch"),
        ({"type": "hbridge", "pin_a": 15, "pin_b": 13, "decay": "slow"}, '"coast", "brake"'),
    ],
)
def test_an_actuator_s_keys_must_agree(actuator, expected):
    with pytest.raises(RigError, match=expected):
        preset_rig("motor", actuator=actuator)


def test_only_a_centred_servo_pulse_reverses():
    servo = {"type": "servo", "pin": 15}
    assert preset_rig("motor", loop={"u_min": -1}, actuator=servo | {"us_at_zero": 1500})
    with pytest.raises(RigError, match="u_min must be from 0 to 1"):
        preset_rig("motor", loop={"u_min": -1}, actuator=servo)


def test_a_limit_that_the_sensor_cannot_reach_is_doubted():
    (warning,) = parse_rig(TEXT.replace("y_max = 3300", "y_max = 5000")).warnings
    assert warning.startswith("loop.y_max (5000) can never cut the drive")


def test_a_dt_too_long_for_the_answer_time_is_doubted():
    (warning,) = preset_rig("motor", loop={"dt": 5}).warnings
    assert warning.startswith("tune.answer_time (1) is under 10 samples of loop.dt (5)")


def test_a_preset_with_another_set_point_loses_its_working_range():
    assert preset_rig("motor").values["loops"][0]["working_range"] == [500, 2500]
    assert preset_rig("motor", loop={"setpoint": 100}).values["loops"][0]["working_range"] is None


def test_a_safe_level_that_no_steady_pin_gives_draws_a_warning():
    (warning,) = parse_rig(TEXT.replace("[sensor]", "u_safe = 0.3\n[sensor]")).warnings
    assert warning.startswith("loop.u_safe (0.3) needs PWM")
    assert not parse_rig(TEXT.replace("[sensor]", "u_safe = 1\n[sensor]")).warnings


def test_two_loops_share_the_sample_time():
    rig = parse_rig(preset_text("two-heaters"))
    assert [loop["setpoint"] for loop in rig.values["loops"]] == [50, 45]
    text = preset_text("two-heaters").replace("[loop2]", "[loop2]\ndt = 1")
    assert "loop2.dt is unknown (it belongs in [loop])" in mistakes(text)[0]


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_file_as_windows_saves_it_gives_the_same_rig(tmp_path, encoding, line_end):
    path = tmp_path / "rig.toml"
    path.write_bytes(preset_text("heater").replace("\n", line_end).encode(encoding))
    assert load_rig(path).values == preset_rig("heater").values


def test_a_legacy_code_page_is_refused_only_where_it_matters(tmp_path):
    path = tmp_path / "rig.toml"
    path.write_bytes(("# Größe\n" + TEXT).encode("cp1252"))
    assert load_rig(path).values == load_rig(SAMPLE).values
    path.write_bytes(TEXT.replace("rpm", "°C").encode("cp1252"))
    with pytest.raises(RigError, match=r"loop\.unit .* save the file as UTF-8"):
        load_rig(path)


def test_a_missing_file_points_to_init(tmp_path):
    with pytest.raises(RelaytuneError, match="relaytune init"):
        load_rig(tmp_path / "rig.toml")


VALUES = st.sampled_from(
    [
        *("0", "-1", "0.5", "26", "1e400", "1e-9", "99999999999999999999", "nan", "true"),
        *('""', '"LED"', '"custom"', '"servo"', "[]", "{}", "[[1, 2], [3]]", "1979-05-27"),
    ]
)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.sampled_from(["motor", "servo", "flow", "wood-berry"]), st.integers(0, 99), VALUES)
def test_any_value_gives_a_rig_or_a_named_mistake(preset, which, value):
    text = preset_text(preset)
    keys = list(re.finditer(r"^(\w+) = .*", text, re.MULTILINE))
    key = keys[which % len(keys)]
    try:
        rig = parse_rig(f"{text[: key.start()]}{key[1]} = {value}{text[key.end() :]}")
    except RigError as error:
        assert error.mistakes  # noqa: PT017
    else:
        assert core.complete(json.loads(json.dumps(rig.values, allow_nan=False))) == rig.values


@pytest.mark.parametrize("text", ["a" + ".a" * 20_000 + " = 1", "[" + "a." * 20_000 + "a]"])
def test_endless_dotted_keys_are_refused_before_they_take_memory(text):
    with pytest.raises(RigError, match="limit of 32 levels"):
        parse_rig(text)
