"""The firmware on the emulated Pico, with the official MicroPython image."""

import itertools
import sys
from pathlib import Path

import pytest

from relaytune.board.footprint import footprint
from relaytune.rig import Rig, load_rig, preset_rig
from relaytune_core.rig import complete
from support.firmware import COLUMN_PARAMS
from support.pico import needs_pico
from support.pico_rig import PicoRig, start

pytestmark = needs_pico

ROOT = Path(__file__).parents[2]
DRIVE = 15
USB_SOF_WR = 0x50110044  # sets the number of the last USB frame
MOTOR_RIG = """
[loop]
dt = 0.005
setpoint = 1500
y_min = -150
y_max = 3300
u_min = 0.0
u_max = 1.0
unit = "rpm"
[sensor]
type = "adc"
pin = 26
y_at_zero = -200
y_at_full = 3500
[actuator]
type = "pwm"
pin = 15
frequency = 1000
[panel]
button = 14
led = 25
"""
# It misbehaves when pin 2 is pulled low.
SABOTEUR = """
from time import sleep_ms
from machine import ADC, Pin
class Tachometer:
    def __init__(self): self.adc, self.pin = ADC(26), Pin(2, Pin.IN, Pin.PULL_UP)
    def read(self):
        if not self.pin(): {read}
        return -200 + self.adc.read_u16() * 3700 / 65535
    def poll(self):
        if not self.pin(): {poll}
"""


def time_to_safety(pico, seconds):
    """Until the pin is low and stays so: a PID may well pass through 0 by itself."""
    began = since = pico.now
    while pico.now - began < 1e6 * seconds:
        pico.run(0.001)
        if pico.level(DRIVE):
            since = pico.now
    return (since - began) / 1e6


def numbers(value):
    if isinstance(value, dict):
        value = [value[key] for key in sorted(value)]
    if isinstance(value, list):
        return [n for each in value for n in numbers(each)]
    return [] if value is None else [value]


def test_flash_press_hold_and_reset(tmp_path):
    path = tmp_path / "rig.toml"
    path.write_text(MOTOR_RIG)
    pico = PicoRig("motor", load_rig(path), blank=True)
    with pico.port() as port:
        flash = [sys.executable, "-m", "relaytune", "flash", "--rig", str(path), "--port", port]
        begun = len(pico.received)
        pico.serve(flash, until=lambda: len(pico.received) > begun + 4000)
        pico.reset()
        pico.run(1)
        assert b"the last flash was interrupted" in pico.received[-400:]
        assert not pico.mcu.gpio[DRIVE].output_enable
        done = pico.serve(flash)
        assert done.returncode == 0, done.stderr
        assert pico.ask("status")["state"] == "idle"

        pico.tune_by_button()
        pico.bench.load[0] = 0.2
        pico.run(1.5)
        assert pico.bench.y[0] == pytest.approx(1500, abs=30)
        gains = pico.ask("params get")["controller"]

        pico.reset()
        pico.wait_for_firmware()
        assert pico.level(DRIVE) == 0
        kept = pico.ask("params get")["controller"]  # a Pico prints seven digits, the last roughly
        assert numbers(kept) == pytest.approx(numbers(gains), rel=1e-6)
        assert pico.ask("record")["rows"] > 50
        pico.press(14)
        pico.run(1.5)
        assert pico.bench.y[0] == pytest.approx(1500, abs=30)

        # One's own mpremote, on a running board, for longer than the watchdog waits.
        boots, nap = pico.boots, "import time; time.sleep(3); print('awake')"
        done = pico.serve([sys.executable, "-m", "mpremote", "connect", port, "exec", nap])
        assert (done.stdout.strip(), pico.boots, pico.level(DRIVE)) == ("awake", boots, 0)
        assert pico.serve(flash).returncode == 0
        status = pico.ask("status")
        assert (status["state"], status["gains"]) == ("idle", True)


def test_one_loop_tunes_and_holds_within_120_kb():
    pico = PicoRig("motor", preset_rig("motor"), heap=120_000)
    pico.tune_by_button(120)
    pico.bench.load[0] = 0.2
    pico.run(1.5)
    assert pico.bench.y[0] == pytest.approx(1500, abs=30)


def test_too_little_memory_for_a_tune_is_a_fault_that_keeps_the_gains():
    rig = preset_rig("motor")
    pico = start(PicoRig("motor", rig, heap=footprint(rig).to_run))
    pico.send("tune")
    pico.run_until(lambda: pico.states()[-1] == "fault", 30)
    status = pico.ask("status")
    assert (status["fault"]["cause"], status["gains"], pico.level(DRIVE)) == ("memory", True, 0)
    assert pico.ask("clear") == {"state": "idle"}
    assert pico.ask("run") == {"state": "running"}


def test_2_khz_misses_no_tick():
    pico = start(PicoRig("motor", preset_rig("motor", loop={"dt": 0.0005})))
    for setpoint in (1000, 2000):
        pico.ask(f"setpoint {setpoint}")
        pico.run(0.5)
    assert_punctual(pico, 500)


