"""The PID of least load IAE, under limits on Ms and on the noise in the drive.

The controller is (kp + ki/s + kd s) / (lag s + 1). Given kp and kd, the noise limit fixes the lag
and the Ms limit fixes ki. That leaves two unknowns, found by nested golden sections: they cannot
stall on the ridge where the limits meet.
"""

import math

from ..errors import positive
from ..gains import Gains
from .limits import Limits
from .response import CoarseLoop
from .setpoint import shape_setpoint
from .stability import finish, peak_sensitivity_steps

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Generator

    from ..model import Model

_REFUSED = 1e3  # added to the cost, a logarithm, where no ki meets the limits
_FILTER = 0.02  # the least lag, in derivative times
_LONGEST_TD = 20.0  # in the search's own measure, where none is 1
# The best td moves with kp, by at most about this power of it. So each search for it starts from
# the best so far, looks only that far and `_ASIDE` further, and ends once it is within `_CLOSE`.
_DRIFT, _ASIDE, _CLOSE = 2, 1.1, 1.1
_FEWEST = 5  # trials in such a search: the last few are on a narrow ridge


class _Trial:
    def __init__(self, cost: float, kp: float, ki: float, kd: float, lag: float) -> None:
        self.cost, self.kp, self.ki, self.kd, self.lag = cost, kp, ki, kd, lag


def optimal(
    model: "Model", dt: float, ms: float = 1.6, noise_gain: "float | None" = None, form: str = "pid"
) -> Gains:
    """`noise_gain` bounds the rms of the drive over that of white noise in the sensor.

    >>> from relaytune_core import Model
    >>> round(optimal(Model("ipd", gain=1, delay=1), dt=0.01, form="pi").kp, 1)
    0.4
    """
    return finish(optimal_steps(model, dt, ms, noise_gain, form))


def optimal_steps(
    model: "Model",
    dt: float,
    ms: float = 1.6,
    noise_gain: "float | None" = None,
    form: str = "pid",
    tone: "tuple[float, float] | None" = None,
) -> "Generator[None, None, Gains]":
    """`optimal`, yielding every hundred or so float operations. `Limits` explains `tone`."""
    if form not in ("pi", "pid"):
        raise ValueError(f"form is pi or pid, not {form!r}")
    if positive("ms", ms) <= 1:
        raise ValueError(f"ms must be above 1, not {ms}")
    if noise_gain is not None:
        positive("noise_gain", noise_gain)
    limits = Limits(model, positive("dt", dt), ms, noise_gain, tone)
    yield from limits.survey(form == "pid")
    loop = CoarseLoop(model, dt, 0.5 / limits.omega)
    best = yield from _Search(limits, loop, ms).run(form == "pid")
    del limits

    gains = yield from _within(model, dt, ms, best)
    kp, ki, kd = abs(gains.kp), abs(gains.ki), abs(gains.kd)
    weight, lag = yield from shape_setpoint(loop, kp, ki, kd, best.lag)
    return gains.replace(setpoint_weight=weight, setpoint_lag=lag)


def _within(model: "Model", dt: float, ms: float, best: _Trial) -> "Generator[None, None, Gains]":
    """The search looked at few frequencies, so check at all of them, and ease what it takes.

    Less of everything can raise Ms where the derivative steadies the loop, and is wasteful where
    only the derivative is at fault. So the mildest easing that helps is taken.
    """
    kp = best.kp if model.gain > 0 else -best.kp
    gains = Gains(kp, best.kp / best.ki, best.kd / best.kp, lag=best.lag)
    found = yield from peak_sensitivity_steps(model, gains, dt)
    for attempt in range(40):
        if found <= 1.002 * ms:
            return gains
        ease, before = max(ms / found, 0.7) ** (1 + attempt / 4), found
        kp, ti, td = gains.kp, gains.ti, gains.td
        for trial in ((kp, ti, td * ease**4), (kp, ti / ease**2, td), (kp * ease, ti / ease, td)):
            gains = Gains(*trial, lag=best.lag)
            found = yield from peak_sensitivity_steps(model, gains, dt)
            if found < before - (before - ms) / 10:
                break
    raise ValueError(f"no PID gives Ms {ms:.3g} on {model}")


