"""Rewrites each module so that it can share its globals with any other."""

from __future__ import annotations

import ast
import contextlib
import copy
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

# MicroPython's compiler knows these by name. We define them only for the sake of CPython.
_VIPER_WORDS = {"micropython", "ptr32", "const"}
_MARK = "__of__"  # joins a global's name to its module's
_ARITHMETIC = (ast.Constant, ast.Name, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Load)
_SCOPES = (ast.FunctionDef, ast.Lambda, ast.ClassDef)
_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)


@dataclass
class Module:
    """`body` has none of the imports of `needs`, which are those that it cannot start without.

    `asks` are those that it imports later or names in a string. `names` has what each of its own
    globals is now called.
    """

    name: str
    body: list[ast.stmt] = field(default_factory=list)
    needs: list[str] = field(default_factory=list)
    asks: set[str] = field(default_factory=set)
    names: dict[str, str] = field(default_factory=dict)


class Program:
    """`sources` are all of our modules by name, with `.__init__` on that of a package."""

    def __init__(self, sources: Mapping[str, bytes]) -> None:
        self._sources = {name.removesuffix(".__init__"): text for name, text in sources.items()}
        self._packages = {name.rpartition(".")[0] for name in sources if name.endswith("__init__")}
        self._globals: dict[str, dict[str, _Meaning]] = {}
        self._modules: dict[str, Module] = {}

    def __contains__(self, name: object) -> bool:
        return name in self._sources

    def module(self, name: str) -> Module:
        if name not in self._modules:
            self._resolve(name)
        return self._modules[name]

    def origin(self, importer: str, statement: ast.stmt) -> str | None:
        """The module of ours that this statement imports from, if it does."""
        if not isinstance(statement, ast.ImportFrom):
            return None
        within = importer + ".__init__" * (importer in self._packages)
        base = [within.rsplit(".", statement.level)[0]] if statement.level else []
        name = ".".join(base + ([statement.module] if statement.module else []))
        return name if name in self else None

    def meaning(self, module: str, name: str) -> _Meaning:
        if f"{module}.{name}" in self:
            return _Meaning(f"{module}.{name}")
        self.module(module)
        return self._globals[module][name]

    def _resolve(self, name: str) -> None:
        module = self._modules[name] = Module(name)
        meanings = self._globals[name] = {}
        body = []
        for statement in _Untyped().visit(ast.parse(self._sources[name])).body:
            if _VIPER_WORDS.intersection(self.bound_by(name, statement)):
                continue
            if origin := self.origin(name, statement):
                for alias in statement.names:
                    meant = meanings[alias.asname or alias.name] = self.meaning(origin, alias.name)
                    if meant.constant is None:
                        module.needs += [origin] * bool(meant.name) + [meant.module]
            elif not isinstance(statement, ast.Pass):
                body.append(statement)
        bound = [each for statement in body for each in self.bound_by(name, statement)]
        rebound = {
            each
            for statement in body
            for node in ast.walk(statement)
            if isinstance(node, ast.Global)
            for each in node.names
        }
        for statement in body:
            for each in self.bound_by(name, statement):
                plain = _is_exception(statement)  # messages give its name
                module.names[each] = each if plain else each + _MARK + name.replace(".", "_")
                meanings[each] = _Meaning(name, module.names[each], rebound=each in rebound)
            for each, value in _constants(statement, meanings):
                if bound.count(each) == 1 and each not in rebound:
                    meanings[each] = _Meaning(name, module.names[each], value)
        resolver = _Resolver(self, module, meanings)
        module.body = [resolver.visit(statement) for statement in body]

    def bound_by(self, module: str, node: ast.AST) -> Iterator[str]:
        """The names that it binds in its own scope, but for what it imports from MicroPython."""
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id
        elif isinstance(node, ast.ImportFrom) and self.origin(module, node):
            yield from (alias.asname or alias.name for alias in node.names)
        elif not isinstance(node, _SCOPES + _COMPREHENSIONS):
            if isinstance(node, ast.ExceptHandler) and node.name:
                yield node.name
            for child in ast.iter_child_nodes(node):
                yield from self.bound_by(module, child)


@dataclass(frozen=True)
class _Meaning:
    """The global `name` of `module`, or else that module itself."""

    module: str
    name: str = ""
    constant: Any = None
    rebound: bool = False  # by a function


def _is_exception(statement: ast.stmt) -> bool:
    bases = statement.bases if isinstance(statement, ast.ClassDef) else []
    return any(ast.unparse(base).endswith(("Error", "Exception")) for base in bases)


def _constants(statement: ast.stmt, meanings: dict[str, _Meaning]) -> Iterator[tuple[str, Any]]:
    """Numbers and strings with names in capitals."""
    if not isinstance(statement, ast.Assign) or len(statement.targets) > 1:
        return
    target, value = statement.targets[0], statement.value
    pairs = [(target, value)]
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        pairs = list(zip(target.elts, value.elts, strict=True))
    elif isinstance(target, ast.Tuple) and ast.unparse(value).startswith("range("):
        numbers = map(ast.Constant, eval(ast.unparse(value)))
        pairs = list(zip(target.elts, numbers, strict=True))
    for target, value in pairs:
        name = ast.unparse(target)
        if name.isupper() and name.isidentifier():
            known = {k: each.constant for k, each in meanings.items() if each.constant is not None}
            if all(isinstance(node, _ARITHMETIC) for node in ast.walk(value)):
                with contextlib.suppress(NameError):
                    yield name, eval(ast.unparse(value), {"__builtins__": {}}, known)


