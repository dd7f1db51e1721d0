"""Which modules are joined into one. A board loads and drops each such unit as a whole."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable

from .pieces import is_native
from .resolving import Program

_PACKAGE = "relaytune_fw"
# What stays for good, with all that it needs. The first is all that loads before the drive is safe.
# The rest are apart since over 60 globals or constants in one slow the collector: see `overlay`.
_RESIDENT = {
    "relaytune_fw.app": (
        "relaytune_fw.actuators",
        "relaytune_core.errors",
        "relaytune_core.messages",
    ),
    "relaytune_fw.commands": ("relaytune_fw.link",),
    "relaytune_fw.foreground": (
        "relaytune_fw.loop",
        "relaytune_fw.watch",
        "relaytune_fw.sensors",
        "relaytune_fw.options",
    ),
    "relaytune_core.gains": (),
}
# Their objects outlive the code that makes them, and one object keeps all of its unit in memory.
_APART = ("relaytune_core.result", "relaytune_core.experiment.record")


def units_of(program: Program, modules: Collection[str], roots: Iterable[str]) -> dict[str, str]:
    """The unit of each module that `roots` lead to, each after those that it needs.

    A module that is asked for by name heads a unit. Any other joins the one that needs it; or,
    where several do, the other modules that just those need.
    """
    heads, reached = list(roots), list[str]()
    for head in heads:
        for name in needed(program, [head]):
            if name not in reached:
                reached.append(name)
                heads += sorted(program.module(name).asks.intersection(modules).difference(heads))
    home: dict[str, str] = {}
    for head, others in _RESIDENT.items():
        for name in needed(program, [each for each in (head, *others) if each in reached]):
            home.setdefault(name, head)
    for name in reached:
        if name in heads or name in _APART or is_native(program, name):
            home.setdefault(name, name)
    users: dict[str, set[str]] = defaultdict(set)
    shared: dict[frozenset[str], str] = {}
    for name in reversed(reached):
        own = {home[name]} if name in home else users[name]
        for other in program.module(name).needs:
            users[other] |= own
        home.setdefault(
            name, min(own) if len(own) == 1 else shared.setdefault(frozenset(own), name)
        )
    names = _unit_names(sorted(set(home.values())))
    return {name: names[home[name]] for name in reached}


def needed(program: Program, names: Iterable[str]) -> list[str]:
    """These and all that they need, each after those that it needs."""
    found: dict[str, None] = {}

    def visit(name: str) -> None:
        if name not in found:
            for other in program.module(name).needs:
                visit(other)
            found[name] = None

    for name in names:
        visit(name)
    return list(found)


def _unit_names(heads: list[str]) -> dict[str, str]:
    """All are in the firmware's package: `relaytune_core` is left for the owner's code."""
    names = {head: head for head in heads if head.startswith(_PACKAGE)}
    for head in heads:
        name = f"{_PACKAGE}.{head.rpartition('.')[2]}"
        while name in names.values():
            name += "_"
        names.setdefault(head, name)
    return names
