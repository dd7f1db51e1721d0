"""From the text of rig.toml to a `Rig`, naming every mistake on the way."""

from __future__ import annotations

import codecs
import difflib
import re
import tomllib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from relaytune_core import rig as core

from ..errors import RelaytuneError
from ..limits import LimitError, load_toml
from . import consistency, custom, machine, pins, program
from .boards import BOARDS
from .keys import Allowed, allowed_for, one_of, shown
from .rig import Rig, RigError, table_name

VERSION = 1
_LARGEST_FILE = 100_000  # bytes

# The tables of a loop beside [loop], and their keys in the board's form of it.
_OWN_TABLES = {name: name for name in ("sensor", "actuator", "home", "program")}
_OWN_TABLES["setpoint"] = "source"
_LOOP = {key: value for key, value in core.LOOP.items() if key not in _OWN_TABLES.values()}
_SHARED = {"dt": core.REQUIRED, "autostart": False}  # in [loop], and good for both loops
_PLAIN_TABLES = {
    "loop": _SHARED | _LOOP,
    "loop2": _LOOP,
    "panel": core.PANEL,
    "tune": core.TUNE,
    "safety": core.SAFETY,
    "home": core.HOME,
    "program": core.PROGRAM,
}
_TYPES = {
    "sensor": core.SENSORS,
    "setpoint": core.SOURCES,
    "actuator": {kind: keys | core.SHAPING for kind, keys in core.ACTUATORS.items()},
}
_LOOP_TABLES = ("loop", "sensor", "actuator")
_SECOND_LOOP = ("loop2", "sensor2", "actuator2")
_MACHINE = ("setpoint", "setpoint2", "home", "program")
_TABLES = (*_LOOP_TABLES, "panel", "tune", "safety", *_SECOND_LOOP, *_MACHINE)
_SYNTAX_HINTS = {
    "[“”„\u2018\u2019]": 'use straight quotes (")',
    "[\u2212\u2013]": "use a plain minus sign (-)",
    "[\u00a0\u202f\u200b]": "it holds a non-breaking space; type the line again",
    r"=\s*-?\d+,\d": "write numbers with a decimal point, and no commas",
    r"=\s*-?\.\d": "put a 0 before the decimal point",
    r"=\s*(True|False|TRUE|FALSE)": "write true and false in lower case",
    r"=\s*-?[\d.]+\s*[A-Za-z%]": "leave out the unit",
    r"=\s*[^\W\d]": "put text in quotes",
    r"^\s*\w+\s*:": "write key = value",
}


def load_rig(path: str | Path) -> Rig:
    """Read and check a rig file. Raises `RigError` with every mistake that it finds."""
    path = Path(path)
    try:
        with path.open("rb") as file:
            data = file.read(_LARGEST_FILE + 1)
    except FileNotFoundError:
        raise RelaytuneError(
            f"there is no rig file {path}: write one with `relaytune init`, or name it with --rig"
        ) from None
    if len(data) > _LARGEST_FILE:
        raise RigError(str(path), ["it is over 100 KB, too large to be a rig file"])
    return parse_rig(_decode(data), str(path), path.parent)


def parse_rig(text: str, name: str = "rig.toml", folder: Path = Path()) -> Rig:
    """`folder` is where the files of the user's own sensor and actuator classes are."""
    text = re.sub("\r\n?", "\n", text)
    try:
        tables = load_toml(text, "it")
    except LimitError as error:
        raise RigError(name, [str(error)]) from None
    except tomllib.TOMLDecodeError as error:
        raise RigError(name, [_explain_syntax(error, text)]) from None
    except ValueError:
        raise RigError(name, ["a number has too many digits: shorten it"]) from None
    return rig_from_tables(tables, name, folder)


def rig_from_tables(tables: dict[str, Any], name: str, folder: Path = Path()) -> Rig:
    version = tables.get("version", VERSION)
    if type(version) is int and version > VERSION:
        newer = f"it is of version {version}, and this release reads up to version {VERSION}"
        raise RigError(name, [f"{newer}: upgrade relaytune"])
    loops = 2 if any(table in tables for table in (*_SECOND_LOOP, "setpoint2")) else 1
    if mistakes := list(_key_mistakes(tables, loops)):
        raise RigError(name, mistakes)
    rig = Rig(core.complete(_board_form(tables, loops)), name, tables.get("board"), folder)
    mistakes = [*consistency.mistakes(rig), *pins.clashes(rig), *custom.mistakes(rig)]
    mistakes += [*machine.mistakes(rig), *program.mistakes(rig)]
    if rig.board:
        mistakes += pins.misfits(rig, BOARDS[rig.board])
    if mistakes:
        raise RigError(name, mistakes)
    if first := rig.values["loops"][0]["program"]:
        rig.values["loops"][0]["program"] = first | {"taken": pins.taken(rig)}
    risks = pins.doubts(rig, BOARDS[rig.board]) if rig.board else ()
    return replace(rig, warnings=(*consistency.doubts(rig), *machine.doubts(rig), *risks))