class _Untyped(ast.NodeTransformer):
    """Leaves out what only a reader or a type checker needs, and `const`."""

    def visit_If(self, node: ast.If) -> Any:
        self.generic_visit(node)
        return node.orelse or ast.Pass() if ast.unparse(node.test) == "TYPE_CHECKING" else node

    def visit_Assign(self, node: ast.Assign) -> Any:
        unread = ast.unparse(node.targets[0]) in ("TYPE_CHECKING", "__all__")
        return ast.Pass() if unread else self.generic_visit(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> Any:
        if not node.value:
            return ast.Pass()
        return ast.Assign([node.target], node.value, lineno=node.lineno)

    def visit_Call(self, node: ast.Call) -> Any:
        is_const = isinstance(node.func, ast.Name) and node.func.id == "const"
        return node.args[0] if is_const else node

    def visit_Expr(self, node: ast.Expr) -> Any:
        return ast.Pass() if isinstance(node.value, ast.Constant) else node

    def visit_FunctionDef(self, node: ast.FunctionDef) -> Any:
        if not any("viper" in ast.unparse(each) for each in node.decorator_list):
            node.returns = None
            for argument in ast.walk(node.args):
                if isinstance(argument, ast.arg):
                    argument.annotation = None
        return self.generic_visit(node)


class _Resolver(ast.NodeTransformer):
    def __init__(self, program: Program, module: Module, meanings: dict[str, _Meaning]) -> None:
        self._program, self._module, self._meanings = program, module, meanings
        self._hidden: set[str] = set()  # by the names of the scopes that enclose this one
        self._members: set[str] = set()  # of a class, which only its own body sees

    def _meaning(self, name: str) -> _Meaning | None:
        return None if name in self._hidden or name in self._members else self._meanings.get(name)

    def _renamed(self, name: str) -> str:
        meant = self._meaning(name)
        return meant.name if meant else name

    def _reference(self, meant: _Meaning, context: ast.expr_context) -> ast.expr:
        if not meant.name or (meant.rebound and meant.module != self._module.name):
            raise ValueError(f"{self._module.name} may use only fixed globals of {meant.module}")
        if meant.constant is None or not isinstance(context, ast.Load):
            return ast.Name(meant.name, context)
        if isinstance(meant.constant, str | bytes) or meant.constant >= 0:
            return ast.Constant(meant.constant)
        return ast.UnaryOp(ast.USub(), ast.Constant(-meant.constant))

    def visit_Name(self, node: ast.Name) -> Any:
        meant = self._meaning(node.id)
        return self._reference(meant, node.ctx) if meant else node

    def visit_Attribute(self, node: ast.Attribute) -> Any:
        meant = self._meaning(node.value.id) if isinstance(node.value, ast.Name) else None
        if meant and not meant.name:
            return self._reference(self._program.meaning(meant.module, node.attr), node.ctx)
        return self.generic_visit(node)

    def visit_Constant(self, node: ast.Constant) -> Any:
        if node.value in self._program and "." in str(node.value):
            self._module.asks.add(str(node.value))
        return node

    def visit_Global(self, node: ast.Global) -> Any:
        return ast.Global([self._renamed(name) for name in node.names])

    def visit_ImportFrom(self, node: ast.ImportFrom) -> Any:
        origin = self._program.origin(self._module.name, node)
        if not origin:
            return node
        statements: list[ast.stmt] = []
        for alias in node.names:
            meant = self._program.meaning(origin, alias.name)
            bound = self._renamed(alias.asname or alias.name)
            self._module.asks.add(meant.module)
            if meant.name and meant.module != origin:  # which may do more than pass it on
                self._module.asks.add(origin)
                statements.append(ast.Import([ast.alias(origin)]))
            if meant.name:
                statements.append(ast.ImportFrom(meant.module, [ast.alias(meant.name, bound)], 0))
            else:
                statements.append(ast.Import([ast.alias(meant.module, bound)]))
        return statements

    def generic_visit(self, node: ast.AST) -> Any:
        if not isinstance(node, _SCOPES + _COMPREHENSIONS):
            return super().generic_visit(node)
        inner = copy.copy(self)
        own = {
            name
            for child in ast.iter_child_nodes(node)
            for name in self._program.bound_by(self._module.name, child)
        }
        if isinstance(node, ast.ClassDef):
            inner._members = own
        else:
            arguments = ast.walk(node.args) if hasattr(node, "args") else ()
            own |= {each.arg for each in arguments if isinstance(each, ast.arg)}
            for statement in ast.walk(node):
                own -= set(statement.names if isinstance(statement, ast.Global) else ())
            inner._hidden, inner._members = self._hidden | own, set()
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            node.name = self._renamed(node.name)
        return ast.NodeTransformer.generic_visit(inner, node)
