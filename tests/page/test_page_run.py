"""A page takes a run's figures only for that run's own game and policy."""

import shutil
from pathlib import Path

import pyspiel
import pytest
from pages import page_data
from poker.poker_games import rounds

import lbmd_spiel as lb
from lbmd_spiel._experiments.training import RunSettings, TrainingRun
from lbmd_spiel._page import likeliest

KUHN = "kuhn_poker"


@pytest.fixture
def run(lbmd):
    lbmd(f"train --game={KUHN} --algorithm=adaptive --episodes=1000 --out=run")
    return Path("run")


def test_the_runs_own_policy_gets_its_figure_in_any_form(run, tmp_path):
    own, twin = lb.load_policy(run), lb.AdaptiveSolver(KUHN, seed=0)
    twin.run(1000)
    expected = pyspiel.nash_conv(pyspiel.load_game(KUHN), own.to_pyspiel())
    (run / "progress.csv").write_text("episodes,nash_conv\n1000,77\n")  # It is another run's.
    for policy in (own, twin, own.to_pyspiel(), own.to_tabular(), [own, twin]):
        data = page_data(tmp_path, KUHN, policy, run=run)
        (panel,) = data["curves"]
        assert data["score"]["nashConv"] == pytest.approx(expected)
        assert panel["title"] == "NashConv, exact"
        assert panel["lines"][0]["points"][-1][:2] == pytest.approx([1000, expected])


@pytest.mark.parametrize("score", [False, True])
def test_another_games_run_and_another_policys_are_refused(run, tmp_path, score):
    own, further = lb.load_policy(run), lb.load_solver(run / "checkpoint.lbmd")
    further.run(100)
    uniform, one_row_off = pyspiel.UniformPolicy(), own.to_dict() | {"2pb": [(0, 0.5), (1, 0.5)]}
    for game in ("leduc_poker", "kuhn_poker(players=3)"):
        with pytest.raises(lb.InputError, match="another game, kuhn_poker"):
            page_data(tmp_path, game, uniform, run=run, score=score)
    for policy in (uniform, further, one_row_off, [own, uniform]):
        with pytest.raises(lb.InputError, match="not the policy that the run"):
            page_data(tmp_path, KUHN, policy, run=run, score=score)
    assert not (tmp_path / "page.html").exists()


def test_a_folder_that_training_did_not_write_is_refused(run, tmp_path):
    (own := lb.load_policy(run)).save(run / "checkpoint.lbmd")
    for folder in (run, "nowhere", run / "progress.csv", 3):
        with pytest.raises(lb.InputError, match="leave run out"):
            page_data(tmp_path, KUHN, own, run=folder)


def test_a_run_that_stopped_between_points_has_no_figure_for_its_policy(run, tmp_path):
    training = TrainingRun.load(run, None)
    training.solver.run(500)
    training.save(run)
    data = page_data(tmp_path, KUHN, training.solver, run=run)
    assert list(data["score"]) == ["advice"]
    assert data["curves"][0]["title"].startswith("Earlier policies, not this one after 1,500")


def test_a_game_with_no_tree_takes_only_a_copy_of_the_runs_policy(lbmd, tmp_path, monkeypatch):
    monkeypatch.setattr(likeliest, "MOST_BYTES", 2000)
    flags = "--game=connect_four --max_nodes=10 --algorithm=adaptive --match_episodes=2"
    for seed in (0, 1):
        lbmd(f"train {flags} --episodes=20 --seed={seed} --out=run{seed}")
    assert page_data(tmp_path, "connect_four", lb.load_policy("run0"), run="run0")["curves"]
    with pytest.raises(lb.InputError, match="not the policy that the run"):
        page_data(tmp_path, "connect_four", lb.load_policy("run1"), run="run0")


def test_the_first_releases_run_keeps_its_curve(tmp_path):
    stored = Path(__file__).parents[1] / "fixtures/format_1/kuhn_run.lbmd"
    policy = lb.load_policy(shutil.copy(stored, tmp_path / "checkpoint.lbmd"))
    (panel,) = page_data(tmp_path, KUHN, policy, run=tmp_path)["curves"]
    assert panel["lines"][0]["points"][-1][:2] == pytest.approx([320, 0.341524])


@pytest.mark.parametrize(
    ("column", "method", "kind", "title"),
    [
        ("nash_conv_estimate", "estimate from 2 flops", "estimate", "An estimate of"),
        ("nash_conv_estimate", "exact from all 1,755 flops", "exact", "NashConv, exact"),
        ("nash_conv_bound", "late response", "lower bound", "A lower bound on"),
    ],
)
def test_a_runs_estimate_or_bound_is_called_one(tmp_path, column, method, kind, title):
    solver = lb.AdaptiveSolver(rounds(2, "0", blind="100 100"))
    solver.run(100)
    rows = [
        {"episodes": episodes, column: figure, "standard_error": error, "method": method}
        for episodes, figure, error in ((10, 3, 0.5), (50, None, None), (100, 2, 0.25))
    ]
    TrainingRun(solver, RunSettings(100, 1, 2), rows).save(tmp_path)
    data = page_data(tmp_path, solver.game, solver, run=tmp_path)
    score, (panel,) = data["score"], data["curves"]
    assert (score["kind"], score["nashConv"], score["error"]) == (kind, 2, 0.25)
    assert "after 100 episodes" in score["method"] and panel["title"].startswith(title)
    assert panel["lines"][0]["points"] == [[10, 30, 5], [100, 20, 2.5]]  # The big blind is 100.
