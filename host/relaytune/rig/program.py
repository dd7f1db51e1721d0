"""The owner's program: checked by reading it, and marked so that the board can tell its line."""

from __future__ import annotations

import ast
import importlib.util
from collections.abc import Iterable, Iterator
from pathlib import Path

from . import custom
from .rig import Rig

_AWAITED = ("run", "tune", "sleep", "arrived", "pressed", "until")
_CALLS = (*_AWAITED, "state", "y", "set", "stop")
_TAKE_A_PIN, _PIN_KEYWORDS = ("Pin", "PWM", "pressed"), ("id", "dest", "pin")
_DELAYS = "it could delay the loop's tick"
_EVADES = "it could get round the guard"
_BARRED = {
    **dict.fromkeys(("disable_irq", "irq", "Timer", "schedule", "_thread", "rp2"), _DELAYS),
    **dict.fromkeys(("native", "viper", "asm_thumb", "lightsleep", "deepsleep"), _DELAYS),
    **dict.fromkeys(("relaytune_fw", "WDT", "mem8", "mem16", "mem32", "kbd_intr"), _EVADES),
}
_PIN_CHECK = """def __pin__(pin):
    if pin in {taken}:
        raise ValueError("the rig file uses pin %s: choose another" % pin)
    return pin
"""
_COMPOUND = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Try, ast.With, ast.AsyncWith)


def module_of(rig: Rig) -> str | None:
    keys = rig.values["loops"][0]["program"]
    return keys["module"] if keys else None


def mistakes(rig: Rig) -> Iterator[str]:
    if not (module := module_of(rig)):
        return
    tree, path = custom.parsed(rig, module), custom.source_file(rig, module)
    if isinstance(tree, str):
        yield f"program.{tree}"
        return
    if any(part.keys.get("module") == module for part in rig.parts()):
        yield f"program.module must be a file of its own, and {path} holds a driver too"
    mains = [n for n in tree.body if isinstance(n, ast.AsyncFunctionDef) and n.name == "main"]
    if not mains or len(mains[-1].args.args) != 1:
        yield f"program.module must have `async def main(rig):`, and {path} has none"
        return
    found = {*_barred(tree), *_misused(mains[-1], mains[-1].args.args[0].arg)}
    yield from (f"line {line} of {path} {what}" for line, what in sorted(found))
    for file, helper in helpers(rig).items():
        yield from (f"line {line} of {file} {what}" for line, what in sorted(set(_barred(helper))))


def helpers(rig: Rig) -> dict[Path, ast.Module]:
    """The owner's files that only the program imports. A driver may do more than a program."""
    if not (module := module_of(rig)):
        return {}
    found = _reached(rig, [module])
    drivers = _reached(rig, [part.keys["module"] for part in rig.parts() if "module" in part.keys])
    others = {custom.source_file(rig, module), *drivers}
    return {file: tree for file, tree in found.items() if file not in others}


def _reached(rig: Rig, modules: Iterable[str]) -> dict[Path, ast.Module]:
    """A package counts as a whole. `flash` reports a file that is not Python."""
    found, names = {}, list(modules)
    for name in names:
        for file in [rig.folder / f"{name}.py", *sorted((rig.folder / name).rglob("*.py"))]:
            tree = custom.parsed(rig, str(file.relative_to(rig.folder).with_suffix("")))
            if isinstance(tree, ast.Module):
                found[file] = tree
                names += sorted(set(_imported(tree)) - set(names) - custom.RESERVED)
    return found


def _imported(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


def _barred(tree: ast.AST) -> Iterator[tuple[int, str]]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            name = node.attr
        elif isinstance(node, ast.alias):
            name = node.name
        elif isinstance(node, ast.ImportFrom):
            name = node.module or ""
        else:
            continue
        if (name := name.partition(".")[0]) in _BARRED:
            yield node.lineno, f"may not use {name}, since {_BARRED[name]}"
        elif name == "*":
            yield node.lineno, "must name what it imports, in place of *"
        elif name in ("asyncio", "uasyncio"):
            yield node.lineno, f"cannot use {name}: await the rig's own calls, such as rig.sleep(1)"


def _misused(main: ast.AsyncFunctionDef, rig: str) -> Iterator[tuple[int, str]]:
    def call_of(node: ast.AST) -> str | None:
        function = node.func if isinstance(node, ast.Call) else None
        if isinstance(function, ast.Attribute) and ast.unparse(function.value) == rig:
            return function.attr
        return None

    awaited = {node.value for node in ast.walk(main) if isinstance(node, ast.Await)}
    for node in ast.walk(main):
        if not (isinstance(node, ast.Call) and (name := call_of(node))):
            continue
        if name not in _CALLS:
            yield node.lineno, f"calls {rig}.{name}(), and there are only {', '.join(_CALLS)}"
        elif name in _AWAITED and node not in awaited:
            yield node.lineno, f"needs `await` before {rig}.{name}()"
        elif name not in _AWAITED and node in awaited:
            yield node.lineno, f"needs no `await` before {rig}.{name}()"


def marked(source: bytes) -> bytes:
    """The source on the same lines, with `__at__(line)` called before each statement.

    A pin goes through `__pin__`, which refuses the rig's own.

    >>> print(marked(b"while x < 3:\\n    x += 1").decode())
    while __at__(1) or (x < 3):
        __at__(2); x += 1
    """
    return _with_insertions(source, lines_too=True)


def with_pins_checked(source: bytes, rig: Rig) -> bytes:
    """One of the program's `helpers`, which has a `__pin__` of its own."""
    check = _PIN_CHECK.format(taken=rig.values["loops"][0]["program"]["taken"])
    return check.encode() + _with_insertions(source, lines_too=False)


def _with_insertions(source: bytes, lines_too: bool) -> bytes:
    text = importlib.util.decode_source(source)
    lines = text.encode().split(b"\n")  # the parser counts columns in bytes
    insertions = list(enumerate(_insertions(ast.parse(text), lines_too)))
    # From the end, so that the columns still to come stay true.
    for _, (line, column, words) in sorted(
        insertions, key=lambda e: (e[1][:2], e[0]), reverse=True
    ):
        before = lines[line - 1]
        lines[line - 1] = before[:column] + words.encode() + before[column:]
    return b"\n".join(lines)


def _pin_of(call: ast.Call) -> ast.expr | None:
    if ast.unparse(call.func).rpartition(".")[2] not in _TAKE_A_PIN:
        return None
    given = call.args[:1] + [each.value for each in call.keywords if each.arg in _PIN_KEYWORDS]
    return given[0] if given and not isinstance(given[0], ast.Starred) else None


def _insertions(node: ast.AST, lines_too: bool) -> Iterator[tuple[int, int, str]]:
    """In the order in which they stand, where several share a place."""
    inner, opening = None, ""
    if isinstance(node, ast.Call):
        inner, opening = _pin_of(node), "__pin__("
    elif lines_too and isinstance(node, ast.If | ast.While | ast.For):
        inner = node.iter if isinstance(node, ast.For) else node.test
        opening = f"__at__({node.lineno}) or ("
    elif lines_too and isinstance(node, ast.stmt) and not isinstance(node, _COMPOUND):
        yield node.lineno, node.col_offset, f"__at__({node.lineno}); "
    if isinstance(node, ast.JoinedStr):
        return
    if inner:
        yield inner.lineno, inner.col_offset, opening
    for child in ast.iter_child_nodes(node):
        yield from _insertions(child, lines_too)
    if inner:
        yield inner.end_lineno or 0, inner.end_col_offset or 0, ")"
