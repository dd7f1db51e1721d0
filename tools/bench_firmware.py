"""The firmware's speed and heap on the emulated Pico. Its timing is a model, so trust the ratios.

PICO_UF2=RPI_PICO.uf2 python tools/bench_firmware.py [PART ...]

The parts are update, rate, 2khz, two-loops, experiment, tune and heap.
"""

import json
import re
import sys
from pathlib import Path

import numpy as np
import simple_pid

from relaytune.board.bundle import image
from relaytune.board.footprint import footprint
from relaytune.rig import preset_rig
from relaytune.sim import Setup

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from support.firmware import COLUMN_PARAMS, MOTOR_PARAMS
from support.pico import IMAGE
from support.pico_rig import PicoRig, start
from support.two_loops_pico import tune_on_pico

HEAP = 120_000  # bytes: what the manual promises for one loop
EXPERIMENT = "listen", "approach", "relay", "check"

# A tune gives gains of this form: a filtered PID with a shaped set point.
TUNED = MOTOR_PARAMS | {
    "controller": {"kp": 0.001, "ti": 0.08, "td": 0.015, "lag": 0.006, "setpoint_lag": 0.13}
}

# With a working range, it gives a guide too.
ROWS = [[y, 0.1 + y / 3600, 5e-5, 4e-7, 1 + y / 9000, y / 3400] for y in range(500, 3000, 400)]
GUIDE = {"rows": ROWS, "pace": 0.08, "delay": 0.02, "friction": 0.01, "dead_zone": 0.01}
GUIDED = TUNED | {"controller": TUNED["controller"] | {"setpoint_lag": 0, "guide": GUIDE}}

# Each $name is one of the firmware's, which the linker may have shortened.
TIME_UPDATES = """
import gc, simple_pid
from micropython import heap_lock, heap_unlock
from time import ticks_diff, ticks_us
from relaytune_core import PID, Gains
from relaytune_fw.set_up import $set_up as set_up

def measure(name, step):
    gc.collect()
    used, began = gc.mem_alloc(), ticks_us()
    for k in range(80):  # few enough that no collection is needed
        step(k)
    print(name, ticks_diff(ticks_us(), began) / 80, (gc.mem_alloc() - used) // 80, sep=";")

gains = Gains.from_dict(TUNED["controller"])
floats = PID(gains, 0.005)
peer = simple_pid.PID(gains.kp, gains.ki, gains.kd, 1500, None, (0, 1))
ys = [1490 + 0.25 * k for k in range(80)]

def interrupt(handler):
    def step(k):
        sampler.$due = ticks_us()
        heap_lock()
        handler(None)
        heap_unlock()
    return step

print("---")
measure("nothing", lambda k: None)
measure("simple-pid update", lambda k: peer(ys[k]))
measure("float PID update", lambda k: floats.update(1500.0, ys[k]))
measure("  with a ramp", lambda k: floats.update(ys[k], ys[k - 1]))

foreground = set_up([])
foreground.$start()
desk = foreground.$supervisor.$desk()
desk.$run("command")
sampler = foreground.$sampler
sampler.$stop()
loop, fixed, _ = sampler.$closures[0]
counts = [loop.$scale.$counts(y) for y in ys]
measure("integer PID update", lambda k: fixed(loop.$setpoint, counts[k]))
measure("nothing", interrupt(id))
measure("whole running tick", interrupt(sampler.$tick))
assert loop.$actuator.$u > 0 and sampler.$count >= 80

desk.$use(desk.$store.$received(GUIDED))
measure("  guided, at rest", interrupt(sampler.$tick))
loop.$set_setpoint(2500)
measure("  guided, moving", interrupt(sampler.$tick))
assert sampler.$closures
"""


def watch_samples(pico: PicoRig) -> list[float]:
    """A list that gathers the times at which the first loop's ADC is read, seen from outside."""
    times, read = [], pico.mcu.adc.on_adc_read

    def noted(channel: int) -> None:
        if channel == 0:
            times.append(pico.mcu.clock.micros)
        read(channel)

    pico.mcu.adc.on_adc_read = noted
    return times


def punctuality(times: list[float], dt: float) -> str:
    period = 1e6 * dt
    missed = round((times[-1] - times[0]) / period) + 1 - len(times)
    offsets = np.array(times) - period * np.arange(len(times))
    p99, worst = np.percentile(offsets - offsets.min(), [99, 100]) / period
    return f"{len(times)} ticks, {missed} missed; late by {p99:.1%} at p99 and {worst:.1%} at worst"


