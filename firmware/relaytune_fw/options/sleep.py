"""`wake_gap`. The work is in `sleeping`, which a tune drops from memory."""

from relaytune_core.overlay import load
from relaytune_core.protocol import RUNNING

from . import Option

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..control import Closing
    from . import Law


class Driver(Option):
    asleep = False

    def controlling(self, law: "Law", closing: "Closing") -> "Law":
        self.asleep = self.underway = False
        return load("relaytune_fw.sleeping").Sleeping(self, law, closing).update  # type: ignore[no-any-return]

    def status(self) -> "dict[str, Any]":
        return dict(super().status(), asleep=self.asleep and self.supervisor.state == RUNNING)
