"""The files that a rig needs on its board, and no others."""

from __future__ import annotations

import ast
import functools
import importlib
import json
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import relaytune_core
from relaytune_core import rig as core

from ..errors import RelaytuneError
from ..rig import Rig, custom, program
from .linker import Image, Program, Unit, link

MAIN = "main.py"
LIBRARY = "lib"
PACKAGES = {
    name: Path(importlib.import_module(name).__path__[0])
    for name in ("relaytune_core", "relaytune_fw")
}
_VIPER = b"micropython.viper"
# By their numbers in `sys.implementation._mpy`. On any other chip, or with another revision of the
# format, the board compiles such modules for itself, which takes more of its heap.
_ARCHITECTURES = {4: "armv6m", 7: "armv7emsp", 10: "xtensawin"}
_PADDING = re.compile(rb" << (\w+) >> \1\b")  # which only a 64-bit machine needs
_PICO_MPY = 0x1306
_OUR_MODULE = re.compile(r"relaytune_(core|fw)(\.\w+)+")


@dataclass(frozen=True)
class _Import:
    module: str
    on_demand: bool  # it stands in a function or in a string, so it may never run


def bundle(rig: Rig, mpy_version: int = 0) -> dict[str, bytes]:
    """Contents by path on the board.

    Ours are linked and compiled if the board takes that: `mpy_version` is its
    `sys.implementation._mpy`.
    """
    files = {MAIN: _main_file().read_bytes()}
    for module, suffix, contents in _files(rig, mpy_version):
        files[f"{LIBRARY}/{module.replace('.', '/')}{suffix}"] = contents
    files[core.RIG_FILE] = json.dumps(rig.values, ensure_ascii=False).encode()
    return files


def image(rig: Rig) -> Image:
    """The firmware, linked for this rig."""
    ours = frozenset(filter(_is_ours, _needed(rig)))
    return _linked(ours, tuple(filter(_is_ours, drivers(rig))))


def code_sizes(rig: Rig) -> dict[str, int]:
    """The bytes of code in each unit and in each of the owner's modules, compiled for a Pico.

    Empty if mpy-cross does not run.
    """
    if not _compile(b"", "probe"):
        return {}
    theirs = {name: path for name, path in _needed(rig).items() if not _is_ours(name)}
    sizes = {name: len(_compile(path.read_bytes(), "theirs")) for name, path in theirs.items()}
    for name, unit in image(rig).units.items():
        sizes[name] = len(_compiled(name, unit, _architecture(_PICO_MPY))[1]) - len(unit.messages)
    return sizes


def drivers(rig: Rig) -> list[str]:
    """The modules that the firmware loads by name for this rig."""
    modules = [module for loop in rig.values["loops"] for module in core.option_modules(loop)]
    modules += filter(None, [program.module_of(rig)])
    for part in [*rig.parts(), *rig.sources()]:
        modules.append(core.driver_module(part.role, part.keys["type"]))
        if part.keys["type"] == "custom":
            modules.append(part.keys["module"])
    return modules


def asked_for(module: str) -> set[str]:
    """The modules that this one of ours may load while it runs."""
    return _program().module(module).asks


def _is_ours(module: str) -> bool:
    return module.partition(".")[0] in PACKAGES


def _files(rig: Rig, mpy_version: int) -> Iterator[tuple[str, str, bytes]]:
    """(module, suffix, contents). The core goes as it is too, for the owner's own code."""
    compiles = bool(mpy_version) and _compile(b"", "probe")[1:2] == bytes([mpy_version & 0xFF])
    architecture = _architecture(mpy_version) if compiles else ""
    for name, unit in image(rig).units.items() if compiles else ():
        yield name, *_compiled(name, unit, architecture)
    helpers = program.helpers(rig)
    for module, path in sorted(_needed(rig).items()):
        name, source = module + ".__init__" * (path.stem == "__init__"), path.read_bytes()
        if module == program.module_of(rig):
            yield name, ".py", program.marked(source)
        elif path in helpers:
            yield name, ".py", program.with_pins_checked(source, rig)
        elif not (compiles and _is_ours(module)):
            yield name, ".py", source.removeprefix(b"\xef\xbb\xbf")
        elif module.startswith(relaytune_core.__name__):
            yield name, *_compiled(module, Unit(source, b"", _VIPER in source, ()), architecture)


def _main_file() -> Path:
    """A wheel keeps it inside the package; a checkout, beside it."""
    package = PACKAGES["relaytune_fw"]
    return package / MAIN if (package / MAIN).exists() else package.parent / MAIN


def _needed(rig: Rig) -> dict[str, Path]:
    """Follow imports from main.py and from the drivers, which the firmware loads by name."""
    roots = [found.module for found in _imports(_main_file().read_bytes(), "")]
    unused = _unused_packages(rig)

    def wanted(module: str, found: _Import) -> bool:
        spared = unused if found.on_demand and _is_ours(module) else []
        return not any(f".{name}." in f"{found.module}." for name in spared)

    return _follow(roots + drivers(rig), rig, wanted)