def _decode(data: bytes) -> str:
    """Bytes of another code page do no harm in a comment, and are refused in a value."""
    if data[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-le" if data[0] else "utf-16-be", "replace")
    return data.decode("utf-8-sig", "replace")


def _explain_syntax(error: Exception, text: str) -> str:
    where = re.search(r"^(.*) \(at line (\d+), column \d+\)", str(error))
    if not where:
        return f"it is not valid TOML: {error}"
    line = text.split("\n")[int(where[2]) - 1].partition("#")[0].strip(" \t")
    hints = [hint for pattern, hint in _SYNTAX_HINTS.items() if re.search(pattern, line)]
    if "overwrite" in where[1] or "twice" in where[1]:
        hints = ["it is given twice; keep one"]
        if line.startswith("["):
            hints = [f"it is given twice; put its keys under the first {line[:60]}"]
        if line.strip("[ ]") in _LOOP_TABLES:
            hints[0] += ". A second loop has [loop2], [sensor2] and [actuator2]"
    hint = hints[0] if hints else f"{where[1].lower()}; a line is [table] or key = value"
    return f"line {where[2]}, {line[:60]!r}, is not valid TOML: {hint}"


def _key_mistakes(tables: dict[str, Any], loops: int) -> Iterable[str]:
    top = {
        "version": Allowed(str(VERSION), lambda value: type(value) is int and value == VERSION),
        "board": one_of(BOARDS),
    }
    for key, value in tables.items():
        if key in top:
            yield from _value_mistakes(key, value, top[key])
        elif key in _TABLES and not isinstance(value, dict) and not _home(key):
            yield f"{key} must be one table, headed [{key}]; a second loop has [loop2]"
        elif key in _TABLES and isinstance(value, dict):
            yield from _table_mistakes(key, value)
        elif isinstance(value, dict):
            yield f"there is no table [{key}]{_guess(key, _TABLES)}: there are {', '.join(_TABLES)}"
        else:
            yield f"{key} stands above the first table{_home(key)}: only version and board may"
    for table in _LOOP_TABLES + (_SECOND_LOOP if loops == 2 else ()):
        if table not in tables:
            yield f"the table [{table}] is missing: `relaytune init` writes a whole example"


def _table_mistakes(table: str, given: dict[str, Any]) -> Iterable[str]:
    owner, known, kind = f"[{table}]", _PLAIN_TABLES.get(table), ""
    if known is None:
        role = table.removesuffix("2")
        types = one_of(_TYPES[role])
        if "type" not in given:
            yield f"{table}.type is missing: it must be {types.words}"
        else:
            yield from _value_mistakes(f"{table}.type", given["type"], types)
        if not types.accepts(given.get("type")):
            return
        kind = given["type"]
        owner, known = f'the {role} type "{kind}"', _TYPES[role][kind]
        given = {key: value for key, value in given.items() if key != "type"}
    for key, value in given.items():
        if key in known:
            yield from _value_mistakes(f"{table}.{key}", value, allowed_for(key, kind))
        else:
            hint = _home(key) or _guess(key, known)
            yield f"{table}.{key} is unknown{hint}: {owner} takes {', '.join(known)}"
    for key, default in known.items():
        if default == core.REQUIRED and key not in given:
            yield f"{table}.{key} is missing: it must be {allowed_for(key, kind).words}"


def _value_mistakes(key: str, value: Any, allowed: Allowed) -> Iterable[str]:
    if "\ufffd" in repr(value):
        yield f"{key} holds a character in an unknown encoding: save the file as UTF-8"
    elif not allowed.accepts(value):
        yield f"{key} must be {allowed.words}, not {shown(value)}"


def _guess(word: str, choices: Iterable[str]) -> str:
    close = difflib.get_close_matches(word.lower(), list(choices), n=1)
    return f" (did you mean {close[0]}?)" if close else ""


def _home(key: str) -> str:
    if key in ("version", "board"):
        return " (it belongs at the top of the file)"
    homes = [table for table, known in _PLAIN_TABLES.items() if key in known and key != "module"]
    return f" (it belongs in [{homes[0]}])" if homes else ""


def _board_form(tables: dict[str, Any], loops: int) -> dict[str, Any]:
    values: dict[str, Any] = {"version": core.VERSION, "loops": []}
    values |= {key: value for key, value in tables["loop"].items() if key in _SHARED}
    values |= {table: tables.get(table, {}) for table in ("panel", "tune", "safety")}
    for index in range(loops):
        loop = tables[table_name("loop", index)]
        own = {key: value for key, value in loop.items() if key not in _SHARED}
        parts = {key: tables.get(table_name(table, index)) for table, key in _OWN_TABLES.items()}
        values["loops"].append(own | parts)
    return values
