import contextlib
import csv
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pyspiel
import pytest
from open_spiel.python.algorithms import cfr, exploitability, external_sampling_mccfr

import lbmd_spiel as lb
from lbmd_spiel._experiments.comparing import compare as run_comparison
from lbmd_spiel._experiments.comparing import executors, planning
from lbmd_spiel._experiments.comparing.job import run_job
from lbmd_spiel._experiments.registry import ALGORITHMS

QUICK = {"episodes": 2000, "seeds": 2, "iterations": 20, "workers": 1, "points_per_decade": 1}


def numbers(comparison):
    return [{**row, "seconds": None, "processor_seconds": None} for row in comparison.rows]


def final(comparison, algorithm, game="kuhn_poker"):
    return [r for r in comparison.rows if (r["game"], r["algorithm"]) == (game, algorithm)][-1]


@pytest.fixture(scope="module", autouse=True)
def one_worker_for_all():
    """A new one for each comparison would take longer to start than to do its jobs.

    Networks run here, where other tests use what JAX compiles. A test on Dask has one in a worker.
    """

    def execute(jobs):
        yield from on_worker([job for job in jobs if not job.is_neural])
        yield from ((job, run_job(job)) for job in jobs if job.is_neural)

    with executors.local_executor(1) as on_worker, pytest.MonkeyPatch.context() as patch:
        patch.setattr(run_comparison, "local_executor", lambda _: contextlib.nullcontext(execute))
        yield


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    folder = tmp_path_factory.mktemp("everything")
    return lb.compare(["kuhn_poker", "matrix_brps"], list(ALGORITHMS), out=folder, **QUICK), folder


# The tests that share the fixture run in one process.
shares_everything = pytest.mark.xdist_group("everything")


@pytest.mark.long
@shares_everything
def test_every_algorithm_runs_and_is_written_down(everything):
    comparison, folder = everything
    assert comparison.failures == []
    assert comparison.skipped == ["euclidean on kuhn_poker: it is defined for matrix games only."]
    assert {row["algorithm"] for row in comparison.rows} == set(ALGORITHMS)
    with open(folder / "results.csv") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["nash_conv"]) for row in rows] == [r["nash_conv"] for r in comparison.rows]
    assert {row["open_spiel"] for row in rows} == {pyspiel.__version__}
    assert {row["iterate"] for row in rows} == {"last iterate", "average"}
    assert lb.load_comparison(folder) == comparison
    assert (folder / "kuhn_poker.png").read_bytes().startswith(b"\x89PNG")


@shares_everything
def test_numbers_equal_direct_runs(everything):
    comparison, game = everything[0], pyspiel.load_game("kuhn_poker")
    reference = cfr.CFRSolver(game)
    for _ in range(20):
        reference.evaluate_and_update_policy()
    expected = exploitability.nash_conv(game, reference.average_policy())
    assert final(comparison, "cfr")["nash_conv"] == pytest.approx(expected)
    assert final(comparison, "cfr")["trajectories"] is None

    row = final(comparison, "outcome_sampling")
    sampler = pyspiel.OutcomeSamplingMCCFRSolver(game, json.loads(row["constants"])["epsilon"], 1)
    for _ in range(1000):
        sampler.run_iteration()
    assert row["trajectories"] == 2000
    assert row["nash_conv"] == pytest.approx(pyspiel.nash_conv(game, sampler.average_policy()))

    solver = lb.AdaptiveSolver(game, seed=1)
    solver.run(2000)
    assert final(comparison, "adaptive")["nash_conv"] == lb.nash_conv(game, solver.current_policy())


@shares_everything
def test_external_samplings_trajectories_match_a_count(everything):
    row, terminals = final(everything[0], "external_sampling"), []

    class Counting(external_sampling_mccfr.ExternalSamplingSolver):
        def _update_regrets(self, state, player):
            terminals.append(state.is_terminal())
            return super()._update_regrets(state, player)

    solver = Counting(pyspiel.load_game("kuhn_poker"))
    for _ in range(row["iterations"]):
        solver.iteration()
    assert row["trajectories"] == pytest.approx(sum(terminals), rel=0.1)


@shares_everything
def test_tuning_compares_its_best_and_its_defaults_on_other_seeds(everything):
    comparison = everything[0]
    runs = [r for r in comparison.tuning if (r["game"], r["algorithm"]) == ("kuhn_poker", "ixomd")]
    searched = [row for row in runs if row["seed"] == planning.TUNING_SEED]
    finalists = {row["constants"] for row in runs if row not in searched}
    best = sorted(searched, key=lambda row: row["nash_conv"])[:3]
    defaults = json.dumps({"exploration": 0.01, "step_size": 0.3})
    assert finalists == {defaults, *(row["constants"] for row in best)}
    (chosen,) = [row["constants"] for row in runs if row["chosen"]]
    assert chosen in finalists and final(comparison, "ixomd")["constants"] == chosen
    seeds = {row["seed"] for row in runs}
    assert len(seeds) > 2 and seeds.isdisjoint(row["seed"] for row in comparison.rows)