class _Search:
    def __init__(self, limits: Limits, loop: CoarseLoop, ms: float) -> None:
        self._limits, self._loop = limits, loop
        # Under a loose limit on Ms, the largest ki rings so much that a smaller one does better.
        self._ki_shares = (1.0, 0.85, 0.7, 0.55) if ms > 1.8 else (1.0,)
        self._best = _Trial(_REFUSED, 0.0, 0.0, 0.0, 0.0)

    def run(self, derivative: bool) -> "Generator[None, None, _Trial]":
        limits, judge = self._limits, self._best_at if derivative else self._judge
        yield from _golden(judge, limits.kp / 8, 3 * limits.kp, 10)
        if not self._best.ki:
            yield from _golden(judge, limits.kp / 2000, limits.kp / 4, 12)
        elif self._best.kp < limits.kp / 6:  # at the search's edge: a ring bounds it far lower
            yield from _golden(judge, self._best.kp / 6, self._best.kp, 7)
        best = self._best
        if not best.ki:
            raise ValueError("no PID meets the limits on Ms and noise")
        if derivative and best.kd * limits.omega < best.kp:  # perhaps none is better
            yield from _golden(self._judge, best.kp / 2, 2 * best.kp, 9)
        best, self._best = self._best, _Trial(_REFUSED, 0.0, 0.0, 0.0, 0.0)
        limits.forget()  # so that its noise is worked out for itself
        again = yield from self._judge(best.kp, best.kd)
        return again if again.ki else best

    def _best_at(self, kp: float) -> "Generator[None, None, _Trial]":
        # Shifted, so that the search can reach a derivative time of nearly 0.
        unit, known = 0.3 / self._limits.omega, self._best
        low, high, start = 1.0, _LONGEST_TD, 0.0
        if known.ki:
            start = 1 + known.kd / known.kp / unit
            reach = _ASIDE * max(kp / known.kp, known.kp / kp) ** _DRIFT
            low, high = max(start / reach, low), min(start * reach, high)
        trials = 2 + int(math.log(math.log(high / low) / math.log(_CLOSE), 1.618))
        trials = max(trials, _FEWEST)
        return _golden(lambda x: self._judge(kp, kp * unit * (x - 1)), low, high, trials, start)

    def _judge(self, kp: float, kd: float = 0.0) -> "Generator[None, None, _Trial]":
        """IAE is never under 1 / ki. So a trial whose ki is too small to beat the best so far is
        not simulated, and ranks by that ki, behind all that are."""
        most, lag, excess = yield from self._limits.complete(kp, kd, _FILTER * kd / kp)
        best = _Trial(
            _REFUSED + excess if excess else _REFUSED / 2 - math.log(most), kp, 0, kd, lag
        )
        for share in () if excess else self._ki_shares:
            ki = share * most
            if -math.log(ki) > self._best.cost:
                break
            cost = math.log((yield from self._loop.load_error(kp, ki, kd, lag)))
            if cost > best.cost:
                break
            best = _Trial(cost, kp, ki, kd, lag)
            if cost < self._best.cost:
                self._best = best
        return best


def _golden(
    judge: "Callable[[float], Generator[None, None, _Trial]]",
    low: float,
    high: float,
    trials: int,
    start: float = 0.0,
) -> "Generator[None, None, _Trial]":
    """The best of `trials` values between `low` and `high`, on a logarithmic scale."""
    here = start or low * (high / low) ** 0.382
    best = yield from judge(here)
    for _ in range(trials - 1):
        far = high if high / here > 1.01 * here / low else low  # rounding must not break a tie
        there = here * (far / here) ** 0.382
        trial = yield from judge(there)
        if trial.cost < best.cost:
            best, here, there = trial, there, here
        if there > here:
            high = there
        else:
            low = there
    return best
