"""Requests from the host. docs/protocol.md describes each.

Those that a tune refuses are in `desk_commands`, which is loaded when one comes.
"""

import gc
import json
import sys
from time import ticks_diff, ticks_ms

from relaytune_core import protocol
from relaytune_core.errors import finite
from relaytune_core.overlay import load
from relaytune_core.protocol import ERROR, OK, RUNNING, TUNING, Refusal

from . import heap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from .link import Link
    from .loop import Loop
    from .supervisor import Supervisor
    from .telemetry import Telemetry

    Reply = dict[str, Any]

_NO_MEMORY = "the board is short of memory for that: reset it, and try again before it runs"
_HEAP_EVERY_MS = 2000


class Responder:
    """Checks each request and answers it once. `do_NAME` carries out the command NAME."""

    def __init__(self, link: "Link") -> None:
        self.link = link
        self.heard = ticks_ms()  # when the last valid request came
        self.refused = self.tag = 0

    def answer(self, line: bytes) -> None:
        self.tag = protocol.split_tag(line)[0]
        try:
            name, argument = _command(line)
            self.heard = ticks_ms()
            reply = self.handler(name)(argument)
            if reply is not None:
                self.link.send_json(f"{OK} {self.tag}", reply)
        except (Refusal, ValueError) as error:
            self.refuse(self.tag, getattr(error, "cause", "argument"), str(error))
        except MemoryError:
            gc.collect()
            self.refuse(self.tag, "memory", _NO_MEMORY)

    def refuse(self, tag: int, cause: str, message: str) -> None:
        self.refused += 1
        self.link.send_json(f"{ERROR} {tag}", {"cause": cause, "message": message})

    def handler(self, name: str) -> "Callable[[str], Reply | None]":
        return getattr(self, "do_" + name)

    def do_hello(self, argument: str) -> "Reply":
        return {
            "firmware": "relaytune",
            "protocol": protocol.VERSION,
            "platform": sys.platform,
            "heap": heap.at_start() or None,
            "micropython": ".".join([str(part) for part in sys.implementation.version[:3]]),
        }

    def do_ping(self, argument: str) -> "Reply":
        return {}


def _command(line: bytes) -> "tuple[str, str]":
    if len(line) > protocol.MAX_LINE:
        raise Refusal(f"a request is at most {protocol.MAX_LINE} bytes", "too-long")
    try:
        text = protocol.split_tag(protocol.verified(line.strip()))[1].decode()
    except UnicodeError:
        raise Refusal("that line was not text", "noise")
    words = text.split(None, 1) + ["", ""]
    if words[0] not in protocol.COMMANDS:
        raise Refusal("the commands are " + ", ".join(protocol.COMMANDS), "unknown")
    if words[1] and words[0] not in ("tune", "setpoint", "drive", "step", "stream", "params"):
        raise Refusal(words[0] + " takes no arguments")
    return words[0], words[1]


def numbers(argument: str, usage: str, least: int, *defaults: float) -> "list[float]":
    words = argument.split()
    try:
        if least <= len(words) <= least + len(defaults):
            given = [finite("it", float(word)) for word in words]
            return given + list(defaults[len(words) - least :])
    except ValueError:
        pass
    raise Refusal(f"write it as `{usage}`, with finite numbers")