def update() -> None:
    files = {"lib/simple_pid.py": Path(simple_pid.pid.__file__).read_bytes()}
    rig = preset_rig("motor", safety={"watchdog": 0})
    pico, aliases = PicoRig("motor", rig, extra_files=files), image(rig).aliases
    pico.ask("params set " + json.dumps(TUNED))
    pico.execute("import machine")
    pico.write(b"\x04")
    pico.run(0.2)
    code = re.sub(r"\$(\w+)", lambda name: aliases.get(name[1], name[1]), TIME_UPDATES)
    printed = pico.execute(f"TUNED, GUIDED = {TUNED}, {GUIDED}{code}")
    rows = [line.split(";") for line in printed.split("---")[1].split("\r\n")]
    overhead = peer = 0.0
    for name, microseconds, allocated in [row for row in rows if len(row) == 3]:
        if name == "nothing":  # the measuring's own share of the rows that follow
            overhead = float(microseconds)
            continue
        cost = float(microseconds) - overhead
        peer = peer or cost
        print(f"{name:20}{cost:6.0f} us  {cost / peer:5.2f} of simple-pid's  {allocated:>4} bytes")


def under_load(name: str, dt: float, params: dict[str, object], setpoint: float) -> None:
    """Ten seconds of streaming, with five commands a second."""
    pico = start(PicoRig(name, preset_rig(name, loop={"dt": dt})), params)
    every = pico.ask("stream 1")["every"]
    times = watch_samples(pico)
    for k in range(50):
        pico.send("status" if k % 2 else f"setpoint {setpoint * (1 + k / 500)}")
        pico.run(0.2)
    status, kinds = pico.ask("status"), [message.kind for message in pico.read_messages()]
    assert status["state"] == "running", status
    print(f"{name} at {1 / dt:.0f} Hz: {punctuality(times, dt)}")
    print(
        f"  longest tick {status['timing']['busy_max_us']} us; every {every} streamed, "
        f"{kinds.count('t')} sent, {status['dropped']} dropped; heap {status['heap_free']} free"
    )


def wait_while(pico: PicoRig, *phases: str) -> float:
    return pico.run_until(lambda: pico.ask("status")["tune"]["phase"] not in phases, 120, 0.2)


def experiment() -> None:
    pico = PicoRig("motor", preset_rig("motor", loop={"dt": 0.002}))
    pico.ask("tune")
    times = watch_samples(pico)
    wait_while(pico, *EXPERIMENT)
    print(f"experiment at 500 Hz: {punctuality(times, 0.002)}")
    print(f"  {pico.ask('status')['timing']['unheeded']} samples did not reach the tuner")


def tune() -> None:
    rigs = [("motor", "with no working range", preset_rig("motor", loop={"setpoint": 1500}))]
    for plant in ("motor", "coasting-servo", "pressure"):
        rigs.append((plant, "with its working range", Setup(plant).preset()))
    for plant, how, rig in rigs:
        pico = PicoRig(plant, rig, heap=HEAP)
        pico.press(rig.values["panel"]["button"])
        pico.run(1)
        moving, thinking = 1 + wait_while(pico, *EXPERIMENT), wait_while(pico, "solve")
        proving, status = wait_while(pico, "prove", "solve", "save"), pico.ask("status")
        assert (status["state"], status["timing"]["integer"]) == ("running", True), status
        print(
            f"{plant}, {how}: experiment {moving:.1f} s, fit and design {thinking:.1f} s, "
            f"proof and saving {proving:.1f} s; {status['heap_free']} bytes then free"
        )


def passes(loops: int, heap: int) -> bool:
    try:
        if loops == 2:
            return tune_on_pico(heap=heap).status["state"] == "running"
        PicoRig("motor", preset_rig("motor"), heap=heap).tune_by_button(120)
    except AssertionError:
        return False
    return True


def least_heap() -> None:
    """It steps down from what the manual promises until a tune fails, and takes many minutes."""
    for loops, name, heap in ((1, "motor", HEAP), (2, "wood-berry", 150_000)):
        print(f"{name}: {footprint(preset_rig(name))}")
        while passes(loops, heap):
            print(f"  a tune passes with {heap} bytes")
            heap -= 5000
        print(f"  a tune fails with {heap} bytes")


PARTS = {
    "update": update,
    "rate": lambda: under_load("motor", 0.001, GUIDED, 1500),
    "2khz": lambda: under_load("motor", 0.0005, TUNED, 1500),
    "two-loops": lambda: under_load("wood-berry", 0.005, COLUMN_PARAMS, 1),
    "experiment": experiment,
    "tune": tune,
    "heap": least_heap,
}

if __name__ == "__main__":
    if not IMAGE or not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(__doc__)
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
