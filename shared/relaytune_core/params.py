"""The parameters that a board stores, and their versioned, checksummed form."""

import json

from .gains import Gains
from .model import Model
from .protocol import checksum

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

VERSION = 1
_MAGIC = "relaytune-params"
_NOTES = (
    "rule",
    "ms",
    "ku",
    "pu",
    "fit_percent",
    "noise",
    "ripple",
    "deadband",
    "eased",
    "stations",
    "warnings",
    "source",
    "known",
)
# Gains that were stored before these keys existed were tuned with these values.
_UNSAID = {"actuator.decay": "coast", "actuator2.decay": "coast"}


class NewerFormat(ValueError):
    """The parameters are whole, but a later release wrote them."""


class Params:
    """Gains for each loop, with what is known of the plant and of where they came from.

    `gains[i]` controls measurement i with drive `pairing[i]`. `models[i][j]`, if known, leads
    from drive j to measurement i. `tuned_for` is the `hardware` of the rig that they suit.
    """

    def __init__(
        self,
        gains: "list[Gains]",
        models: "list[list[Model | None]] | None" = None,
        pairing: "list[int] | None" = None,
        notes: "dict[str, Any] | None" = None,
        tuned_for: "dict[str, Any] | None" = None,
    ) -> None:
        loops = len(gains)
        if loops not in (1, 2):
            raise ValueError("parameters hold one controller or two")
        pairing = list(pairing or range(loops))
        if pairing not in ([[0]] if loops == 1 else [[0, 1], [1, 0]]):
            raise ValueError(f"pairing is [0, 1] or [1, 0], not {pairing}")
        if models and [len(row) for row in models] != [loops] * loops:
            raise ValueError("models needs one model for each drive and measurement")
        self.gains, self.models = gains, models
        self.pairing = [int(drive) for drive in pairing]
        self.notes, self.tuned_for = notes or {}, tuned_for

    def model(self, loop: int = 0) -> "Model | None":
        """The path that this loop's controller closes."""
        return self.models[loop][self.pairing[loop]] if self.models else None

    def to_dict(self) -> "dict[str, Any]":
        values = dict(self.notes)
        models = [[m.to_dict() if m else None for m in row] for row in self.models or []] or None
        if len(self.gains) == 1:
            values["controller"] = self.gains[0].to_dict()
            values["model"] = models[0][0] if models else None
        else:
            values["controllers"] = [gains.to_dict() for gains in self.gains]
            values["models"], values["pairing"] = models, self.pairing
        values["tuned_for"] = self.tuned_for
        return values

    @staticmethod
    def from_dict(values: "dict[str, Any]") -> "Params":
        """From `to_dict`, a tuner's result or a design. Other keys are passed over."""
        if not isinstance(values, dict) or not ("controller" in values or "controllers" in values):
            raise ValueError('parameters need a "controller", as `relaytune design --json` prints')
        try:
            if "controllers" in values:
                gains, rows = values["controllers"], values.get("models")
            else:
                gains = [values["controller"]]
                rows = [[values["model"]]] if values.get("model") else None
            return Params(
                [Gains.from_dict(each) for each in gains],
                rows and [[Model.from_dict(m) if m else None for m in row] for row in rows],
                values.get("pairing"),
                {key: values[key] for key in _NOTES if key in values},
                values.get("tuned_for"),
            )
        except TypeError:
            raise ValueError("controllers, models and pairing must be lists")

    def encode(self) -> bytes:
        return b"".join(self.head_and_body())

    def head_and_body(self) -> "tuple[bytes, bytes]":
        """A small board may have no room to join them."""
        body = json.dumps(self.to_dict()).encode()
        return f"{_MAGIC} {VERSION} {checksum(body)}\n".encode(), body

    @staticmethod
    def decode(data: bytes) -> "Params":
        """The inverse of `encode`. Raises ValueError if the bytes are damaged."""
        parts = data.split(b"\n", 1)
        version = version_of(parts[0], parts[-1])
        if version > VERSION:
            raise NewerFormat(
                f"the stored parameters are of version {version}, and this release reads up to "
                f"{VERSION}: upgrade relaytune and flash again, or tune again"
            )
        return Params.from_dict(json.loads(parts[-1].decode()))

    def mismatch(self, rig: "dict[str, Any]") -> "str | None":
        """How `rig` differs from the one that these were tuned for, or None."""
        now, then = hardware(rig), self.tuned_for
        if len(self.gains) != len(rig["loops"]):
            return f"they are for {len(self.gains)} loop(s), and the rig has {len(rig['loops'])}"
        if not then:
            return "they do not say which rig they are for"
        then = dict(_UNSAID, **then)
        # A key on one side only came with a later release, or with a change of type.
        changed = [key for key in sorted(now) if key in then and not _same(then[key], now[key])]
        if not changed:
            return None
        key = ([key for key in changed if key.endswith(".type")] or changed)[0]
        return f"{key} was {then[key]} when they were stored, and is now {now[key]}"


def version_of(head: bytes, body: bytes) -> int:
    """Of stored parameters, given their first line and the rest. ValueError if they are damaged."""
    words = head.split()
    if len(words) != 3 or words[0] != _MAGIC.encode() or words[2] != checksum(body).encode():
        raise ValueError("the stored parameters are damaged")
    return int(words[1].decode())


def hardware(rig: "dict[str, Any]") -> "dict[str, Any]":
    """What gains depend on in a completed rig: the sample time, the sensors and the actuators."""
    values = {"dt": rig["dt"]}
    for index, loop in enumerate(rig["loops"]):
        for part in ("sensor", "actuator"):
            for key, value in loop[part].items():
                values[f"{part}{index + 1 if index else ''}.{key}"] = value
    return values


def _same(a: "Any", b: "Any") -> bool:
    """Equal, but for the digits that single precision and JSON lose."""
    if isinstance(a, (int, float)) and isinstance(b, (int, float)):
        return abs(a - b) <= 1e-5 * abs(a)
    if isinstance(a, (list, tuple)) and isinstance(b, (list, tuple)):
        return len(a) == len(b) and all(_same(p, q) for p, q in zip(a, b))
    if isinstance(a, dict) and isinstance(b, dict):
        return len(a) == len(b) and all(key in b and _same(a[key], b[key]) for key in a)
    return bool(a == b)
