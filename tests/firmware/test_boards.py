"""Boards that are short of memory, or that differ from the book."""

import pytest

from relaytune.sim.device import machine
from support.firmware import MOTOR_PARAMS, operate


def run_out(*arguments):
    raise MemoryError


@pytest.mark.parametrize("seconds", [0, 0.5, "thinking"])
def test_running_out_of_memory_in_a_tune_is_an_ordinary_fault(simulate, seconds):
    rig = operate(simulate).start()
    overlay = rig.sim.module("relaytune_core.overlay")
    load = overlay.load
    failing = {0: "tuning", "thinking": "identify"}.get(seconds, "nothing")
    overlay.load = lambda name: run_out() if failing in name else load(name)
    rig.sim.send(b"tune\n")
    if seconds == 0.5:
        rig.wait(seconds)
        rig.sim.module("relaytune_core.autotuner").Autotuner.update = run_out
    rig.wait(20)
    fault = rig.ask("status")["fault"]
    assert (fault["cause"], rig.drive) == ("memory", 0)
    assert "boot.py" in fault["message"]
    rig.power_cycle()
    assert rig.fault == "memory"
    assert rig.ask("params get")["controller"]["kp"] == MOTOR_PARAMS["controller"]["kp"]


def test_the_firmware_outlives_running_out_in_its_fault_handler_too(simulate):
    rig = operate(simulate).start()
    rig.sim.module("relaytune_fw.storage").save_fault = run_out
    rig.sim.module("relaytune_fw.watch").Watch.check = run_out
    rig.wait(1)
    assert (rig.fault, rig.drive, rig.events[-1]) == ("memory", 0, ("fault", "fault"))


def test_a_guide_with_no_room_for_its_machine_code_runs_in_floats(simulate):
    rig = operate(simulate)
    rig.sim.module("relaytune_fw.control").load = run_out
    guide = {"rows": [[0, 0.45, 5e-5, 0, 1, 0]], "pace": 0.1}
    rig.start({"controller": MOTOR_PARAMS["controller"] | {"guide": guide}})
    assert (rig.ask("status")["timing"]["integer"], rig.y) == (False, pytest.approx(1500, abs=30))


def test_a_tune_has_only_its_own_code_in_memory(simulate):
    rig = operate(simulate).start()
    modules = rig.sim.device.runtime.modules
    rig.ask("tune")
    assert "relaytune_core.experiment.experiment" in modules
    assert not [name for name in modules if "desk" in name or "design" in name]
    assert rig.ask("params get")["controller"]["kp"] == MOTOR_PARAMS["controller"]["kp"]
    rig.wait(30)
    assert rig.state == "running"
    assert not [name for name in modules if "experiment" in name or "identify" in name]


@pytest.mark.parametrize(("rate", "words"), [(2, "runs at 2 times"), (1e-6, "does not run")])
def test_a_timer_that_does_not_keep_time_is_found_at_boot(simulate, monkeypatch, rate, words):
    init = machine.Timer.init

    def off_rate(timer, tick_hz, **settings):
        init(timer, tick_hz=round(tick_hz * rate), **settings)

    monkeypatch.setattr(machine.Timer, "init", off_rate)
    rig = operate(simulate, board="esp32")
    assert f"{words}" in rig.ask("status")["fault"]["message"]
    assert "MicroPython 1.26" in str(rig.refusal("drive 0.5"))


def test_a_timer_that_speeds_up_later_cuts_the_drive(simulate):
    rig = operate(simulate).start()
    rig.sim.device.chip.timers[0]._period = 4500
    rig.wait(0.1)
    assert (rig.fault, rig.drive) == ("clock", 0)


def test_an_esp32_that_is_powered_on_through_a_watchdog_reset_autostarts(simulate, monkeypatch):
    rig = operate(simulate, board="esp32", loop={"autostart": True})
    rig.set_params(MOTOR_PARAMS)
    contents = machine.contents
    monkeypatch.setattr(
        machine, "contents", lambda chip: contents(chip) | {"reset_cause": lambda: 3}
    )
    rig.power_cycle()
    assert (rig.fault, rig.state) == (None, "running")
    rig.sim.module("relaytune_fw.port").Watchdog.feed = lambda dog: None
    rig.wait(3)
    assert (rig.fault, rig.drive) == ("watchdog", 0)


def test_an_esp32_rests_on_a_steady_drive_while_a_tune_loads_code(simulate):
    """A real one has no ticks meanwhile, so the PID's last drive would stay, however wild."""
    rig = operate(simulate, board="esp32")
    overlay, drives = rig.sim.module("relaytune_core.overlay"), {}
    load = overlay.load

    def slowly(name):
        drives[name] = set()
        for _ in range(10):
            rig.sim.device.chip.sleep(5000)
            drives[name].add(rig.drive)
        return load(name)

    overlay.load = slowly
    assert rig.tune(40)["state"] == "running"
    assert len(drives["relaytune_core.proof"]) == 1
    assert list(drives["relaytune_fw.desk"]) == [pytest.approx(0.475, abs=0.03)]


def test_an_adc_with_no_calibration_is_read_raw_and_says_so(simulate, monkeypatch):
    tries = []

    def uncalibrated(adc):
        tries.append(adc)
        raise OSError(95)

    monkeypatch.setattr(machine.Esp32ADC, "read_uv", uncalibrated)
    rig = operate(simulate, board="esp32").start()
    loop = rig.ask("status")["loops"][0]
    assert (len(tries), loop["y"]) == (1, pytest.approx(1500, abs=40))
    assert "no calibration" in loop["remark"]
