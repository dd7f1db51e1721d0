"""What a board reports, as plain text."""

from __future__ import annotations

from collections.abc import Sequence

from relaytune_core.params import Params

from ..logs.records import LoopInfo
from .results import Problem, Status

_KEY = "u is the drive and y the measurement; Ms is how bold the gains are, from 1.2 to 2"
_ROUNDING = 1e-6  # of the span of y: a few of the board's counts
_REMARKS = {
    ("arrived", True): "arrived",
    ("asleep", True): "asleep until y falls",
    ("homed", False): "not homed yet",
}
_OSCILLATING = (
    "the loop is swinging to and fro: look for play or a changed load, then run `relaytune tune`"
)


def quantity(value: float | None, unit: str) -> str:
    return "no reading" if value is None or value != value else f"{value:.5g} {unit}".rstrip()


def y_text(value: float | None, loop: LoopInfo) -> str:
    """The board rounds y to a count, which seldom falls on 0 exactly.

    >>> y_text(-4.2915e-05, LoopInfo("deg", y_min=-180, y_max=360))
    '0 deg'
    """
    if value and loop.y_min is not None and loop.y_max is not None:
        value = 0.0 if abs(value) < _ROUNDING * (loop.y_max - loop.y_min) else value
    return quantity(value, loop.unit)


def fault_text(fault: Problem) -> str:
    latched = fault.cause != "rig"
    after = ". The drive stays off until you run `relaytune clear`" if latched else ""
    return fault.message.rstrip(". ") + after


def status_text(status: Status, loops: Sequence[LoopInfo]) -> str:
    rows = [("state", status.state)]
    if status.fault:
        rows.append(("fault", fault_text(status.fault)))
    if status.reply.get("oscillating"):
        rows.append(("warning", _OSCILLATING))
    for number, (loop, info) in enumerate(zip(status.loops, loops, strict=False), 1):
        setpoint, y = y_text(loop.setpoint, info), y_text(loop.y, info)
        name = f"loop {number}" if len(loops) > 1 else "loop"
        told = status.reply["loops"][number - 1]
        remarks = "".join(f", {words}" for pair, words in _REMARKS.items() if pair in told.items())
        rows.append((name, f"set point {setpoint}, measured {y}, drive {loop.u:.4g}{remarks}"))
        if told.get("signal_problem"):
            rows.append(("signal", told["signal_problem"]))
    missing = status.params_problem or "none: press the button, or run `relaytune tune`"
    rows.append(("gains", "stored" if status.has_gains else missing))
    if tune := status.tune:
        detail = f": {tune.error.message}" if tune.error else ""
        rows.append(("tune", tune.phase + (detail if tune.over else f", {tune.progress:.0%}")))
    reply = status.reply
    if timing := reply.get("timing"):
        late = f"{timing['late_p99_us']} us late at the 99th percentile"
        rows.append(
            ("timing", f"{timing['overruns']} overruns, {late}, {timing['late_max_us']} us at most")
        )
    rows.append(("port", f"{reply['dropped']} lines dropped, {reply['refused']} requests refused"))
    if reply.get("heap_free"):
        rows.append(("heap", f"{reply['heap_free'] // 1024} KB free"))
    return "\n".join(f"{name:<8}{text}" for name, text in rows)


def params_text(params: Params, verdict: str = "") -> str:
    from ..design.text import gains_lines  # it brings scipy, which `status` can do without

    notes, lines = params.notes, [verdict] if verdict else []
    origin = [f"rule {notes['rule']}"] if notes.get("rule") else []
    for key, form in (("ms", "Ms {:.3g}"), ("fit_percent", "the model fits {:.0f} %")):
        if isinstance(notes.get(key), int | float):
            origin.append(form.format(notes[key]))
    for loop, gains in enumerate(params.gains):
        title = "Gains"
        if len(params.gains) > 1:
            title += f" of loop {loop + 1}, with drive {params.pairing[loop] + 1}"
        lines += [title + (f" ({', '.join(origin)})" if origin else ""), *gains_lines(gains)]
    lines.append(f"  ({_KEY})")
    if params.models and len(params.gains) == 1:
        lines += ["Model", f"  {params.model()}"]
    elif params.models:
        lines.append("Models")
        for i, row in enumerate(params.models, 1):
            lines += [f"  u{j} to y{i}  {model or 'none'}" for j, model in enumerate(row, 1)]
    return "\n".join(lines)