class Commands(Responder):
    def __init__(self, link: "Link", supervisor: "Supervisor") -> None:
        super().__init__(link)
        self.supervisor = supervisor
        self._telemetry: Telemetry | None = None  # until a host asks for it
        self.long_answer: Iterator[None] | None = None  # each step sends a line
        self.long_tag = 0
        self._measure_heap()

    def handler(self, name: str) -> "Callable[[str], Reply | None]":
        supervisor = self.supervisor
        if hasattr(self, "do_" + name):
            return super().handler(name)
        if supervisor.state == TUNING and name == "params":
            return self._read_out
        desk = supervisor.desk()
        with supervisor.watchdog:
            orders = load("relaytune_fw.desk_commands").DeskCommands(self, desk)
        return getattr(orders, "do_" + name)

    def _read_out(self, argument: str) -> None:
        """`params get`, straight from the file."""
        supervisor = self.supervisor
        if argument != "get":
            supervisor.check_not_tuning()
        if not supervisor.params_file:
            raise Refusal("the board has no gains yet: wait for its tune", "no-gains")
        path, stale = supervisor.params_file
        with open(path, "rb") as file:
            file.readline()
            body = file.read().decode()
        self.link.send(f'{OK} {self.tag} {body[:-1]}, "stale": {json.dumps(stale)}}}')

    def work(self, newest: int) -> bool:
        """Send a sample up to the tick `newest`, or more of a long answer, as fast as the port
        takes them. Returns whether it did."""
        sent = self._telemetry is not None and self._telemetry.send_next(newest)
        if self.long_answer is None or self.link.backlog:
            return sent
        try:
            next(self.long_answer)
        except StopIteration:
            self.long_answer = None
        return True

    def do_hello(self, argument: str) -> "Reply":
        rig = self.supervisor.rig
        return dict(super().do_hello(argument), loops=len(rig["loops"]), dt=rig["dt"])

    def do_rig(self, argument: str) -> "Reply":
        return self.supervisor.rig

    def do_status(self, argument: str) -> "Reply":
        supervisor, sampler = self.supervisor, self.supervisor.sampler
        # A collection takes many milliseconds, and only a hard tick is proof against it.
        harmless = not supervisor.active or (
            sampler.hard and supervisor.state == RUNNING and not supervisor.feeder
        )
        if harmless and not 0 <= ticks_diff(ticks_ms(), self._measured) < _HEAP_EVERY_MS:
            self._measure_heap()
        return {
            "state": supervisor.state,
            "fault": supervisor.fault and supervisor.fault.to_dict(),
            "oscillating": supervisor.guard.oscillating(),
            "tick": sampler.count,
            "gains": supervisor.tuned,
            "params_problem": supervisor.params_problem,
            "loops": [loop.status() for loop in supervisor.loops],
            "tune": supervisor.tune_status(),
            "timing": {
                "overruns": sampler.overruns,
                "unheeded": sampler.unheeded,
                "late_p99_us": sampler.late_p99(),
                "late_max_us": sampler.late_max,
                "busy_max_us": sampler.busy_max,
                "integer": bool(sampler.closures),
            },
            "dropped": self.link.dropped,
            "refused": self.refused,
            "heap_free": self._heap_free,
        }

    def do_tune(self, argument: str) -> "Reply":
        ms = numbers(argument, "tune [MS]", 0, self.supervisor.rig["tune"]["ms"])[0]
        if ms <= 1:
            raise Refusal("MS must be above 1")
        self.supervisor.tune("command", ms)
        return self.state()

    def do_run(self, argument: str) -> "Reply":
        self.supervisor.desk().run("command")
        return self.state()

    def do_stop(self, argument: str) -> "Reply":
        self.supervisor.stop("command")
        return self.state()

    def do_clear(self, argument: str) -> "Reply":
        self.supervisor.clear("command")
        return self.state()

    def do_setpoint(self, argument: str) -> "Reply":
        y, number = numbers(argument, "setpoint Y [LOOP]", 1, 1)
        self.supervisor.set_setpoint(self.loop(number).index, y)
        return {"setpoint": y}

    def do_stream(self, argument: str) -> "Reply":
        every = numbers(argument, "stream N", 1)[0]
        if not 0 <= every <= 1_000_000 or every != int(every):
            raise Refusal("N is a whole number from 0 to 1000000")
        if self._telemetry is None:
            from .telemetry import Telemetry

            self._telemetry = Telemetry(self.supervisor.sampler, self.link)
        self._telemetry.stream(int(every))
        return {"every": self._telemetry.every, "dt": self.supervisor.rig["dt"]}

    def state(self) -> "Reply":
        return {"state": self.supervisor.state}

    def loop(self, number: float) -> "Loop":
        loops = self.supervisor.loops
        if number not in (1, len(loops)):
            raise Refusal(f"the rig has {len(loops)} loop(s), and no loop {number:g}")
        return loops[int(number) - 1]

    def _measure_heap(self) -> None:
        gc.collect()
        self._heap_free, self._measured = gc.mem_free() or None, ticks_ms()
