"""The units of one rig's firmware, as source for mpy-cross."""

from __future__ import annotations

import ast
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

from .aliases import choose_aliases
from .pieces import FETCHER, MESSAGE, Piece, is_imported_for_effect, is_native, pieces_of
from .resolving import Program
from .units import units_of

_STRING = r"""b?(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_WORD = re.compile(_STRING + r"|\brelaytune_\w+(?:\.\w+)+|\b[A-Za-z_]\w*")
_BUSY, _LARGE = ("abs", "len", "max", "min"), 30  # built-in functions, and pieces in a unit
_FACING = "Remote__of__"  # the class whose methods the owner's program calls


@dataclass(frozen=True)
class Unit:
    source: bytes
    messages: bytes  # to be put at the very end of the compiled file
    native: bool
    needs: tuple[str, ...]  # the units that it loads, directly or not


@dataclass(frozen=True)
class Image:
    units: dict[str, Unit]
    homes: dict[str, str]  # the unit of each module
    aliases: dict[str, str]


def link(
    program: Program, modules: Collection[str], roots: Iterable[str], called: Collection[str] = ()
) -> Image:
    """`roots` are loaded from outside, where the names in `called` are used. They may ask for
    any of `modules`."""
    roots = [*roots, *[FETCHER] * (FETCHER in program)]
    homes = units_of(program, modules, roots)
    asked = set(roots).union(*[program.module(name).asks for name in homes])
    offers = {name: program.module(name).names for name in homes if name in asked}
    every = [piece for name in homes for piece in pieces_of(program, name)]
    kept = {*called, *_for_the_owner(every)}
    live, mentioned = _reached(every, kept, offers.values())
    kept |= {k for name in homes for k, new in program.module(name).names.items() if k == new}

    drafts = {unit: _Draft() for unit in homes.values()}
    origins = {new: homes[name] for name in homes for new in program.module(name).names.values()}
    for name, unit in homes.items():
        draft = drafts[unit]
        draft.pieces += [piece for piece in pieces_of(program, name) if piece in live]
        draft.native |= is_native(program, name)
        for other in program.module(name).needs:
            if homes[other] != unit and is_imported_for_effect(program, other):
                draft.imports.setdefault(homes[other], [])
        draft.exports |= dict(_wanted(offers.get(name, {}), mentioned))
    for unit, draft in drafts.items():
        used = {name for piece in draft.pieces for name in piece.variables}
        for name in sorted(used.intersection(origins)):
            if origins[name] != unit:
                draft.imports[origins[name]].append(name)
    aliases = choose_aliases([(each.pieces, each.further()) for each in drafts.values()], kept)
    words = aliases | homes | {repr(name): repr(unit) for name, unit in homes.items()}
    units = {
        unit: draft.written(words, tuple(dict.fromkeys(_needs(drafts, unit))))
        for unit, draft in drafts.items()
        if draft.pieces
    }
    return Image(units, homes, aliases)


def _for_the_owner(pieces: list[Piece]) -> Iterator[str]:
    for piece in pieces:
        faces = piece.owner and min(piece.owner.names).startswith(_FACING)
        if faces and isinstance(piece.node, ast.FunctionDef) and piece.node.name[0] != "_":
            yield piece.node.name
            yield from (each.arg for each in piece.node.args.args)


def _reached(
    pieces: list[Piece], called: set[str], offers: Collection[dict[str, str]]
) -> tuple[set[Piece], set[str]]:
    """The pieces that may run, and the names that they use as attributes or in strings."""
    live: set[Piece] = set()
    mentioned, attributes = set(called), set(called)
    while True:
        mentioned |= {new for names in offers for _, new in _wanted(names, attributes)}
        found = [
            piece
            for piece in pieces
            if piece not in live
            and (not piece.owner or piece.owner in live)
            and (not piece.names or not piece.names.isdisjoint(mentioned))
        ]
        if not found:
            return live, attributes
        live.update(found)
        attributes.update(*[piece.attributes for piece in found])
        mentioned.update(attributes, *[piece.variables for piece in found])


def _wanted(names: dict[str, str], attributes: set[str]) -> Iterator[tuple[str, str]]:
    """Those of a module's globals that whoever loads it may look for."""
    for name, new in names.items():
        if name[0] != "_" and name != new and name in attributes:
            yield name, new


def _needs(drafts: dict[str, _Draft], unit: str) -> Iterator[str]:
    """Each level of import takes 600 bytes of a Pico's 8 KB of stack, and the tick must fit on
    top. With the deepest first, none is nested."""
    for other in drafts[unit].imports:
        yield from _needs(drafts, other)
        yield other


class _Draft:
    def __init__(self) -> None:
        self.pieces: list[Piece] = []
        self.imports: dict[str, list[str]] = defaultdict(list)
        self.exports: dict[str, str] = {}
        self.native = False

    def further(self) -> set[str]:
        return {*self.exports, *[name for names in self.imports.values() for name in names]}

    def _built_ins(self) -> list[str]:
        """To find one of these, a board would first search all of the unit's globals in vain."""
        used = {name for piece in self.pieces for name in piece.variables}
        return [name for name in _BUSY if name in used and len(self.pieces) > _LARGE]

    def written(self, words: dict[str, str], needs: tuple[str, ...]) -> Unit:
        lines = [
            f"from {unit} import {', '.join(self.imports[unit])}"
            if self.imports.get(unit)
            else f"import {unit}"
            for unit in needs
        ]
        lines += [f"{name} = {name}" for name in self._built_ins()]
        messages = b""
        for piece in self.pieces:
            text = piece.text
            for number, message in enumerate(piece.messages):
                messages = message.encode() + b"\n" + messages
                text = text.replace(f"{MESSAGE}{number})", f"{len(messages)})")
            if not (isinstance(piece.node, ast.Import | ast.ImportFrom) and text in lines):
                lines.append(text)
        lines += [f"{name} = {new}" for name, new in self.exports.items()]
        source = _WORD.sub(lambda word: words.get(word[0], word[0]), "\n".join(lines) + "\n")
        return Unit(source.encode(), messages, self.native, needs)
