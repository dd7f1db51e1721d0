"""A board keeps every distinct name for good. So names that can never meet share a short one."""

from __future__ import annotations

import array
import ast
import builtins
import functools
import io
import itertools
import types
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from .pieces import Piece

# What MicroPython's devices and the owner's classes call their methods, and we might call ours.
# `tools/check_firmware_types.py` holds this to the ports' stubs.
_THEIRS = """
active atten channel config connect crc8 deinit delay drive duty_u16 feed freq init irq memory off
pack_ctrl poll put read read_u16 read_uv readbyte readfrom_into register reset rx_fifo shift start
stop width write writebyte writeto
"""
_TYPES = (str, bytes, list, dict, set, complex, array.array, types.GeneratorType, io.BytesIO)
KNOWN = {*dir(builtins), *dir(StopIteration), "self", *_THEIRS.split()}
KNOWN |= {name for each in _TYPES for name in dir(each)}
_BAG = "Facts__of__"  # the class whose keywords become its attributes


@dataclass
class _Uses:
    """Of the names in a piece. Those in `scope` are seen from one place, and so must differ."""

    scope: set[str] = field(default_factory=set)
    outer: set[str] = field(default_factory=set)  # of the module or the class in which it stands
    own: set[str] = field(default_factory=set)  # attributes of `self`
    loose: set[str] = field(default_factory=set)  # attributes that it gives to any other object
    defined: set[str] = field(default_factory=set)
    attributes: set[tuple[str, str]] = field(default_factory=set)  # (the name that leads to it, it)
    keywords: set[tuple[str, str]] = field(default_factory=set)  # (what is called, the keyword)
    arguments: set[tuple[str, str]] = field(default_factory=set)  # (the function, its argument)
    foreign: set[str] = field(default_factory=set)  # imported from MicroPython
    spelt: set[str] = field(default_factory=set)  # in a string, or for the PIO's assembler


def choose_aliases(units: Iterable[tuple[list[Piece], set[str]]], kept: set[str]) -> dict[str, str]:
    """Each of `units` is its pieces and its further globals. Outsiders use the names in `kept`."""
    groups: list[set[str]] = []
    members: dict[Piece, set[str]] = defaultdict(set)
    pieces: list[Piece] = []
    renamed: set[str] = set()
    for own, further in units:
        pieces += own
        renamed |= further
        groups.append(further.union(*[_uses(piece).outer for piece in own if not piece.owner]))
    for piece in pieces:
        uses = _uses(piece)
        groups.append(uses.scope)
        renamed |= uses.defined
        if piece.owner:
            members[piece.owner] |= uses.outer | uses.own
    loose = set().union(*[_uses(piece).loose for piece in pieces])
    groups += [loose.union(*[members[each] for each in line]) for line in _lineages(pieces)]
    renamed -= kept | KNOWN | set(_seen_from_outside(pieces, renamed))
    return _coloured([group & renamed for group in [*groups, loose]])


def _lineages(pieces: list[Piece]) -> Iterator[list[Piece]]:
    """Each class, with those that it extends."""
    classes = {each.node.name: each for each in pieces if isinstance(each.node, ast.ClassDef)}
    for piece in classes.values():
        line = [piece]
        for each in line:
            line += [classes[name] for name in each.variables if name in classes]
        yield line


def _seen_from_outside(pieces: list[Piece], defined: set[str]) -> Iterator[str]:
    """Names that MicroPython's own code, or a string, must find as they are."""
    foreign = set().union(*[_uses(piece).foreign for piece in pieces])
    arguments = set()
    for piece in pieces:
        uses = _uses(piece)
        for function, name in uses.arguments:
            builds = piece.owner and function == "__init__"
            arguments.add((min(piece.owner.names) if piece.owner and builds else function, name))
    yield from foreign
    yield from (name for name in defined if name.startswith(("do_", "__")) and "__of__" not in name)
    for uses in map(_uses, pieces):
        yield from uses.spelt
        yield from (name for root, name in uses.attributes if root in foreign)
        yield from (name for call, name in uses.keywords - arguments)
        yield from (name for call, name in uses.keywords if call in KNOWN)


def _coloured(groups: list[set[str]]) -> dict[str, str]:
    """An alias for each name, such that no group has two alike."""
    homes: dict[str, list[int]] = defaultdict(list)
    for place, group in enumerate(groups):
        for name in group:
            homes[name].append(place)
    taken: list[set[int]] = [set() for _ in groups]
    aliases = {}
    for name in sorted(homes, key=lambda name: (-len(homes[name]), name)):
        used = set().union(*[taken[place] for place in homes[name]])
        number = next(k for k in itertools.count() if k not in used)
        for place in homes[name]:
            taken[place].add(number)
        aliases[name] = f"_0{number:x}"
    return aliases


@functools.cache
def _uses(piece: Piece) -> _Uses:
    uses, top = _Uses(set(piece.variables)), piece.node
    for node in ast.walk(top):
        _note(node, uses)
    if isinstance(top, ast.FunctionDef):
        heading = [*top.decorator_list, *top.args.defaults, *filter(None, top.args.kw_defaults)]
        nodes = [node for each in heading for node in ast.walk(each)]
        uses.outer = {top.name} | {node.id for node in nodes if isinstance(node, ast.Name)}
    else:
        uses.outer = uses.scope
    return uses


def _note(node: ast.AST, uses: _Uses) -> None:
    bound = None
    if isinstance(node, ast.Name):
        uses.scope.add(node.id)
        bound = None if isinstance(node.ctx, ast.Load) else node.id
    elif isinstance(node, ast.arg):
        bound = node.arg
    elif isinstance(node, ast.ExceptHandler | ast.ClassDef | ast.FunctionDef):
        bound = node.name
    elif isinstance(node, ast.Attribute):
        _note_attribute(node, uses)
    elif isinstance(node, ast.Call):
        called = getattr(node.func, "id", None) or getattr(node.func, "attr", "")
        names = {each.arg for each in node.keywords if each.arg}
        if called.startswith(_BAG):
            uses.loose |= names
            uses.defined |= names
        else:
            uses.keywords |= {(called, name) for name in names}
    elif isinstance(node, ast.Import | ast.ImportFrom):
        source = getattr(node, "module", None) or node.names[0].name
        names = {name for alias in node.names for name in (alias.name, alias.asname) if name}
        if source.startswith("relaytune_"):
            uses.scope |= names
            bound = node.names[0].asname
        else:
            uses.foreign |= names | {source}
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        uses.spelt.add(node.value)
    if bound:
        uses.scope.add(bound)
        uses.defined.add(bound)
    if isinstance(node, ast.FunctionDef):
        names = {each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)}
        uses.arguments |= {(node.name, name) for name in names}
        if any("asm_pio" in ast.unparse(each) for each in node.decorator_list):
            uses.spelt |= {each.id for each in ast.walk(node) if isinstance(each, ast.Name)}


def _note_attribute(node: ast.Attribute, uses: _Uses) -> None:
    root = node.value
    while isinstance(root, ast.Attribute | ast.Call):
        root = root.value if isinstance(root, ast.Attribute) else root.func
    uses.attributes.add((getattr(root, "id", ""), node.attr))
    is_own = isinstance(node.value, ast.Name) and node.value.id == "self"
    if is_own:
        uses.own.add(node.attr)
    if isinstance(node.ctx, ast.Store):
        uses.defined.add(node.attr)
        if not is_own:
            uses.loose.add(node.attr)
