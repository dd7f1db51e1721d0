import pytest

from relaytune.analysis import analyse
from relaytune.board import Board, run_tune
from relaytune.design import design
from relaytune.errors import RelaytuneError
from relaytune.sim import InProcessBoard
from relaytune.verify import judge, step_test
from relaytune_core import Model
from relaytune_core.params import Params
from support.commands import relaytune
from support.reports import lines, words


@pytest.fixture
def sim():
    with InProcessBoard("motor") as sim:
        run_tune(sim.connect())
        yield sim


@pytest.mark.parametrize(
    "rig", ["motor", "servo", "tanks", "flow", "gearmotor", "pressure", "wood-berry-swapped"]
)
def test_an_unchanged_rig_passes_and_a_doubled_gain_fails(rig):
    with InProcessBoard(rig) as sim:
        board = sim.connect()
        run_tune(board)
        assert judge(step_test(board)).matches
        sim.set_gain(2)
        doubled = judge(step_test(board))
    assert not doubled.matches
    assert not doubled.places  # it was not sent across its range
    assert max(loop.strength for loop in doubled.loops) == pytest.approx(2, rel=0.25)


def test_each_place_of_the_working_range_is_held_against_the_drives_curve(sim):
    places = judge(step_test(sim.connect())).places
    assert [place.y for place in places] == [700, 2300]
    assert [place.hold for place in places] == pytest.approx([p.expected for p in places], abs=0.02)
    assert not judge(step_test(sim.connect(), 150)).places


def test_a_rig_that_has_changed_at_one_end_of_its_range_fails(sim, monkeypatch):
    plant = sim.device.bench.plant
    step = plant.step

    def rubbing(h, drives, loads):
        step(h, [drives[0] - max(plant.y[0] - 1900, 0) / 2000], loads)

    monkeypatch.setattr(plant, "step", rubbing)
    result = judge(step_test(sim.connect()))
    assert [each.matches for each in (*result.loops, *result.places)] == [True, True, False]
    assert not result.check.matches
    assert "2300 rpm" in result.check.finding


@pytest.mark.parametrize(
    ("rig", "changed"), [("coasting-servo", 0.7), ("coasting-servo", 2), ("dosing", 0.5)]
)
def test_a_rig_with_a_dead_zone_passes_until_it_changes(simulate, rig, changed):
    sim = simulate(rig)
    board = sim.connect()
    run_tune(board)
    setpoint = board.status().loops[0].setpoint
    for _ in range(3):  # each starts from where the last one left the rig
        assert judge(step_test(board)).matches
    sim.set_gain(changed)
    assert not judge(step_test(board)).matches
    assert board.status().loops[0].setpoint == setpoint


def test_a_rig_that_has_grown_slow_fails(sim):
    sim.device.bench.plant.sensor_lag *= 4
    result = judge(step_test(sim.connect()))
    assert not result.matches
    assert "has become slower" in result.findings[0]


def test_a_settled_gain_that_is_far_out_passes_but_is_owned_up_to():
    with InProcessBoard("tanks") as sim:
        board = sim.connect()
        findings = []
        for model in (
            Model("sopdt", 29.6, 11.25, tau2=11.25),
            Model("sopdt", 11.6, 7, damping=0.76),
        ):
            board.set_params(Params([design(model, dt=0.25, noise_gain=1.5).gains], [[model]]))
            result = judge(step_test(board))
            assert result.matches
            findings.append("settled gain is rough" in result.findings[-1])
    assert findings == [False, True]


def test_a_steady_load_is_no_mismatch(sim):
    sim.set_load(0.15)
    assert judge(step_test(sim.connect())).matches


def test_the_verdict_is_the_exit_status_and_goes_into_the_report(sim, tmp_path):
    report = tmp_path / "report.html"
    assert relaytune("verify", "--out", tmp_path, "--json", sim=sim).json["matches"]
    assert "still matches its model" in words(report)
    assert "The experiment" in words(report)
    curves = lines(report, "verify")
    assert curves["measured"] == pytest.approx(curves["predicted"], abs=45)

    sim.set_gain(2)
    outcome = relaytune("verify", "--out", tmp_path, sim=sim)
    assert outcome.failed
    assert "tune it again" in outcome.out
    assert "Do not rely on these gains" in words(report)
    assert "still matches" in words(tmp_path / "report-2.html")

    later = relaytune("report", tmp_path / "verify.csv", "-o", tmp_path / "later.html", "--json")
    assert "no longer matches" in later.json["warnings"][0]


