"""The stored parameters, and whether they suit this rig."""

from relaytune_core.params import Params, hardware
from relaytune_core.protocol import Refusal

from . import storage

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class ParamStore:
    """`params` are those that may run. Where stored ones may not, `problem` says why."""

    def __init__(self, rig: "dict[str, Any]") -> None:
        self._rig = rig
        self._stored: Params | None = None
        self.params: Params | None = None
        self.problem: str | None = None
        try:
            self._take(storage.load_params())
        except ValueError as error:
            self.problem = str(error)

    def _take(self, stored: "Params | None") -> None:
        stale = stored.mismatch(self._rig) if stored else None
        self._stored, self.params = stored, None if stale else stored
        self.problem = _stale_message(stale) if stale else None

    def usable_params(self) -> Params:
        if self.params:
            return self.params
        if self._stored and self.problem:
            raise Refusal(self.problem, "stale-gains")
        raise self._none()

    def describe(self) -> "dict[str, Any]":
        if not self._stored:
            raise self._none()
        return dict(self._stored.to_dict(), stale=self._stored.mismatch(self._rig))

    def file(self) -> "tuple[str, str | None] | None":
        """Where they are stored, and why they are stale: with these a tune can `describe` them."""
        if not self._stored:
            return None
        path = storage.PARAMS_FILE if storage.whole_params() else storage.OLD_PARAMS_FILE
        return path, self._stored.mismatch(self._rig)

    def received(self, values: "dict[str, Any]") -> Params:
        """Parameters from a host, checked. Gains that come alone keep the stored model."""
        params = Params.from_dict(values)
        if len(params.gains) != len(self._rig["loops"]):
            raise ValueError(
                f"these are for {len(params.gains)} loop(s), and the rig has "
                f"{len(self._rig['loops'])}"
            )
        if not params.models and self.params:
            params.models = self.params.models
        return params

    def previous(self) -> Params:
        params = storage.load_params((storage.OLD_PARAMS_FILE,))
        if not params:
            raise Refusal("the board has no earlier parameters", "no-gains")
        stale = params.mismatch(self._rig)
        if stale:
            raise Refusal(f"the earlier gains are for another rig: {stale}", "stale-gains")
        return params

    def save(self, params: Params, as_new: bool = True) -> None:
        params.tuned_for = hardware(self._rig)
        try:
            storage.save_params(params, as_new)
        except OSError as error:
            raise Refusal(f"the gains could not be saved ({error}): free some flash", "storage")
        self._take(params)

    def _none(self) -> Refusal:
        why = self.problem or "the board has no gains"
        return Refusal(why + ": tune it, or send some with `params set`", "no-gains")


def _stale_message(difference: str) -> str:
    return (
        f"the stored gains are for another rig ({difference}): tune again, or, if they still "
        "suit, send them again with `params set`"
    )
