import pytest

from relaytune.board import flash
from relaytune.board.doctor import examine_board
from relaytune.board.footprint import footprint
from relaytune.board.repl import Repl
from relaytune.errors import RelaytuneError
from relaytune.rig import preset_rig

MOTOR = preset_rig("motor")


def test_what_a_rig_adds_is_counted():
    plain = footprint(MOTOR)
    assert plain.to_run < plain.to_tune < 165_000  # which an ESP32 has
    for changes in ({"loop": {"dt": 0.0005}}, {"tune": {"rule": "simc"}}):
        assert footprint(preset_rig("motor", **changes)).to_tune > plain.to_tune


def test_flash_warns_if_a_tune_will_not_fit_and_refuses_if_nothing_will(spawn, monkeypatch):
    sim, needs = spawn(interpreter="cpython"), footprint(MOTOR)
    monkeypatch.setattr(Repl, "heap", lambda repl: needs.to_tune - 1)
    assert "KB to tune" in flash(MOTOR, sim.port).warnings[0]
    monkeypatch.setattr(Repl, "heap", lambda repl: needs.to_run - 1)
    with pytest.raises(RelaytuneError, match="even to run"):
        flash(MOTOR, sim.port)


@pytest.mark.parametrize(("free", "verdict"), [(160_000, "ok"), (90_000, "warning")])
def test_doctor_compares_the_need_with_what_the_firmware_found(simulate, free, verdict):
    sim = simulate()
    sim.advance(1)
    sim.module("relaytune_fw.heap")._at_start = free
    memory = next(each for each in examine_board(sim.connect()) if each.check == "memory")
    assert (memory.verdict, f"{free // 1000} KB" in memory.message) == (verdict, True)
