"""The board's own guided controller, run on the rig that its guide describes."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from relaytune_core import PID, Gains, Model
from relaytune_core.control.path import within
from relaytune_core.control.sampled import SampledModel
from relaytune_core.guide import COAST, DRAG, HOLD, STEEPNESS, Guide

from ..learnt import lost_drive, only_fills
from ..logs.log import Floats

_TICKS_PER_PACE = 25  # a finer sample time than this changes nothing, and only costs time


@dataclass(frozen=True)
class Replay:
    """`model` is the stored one, and `limits` are the drive's."""

    gains: Gains
    model: Model
    dt: float
    limits: tuple[float, float]
    home: float  # the y at which `model` was measured

    @property
    def guide(self) -> Guide:
        assert self.gains.guide
        return self.gains.guide

    @property
    def fills(self) -> bool:
        return only_fills(self.gains, self.model)

    def holding(self, y: float) -> float:
        """The drive that the controller expects to keep y there."""
        guide = self.guide
        hold = guide.at(y)[HOLD]
        return hold + within(STEEPNESS * (hold - guide.idle), -guide.dead_zone, guide.dead_zone)

    def run(
        self,
        time: Floats,
        setpoint: Floats,
        start: tuple[float, float],
        plant: Model | None = None,
        friction: float = 0.0,
    ) -> Floats:
        """Columns of y and u at each time, from rest at `start`, which is a y and its drive.

        The set point changes midway between two times. `plant` is the rig, if it is not as its
        model, and `friction` how much more of that it has than its guide.
        """
        dt, guide, (y, u) = self.dt, self.guide, start
        dt *= max(int(guide.pace / _TICKS_PER_PACE / dt), 1)
        ticks = np.arange(time[0], time[-1] + 1.5 * dt, dt)
        wanted = setpoint[np.searchsorted((time[1:] + time[:-1] + self.dt) / 2, ticks + 1e-3 * dt)]
        # What sticks may rest at any drive within its friction, so that tells nothing of its load.
        sticks = self.fills or bool(guide.friction or guide.dead_zone)
        load = 0.0 if sticks else u - self.holding(y)
        rig = _Rig(self, plant or self.model, dt, y, load, friction)
        pid = PID(self.gains, dt, *self.limits)
        # But the controller starts from it, as far as that leaves the rig at rest.
        slack = 0.0 if self.fills or not sticks else sum(lost_drive(guide)) + friction
        slack = within(u - self.holding(y), -max(slack, 0.0), max(slack, 0.0))
        pid.reset(y, self.holding(y) + load + slack)
        pid.adopt(float(setpoint[0]))
        curves = []
        for goal in wanted.tolist():
            u = pid.update(goal, y)
            curves.append((y, u))
            y = rig.step(u)
        return np.column_stack([np.interp(time, ticks, curve) for curve in np.array(curves).T])


class _Rig:
    """The model, behind the drive's curve, dead zone, friction and coasting."""

    def __init__(
        self, replay: Replay, plant: Model, dt: float, y: float, load: float, friction: float
    ) -> None:
        self._guide = guide = replay.guide
        self._start, self._load, self._fills = y, load, replay.fills
        self._dead_zone, known = lost_drive(guide)
        self._friction = max(known + friction, 0.0)
        a0 = replay.model.denominator[0]
        self._sign, self._slope = math.copysign(1, plant.gain), a0 / replay.model.gain
        self._drag = guide.at(replay.home)[DRAG]
        self._dt, (whole, self._late) = dt, divmod(plant.delay / dt, 1)
        self._line = deque([guide.at(y)[HOLD] + load] * (int(whole) + 2), int(whole) + 2)
        self._body = _Part(plant.replace(delay=0), dt)
        self._ring = None
        if plant.ring:
            self._ring = _Part(Model("sopdt", 1, plant.ring, damping=plant.ring_damping), dt)

    def step(self, u: float) -> float:
        guide, line, body = self._guide, self._line, self._body
        line.append(u - within(u - guide.idle, -self._dead_zone, self._dead_zone))
        y = self._start + body.y
        row = guide.at(y)
        acting = line[1] + self._late * (line[0] - line[1])
        push = self._sign * (acting - row[HOLD] - self._load)
        if (
            row[COAST] and self._sign * (acting - guide.idle) * (y - guide.rest) >= 0
        ):  # not reversed
            push = max(push, -row[COAST]) if y > guide.rest else min(push, row[COAST])
        # Friction takes up to its size of whatever would start the rig, or keep it going.
        push -= within(push + body.moved / self._dt * row[DRAG], -self._friction, self._friction)
        push = max(push, 0.0) if self._fills else push
        body.step(self._sign * push * self._drag / row[DRAG] + self._slope * body.y)
        return self._start + (self._ring.step(body.y) if self._ring else body.y)


class _Part:
    """A model without a delay, from rest."""

    def __init__(self, model: Model, dt: float) -> None:
        sampled = SampledModel(model, dt)
        self._terms = (*sampled.drift, *sampled.newer)
        self.y = self.moved = self._rate = 0.0

    def step(self, u: float) -> float:
        e11, e12, e21, e22, b1, b2 = self._terms
        y, rate = self.y, self._rate
        self.moved = e11 * y + e12 * rate + b1 * u
        self.y, self._rate = y + self.moved, rate + e21 * y + e22 * rate + b2 * u
        return self.y
