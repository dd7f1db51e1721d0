"""From the record of a step test to a verdict.

A good loop hides a change in its rig: with twice the gain, y may follow the set point nearly as
before. So the curves are not just compared. The model's gain, lag and delay are refitted to both y
and the drive, and the old and the new model are compared at the loop's crossover frequency.
Guided gains are replayed on the rig that their guide describes, and its friction is refitted too.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from relaytune_core import Model
from relaytune_core.params import Params

from ..errors import RelaytuneError
from ..known import LAG_LIMIT, STRENGTH_LIMIT, Check, Known, agrees, change
from ..logs.log import Floats
from ..logs.records import Record
from ..twoloop.paths import Paths
from .places import TOUR, PlaceCheck, check_places
from .prediction import Loops
from .replay import Replay

UNEXPLAINED_LIMIT = 0.15  # rms, as a share of the step

_RELUCTANCE = 0.03  # the misfit that it takes to change a part of the model by a factor of e
_FRICTION = 0.1  # of the drive's range: a change of friction that is as costly as that
_SCAN = (-0.7, -0.35, 0.0, 0.35, 0.7)  # logarithms
_MATCHES = "The rig still matches its model."
_DIFFERS = "The rig no longer matches its model: tune it again."
_UNSTEADY = "The rig does not hold its set point with these gains: check it, and tune it again."


@dataclass(frozen=True)
class LoopCheck:
    step: float  # in the units of y
    deviation: float  # the rms of measured less predicted y, noise aside, as a share of the step
    strength: float  # the rig's gain at the crossover frequency, over the model's
    extra_lag: float  # and its extra phase lag there, in degrees
    unexplained: float  # like `deviation`, but from the refitted model

    @property
    def matches(self) -> bool:
        return agrees(self.strength, self.extra_lag) and self.unexplained < UNEXPLAINED_LIMIT

    def cause(self) -> str:
        """Why it does not match."""
        if self.unexplained >= UNEXPLAINED_LIMIT:
            return "It moves in a way that no model explains: look for friction or a changing load."
        if self.extra_lag >= LAG_LIMIT:
            return "It has become slower to answer its drive."
        return f"A change of drive now moves it {self.strength:.2g} times as much as expected."

    def findings(self) -> str:
        text = (
            f"A change of drive moves the rig {self.strength:.2f} times as much as its model "
            f"expects; from {1 / STRENGTH_LIMIT:.2f} to {STRENGTH_LIMIT:.2f} is fine."
        )
        if self.unexplained >= UNEXPLAINED_LIMIT or self.extra_lag >= LAG_LIMIT:
            text += f" {self.cause()}"
        return text


@dataclass(frozen=True, eq=False)
class Verification:
    """Arrays have a row for each time, and a column for each loop. No `loops`: it was unsteady."""

    loops: list[LoopCheck]
    notes: list[str]
    time: Floats = field(repr=False)
    setpoint: Floats = field(repr=False)
    y: Floats = field(repr=False)
    u: Floats = field(repr=False)
    predicted_y: Floats = field(repr=False)
    predicted_u: Floats = field(repr=False)
    found: Paths = ()  # the models refitted to this test
    crossovers: Sequence[float] = ()
    places: Sequence[PlaceCheck] = ()  # the rest of the working range
    unit: str = ""

    @property
    def check(self) -> Check:
        """What is kept with the gains."""
        if self.matches:
            return Check(True, "The rig still matched its model at the last `relaytune verify`.")
        causes = [loop.cause() for loop in self.loops if not loop.matches]
        elsewhere = [place.findings(self.unit) for place in self.places if not place.matches]
        finding = " ".join(dict.fromkeys(causes or elsewhere[:1]))
        if not causes or max(loop.unexplained for loop in self.loops) >= UNEXPLAINED_LIMIT:
            return Check(False, self.verdict, finding)
        return Check(False, self.verdict, finding, self.found, self.crossovers)

    @property
    def matches(self) -> bool:
        elsewhere = all(place.matches for place in self.places)
        return bool(self.loops) and all(loop.matches for loop in self.loops) and elsewhere

    @property
    def verdict(self) -> str:
        return _MATCHES if self.matches else _DIFFERS if self.loops else _UNSTEADY

    @property
    def findings(self) -> list[str]:
        names = ["Loop 1: ", "Loop 2: "] if len(self.loops) > 1 else [""] * len(self.loops)
        loops = [name + loop.findings() for name, loop in zip(names, self.loops, strict=True)]
        return loops + [place.findings(self.unit) for place in self.places] + self.notes

    def to_dict(self) -> dict[str, Any]:
        """What `relaytune verify --json` prints, but for its files."""
        loops = [vars(loop) | {"matches": loop.matches} for loop in self.loops]
        words = {"verdict": self.verdict, "findings": self.findings}
        places = [vars(place) | {"matches": place.matches} for place in self.places]
        return {"matches": self.matches, **words, "loops": loops, "places": places}


def judge(record: Record) -> Verification:
    """`record` is from `step_test`, or from the file that `relaytune verify` saved."""
    rows = [row for row in record.rows if np.isfinite([*row.y, *row.u, *row.setpoint]).all()]
    if record.info.kind != "verify" or not record.info.dt or len(rows) < 20:
        raise RelaytuneError("this is no whole record of a check: run `relaytune verify` again")
    try:
        loops = Loops.of(Params.from_dict(record.info.result or {}), record.info.dt)
    except ValueError as error:
        raise RelaytuneError(f"the gains in the record are damaged: {error}") from None
    time = np.array([row.time for row in rows])
    setpoint, y, u = (np.array([getattr(r, key) for r in rows]) for key in ("setpoint", "y", "u"))
    measured, replay = np.hstack([y, u]), loops.replay(record.info.loops[0])
    stepped = sum(row.phase != TOUR for row in rows)
    test = _Comparison(loops, time[:stepped], setpoint[:stepped], measured[:stepped], replay)
    checks, found = test.checks() if test.sizes.all() else ([], ())
    notes = [] if checks else ["It never held still, so the test step was not made."]
    # A guide plans its moves up to the drive's limits, and the replay knows of them.
    for loop, drive in zip(() if replay else record.info.loops, u.T, strict=False):
        low, high = loop.u_min or 0.0, loop.u_max or 0.0
        if np.mean(np.abs(drive - (low + high) / 2) > 0.499 * (high - low)) > 0.05:
            notes.append(
                "The drive met its limit during the check, which makes the result less sure."
            )
            break
    model, places = loops.models[0][0], []
    if replay:
        predicted = replay.run(time, setpoint[:, 0], (test.rest[0], test.rest[1]))
        calm = 1.5 * test.unrest[0] + Known.of(record.info.result or {}).learnt.deadband
        tour = slice(stepped - 1, None)
        goals = setpoint[tour, 0]
        places = check_places(replay, goals, measured[tour], predicted[tour], test.rest, calm)
    else:
        predicted = test.rest + test.response(loops)
        if len(checks) == 1 and checks[0].matches and not notes and model and not model.integrating:
            notes += _settled_drive(setpoint[:, 0], u[:, 0], predicted[:, 1])
    predicted_y, predicted_u = np.hsplit(predicted, 2)
    crossovers = [loops.crossover(loop) for loop in range(len(checks))]
    curves = time, setpoint, y, u, predicted_y, predicted_u
    return Verification(
        checks, notes, *curves, found, crossovers, places, record.info.loops[0].unit
    )


def _settled_drive(setpoint: Floats, u: Floats, predicted: Floats) -> list[str]:
    """Own up to a drive that visibly ends elsewhere, though that fails no rig."""
    away = np.flatnonzero(setpoint != setpoint[0])
    late, rest = away[-len(away) // 4 :], predicted[0]
    moved, expected = u[late].mean() - rest, predicted[late].mean() - rest
    faint = max(4 * noise_of(u) / math.sqrt(len(late)), 0.1 * np.ptp(predicted))
    if abs(moved - expected) <= max(faint, (1 - 1 / STRENGTH_LIMIT) * abs(expected)):
        return []
    return [
        f"Holding the new set point took {moved:+.2g} of drive, where the model says "
        f"{expected:+.2g}. So the model's settled gain is rough. That is usual after a tune, and "
        "does no harm: the controller makes up the difference."
    ]


def noise_of(values: Floats) -> float:
    """The rms of the noise, from second differences, in which smooth movement hardly shows."""
    return float(np.std(np.diff(values, 2)) / math.sqrt(6))


class _Comparison:
    """`measured` has a column for each measurement, and then one for each drive."""

    def __init__(
        self, loops: Loops, time: Floats, setpoint: Floats, measured: Floats, replay: Replay | None
    ) -> None:
        self._loops, self._time, self._count = loops, time, setpoint.shape[1]
        self._jumps = np.diff(setpoint, axis=0)
        self.sizes = self._jumps[(self._jumps != 0).argmax(axis=0), range(self._count)]
        moved = np.flatnonzero(self._jumps.any(axis=1))
        self._first = int(moved[0]) + 1 if moved.size else len(time)
        self.rest = np.append(setpoint[0], measured[: self._first, self._count :].mean(axis=0))
        self.unrest = measured[: self._first, : self._count].std(axis=0)  # noise and ripple
        self._replay, self._setpoint = replay, setpoint[:, 0]
        if replay and replay.fills:  # it stays where its last fill left it
            self.rest[0] = measured[: self._first, 0].mean()
            self.sizes = np.where(self.sizes, setpoint[-1] - self.rest[0], 0.0)
        self._change = measured - self.rest

    def response(self, loops: Loops, friction: float = 0.0) -> Floats:
        if replay := self._replay:
            start, more = (self.rest[0], self.rest[1]), friction * np.ptp(replay.limits)
            curves = replay.run(self._time, self._setpoint, start, loops.models[0][0], float(more))
            return np.asarray(curves - self.rest)
        time, total = self._time, np.zeros_like(self._change)
        for row, loop in zip(*np.nonzero(self._jumps), strict=True):
            # It came at one of the ticks between two samples.
            start = (time[row] + loops.dt + time[row + 1]) / 2 - 1e-6 * loops.dt
            total += self._jumps[row, loop] * loops.steps[loop].at(time - start)
        return np.asarray(total)

    def checks(self) -> tuple[list[LoopCheck], Paths]:
        """And the refitted models."""
        loops, predicted = self._loops, self.response(self._loops)
        refitted, friction = self._refit(predicted)
        fitted = self.response(refitted, friction) if self._replay or refitted.steps else predicted
        checks = []
        for i, j in enumerate(loops.params.pairing):
            old, new = loops.models[i][j], refitted.models[i][j]
            assert old
            assert new
            strength, extra_lag = change(old, new, loops.crossover(i))
            deviation, unexplained = (self._misfit(curves, i) for curves in (predicted, fitted))
            size = float(self.sizes[i])
            checks.append(LoopCheck(size, deviation, strength, extra_lag, unexplained))
        return checks, refitted.models

    def _misfit(self, curves: Floats, loop: int) -> float:
        error = (self._change - curves)[self._first :, loop]
        beyond_noise = max(np.mean(error**2) - max(noise_of(error), self.unrest[loop]) ** 2, 0.0)
        return float(math.sqrt(beyond_noise) / abs(self.sizes[loop]))

    def _refit(self, predicted: Floats) -> tuple[Loops, float]:
        """Each drive's paths get a strength, a lag and a delay of their own, as logarithms. A rig
        that sticks gets more friction or less, as a share of its drive's range."""
        replay, count = self._replay, 3 * self._count
        sticks = bool(replay and (replay.fills or replay.guide.friction or replay.guide.dead_zone))
        loops, duration = self._loops, float(np.ptp(self._time)) / self._count
        weights = 1 / (np.abs(predicted).max(axis=0) * math.sqrt(len(predicted)))

        def trial(logs: Floats) -> tuple[Loops, float]:
            models = _changed(loops.models, np.exp(logs[:count]).reshape(-1, 3))
            return loops.on(models, duration), _FRICTION * float(logs[count:].sum())

        def residuals(logs: Floats) -> Floats:
            tried, friction = trial(logs)
            runs = replay or tried.steps  # the drive's limits bound a replay that is unstable
            error = self._change - self.response(tried, friction) if runs else 10 * predicted
            return np.append(error * weights, _RELUCTANCE * logs)

        start = np.zeros(count + sticks)
        if sticks:  # the misfit is then too rough for its slope alone to lead far
            tries = [np.array([gain, 0, 0, more]) for gain in _SCAN for more in _SCAN[::2]]
            start = min(tries, key=lambda logs: float(np.sum(residuals(logs) ** 2)))
        found = least_squares(
            lambda shifted: residuals(shifted - 1),  # the steps of its slopes are relative
            start + 1,
            bounds=(-2, 4),
            diff_step=0.05 if sticks else 0.01,
            ftol=1e-3,
            xtol=1e-3,
            max_nfev=15,
        )
        return trial(found.x - 1)


def _changed(models: Paths, factors: Floats) -> Paths:
    def changed(model: Model, gain: float, lag: float, delay: float) -> Model:
        # Only the longer lag: a relay test knows it least well, and the shorter one well.
        longer = "tau" if model.tau >= model.tau2 else "tau2"
        changes = {"gain": gain, longer: lag, "delay": delay}
        return model.replace(**{key: getattr(model, key) * by for key, by in changes.items()})

    return [
        [model and changed(model, *each.tolist()) for model, each in zip(row, factors, strict=True)]
        for row in models
    ]
