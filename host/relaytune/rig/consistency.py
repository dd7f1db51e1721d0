"""Keys that are each allowed, but do not go together."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from .rig import Rig, table_name

Keys = dict[str, Any]

_PWM_TYPES = ("pwm", "hbridge", "hbridge-dir")
_QUICKEST_GUIDED = 0.001  # seconds
_WHOLE_TURN = 0.999  # of wrap, since a turn in radians is rounded
_SAMPLES_TO_ANSWER = 10  # fewer cannot tell an answer from noise


def mistakes(rig: Rig) -> Iterator[str]:
    for index, loop in enumerate(rig.values["loops"]):
        name = table_name("loop", index)
        sensor_mistakes = list(_sensor(table_name("sensor", index), loop["sensor"]))
        yield from sensor_mistakes
        yield from _actuator(table_name("actuator", index), loop["actuator"], rig.values["dt"])
        yield from _drive_limits(name, loop)
        low, high = (-math.inf, math.inf) if sensor_mistakes else _readable(loop)
        if not loop["y_min"] < loop["y_max"]:
            yield f"{name}.y_min ({loop['y_min']}) must be below {name}.y_max ({loop['y_max']})"
        elif not loop["y_min"] < loop["setpoint"] < loop["y_max"]:
            limits = f"y_min ({loop['y_min']}) and y_max ({loop['y_max']})"
            yield f"{name}.setpoint ({loop['setpoint']}) must lie between {limits}"
        elif not low < loop["setpoint"] < high:
            reach = f"what the sensor can read, {low:g} to {high:g}"
            yield f"{name}.setpoint ({loop['setpoint']}) must lie within {reach}"
        elif loop["working_range"]:
            yield from _working_range(name, loop, low, high)


def doubts(rig: Rig) -> Iterator[str]:
    """What is allowed, but is more likely a slip than a choice."""
    dt, answer_time = rig.values["dt"], rig.values["tune"]["answer_time"]
    if answer_time and answer_time < _SAMPLES_TO_ANSWER * dt:
        yield (
            f"tune.answer_time ({answer_time}) is under {_SAMPLES_TO_ANSWER} samples of loop.dt "
            f"({dt}), too few to see y answer: both are in seconds; shorten dt, or allow more time"
        )
    for index, loop in enumerate(rig.values["loops"]):
        if loop["working_range"] and dt < _QUICKEST_GUIDED:
            yield (
                f"loop.dt ({dt}) may be too short for the gains of a working_range, which take a "
                f"Pico longer to run: use {_QUICKEST_GUIDED} or more, or leave working_range out"
            )
        high = _readable(loop)[1]
        if loop["y_max"] >= high and loop["sensor"]["type"] == "adc" and not loop["wrap"]:
            yield (
                f"{table_name('loop', index)}.y_max ({loop['y_max']}) can never cut the drive, "
                f"since the sensor reads at most {high:g}: set it below that"
            )
        if loop["actuator"]["type"] in _PWM_TYPES and 0 < abs(loop["u_safe"]) < 1:
            yield (
                f"{table_name('loop', index)}.u_safe ({loop['u_safe']}) needs PWM, which `flash` "
                "and mpremote stop, perhaps at full drive: cut the drive's power before using them"
            )


def _working_range(name: str, loop: Keys, lowest: float, highest: float) -> Iterator[str]:
    """The sensor reads from `lowest` to `highest`."""
    low, high = loop["working_range"]
    key = f"{name}.working_range ([{low}, {high}])"
    if not (loop["y_min"] < low and high < loop["y_max"]):
        limits = f"y_min ({loop['y_min']}) and y_max ({loop['y_max']})"
        yield f"{key} must lie between {limits}, since a tune may go to both its ends"
    elif not (lowest < low and high < highest):
        yield f"{key} must lie within what the sensor can read, {lowest:g} to {highest:g}"
    elif not low <= loop["setpoint"] <= high:
        yield f"{key} must include {name}.setpoint ({loop['setpoint']}): widen it, or leave it out"


def _sensor(name: str, keys: Keys) -> Iterator[str]:
    if keys["type"] == "adc":
        ends = [key for key in ("y_at_zero", "y_at_full") if keys[key] is not None]
        if keys["table"] and ends:
            yield f"{name}.table and {name}.{ends[0]} both give the scale: keep one of them"
        elif not keys["table"] and len(ends) < 2:
            yield f"{name}.y_at_zero and {name}.y_at_full (y at 0 V and 3.3 V) or a table is needed"
        elif not keys["table"] and keys["y_at_zero"] == keys["y_at_full"]:
            yield f"{name}.y_at_full must differ from {name}.y_at_zero ({keys['y_at_zero']})"
    if keys["type"] == "pulse" and keys["debounce"] >= keys["timeout"]:
        yield f"{name}.debounce ({keys['debounce']}) must be below timeout ({keys['timeout']})"


def _readable(loop: Keys) -> tuple[float, float]:
    """An angle that wraps has no ends, if its sensor reads all the way round."""
    low, high = _sensor_range(loop["sensor"])
    if loop["wrap"] and high - low >= _WHOLE_TURN * loop["wrap"]:
        return -math.inf, math.inf
    return low, high


def _sensor_range(keys: Keys) -> tuple[float, float]:
    ends = [-math.inf, math.inf]
    if keys["type"] == "adc" and not keys["table"]:
        ends = [keys["y_at_zero"], keys["y_at_full"]]
    elif keys["type"] == "ads1115":
        reach = keys["full_scale"] * keys["y_per_volt"]
        ends = [keys["y_at_zero"] - reach, keys["y_at_zero"] + reach]
    elif keys["type"] == "as5600" and keys["measure"] == "angle":
        ends = [keys["y_at_zero"], keys["y_at_zero"] + keys["y_per_turn"]]
    return min(ends), max(ends)


def _actuator(name: str, keys: Keys, dt: float) -> Iterator[str]:
    if keys["type"] == "servo":
        longest = max(keys["us_at_zero"], keys["us_at_full"])
        if keys["us_at_zero"] == keys["us_at_full"]:
            yield f"{name}.us_at_full must differ from {name}.us_at_zero ({keys['us_at_zero']})"
        if longest * keys["frequency"] >= 1e6:
            yield f"{name}.frequency must be below {1e6 / longest:g} Hz to fit {longest} us pulses"
    if keys["type"] == "relay":
        if keys["min_switch"] > keys["period"] / 2:
            yield f"{name}.min_switch must be at most half of {name}.period ({keys['period']})"
        if keys["period"] < 2 * dt:
            yield f"{name}.period ({keys['period']}) must be at least twice loop.dt ({dt})"


def _drive_range(keys: Keys) -> tuple[float, float]:
    if keys["type"] == "custom":
        return -math.inf, math.inf
    if keys["type"] == "servo":  # it reverses if its zero leaves room for shorter pulses
        return (-1 if 500 <= 2 * keys["us_at_zero"] - keys["us_at_full"] <= 2500 else 0), 1
    reverses = keys["type"].startswith("hbridge") or keys.get("dir") is not None
    return (-1 if reverses else 0), 1


def _drive_limits(name: str, loop: Keys) -> Iterator[str]:
    low, high = _drive_range(loop["actuator"])
    beyond = [key for key in ("u_min", "u_max", "u_safe") if not low <= loop[key] <= high]
    for key in beyond:
        kind = loop["actuator"]["type"]
        yield f'{name}.{key} must be from {low} to {high} for this "{kind}", not {loop[key]}'
    if loop["actuator"]["type"] == "stepper" and loop["u_safe"]:
        yield f'{name}.u_safe must be 0 for a "stepper", whose steps end with the firmware'
    if not loop["u_min"] < loop["u_max"]:
        yield f"{name}.u_min ({loop['u_min']}) must be below {name}.u_max ({loop['u_max']})"
    elif not beyond and not loop["u_min"] <= loop["u_start"] <= loop["u_max"]:
        limits = f"u_min ({loop['u_min']}) to u_max ({loop['u_max']})"
        yield f"{name}.u_start ({loop['u_start']}, or u_safe if not given) must be from {limits}"
