"""The requests that need the desk. `do_NAME` carries out the command NAME."""

import json

from relaytune_core.errors import not_negative, positive
from relaytune_core.protocol import OK, ROW, Refusal

from . import heap, storage
from .commands import numbers

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from .commands import Commands, Reply
    from .desk import Desk
    from .link import Link
    from .loop import Loop

_LONGEST_STEP = 1 << 28  # samples


class DeskCommands:
    def __init__(self, commands: "Commands", desk: "Desk") -> None:
        self._commands, self._desk = commands, desk

    def do_drive(self, argument: str) -> "Reply":
        commands, desk = self._commands, self._desk
        u, number = numbers(argument, "drive U [LOOP]", 1, 1)
        desk.drive(_checked(commands.loop(number), u), u)
        return commands.state()

    def do_step(self, argument: str) -> "Reply":
        commands, desk = self._commands, self._desk
        u, seconds, before, number = numbers(argument, "step U SECONDS [BEFORE [LOOP]]", 2, 0, 1)
        total = positive("SECONDS", seconds) + not_negative("BEFORE", before)
        if total > _LONGEST_STEP * commands.supervisor.rig["dt"]:
            raise Refusal(f"a step lasts at most {_LONGEST_STEP} samples")
        desk.step(_checked(commands.loop(number), u), u, seconds, before)
        return commands.state()

    def do_params(self, argument: str) -> "Reply":
        desk = self._desk
        if argument != "get":
            heap.pack()  # a file cannot be opened without a gap of over a kilobyte
        try:
            if argument.startswith("set "):
                desk.use(desk.store.received(_json(argument[4:])))
            elif argument == "rollback":
                desk.use(desk.store.previous())
            elif argument.startswith("known "):
                desk.amend(_json(argument[6:]))
            elif argument != "get":
                raise Refusal(
                    "write `params` and then `get`, `set JSON`, `known JSON` or `rollback`"
                )
        finally:
            heap.use_all()
        return desk.store.describe()

    def do_record(self, argument: str) -> None:
        commands = self._commands
        status = commands.supervisor.tune_status()
        if status and status["phase"] == "save":
            raise Refusal("the board is tuning: ask again when it is done", "state")
        answer = _rows(commands.link, commands.tag)
        next(answer)
        if commands.long_answer:
            commands.long_answer.close()  # type: ignore[attr-defined]
            commands.refuse(
                commands.long_tag, "state", "another `record` took the place of this one"
            )
        commands.long_answer, commands.long_tag = answer, commands.tag


def _rows(link: "Link", tag: int) -> "Iterator[None]":
    file, header = storage.open_record()
    with file:
        yield
        header["rows"] = 0
        for line in file:
            link.send(ROW + " " + line.decode().strip())
            header["rows"] += 1
            yield
    link.send_json(f"{OK} {tag}", header)


def _checked(loop: "Loop", u: float) -> int:
    """The loop's index, if it may be given this drive."""
    low, high = loop.settings["u_min"], loop.settings["u_max"]
    if not low <= u <= high and u != loop.settings["u_safe"]:
        raise Refusal(f"the drive must be from u_min ({low}) to u_max ({high})")
    return loop.index


def _json(text: str) -> "Any":
    # Deeper nesting than any parameters have would exhaust the stack when they are stored.
    depth = 0
    for character in text:
        depth += (character in "[{") - (character in "]}")
        if depth > 8:
            raise Refusal("those parameters are nested too deeply")
    try:
        return json.loads(text)
    except ValueError:
        raise Refusal("the parameters are not valid JSON")