def test_an_encoder_and_an_h_bridge_tune_and_hold_a_position():
    pico = PicoRig("servo", preset_rig("servo"))
    pico.tune_by_button()
    pico.ask("setpoint -45")
    pico.bench.load[0] = 0.15
    pico.run(2)
    status = pico.ask("status")
    assert pico.bench.y[0] == pytest.approx(-45, abs=0.5)
    assert status["loops"][0]["y"] == pytest.approx(pico.bench.y[0], abs=0.3)  # no count was lost


@pytest.mark.parametrize(
    ("injected", "cause", "seconds"),
    [
        ("sensor-unplugged", "limit", 0.016),
        ("stall", "stall", 1.3),
        ("sensor-frozen", "frozen", 1.3),
        ("stop-switch", "stop-switch", 0.002),
    ],
)
def test_a_fault_cuts_the_drive(injected, cause, seconds):
    pico = start(PicoRig("motor", preset_rig("motor", panel={"stop": 21})))
    pico.bench.faults[0].add(injected)
    if injected == "stop-switch":
        pico.mcu.gpio[21].set_input_value(False)
    elif injected == "sensor-frozen":
        pico.ask("setpoint 2500")
    assert time_to_safety(pico, seconds + 0.2) <= seconds
    assert pico.ask("status")["fault"]["cause"] == cause


@pytest.mark.parametrize(
    ("read", "poll", "cause", "seconds"),
    [
        ("return float('nan')", "pass", "sensor", 0.016),
        ("raise OSError(5)", "pass", "sensor", 0.016),
        ("pass", "1 / 0", "exception", 0.005),
        ("sleep_ms(7)", "pass", "overrun", 0.3),
        ("[None for _ in range(10**9) if False]", "pass", "watchdog", 2.01),
        ("pass", "[None for _ in range(10**9) if False]", "watchdog", 2.01),
    ],
)
def test_failing_code_cuts_the_drive_and_bars_autostart(tmp_path, read, poll, cause, seconds):
    (tmp_path / "saboteur.py").write_text(SABOTEUR.format(read=read, poll=poll))
    values = preset_rig("motor", loop={"autostart": True}).values
    values["loops"][0]["sensor"] = {"type": "custom", "module": "saboteur", "class": "Tachometer"}
    pico = start(PicoRig("motor", Rig(complete(values), folder=tmp_path)))
    pico.mcu.gpio[2].set_input_value(False)
    assert time_to_safety(pico, seconds + 0.1) <= seconds
    pico.mcu.gpio[2].set_input_value(True)
    for _ in range(2):
        pico.wait_for_firmware()
        assert (pico.ask("status")["fault"]["cause"], pico.level(DRIVE)) == (cause, 0)
        pico.reset()


def test_ctrl_c_parks_the_pin_wherever_in_the_tick_it_lands():
    pico = start(PicoRig("motor", preset_rig("motor", loop={"dt": 0.001, "autostart": True})))
    for offset in range(0, 1000, 125):
        pico.run((1000 - pico.now % 1000 + offset) / 1e6)
        assert pico.level(DRIVE) > 0
        pico.write(b"\r\x03")
        pico.run(0.0003)
        pico.write(b"\r\x01")  # as mpremote does
        assert time_to_safety(pico, 0.05) <= 0.003
        assert pico.is_gpio(DRIVE)
        assert pico.received.endswith(b"raw REPL; CTRL-B to exit\r\n>")
        pico.write(b"\x02\x04")
        pico.run(0.1)
        pico.wait_for_firmware()
        pico.run(0.2)
    assert pico.boots == 1


def assert_punctual(pico, period_us):
    status = pico.ask("status")
    assert (status["state"], status["timing"]["overruns"]) == ("running", 0)
    assert status["timing"]["late_p99_us"] < period_us / 4
    return status


def test_1_khz_with_telemetry_commands_and_an_unread_port():
    pico = start(PicoRig("motor", preset_rig("motor", loop={"dt": 0.001})))
    pico.ask("stream 1")
    for k in range(10):
        pico.write(b"\xfe noise \n")
        pico.send("status" if k % 2 else f"setpoint {1500 + k}")
        pico.run(0.2)
    assert sum(message.kind == "t" for message in pico.read_messages()) > 180
    pico.leave_unread(1.5)
    pico.run(0.1)
    assert assert_punctual(pico, 1000)["dropped"] > 100


def test_nothing_is_written_while_the_usb_cable_is_out():
    """On a real board such a write hangs. The emulator has no cable, so the frames are ours."""
    pico = start(PicoRig("motor", preset_rig("motor")))
    frames, plugged = itertools.count(1), True

    def start_frame():
        if plugged:
            pico.mcu.write_uint32(USB_SOF_WR, next(frames))

    def samples(seconds):
        before = len(pico.read_messages())
        pico.run(seconds)
        return len(pico.read_messages()) - before

    pico.every(1000, start_frame)
    pico.ask("stream 1")
    assert samples(0.5) > 90
    plugged = False
    samples(0.02)
    assert samples(0.5) == 0
    plugged = True
    status = pico.ask("status")
    assert (status["state"], status["dropped"] > 50) == ("running", True)


