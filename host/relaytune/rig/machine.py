"""The keys that make a machine of a loop, where they do not go with the rest of the rig."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from .rig import Rig, table_name

Keys = dict[str, Any]

_RC_FRAME = 0.025  # seconds


def mistakes(rig: Rig) -> Iterator[str]:
    loops = rig.values["loops"]
    for index, loop in enumerate(loops):
        name = table_name("loop", index)
        if loop["y_min"] < loop["y_max"]:
            yield from _bands(name, loop)
            yield from _wrap(name, loop)
            yield from _source(table_name("setpoint", index), name, loop)
    if loops[0]["home"] and len(loops) > 1:
        yield "[home] is for a rig with one loop: leave it out, or use a board for each axis"
    elif loops[0]["home"]:
        yield from _home(loops[0])


def doubts(rig: Rig) -> Iterator[str]:
    for index, loop in enumerate(rig.values["loops"]):
        name, sensor, band = table_name("loop", index), loop["sensor"], loop["deadband"]
        count = abs(sensor["y_per_count"]) if _is_encoder_position(sensor) else 0
        if band and band < count / 2:
            yield (
                f"{name}.deadband ({band}) is under half a count of the encoder ({count:g}), so "
                "the loop may never rest: make it a count or two"
            )


def _is_encoder_position(sensor: Keys) -> bool:
    return bool(sensor["type"] == "encoder" and sensor["measure"] == "position")


def _bands(name: str, loop: Keys) -> Iterator[str]:
    span = loop["y_max"] - loop["y_min"]
    for key in ("deadband", "wake_gap"):
        if loop[key] and loop[key] >= span / 2:
            yield (
                f"{name}.{key} ({loop[key]}) must be below {span / 2:g}, half the way from y_min "
                "to y_max: it is in the units of y"
            )
    if loop["wake_gap"] and loop["deadband"] and loop["deadband"] >= loop["wake_gap"] / 2:
        yield f"{name}.deadband ({loop['deadband']}) must be below half of wake_gap"
    if loop["wake_gap"] and loop["wrap"]:
        yield f"{name}.wake_gap is for a pump and {name}.wrap for an angle: keep one of them"


def _wrap(name: str, loop: Keys) -> Iterator[str]:
    wrap, sensor, span = loop["wrap"], loop["sensor"], loop["y_max"] - loop["y_min"]
    if not wrap:
        return
    if not wrap <= span <= 3 * wrap:
        yield (
            f"{name}.y_min and y_max must be one to three turns of {name}.wrap ({wrap}) apart, "
            f"such as {-wrap / 36:.3g} and {wrap * 37 / 36:.3g}. A shaft that may not turn all "
            "the way round needs no wrap"
        )
    if sensor.get("measure") == "speed":
        yield f"{name}.wrap is for an angle, and this sensor measures a speed: leave it out"
    elif sensor["type"] == "as5600" and sensor["measure"] == "position":
        yield f'{name}.wrap needs measure = "angle" on an as5600'
    elif sensor["type"] == "as5600" and not _is_whole(abs(sensor["y_per_turn"]) / wrap):
        yield (
            f"{name}.wrap ({wrap}) must match the as5600's y_per_turn ({sensor['y_per_turn']}), "
            "or y would leap at each turn of the magnet: put it on the shaft that wraps"
        )
    if not loop["u_min"] < loop["u_safe"] < loop["u_max"]:
        yield f"{name}.wrap needs a drive that turns both ways: u_min must be below u_safe"


def _is_whole(ratio: float) -> bool:
    return math.isclose(ratio, round(min(ratio, 1e6)), rel_tol=1e-3)


def _source(table: str, name: str, loop: Keys) -> Iterator[str]:
    keys = loop["source"]
    if not keys:
        return
    if keys["type"] == "rc" and keys["timeout"] < _RC_FRAME:
        yield f"{table}.timeout must be {_RC_FRAME} s or more, the time between a receiver's pulses"
    if not keys["range"]:
        yield f"{table}.range, or {name}.working_range, must give the lowest and highest set point"
        return
    low, high = keys["range"]
    if not loop["y_min"] < low < high < loop["y_max"]:
        limits = f"{name}.y_min ({loop['y_min']}) and y_max ({loop['y_max']})"
        yield f"{table}.range ([{low}, {high}]) must lie between {limits}"
    elif keys["type"] == "step-dir" and not low <= loop["setpoint"] <= high:
        yield f"{table}.range must include {name}.setpoint, from which the steps are counted"


def _home(loop: Keys) -> Iterator[str]:
    keys, sensor = loop["home"], loop["sensor"]
    if not (sensor.get("measure") == "position" or sensor["type"] == "custom"):
        yield '[home] is for a sensor that counts a position, such as an "encoder": leave it out'
    if not loop["y_min"] < keys["y"] < loop["y_max"]:
        limits = f"y_min ({loop['y_min']}) and y_max ({loop['y_max']})"
        yield f"home.y ({keys['y']}) must lie between {limits}: leave some room beyond it"
    if not loop["u_min"] <= -abs(keys["drive"]) < abs(keys["drive"]) <= loop["u_max"]:
        limits = f"u_min ({loop['u_min']}) to u_max ({loop['u_max']})"
        yield f"home.drive ({keys['drive']}) is used both ways, so both must be from {limits}"