@pytest.mark.parametrize("state", ["running", "idle"])
def test_the_board_is_left_as_it_was(sim, state):
    board = sim.connect()
    board.set_setpoint(1200)
    if state == "idle":
        board.stop()
    assert judge(step_test(board)).matches
    assert (board.status().state, board.status().loops[0].setpoint) == (state, pytest.approx(1200))


def test_ctrl_c_puts_the_set_point_back(sim, monkeypatch):
    board, collect = sim.connect(), Board.collect

    def interrupt_once_stepped(self):
        if self.status().loops[0].setpoint != 1500:
            raise KeyboardInterrupt
        return collect(self)

    monkeypatch.setattr(Board, "collect", interrupt_once_stepped)
    with pytest.raises(KeyboardInterrupt):
        step_test(board)
    assert board.status().loops[0].setpoint == 1500


def test_near_full_drive_the_step_goes_down(sim):
    board = sim.connect()
    board.set_setpoint(3000)
    result = judge(step_test(board))
    assert result.loops[0].step < 0
    assert result.matches


def test_a_loop_that_oscillates_is_not_stepped(sim):
    sim.set_gain(6)
    record = step_test(sim.connect())
    assert len({row.setpoint for row in record.rows}) == 1
    assert "does not hold its set point" in judge(record).verdict


def test_a_fault_ends_the_check(sim):
    with pytest.raises(RelaytuneError, match="a fault ended the check"):
        step_test(
            sim.connect(), tell=lambda news: "stepping" in news and sim.inject("sensor-unplugged")
        )


@pytest.mark.parametrize("step", [0, 5000, float("nan")])
def test_a_step_beyond_the_limits_is_refused(sim, step):
    with pytest.raises(RelaytuneError, match="--step must"):
        step_test(sim.connect(), step)


def test_it_needs_gains_and_a_model(tmp_path):
    with InProcessBoard("motor") as sim:
        assert "relaytune tune" in relaytune("verify", "--out", tmp_path, sim=sim).err
        relaytune("params", "set", "kp=0.0004,ti=0.2", sim=sim)
        assert "--model" in relaytune("verify", "--out", tmp_path, sim=sim).err
        assert sim.connect().status().state == "idle"


def test_a_failed_check_follows_the_gains_until_the_next_tune(sim, tmp_path):
    def trust(*words):
        return relaytune(*words, "--json", sim=sim).json["trust"]

    relaytune("params", "set", "kp=0.0004,ti=0.2", sim=sim)
    sim.set_gain(2)
    assert relaytune("verify", "--out", tmp_path, sim=sim).failed
    assert "would have to act" not in words(tmp_path / "report.html")
    sim.power_cycle()
    sim.advance(1)
    (tmp_path / "board.json").write_text(relaytune("params", "get", "--json", sim=sim).out)
    assert trust("design", tmp_path / "board.json") == "poor"
    assert trust("export", tmp_path / "verify.csv", "--to", "c") == "poor"
    assert trust("params", "rollback") == "poor"
    tuned = sim.connect().params().params
    assert tuned.notes["source"] == "tune"  # the check cost no earlier gains

    page = relaytune("report", "-o", tmp_path / "later.html", "--json", sim=sim).json
    assert (page["trust"], page["command"]) == ("poor", "relaytune tune")
    doubled = tuned.model().replace(gain=2 * tuned.model().gain)
    shown = words(tmp_path / "later.html").split("Crossover")[1].split()[0]
    assert float(shown) == pytest.approx(analyse(doubled, tuned.gains[0], 0.005).ms, rel=0.3)
    assert trust("params", "set", "kp=0.0002,ti=0.2") == "poor"
    assert trust("params", "set", "kp=0.0002,ti=0.2", "--model", doubled) == "fair"
    run_tune(sim.connect())
    assert trust("params", "get") == "good"


def test_a_saved_tune_heeds_the_check_beside_it(simulate, tmp_path):
    sim = simulate()
    record = relaytune("tune", "--out", tmp_path, "--json", sim=sim).json["record"]
    sim.set_gain(6)
    assert "does not hold" in relaytune("verify", "--out", tmp_path, sim=sim).out
    assert "Gain margin" not in words(tmp_path / "report.html")
    assert relaytune("design", record, "--json").json["trust"] == "poor"


def test_a_coarse_encoder_is_checked_at_mid_range(coarse_encoder):
    assert judge(step_test(coarse_encoder.connect())).loops[0].strength == pytest.approx(1, abs=0.2)
    coarse_encoder.set_gain(2)
    assert not judge(step_test(coarse_encoder.connect())).matches


def test_a_set_point_out_of_reach_is_not_held_against_the_gains(sim):
    sim.set_load(0.15)
    sim.connect().set_setpoint(3000)
    with pytest.raises(RelaytuneError, match="within reach"):
        step_test(sim.connect())