def test_an_unread_port_does_not_stall_the_foreground():
    pico = PicoRig("motor", preset_rig("motor"))
    pico.ask("stream 1")
    pico.ask("tune")
    pico.leave_unread(2.5)
    status = pico.ask("status")
    assert (status["fault"], status["tune"]["error"], status["dropped"] > 300) == (None, None, True)


@pytest.mark.parametrize("dt", [0.002, 0.001])
def test_the_experiment_keeps_its_rate_and_finds_the_true_delay(dt):
    pico = PicoRig("motor", preset_rig("motor", loop={"dt": dt}))
    pico.ask("stream 1")
    pico.ask("tune")
    pico.run_until(lambda: pico.ask("status")["tune"]["phase"] == "solve", 20, step=0.2)
    timing = pico.ask("status")["timing"]
    assert (timing["overruns"], timing["unheeded"], timing["late_p99_us"] < 500) == (0, 0, True)
    pico.run_until(lambda: pico.states()[-1] != "tuning", 120)
    model = pico.ask("params get")["model"]
    assert model["delay"] + model.get("tau2", 0) == pytest.approx(0.026, rel=0.3)
    pico.run(1)
    assert pico.bench.y[0] == pytest.approx(1500, abs=30)


def test_the_rig_is_held_and_the_button_heard_during_the_fit():
    pico = PicoRig("motor", preset_rig("motor"))
    pico.ask("tune")
    pico.run_until(lambda: pico.ask("status")["tune"]["phase"] == "solve", 20, step=0.2)
    pico.run(2)
    assert pico.bench.y[0] == pytest.approx(700, abs=35)  # the last place that it measured
    pico.press(14, 0.03)
    assert pico.level(DRIVE) == 0
    pico.run(1)
    assert (pico.states(), pico.level(DRIVE)) == (["tuning", "idle"], 0)


def test_two_loops_with_predictors_keep_200_hz():
    rig = preset_rig("wood-berry", loop={"dt": 0.005})
    pico = start(PicoRig("wood-berry", rig), COLUMN_PARAMS, 0)
    pico.ask("stream 2")
    for _ in range(10):
        pico.send("status")
        pico.run(0.5)
    assert assert_punctual(pico, 5000)["timing"]["integer"]
    assert min(pico.bench.y) > 0.1


@pytest.mark.parametrize(
    ("plant", "sensor", "actuator", "tolerance"),
    [
        (
            "motor",
            {"type": "pulse", "pin": 4, "y_per_hz": 15},
            {"type": "servo", "pin": 15},
            40,
        ),
        (
            "motor",
            {"type": "encoder", "pin_a": 4, "pin_b": 9, "measure": "speed", "y_per_count": 0.5}
            | {"window": 20},
            {"type": "hbridge-dir", "pin": 15, "dir_a": 16, "dir_b": 17},
            15,
        ),
        (
            "tanks",
            {"type": "ultrasonic", "trigger": 4, "echo": 5, "y_at_zero": 30, "y_per_metre": -100},
            {"type": "pwm", "pin": 15, "invert": True},
            0.15,
        ),
        (
            "heater",
            {"type": "thermistor", "pin": 26},
            {"type": "relay", "pin": 15, "period": 5},
            0.3,
        ),
    ],
)
def test_the_other_drivers(plant, sensor, actuator, tolerance):
    pico = PicoRig(plant, preset_rig(plant, sensor=sensor, actuator=actuator))
    pico.run(0.4)
    pico.ask("drive 0.5")
    pico.run(1.5)
    assert pico.drive() == pytest.approx(1 if actuator["type"] == "relay" else 0.5, abs=0.002)
    status = pico.ask("status")
    assert status["loops"][0]["y"] == pytest.approx(pico.bench.y[0], abs=tolerance)
    assert (status["state"], status["timing"]["overruns"]) == ("manual", 0)
    pico.write(b"\x03")
    pico.run(0.15)
    assert (pico.drive(), pico.is_gpio(DRIVE)) == (0, True)


def test_a_sensor_of_ones_own_is_retuned_while_it_runs():
    """Its tick is a soft one, which every collection delays."""
    example = load_rig(ROOT / "examples/own_sensor/rig.toml")
    example.values["dt"] = 0.01
    pico = start(PicoRig("motor", example))
    pico.ask("tune")
    pico.run_until(lambda: pico.states()[-1] != "tuning", 120)
    assert pico.states() == ["running", "tuning", "running"], pico.ask("status")


def test_mip_installs_the_library():
    pico = PicoRig("motor", preset_rig("motor"), blank=True)
    package = str(ROOT / "package.json")
    with pico.port() as port:
        done = pico.serve(
            [sys.executable, "-m", "mpremote", "connect", port, "mip", "install", package]
        )
    assert done.returncode == 0, done.stdout + done.stderr
    code = (
        "from relaytune_core import Autotuner, Gains, PID; print(PID(Gains(2), 1).update(0.25, 0))"
    )
    assert pico.execute(code).strip() == "0.5"
