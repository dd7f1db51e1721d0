"""Code that is in a board's memory only while it is at work. On a PC it simply stays."""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKING = 6000  # bytes allocated between collections, where there is little room
_order: "list[str]" = []  # in which modules were loaded
_collector: "Any" = gc if hasattr(gc, "mem_free") else None  # MicroPython's


class Overlay:
    """Loads one module at a time, and drops with it all of ours that was imported meanwhile.

    A module is freed once nothing refers to it: one object of its classes keeps all of it.
    """

    def __init__(self) -> None:
        self._kept = list(sys.modules) if _collector else None

    def load(self, name: str, data: object = None) -> "Any":
        """`data` is what the last module leaves for this one."""
        self.drop()
        if _collector and data is not None:
            _collector.collect()
            _move_down(data)
        return load(name)

    def drop(self) -> None:
        if self._kept:
            for name in sorted(sys.modules, reverse=True):
                if name.startswith("relaytune_") and name not in self._kept:
                    unload(name)


def load(name: str) -> "Any":
    """Import a module, collecting often meanwhile.

    MicroPython never moves an object, so what is kept should not be strewn among garbage.
    """
    if not _collector or name in sys.modules:
        return __import__(name, None, None, ["__name__"])
    usual = _collector.threshold()
    _collector.collect()
    _collector.threshold(max(_PACKING, _collector.mem_free() // 3))
    try:
        return __import__(name, None, None, ["__name__"])
    finally:
        _collector.threshold(usual)
        _line_up(name)


def settle() -> None:
    """Call it before making what outlives a stage. That then fills the lowest gaps, and does not
    cut up the room that the next stage's code needs."""
    if _collector:
        _collector.collect()


def retire(*names: str) -> None:
    """On a board, `unload` these."""
    if _collector:
        unload(*names)


def unload(*names: str) -> None:
    """Forget modules that have done their work. Another import loads them afresh."""
    for name in names:
        package, module = name.rsplit(".", 1)
        try:
            del sys.modules[name]
            delattr(sys.modules[package], module)
        except (AttributeError, KeyError):  # it has gone already, or its import was cut short
            pass
    if _collector:
        _line_up()


def _line_up(last: str = "") -> None:
    """Have the collector meet our modules one at a time, each after those that it imports.

    It has a stack of only 64 objects still to visit, and if that overflows it goes through the
    whole heap a second time. It starts from `__main__`, and visits the end of a tuple first.
    """
    _order[:] = [name for name in _order if name in sys.modules]
    fresh = [name for name in sys.modules if name.startswith("relaytune_") and name not in _order]
    _order.extend(sorted(fresh, key=lambda name: name == last))
    chain: Any = None
    for name in reversed(_order):
        if not hasattr(sys.modules[name], "__path__"):  # a package leads to all of its modules
            chain = chain, sys.modules[name]
    setattr(__import__("__main__"), "_relaytune", chain)  # noqa: B010


def _move_down(value: "Any", depth: int = 4) -> None:
    """Make the floats within `value` afresh. Just after a collection they then fill the lowest
    gaps, and no longer cut up the room in which they were worked out."""
    is_list = isinstance(value, list)
    keys: Any = range(len(value)) if is_list else list(getattr(value, "__dict__", ()))
    for key in keys:
        each = value[key] if is_list else getattr(value, key)
        if not isinstance(each, float):
            if depth:
                _move_down(each, depth - 1)
        elif is_list:
            value[key] = each * 1
        else:
            setattr(value, key, each * 1)
