"""A module as the pieces that can be left out one by one: its statements, and their methods."""

from __future__ import annotations

import ast
import copy
import functools
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from .resolving import Module, Program

FETCHER = "relaytune_core.messages"
MESSAGE = "__message__"  # in a piece's text, where the place of its next message goes
_SHORTEST_MESSAGE = 24  # characters: less would not pay for the call that fetches it
# An interrupt or an errand may run these, and must not open a file.
_IN_THE_TICK = ("relaytune_fw.sensors", "relaytune_fw.actuators", "relaytune_fw.i2c")


@dataclass(frozen=True, eq=False)
class Piece:
    """It is needed if its `owner` is, and then always or if one of its `names` is mentioned."""

    node: ast.stmt
    text: str
    names: frozenset[str]
    variables: frozenset[str]  # that it reads
    attributes: frozenset[str]  # likewise, with its strings and what it imports
    messages: tuple[str, ...]
    owner: Piece | None = None


@functools.cache
def pieces_of(program: Program, name: str) -> list[Piece]:
    module = program.module(name)
    fetch = program.module(FETCHER).names["fetch"] if FETCHER in program else ""
    if name.startswith(_IN_THE_TICK) or is_native(program, name):
        fetch = ""
    return [piece for statement in module.body for piece in _pieces(statement, fetch, None)]


@functools.cache
def is_native(program: Program, name: str) -> bool:
    return any("viper" in each for each in _decorators(program.module(name)))


@functools.cache
def is_imported_for_effect(program: Program, name: str) -> bool:
    module = program.module(name)
    leads_on = any(is_imported_for_effect(program, other) for other in module.needs)
    return leads_on or any(map(_registers, module.body))


def _registers(node: ast.stmt) -> bool:
    """As a tuning rule does, which is then called without being named."""
    return any(isinstance(each, ast.Call) for each in getattr(node, "decorator_list", ()))


def _decorators(module: Module) -> Iterator[str]:
    for node in ast.walk(ast.Module(module.body, [])):
        yield from map(ast.unparse, getattr(node, "decorator_list", ()))


def _pieces(statement: ast.stmt, fetch: str, owner: Piece | None) -> Iterator[Piece]:
    node, members = copy.deepcopy(statement), []
    if isinstance(node, ast.ClassDef):
        members, node.body = node.body, [ast.Pass()]
    writer = _Writer(fetch)
    text = ast.unparse(ast.fix_missing_locations(writer.visit(copy.deepcopy(node))))
    text = textwrap.indent(text, "    " if owner else "")
    read = [each for each in ast.walk(node) if isinstance(getattr(each, "ctx", None), ast.Load)]
    variables = [each.id for each in read if isinstance(each, ast.Name)]
    piece = Piece(
        node,
        text,
        _optional(node, owner),
        frozenset(variables + [fetch] * bool(writer.messages)),
        frozenset(_attributes(node)),
        tuple(writer.messages),
        owner,
    )
    yield piece
    for member in members:
        yield from _pieces(member, fetch, piece)


def _optional(node: ast.stmt, owner: Piece | None) -> frozenset[str]:
    """What it defines, if that is all it does, and nothing calls it without naming it."""
    names = []
    if isinstance(node, ast.ClassDef):
        names = [node.name]
    elif isinstance(node, ast.FunctionDef):
        registers = not owner and _registers(node)
        unnamed = owner and node.name.startswith(("do_", "__")) and node.name != "__repr__"
        names = [] if registers or unnamed else [node.name]
    elif isinstance(node, ast.Assign) and not owner:
        names = [each.id for each in ast.walk(node.targets[0]) if isinstance(each, ast.Name)]
    return frozenset(names)


def _attributes(statement: ast.stmt) -> Iterator[str]:
    for node in ast.walk(statement):
        if isinstance(node, ast.Attribute):
            yield node.attr
        elif isinstance(node, ast.alias):
            yield node.name
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


class _Writer(ast.NodeTransformer):
    """With a `fetch`, it takes the long strings out of functions."""

    def __init__(self, fetch: str) -> None:
        self._fetch, self._in_function = fetch, False
        self.messages: list[str] = []

    def visit_FunctionDef(self, node: ast.FunctionDef) -> Any:
        outer, self._in_function = self._in_function, True
        self.generic_visit(node)
        self._in_function = outer
        return node

    def visit_Assign(self, node: ast.Assign) -> Any:
        """`ast.unparse` would bracket the right side of `a, b = c, d`, and then MicroPython builds
        a tuple, which an interrupt may not do."""
        self.generic_visit(node)
        if isinstance(node.value, ast.Tuple) and len(node.value.elts) > 1:
            node.value = ast.Name(ast.unparse(node.value)[1:-1])
        return node

    def visit_JoinedStr(self, node: ast.JoinedStr) -> Any:
        """As MicroPython does itself, but with the template where it can be moved."""
        values: list[ast.expr] = []
        template = self.visit(ast.Constant(self._template(node, values)))
        return ast.Call(ast.Attribute(template, "format"), values, [])

    def _template(self, node: ast.expr, values: list[ast.expr]) -> str:
        if isinstance(node, ast.JoinedStr):
            return "".join([self._template(part, values) for part in node.values])
        if isinstance(node, ast.FormattedValue):
            values.append(self.visit(node.value))
            conversion = f"!{chr(node.conversion)}" if node.conversion > 0 else ""
            form = f":{self._template(node.format_spec, values)}" if node.format_spec else ""
            return f"{{{conversion}{form}}}"
        return str(ast.literal_eval(node)).replace("{", "{{").replace("}", "}}")

    def visit_Constant(self, node: ast.Constant) -> Any:
        text = node.value
        if not (self._fetch and self._in_function and isinstance(text, str)):
            return node
        if len(text) < _SHORTEST_MESSAGE or " " not in text or "\n" in text:
            return node
        self.messages.append(text)
        return ast.Name(f"{self._fetch}(__file__, {MESSAGE}{len(self.messages) - 1})")
