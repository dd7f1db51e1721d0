"""Simulated sensors: each turns the bench's y into what its driver expects on the pins."""

import math

from .machine import crc8
from .part import Part

_KELVIN = 273.15
_SUPPLY = 3.3  # volts
_LONGEST_LOOK = 5000  # microseconds between two looks for an edge


class Sensor(Part):
    def answers(self) -> bool:
        """Act out the faults that strike while the firmware reads. False if unplugged."""
        faults = self.faults
        if faults:
            if "sensor-raises" in faults:
                raise OSError(5)
            if "sensor-slow" in faults:
                self.chip.sleep(int(3e6 * self.dt / self.keys.get("oversample", 1)))
            while "sensor-hangs" in faults:
                self.chip.sleep(10_000)
        return "sensor-unplugged" not in faults


class Analogue(Sensor):
    wrap: "float | None" = None  # the loop's, which makes it an angle sensor

    def connect(self) -> None:
        self.chip.line(self.keys["pin"]).analogue = self._read

    def _read(self) -> float:
        return self.share(self.bench.measure(self.loop)) if self.answers() else 0.0

    def share(self, y: float) -> float:
        """The voltage for y, as a share of the supply."""
        keys = self.keys
        table = keys["table"] or [[0, keys["y_at_zero"]], [_SUPPLY, keys["y_at_full"]]]
        rising = table[-1][1] > table[0][1]
        if self.wrap:
            seam = (table[0][1] + table[-1][1] - self.wrap) / 2
            y = seam + (y - seam) % self.wrap
        k = 1
        while k < len(table) - 1 and (y > table[k][1]) == rising:
            k += 1
        (v0, y0), (v1, y1) = table[k - 1], table[k]
        return float(v0 + (v1 - v0) * (y - y0) / ((y1 - y0) or 1)) / _SUPPLY


class Thermistor(Analogue):
    def share(self, y: float) -> float:
        keys = self.keys
        coldness = 1 / max(y + _KELVIN, 50) - 1 / (keys["t_nominal"] + _KELVIN)
        ohms = keys["r_nominal"] * math.exp(keys["beta"] * coldness)
        return float((ohms if keys["to_ground"] else keys["r_series"]) / (ohms + keys["r_series"]))


class Quadrature(Sensor):
    def connect(self) -> None:
        self._count = 0
        self._a = self.chip.line(self.keys["pin_a"])
        self._a.device = self
        if self.keys["measure"] == "speed":
            self._a.on_output = self._listened_to

    def _position(self) -> float:
        """In counts. A is high from 1 to 3, of every 4."""
        travel = self.bench.travel(self.loop)
        moved = travel if self.keys["measure"] == "speed" else self.bench.sensed[self.loop]
        return float(moved / self.keys["y_per_count"] + 0.5)

    def count(self) -> int:
        if self.answers():
            self._count = math.floor(self._position())
        return self._count

    def _listened_to(self) -> None:
        """Edges cost the PC time, so only the rising ones of A are made, and only if heeded."""
        self.chip.clock.cancel(self.alarm)
        if self._a.on_edge:
            self._seen = self._position()
            self._look()

    def _look(self) -> None:
        if not self._a.on_edge:
            return
        before, position = self._seen, self._position()
        self._seen = position
        rate = self.bench.rate(self.loop) / self.keys["y_per_count"]
        ahead = (1 - position if rate > 0 else position - 3) % 4
        wait = 1e6 * ahead / abs(rate) + 1 if rate else _LONGEST_LOOK
        self.alarm = self.chip.clock.after(min(wait, _LONGEST_LOOK), self._look)
        rises_at = 1 if position > before else 3
        rose = (position - rises_at) // 4 != (before - rises_at) // 4
        if rose and "sensor-unplugged" not in self.faults:
            self._a.hold(0)
            self._a.hold(1)


class Pulses(Sensor):
    """A square wave whose frequency follows y."""

    def connect(self) -> None:
        self._half_waves = self._position()
        self._level = 0
        self._look()

    def _position(self) -> float:
        return float(2 * self.bench.travel(self.loop) / self.keys["y_per_hz"])

    def _look(self) -> None:
        """Make the edge if it is due, and look again when the next one should be."""
        position = self._position()
        due = abs(position - self._half_waves) >= 0.999
        if due:
            self._half_waves += math.copysign(1, position - self._half_waves)
            self._level ^= 1
        rate = abs(2 * self.bench.rate(self.loop) / self.keys["y_per_hz"])
        wait = (1 - abs(position - self._half_waves)) / rate if rate else 1
        self.alarm = self.chip.clock.after(min(max(1e6 * wait, 2), _LONGEST_LOOK), self._look)
        if due and "sensor-unplugged" not in self.faults:
            self.chip.line(self.keys["pin"]).hold(self._level)


class Ultrasonic(Sensor):
    """After a trigger pulse, the echo pin is high for as long as the sound travels."""

    def connect(self) -> None:
        self._trigger = self.chip.line(self.keys["trigger"])
        self._echo = self.chip.line(self.keys["echo"])
        self._echo.hold(0)
        self._was_high = False
        self._trigger.on_output = self._triggered

    def _triggered(self) -> None:
        high = self._trigger.output() == 1
        fell, self._was_high = self._was_high and not high, high
        if fell and self.answers() and not self._echo.outside:
            self.alarm = self.chip.clock.after(450, self._burst)

    def _burst(self) -> None:
        keys = self.keys
        metres = (self.bench.measure(self.loop) - keys["y_at_zero"]) / keys["y_per_metre"]
        flight = 2e6 * max(metres, 0.02) / keys["speed_of_sound"]
        self.alarm = self.chip.clock.after(flight, lambda: self._echo.hold(0))
        self._echo.hold(1)


class Ds18b20(Sensor):
    """It answers Skip ROM with Convert T, Read Scratchpad and Write Scratchpad."""

    def connect(self) -> None:
        self._sixteenths, self._alarms, self._bits = 85 * 16, [0x4B, 0x46], 12  # as at power-on
        self._heard: list[int] = []
        self._reply: list[int] = []
        self.chip.line(self.keys["pin"]).device = self

    def reset(self) -> bool:
        self._heard, self._reply = [], []
        return self.answers()

    def write(self, byte: int) -> None:
        heard = self._heard
        heard.append(byte)
        if heard == [0xCC, 0x44]:
            self.alarm = self.chip.clock.after(750_000 >> (12 - self._bits), self._convert)
        elif heard == [0xCC, 0xBE]:
            low, high = self._sixteenths & 0xFF, self._sixteenths >> 8 & 0xFF
            pad = [low, high] + self._alarms + [(self._bits - 9) << 5 | 0x1F, 0xFF, 0x0C, 0x10]
            self._reply = pad + [crc8(bytes(pad))]
        elif heard[:2] == [0xCC, 0x4E] and len(heard) == 5:
            self._alarms, self._bits = heard[2:4], 9 + (byte >> 5 & 3)

    def read(self) -> int:
        return self._reply.pop(0) if self._reply and "sensor-unplugged" not in self.faults else 0xFF

    def _convert(self) -> None:
        step = 1 << (12 - self._bits)
        self._sixteenths = round(16 * self.bench.measure(self.loop) / step) * step


SENSORS: "dict[str, type[Sensor]]" = {
    "adc": Analogue,
    "thermistor": Thermistor,
    "encoder": Quadrature,
    "pulse": Pulses,
    "ultrasonic": Ultrasonic,
    "ds18b20": Ds18b20,
}
