"""MicroPython never moves an object, so what is kept should not be strewn among garbage."""

import gc

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKING = 3000  # bytes between collections, where there is little room
_at_start = 0


def measure(free: int) -> None:
    global _at_start
    gc.collect()
    _at_start = free or gc.mem_free()


def at_start() -> int:
    """The bytes that were free."""
    return _at_start


def pack() -> None:
    """Collect often from now on, so that what is being set up leaves one large free block."""
    gc.collect()
    gc.threshold(max(_PACKING, gc.mem_free() // 16))


def spare_the_top(whole: int, least: int) -> int:
    """Collect before garbage reaches the last `whole` bytes, so that they stay in one piece.
    Garbage still gets `least` bytes, or two thirds of what is free.

    Returns how many bytes may be in use by then.
    """
    gc.collect()
    free = gc.mem_free()
    garbage = max(min(2 * free // 3, least), free - max(free // 8, whole))
    gc.threshold(garbage)
    return gc.mem_alloc() + garbage


def use_all() -> None:
    gc.threshold(-1)


def forget_constructors(singles: "list[Any]") -> None:
    """No more objects like these will be made before their modules are loaded afresh."""
    for single in singles:
        type(single).__init__ = None  # `del` would leave it in the class's table, unseen
