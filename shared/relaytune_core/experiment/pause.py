"""A pause in the relay, with the drive held at its centre. Whatever y then does is its own doing.

A swing that goes on is ripple: pulsation, slosh, hum or uneven pulses. One that dies away is the
rig ringing. If y leaves the line at once, the centre does not hold it.
"""

import math

from .half_cycle import ALARM
from .phase import SHORTEST, Trend, median

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator

    from .relay import Relay

_WINDOW = 0.3  # of the pause: the trend follows the rig's answer, but not a ripple
_LEEWAY = 2.5  # swings that y may stray from the line
_LOBES = 9  # half waves that are heard out: the first third may be the end of the relay's swing
_SLOWEST = 0.8  # cycles of the relay in a half wave: a ripple that trips it is no slower
_LOUD = 1.5  # noise sigmas in a wave that is worth waiting for the next
_LASTING = 0.6  # a swing that keeps this much of its size from wave to wave is not dying away
_CHANCE = 1.2  # over the root of the half waves heard: how much louder white noise may seem


class Pause:
    """Afterwards: the rms of any `ripple` and its `period` in samples; and `strayed`, the side on
    which y left the line, or 0. Where `heed` is set, the record is fitted only to that sample."""

    def __init__(self) -> None:
        self.period = self.ripple = 0.0
        self.strayed = self.heed = 0

    def run(self, relay: "Relay", samples: float, wary: bool) -> "Generator[float, None, None]":
        sensor, line, sigma = relay.sensor, relay.line, relay.sensor.sigma
        window = max(_WINDOW * samples, SHORTEST)
        trend = Trend(sensor.raw - line, window)
        leeway = min(_LEEWAY * max(relay.swing, relay.wanted_swing()), relay.setup.room(line) / 2)
        low, high = [line + way * ALARM * relay.setup.room(line, way) for way in (-1, 1)]
        low, high = min(low, sensor.y - leeway / 2), max(high, sensor.y + leeway / 2)
        wait = max(samples, _SLOWEST * relay.period * wary)
        lobes: list[tuple[int, float]] = []  # the length and the energy of each
        side = length = age = self.strayed = 0
        energy, loud, sensor.learning = 0.0, False, True
        while age < samples or (loud and length < wait and len(lobes) < _LOBES):
            yield relay.centre
            miss = trend.take(sensor.raw - line)
            if miss * side < -sigma or (not side and abs(miss) > sigma):
                if side:
                    lobes = lobes[-4 * _LOBES :] + [(length, energy)]
                    loud = (wary or len(lobes) > 2) and _rms(lobes[-2:]) > _LOUD * sigma
                side, length, energy = 1 if miss > 0 else -1, 0, 0.0
            age, length, energy = age + 1, length + 1, energy + miss * miss
            # The trend trails a y that makes a dash for its limit.
            cornered = not low < sensor.y < high
            if cornered or (abs(sensor.y - line) > leeway and abs(trend.level) > leeway):
                self.strayed = 1 if sensor.y > line else -1
                break
        if len(lobes) >= _LOBES - 1:
            self._describe(lobes[len(lobes) // 3 :], window / (window + 2), sensor.sigma)

    def _describe(self, lobes: "list[tuple[int, float]]", keep: float, sigma: float) -> None:
        """The trend's miss is y through a double high-pass filter, whose poles are at `keep`."""
        earlier, later = _rms(lobes[: len(lobes) // 2]), _rms(lobes[len(lobes) // 2 :])
        white, heard = sigma / math.sqrt(keep), min(_rms(lobes), later)
        if heard > white * (1 + _CHANCE / math.sqrt(len(lobes))) and later > _LASTING * earlier:
            self.period = 2 * median([length for length, _ in lobes])
            turn = 2 - 2 * math.cos(2 * math.pi / self.period)
            passed = turn / ((1 - keep) ** 2 + keep * turn)
            self.ripple = math.sqrt(heard * heard - white * white) / passed


def _rms(lobes: "list[tuple[int, float]]") -> float:
    """Neither one long, slow lobe nor many brief spikes of noise may sway it."""
    whole = sum(energy for _, energy in lobes) / sum(length for length, _ in lobes)
    return math.sqrt(min(whole, median([energy / length for length, energy in lobes])))