def test_tuning_keeps_off_the_reported_seeds_however_large():
    seeds = [planning.TUNING_SEED - 1, planning.TUNING_SEED - 3]
    comparison = lb.compare(["matrix_brps"], ["euclidean"], **QUICK | {"seeds": seeds})
    assert {row["seed"] for row in comparison.tuning}.isdisjoint(seeds)


@pytest.mark.parametrize("name", ["kuhn_poker", "liars_dice(dice_sides=3)"])
def test_untuned_the_tuned_log_barrier_is_the_papers_learner_with_its_defaults(name):
    tuned = ALGORITHMS["log_barrier_tuned"].solver(name)
    assert tuned.constants == lb.LogBarrierSolver(name).constants


@pytest.mark.filterwarnings("error:.*worse than uniform")
def test_a_method_that_ends_worse_than_uniform_play_brings_a_warning():
    assert lb.compare(["kuhn_poker"], ["adaptive", "cfr"], **QUICK).rows
    reckless = {"step_size": [1e4], "exploration": [0]}
    with pytest.warns(UserWarning, match=r"ixomd .* uniform play on 2 of 2 seeds.* against 0.05\."):
        lb.compare([[[1, 0], [0, 1.1]]], ["ixomd"], sweep=reckless, **QUICK)


def test_a_constant_on_the_edge_of_its_grid_brings_a_warning():
    """With an action that is barely dominant, the largest step is the best."""
    options = QUICK | {"iterations": 1, "sweep": {"alpha": [0]}}
    with pytest.warns(UserWarning, match=r"mmd_compiled on .* edge of its grid \(step_size=30000"):
        comparison = lb.compare([[[1e-4, 1], [0, 0.9999]]], ["mmd_compiled"], **options)
    assert [row["on_edge"] for row in comparison.tuning if row["chosen"]] == ["step_size"]


@pytest.mark.parametrize("method", ["mmd_sampled", "ixomd"])
def test_the_finalists_of_a_part_of_the_budget_get_all_of_it(method, monkeypatch):
    monkeypatch.setattr(planning, "_FULL_TUNING_EPISODES", 100)
    comparison = lb.compare(["kuhn_poker"], [method], sweep={"step_size": [3.0]}, **QUICK)
    short, whole = ([r for r in comparison.tuning if r["budget"] == each] for each in (200, 2000))
    best = sorted(short, key=lambda row: row["nash_conv"])[:3]
    assert {row["constants"] for row in best} <= {row["constants"] for row in whole}
    (chosen,) = [row for row in comparison.tuning if row["chosen"]]
    assert chosen in whole and final(comparison, method)["constants"] == chosen["constants"]


def test_first_point_moves_the_first_evaluation_and_nothing_else():
    usual, late = (
        lb.compare(["kuhn_poker"], ["adaptive"], first_point=first, **QUICK)
        for first in (None, 500)
    )
    assert {row["trajectories"] for row in late.rows} == {1000, 2000}
    assert numbers(late) == [row for row in numbers(usual) if row["trajectories"] >= 1000]


def test_full_feedback_on_a_large_game_is_searched_on_a_quarter_of_its_iterations():
    options = QUICK | {"max_nodes": 1, "sweep": {"alpha": [0.01]}}
    comparison = lb.compare(["liars_dice(dice_sides=2)"], ["mmd_compiled"], **options)
    assert {(r["stage"], r["budget"]) for r in comparison.tuning} == {("search", 5), ("final", 20)}
    assert comparison.rows[-1]["iterations"] == 20


def test_a_failed_job_loses_no_others_and_sweeps_reach_the_solver(tmp_path):
    sweep = {"eta": [1, 1000], "tau": [0.5], "t0": [100]}
    comparison = lb.compare(
        ["matrix_mp"], ["log_barrier", "cfr"], sweep=sweep, out=tmp_path, **QUICK
    )
    assert len(comparison.failures) == 2 and "eta_t x tau_t" in comparison.failures[0]
    assert {row["variant"] for row in comparison.rows} == {"eta=1 tau=0.5 t0=100", ""}
    assert json.loads(comparison.rows[0]["constants"])["eta"] == 1


