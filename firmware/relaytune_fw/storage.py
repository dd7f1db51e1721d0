"""What the board keeps. Each file is written whole under another name, and then renamed."""

import json
import os

from relaytune_core.params import NewerFormat, Params, version_of
from relaytune_core.protocol import Refusal
from relaytune_core.rig import DATA_FOLDER, FAULT_FILE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

PARAMS_FILE = DATA_FOLDER + "/params"
OLD_PARAMS_FILE = PARAMS_FILE + ".old"
RECORD_FILE = DATA_FOLDER + "/record"
RECORD_VERSION = 1
_PIECE = 256  # bytes that are read back at a time, as a small heap has few large gaps
_NEW = ".new"


def _read(path: str) -> "bytes | None":
    try:
        with open(path, "rb") as file:
            return file.read(os.stat(path)[6])  # unsized, it would grow its buffer step by step
    except OSError:
        return None


def _write_new(path: str, *parts: bytes) -> None:
    with open(path + _NEW, "wb") as file:
        for part in parts:
            file.write(part)
    del file  # its buffer may have the only gap that is large enough for another
    with open(path + _NEW, "rb") as written:
        for part in parts:
            for at in range(0, len(part), _PIECE):
                piece = part[at : at + _PIECE]
                if written.read(len(piece)) != piece:
                    raise OSError("the flash did not keep what was written")


def load_params(paths: "Iterable[str]" = (PARAMS_FILE, OLD_PARAMS_FILE)) -> "Params | None":
    """The newest whole parameters. Raises ValueError if there are some but none can be used."""
    problem = None
    for path in paths:
        data = _read(path)
        try:
            if data is not None:
                return Params.decode(data)
        except NewerFormat:
            raise
        except ValueError as error:
            problem = error
    if problem:
        raise problem
    return None


def whole_params() -> bool:
    """Whether the newest parameters are there and undamaged, whichever release wrote them."""
    try:
        with open(PARAMS_FILE, "rb") as file:
            head = file.readline()
            version_of(head, file.read(os.stat(PARAMS_FILE)[6] - len(head)))
    except (OSError, ValueError):
        return False
    return True


def save_params(params: Params, as_new: bool = True) -> None:
    """Only a new set moves the present one aside for a rollback.

    Between the two renames there is only the old file, and `load_params` falls back on it.
    """
    keeps = as_new and whole_params()
    head, body = params.head_and_body()
    json.loads(body)  # a board writes an infinity that it cannot read back
    _write_new(PARAMS_FILE, head, body)
    if keeps:
        os.rename(PARAMS_FILE, OLD_PARAMS_FILE)
    os.rename(PARAMS_FILE + _NEW, PARAMS_FILE)


def load_fault() -> "dict[str, Any] | None":
    """Any such file is a fault, even one that cannot be understood."""
    data = _read(FAULT_FILE)
    if data is None:
        return None
    try:
        fault = json.loads(data.decode())
        return {key: fault[key] for key in ("cause", "message", "loop")}
    except (ValueError, KeyError, TypeError):
        return {"cause": "unknown", "message": "a fault was latched before the reset", "loop": None}


def save_fault(fault: "dict[str, Any]") -> None:
    _write_new(FAULT_FILE, json.dumps(dict(fault, version=1)).encode())
    os.rename(FAULT_FILE + _NEW, FAULT_FILE)


def forget_fault() -> None:
    if _read(FAULT_FILE) is not None:
        os.remove(FAULT_FILE)


def save_record(header: "dict[str, Any]", rows: "Iterable[str]") -> "Iterator[None]":
    """A row to a slice. The file is a line of JSON, and then the rows."""
    with open(RECORD_FILE + _NEW, "wb") as file:
        file.write(json.dumps(dict(header, version=RECORD_VERSION)).encode() + b"\n")
        for row in rows:
            yield
            file.write(row.encode() + b"\n")
    os.rename(RECORD_FILE + _NEW, RECORD_FILE)


def open_record() -> "tuple[Any, dict[str, Any]]":
    """The record's file, at its first row, and its header."""
    try:
        file = open(RECORD_FILE, "rb")  # noqa: SIM115
    except OSError:
        raise Refusal("the board holds no experiment: tune it first", "no-record")
    try:
        header = json.loads(file.readline().decode())
        if header["version"] <= RECORD_VERSION:
            return file, header
        problem = "a later release stored the experiment: flash that release, or tune again"
    except (ValueError, KeyError, TypeError):
        problem = "the stored experiment is damaged: tune again"
    file.close()
    raise Refusal(problem, "no-record")
