"""Sets the board up from its rig, and runs the foreground until Ctrl-C."""

from relaytune_core.overlay import load

from . import heap, port

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .actuators import Actuator


def main(free: int = 0) -> None:
    """`free` is the heap that there was before this module took its share."""
    heap.measure(free)
    actuators: list[Actuator] = []
    try:
        try:
            foreground = load("relaytune_fw.set_up").set_up(actuators)
        except Exception as error:
            from .unusable import explain

            explain(error)
        else:
            foreground.run()
    except KeyboardInterrupt:
        pass
    finally:
        for actuator in actuators:
            port.insist(actuator.safe)
        for actuator in actuators:
            port.insist(actuator.park)