def test_a_dead_worker_loses_only_its_job(monkeypatch):
    def crash_second(job):
        return os._exit(1) if job.seed == 1 else executors.run_job(job)

    monkeypatch.setattr(executors, "_run_in_worker", crash_second)
    comparison = lb.compare(["matrix_mp"], ["adaptive"], **QUICK | {"seeds": 3})
    assert {row["seed"] for row in comparison.rows} == {0, 2}
    assert "seed 1: its worker failed" in comparison.failures[0]


@pytest.mark.long
def test_a_killed_comparison_resumes(tmp_path):
    flags = ["--games=kuhn_poker", "--algorithms=adaptive", "--episodes=2e6", "--seeds=5"]
    command = [
        sys.executable,
        "-m",
        "lbmd_spiel",
        "compare",
        *flags,
        "--workers=1",
        f"--out={tmp_path}",
    ]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        while not list(tmp_path.glob("jobs/*.json")) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(signal.SIGKILL)
    kept = {path: path.read_text() for path in tmp_path.glob("jobs/*.json")}
    assert 1 <= len(kept) < 5
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    assert len(os.listdir(tmp_path / "jobs")) >= 5
    assert all(path.read_text() == text for path, text in kept.items())


def test_constant_sum_games_and_awkward_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "=1+$\\x$.nfg"
    (tmp_path / name).write_text('NFG 1 R "t" { "A" "B" } { 2 2 }\n3 2 0 5 1 4 2 3\n')
    comparison = lb.compare([name], ["mmd", "cfr"], out="out", **QUICK)
    assert comparison.failures == []
    # Twenty steps are too few to converge, so the figure is held to MMD's closed form.
    row, payoffs = final(comparison, "mmd", name), np.array([[3, 1], [0, 2]])
    alpha, step = (json.loads(row["constants"])[key] for key in ("alpha", "step_size"))
    policies = np.full((2, 2), 0.5)
    for _ in range(20):
        gradients = np.array([payoffs @ policies[1], -policies[0] @ payoffs])
        weights = (policies * np.exp(step * gradients)) ** (1 / (1 + step * alpha))
        policies = weights / weights.sum(axis=1, keepdims=True)
    gap = (payoffs @ policies[1]).max() - (policies[0] @ payoffs).min()
    assert row["nash_conv"] == pytest.approx(gap) and gap < 0.2  # The grid's best is 0.198.
    with open("out/results.csv") as file:
        assert {row["game"] for row in csv.DictReader(file)} == {"'" + name}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algorithms": ["cfr++"]}, "cfr_plus"),
        ({"algorithms": []}, "nothing to compare"),
        ({"sweep": {"etta": [1]}}, "etta"),
        ({"sweep": {"eta": [-1]}}, "eta"),
        ({"sweep": {"eta": []}}, "empty"),
        ({"sweep": {"estimator": "best"}}, "For log_barrier, estimator must be one of"),
        ({"sweep": {"trace": 2}}, "For adaptive, trace must be between 0 and 1"),
        ({"sweep": {"epsilon": 2}}, "For outcome_sampling, epsilon must be between 0 and 1,"),
        ({"algorithms": ["q_learner"], "sweep": {"epsilon": 2}}, "between 0 and 1,"),
        (
            {"algorithms": ["mmd_sampled_pooled"], "sweep": {"critic_rate": 2}},
            "critic_rate must be",
        ),
        ({"algorithms": ["mmd_sampled"], "sweep": {"critic_rate": 2}}, "between 0 and 1,"),
        ({"algorithms": ["ixomd"], "sweep": {"step_size": 0}}, "must be above 0"),
        ({"algorithms": ["mmd_compiled"], "sweep": {"alpha": 1, "temperature": 1}}, "two forms"),
        ({"seeds": [1, 1]}, "distinct"),
        ({"seeds": 0}, "seeds"),
        ({"episodes": 0}, "episodes"),
        ({"first_point": 0}, "first_point"),
        ({"games": ["chess"]}, "too large"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, message, tmp_path):
    with pytest.raises(lb.InputError, match=message):
        lb.compare(**{"games": ["kuhn_poker"], "out": tmp_path / "out"} | arguments)
    assert not (tmp_path / "out").exists()


def test_a_game_that_is_not_enumerated_is_compared_exactly():
    name = "liars_dice(dice_sides=3)"
    methods = ["log_barrier", "outcome_sampling"]
    shaped, flat = lb.compare([name], max_nodes=1, **QUICK), lb.compare([name], methods, **QUICK)
    assert [reason.split()[0] for reason in shaped.skipped] == ["cfr", "mmd"]
    for method in methods:
        ours, theirs = final(shaped, method, name), final(flat, method, name)
        assert ours["nash_conv"] == pytest.approx(theirs["nash_conv"], abs=1e-9)
        assert (ours["method"], theirs["method"]) == ("sequence_form", "openspiel")
    assert "sequence_form" in shaped.table()
