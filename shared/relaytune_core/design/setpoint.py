"""The set-point weight and filter: the quickest step response that hardly overshoots."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Sequence

    from .response import CoarseLoop

_OVERSHOOT = 0.02
_GAIN_ERRORS = (0.6, 1.4)  # a relay test knows the slow response least well
_LAGS = (0.0, 0.15, 0.25, 0.35, 0.5, 0.7, 1.0, 1.4)  # as shares of the loop's own rise time


def shape_setpoint(
    loop: "CoarseLoop", kp: float, ki: float, kd: float, lag: float
) -> "Generator[None, None, tuple[float, float]]":
    """Return the weight and the filter's lag."""
    responses = []
    for error in _GAIN_ERRORS:
        responses.append((yield from loop.rises(error * kp, error * ki, error * kd, lag)))
    ti, y, rise = kp / ki / loop.step, 0.0, 0
    while rise < len(responses[0]) and y < 0.9:
        y, rise = y + responses[0][rise], rise + 1
    best_cost, best = 0.0, None
    for share in _LAGS:
        smooth, weight = share * rise, 1.0
        for changes in responses:
            weight = min(weight, (yield from _largest_weight(changes, smooth, ti)))
        # Without overshoot, the error's integral is smooth - weight ti, plus a constant. The
        # filter counts for more than that, since it leaves a slow tail.
        cost = 1.4 * smooth - weight * ti
        if weight >= 0 and (best is None or cost < best_cost):
            best_cost, best = cost, (weight, smooth * loop.step)
    return best or (0.0, smooth * loop.step)


def _largest_weight(
    changes: "Sequence[float]", smooth: float, ti: float
) -> "Generator[None, None, float]":
    """A weight b adds b ti dy/dt to the response. Below 0 if even none overshoots."""
    pull, weight = 1 / (smooth + 1), 1.0
    y = change = 0.0
    for n, raw in enumerate(changes):
        change += pull * (raw - change)
        y += change
        room = 1 + _OVERSHOOT - y + change / 2
        if change > 0 and weight * ti * change > room:
            weight = room / (ti * change)
        if n % 6 == 0:
            yield None
    return weight
