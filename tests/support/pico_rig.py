"""The emulated Pico with a simulated plant on its pins, and the firmware in its flash."""

import base64
import json
import math

from relaytune.board.bundle import bundle
from relaytune.sim.device.bench import Bench

from .firmware import MOTOR_PARAMS
from .pico import Pico
from .pico_parts import PicoParts

MPY_VERSION = 0x1306  # 6.3, for armv6m
_TACHOMETER = {"type": "adc", "pin": 26, "y_at_zero": -200, "y_at_full": 3500}
_STEP = 500  # microseconds between looks at the pins

# Files are slow to write, so each install starts from the flash that the last one left.
_last = {"flash": None, "files": {}}


def leaving(heap):
    """A boot.py that leaves so many bytes of heap free."""
    return b"import gc\ngc.collect()\nballast = bytearray(gc.mem_free() - %d)\n" % heap


def install(files):
    """A dump of the flash with these files in it, and nothing stored by the firmware."""
    pico = Pico(_last["flash"])
    pico.execute("import os\nfrom binascii import a2b_base64")
    for path, contents in files.items():
        source = path.removesuffix(".mpy") + ".py"  # which the board would load in its place
        if source not in files and _last["files"].pop(source, None):
            pico.execute(f"os.remove({source!r})")
        if _last["files"].get(path) != contents:
            parts = path.split("/")
            for depth in range(1, len(parts)):
                pico.execute(f"try: os.mkdir({'/'.join(parts[:depth])!r})\nexcept OSError: pass")
            text = base64.b64encode(contents)
            pico.execute(f"with open({path!r}, 'wb') as f: f.write(a2b_base64({text!r}))")
    flash = pico.dump()
    pico.execute("for name in {'main.py', 'boot.py'} & set(os.listdir()): os.remove(name)")
    _last["flash"] = pico.dump()
    _last["files"] = {**_last["files"], **files, "main.py": None, "boot.py": None}
    return flash


class PicoRig(Pico):
    """`bench` has the plant, its loads and its faults. Unless `blank`, it comes flashed.

    `heap` is how many bytes its boot.py leaves free.
    """

    def __init__(self, plant, rig, blank=False, extra_files=None, heap=None):
        files = {} if blank else {**bundle(rig, MPY_VERSION), **(extra_files or {})}
        if heap:
            files["boot.py"] = leaving(heap)
        super().__init__(install(files) if files else None)
        self.rig = rig.values
        self.bench = Bench(self, plant)
        self.parts = PicoParts(self)
        self._edges = [0] * len(self.rig["loops"])
        for index, loop in enumerate(self.rig["loops"]):
            self._connect(index, loop["sensor"])
        self._step()
        self.every(_STEP, self._step)
        if not blank:
            self.wait_for_firmware()

    def wait_for_firmware(self):
        self.run(0.2)
        self.write(b"\n")
        assert self.ask("hello", 20)["firmware"] == "relaytune"
        self.run(0.05)

    def states(self):
        return [m.body["state"] for m in self.read_messages() if m.kind == "event"]

    def tune_by_button(self, seconds=120):
        seen = len(self.states())
        self.press(self.rig["panel"]["button"])
        self.run_until(lambda: len(self.states()) >= seen + 2, seconds)
        assert self.states()[seen:] == ["tuning", "running"], self.ask("status")
        self.run_until(lambda: self.ask("status")["tune"]["phase"] == "done", 10, step=0.2)

    def drive(self, loop=0):
        """What the actuator's pins ask for, from -1 to 1."""
        keys = self.rig["loops"][loop]["actuator"]
        if loop in self.parts.actuators:
            return self.parts.actuators[loop].drive()
        if keys["type"] == "hbridge":
            return self.level(keys["pin_a"]) - self.level(keys["pin_b"])
        level = self.level(keys["pin"])
        if keys["type"] == "hbridge-dir":
            return level * (self.level(keys["dir_a"]) - self.level(keys["dir_b"]))
        if keys["type"] == "servo":
            width = 1e6 * level / keys["frequency"] or keys["us_at_zero"]
            return (width - keys["us_at_zero"]) / (keys["us_at_full"] - keys["us_at_zero"])
        driven = self.mcu.gpio[keys["pin"]].output_enable
        return 1 - level if keys["invert"] and driven else level

    def _connect(self, index, keys):
        if keys["type"] == "ultrasonic":
            echo = self.mcu.gpio[keys["echo"]]
            echo.set_input_value(False)

            def triggered(level, before):
                metres = (self.bench.measure(index) - keys["y_at_zero"]) / keys["y_per_metre"]
                if (level, before) == (0, 1):
                    flight = 2e6 * metres / keys["speed_of_sound"]
                    self.after(450, lambda: echo.set_input_value(True))
                    self.after(450 + flight, lambda: echo.set_input_value(False))

            self.mcu.gpio[keys["trigger"]].add_listener(triggered)
        elif keys["type"] == "encoder":
            self._set_phase(keys, 0)

    def _step(self):
        bench = self.bench
        self.parts.step()
        for index, loop in enumerate(self.rig["loops"]):
            bench.set_drive(index, self.drive(index), self.parts.coasts(index))
            bench.update()
            keys = loop["sensor"]
            if keys["type"] == "custom":  # it finds the tachometer of the preset
                keys = _TACHOMETER
            if keys["type"] in ("adc", "thermistor"):
                share = self._share(keys, bench.measure(index))
                share *= "sensor-unplugged" not in bench.faults[index]
                self.mcu.adc.channel_values[keys["pin"] - 26] = min(
                    max(round(4095 * share), 0), 4095
                )
            elif keys["type"] == "encoder":
                moved = bench.travel(index) if keys["measure"] == "speed" else bench.sensed[index]
                self._make_edges(index, keys, moved / keys["y_per_count"] + 0.5)
            elif keys["type"] == "pulse":
                self._make_edges(index, keys, 2 * bench.travel(index) / keys["y_per_hz"])

    @staticmethod
    def _share(keys, y):
        if keys["type"] == "adc":
            return (y - keys["y_at_zero"]) / (keys["y_at_full"] - keys["y_at_zero"])
        coldness = 1 / (y + 273.15) - 1 / (keys["t_nominal"] + 273.15)
        return 1 / (1 + keys["r_series"] / keys["r_nominal"] / math.exp(keys["beta"] * coldness))

    def _make_edges(self, index, keys, target):
        """Each whole number on the way to `target` is an edge, in its place in the next step."""
        start, self._edges[index] = self._edges[index], target
        low, high = sorted((math.floor(start), math.floor(target)))
        for boundary in range(low + 1, high + 1):
            edge, share = boundary - (target < start), (boundary - start) / (target - start)
            self.after(1 + (_STEP - 2) * share, lambda edge=edge: self._set_phase(keys, edge))

    def _set_phase(self, keys, edge):
        if keys["type"] == "pulse":
            self.mcu.gpio[keys["pin"]].set_input_value(edge % 2 == 1)
        else:
            self.mcu.gpio[keys["pin_a"]].set_input_value(edge % 4 in (1, 2))
            self.mcu.gpio[keys["pin_b"]].set_input_value(edge % 4 in (2, 3))


def start(pico, params=MOTOR_PARAMS, seconds=0.7):
    """Run the loop, and give it time to settle."""
    assert "cause" not in pico.ask("params set " + json.dumps(params))
    assert (reply := pico.ask("run")) == {"state": "running"}, reply
    pico.run(seconds)
    return pico