def _follow(roots: list[str], rig: Rig, wanted: Callable[[str, _Import], bool]) -> dict[str, Path]:
    waiting = list(roots)
    needed: dict[str, Path] = {}
    while waiting:
        module = waiting.pop()
        if module in needed or not (path := _locate(module, rig)):
            continue
        needed[module] = path
        parent = module.rpartition(".")[0]
        waiting.append(parent)
        try:
            imports = _imports(path.read_bytes(), module if path.stem == "__init__" else parent)
        except (SyntaxError, ValueError) as error:
            raise RelaytuneError(f"{path} is not valid Python: mend it ({error})") from None
        waiting += [found.module for found in imports if wanted(module, found)]
    return needed


def _unused_packages(rig: Rig) -> list[str]:
    if len(rig.values["loops"]) == 2:
        return []
    return ["twoloop"] + (["design.rules"] if rig.values["tune"]["rule"] == "optimal" else [])


def _locate(module: str, rig: Rig) -> Path | None:
    """None for a module that MicroPython has, or for a name that is no module at all."""
    top, *rest = module.split(".")
    if not top or (top not in PACKAGES and top in custom.RESERVED):
        return None
    stem = PACKAGES.get(top, rig.folder / top).joinpath(*rest)
    has_own = program.module_of(rig) or any(part.keys["type"] == "custom" for part in rig.parts())
    if top not in PACKAGES and not has_own:
        return None
    # Listed by name, since Windows and macOS would take the class `Model` for model.py.
    for path in (stem / "__init__.py", stem.with_suffix(".py")):
        if path.is_file() and path in path.parent.iterdir():
            return path
    return None


@functools.lru_cache(maxsize=256)
def _imports(source: bytes, package: str) -> tuple[_Import, ...]:
    tree = ast.parse(source)
    texts = [str(node.value) for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    named = [_Import(text, True) for text in texts if _OUR_MODULE.fullmatch(text)]
    return (*_imports_under(tree, package, on_demand=False), *named)


def _imports_under(node: ast.AST, package: str, on_demand: bool) -> Iterator[_Import]:
    if isinstance(node, ast.Import):
        yield from (_Import(alias.name, on_demand) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        base = [package.rsplit(".", node.level - 1)[0]] if node.level else []
        module = ".".join(base + ([node.module] if node.module else []))
        lazy = relaytune_core._LAZY if module == "relaytune_core" else {}
        yield _Import(module, on_demand)
        for alias in node.names:
            yield _Import(f"{module}.{lazy.get(alias.name, alias.name)}", on_demand)
    typing_only = isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"
    on_demand = on_demand or isinstance(node, ast.FunctionDef)
    for child in getattr(node, "orelse", []) if typing_only else ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _imports_under(child, package, on_demand)


@functools.cache
def _program() -> Program:
    return Program(
        {
            ".".join([package, *path.relative_to(folder).with_suffix("").parts]): path.read_bytes()
            for package, folder in PACKAGES.items()
            for path in sorted(folder.rglob("*.py"))
        }
    )


@functools.cache
def _linked(modules: frozenset[str], drivers: tuple[str, ...]) -> Image:
    start = _imports(_main_file().read_bytes(), "")
    roots = [found.module for found in start if found.module in modules]
    return link(_program(), modules, [*roots, *drivers], called=["main"])


def _architecture(mpy_version: int) -> str:
    """The one for which mpy-cross can make this board's machine code, or ""."""
    name = _ARCHITECTURES.get(mpy_version >> 10 & 0xF, "")
    probe = _compile(b"@micropython.viper\ndef f(): pass", "probe", name) if name else b""
    return name if probe[2:3] == bytes([mpy_version >> 8 & 0x3F]) else ""


def _compiled(name: str, unit: Unit, architecture: str) -> tuple[str, bytes]:
    """The suffix and the contents of a file for a board that takes compiled ones."""
    if unit.native and not architecture:
        return ".py", unit.source
    source = _PADDING.sub(b"", unit.source) if unit.native else unit.source
    code = _compile(source, name.rpartition(".")[2], architecture if unit.native else "")
    if not code:
        raise RelaytuneError(f"mpy-cross could not compile {name}: install relaytune again")
    return ".mpy", code + unit.messages


@functools.cache
def _compile(source: bytes, name: str, architecture: str = "") -> bytes:
    """Empty if mpy-cross does not run on this PC: the board then gets the source.

    `name` is for tracebacks. The module's own is on the board's heap anyway, and a path is not.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "module.py")
        path.write_bytes(source)
        try:
            import mpy_cross

            # -O3 drops line numbers and asserts, which spares a Pico some KB of heap.
            flags = ["-O3", "-s", name] + [f"-march={architecture}"] * bool(architecture)
            mpy_cross.run(*flags, str(path), stderr=subprocess.DEVNULL).wait()
            return path.with_suffix(".mpy").read_bytes()
        except (ImportError, OSError, SystemExit):
            return b""
