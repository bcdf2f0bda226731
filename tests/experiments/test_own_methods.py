import contextlib
import importlib
import os
import pickle
import random
import signal
import subprocess
import sys
import threading
import time
import types

import numpy as np
import psutil
import pyspiel
import pytest
from own_rules import exp3

import lbmd_spiel as lb
from lbmd_spiel._experiments.comparing import job

QUICK = {"episodes": 500, "seeds": 1, "workers": 1, "points_per_decade": 1}
GAME = "matrix_brps"


def direct_score(eta, seed=0):
    solver = lb.LogBarrierSolver(GAME, seed, eta=eta)
    solver.run(500)
    return lb.nash_conv(solver.game, solver.current_policy())


def final_scores(comparison):
    assert comparison.failures == []
    return [row["nash_conv"] for row in comparison.rows if row["trajectories"] == 500]


def scaled(eta, name="mine", version=None):
    return lb.Method(name, lambda game, seed: lb.LogBarrierSolver(game, seed, eta=eta), version)


def test_a_job_seeds_the_global_generators_and_leaves_the_caller_as_it_was(
    tmp_path, monkeypatch, capsys
):
    torch = types.SimpleNamespace(state=5, threads=4)
    torch.get_rng_state, torch.get_num_threads = lambda: torch.state, lambda: torch.threads
    torch.set_rng_state = lambda state: setattr(torch, "state", state)
    torch.manual_seed = torch.set_rng_state
    torch.set_num_threads = lambda count: setattr(torch, "threads", count)
    monkeypatch.setitem(sys.modules, "torch", torch)
    monkeypatch.chdir(tmp_path)
    seen = []

    def look():
        torch.state += 1
        return random.random(), np.random.random(), torch.state, os.getcwd()

    def create(game, seed):
        seen.append((*look(), torch.threads))
        print("from a job")
        os.chdir("..")
        return lb.LogBarrierSolver(game, seed, eta=3)

    random.seed(1)
    np.random.seed(2)
    comparison = lb.compare([GAME], [lb.Method("mine", create)], **QUICK | {"seeds": 2})

    def first(seed, numpy_seed, state):
        numbers = random.Random(seed).random(), np.random.RandomState(numpy_seed).random()
        return *numbers, state, str(tmp_path)

    assert seen == [(*first(0, 0, 1), 1), (*first(1, 1, 2), 1)]
    assert look() == first(1, 2, 6) and torch.threads == 4
    assert final_scores(comparison) == [direct_score(3, seed) for seed in (0, 1)]
    out, err = capsys.readouterr()
    assert out == "" and err.count("from a job") == 2


LAB = """
import os
import lbmd_spiel as lb

ETA = 2

def solver(game, seed, factor):
    global ETA
    ETA *= factor
    os.write(1, b"\\xff")
    return lb.LogBarrierSolver(game, seed, eta=ETA)
"""


def test_a_portable_job_imports_afresh_whatever_python_prints_as_it_starts(tmp_path, monkeypatch):
    (tmp_path / "lab.py").write_text(LAB)
    noise = r"import os; print('{}'); os.write(1, b'\xff\0 no newline'); os.read(0, 9)"
    (tmp_path / "sitecustomize.py").write_text(noise)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "lab", lab := importlib.import_module("lab"))
    lab.ETA, factor = 100, 3
    method = lb.Method("mine", lambda game, seed: lab.solver(game, seed, factor), portable=True)
    comparison = lb.compare([GAME], [method, "cfr"], **QUICK | {"seeds": 2})
    assert final_scores(comparison) == [direct_score(6, seed) for seed in (0, 1)]


@pytest.fixture(scope="class")
def dask_address():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster.scheduler_address


@pytest.mark.long
@pytest.mark.filterwarnings("ignore")
@pytest.mark.xdist_group("dask")
class TestOnDask:
    def test_numbers_equal_a_local_runs(self, dask_address):
        games = ["kuhn_poker", [[3, -1], [-2, 1]]]
        methods = ["adaptive", "outcome_sampling", "q_learner"]
        options = QUICK | {"seeds": 2, "sweep": {"step_size": 0.1}}  # Tuning QLearner is slow.
        remote, local = (
            lb.compare(games, methods, scheduler=scheduler, **options)
            for scheduler in (dask_address, None)
        )
        assert remote.failures == []
        for ours, theirs in zip(remote.rows, local.rows, strict=True):
            untimed = {"seconds": 0, "processor_seconds": 0}
            assert ours | untimed == theirs | untimed and ours["processor_seconds"] > 0

    def test_a_rule_is_tuned_there(self, dask_address):
        rule = exp3(tune={"eta": [0.01, 0.1]})
        remote, local = (
            lb.compare(GAME, rule, scheduler=scheduler, **QUICK)
            for scheduler in (dask_address, None)
        )
        assert final_scores(remote) == final_scores(local)

    def test_a_network_there_has_the_bits_of_a_direct_run(self, dask_address):
        options = {"episodes": 200, "first_point": 200, "seeds": 1, "scheduler": dask_address}
        (row,) = lb.compare(["kuhn_poker"], ["neural"], **options).rows
        solver = lb.NeuralSolver("kuhn_poker")
        solver.run(200)
        assert row["decisions"] == solver.decisions
        assert row["nash_conv"] == lb.nash_conv(solver.game, solver)

    def test_only_a_portable_method_goes_there(self, dask_address):
        here = os.getpid()

        def create(game, seed):
            return lb.LogBarrierSolver(game, seed, eta=2 if os.getpid() == here else 9)

        methods = [lb.Method("stays", create), lb.Method("travels", create, portable=True)]
        comparison = lb.compare([GAME], methods, scheduler=dask_address, **QUICK)
        assert final_scores(comparison) == [direct_score(2), direct_score(9)]


def test_a_lambda_has_the_numbers_of_a_direct_run_and_its_name_stays_text(tmp_path):
    name = "=$\\x$/mine"
    method = lb.Method(name, lambda game, seed: lb.AdaptiveSolver(game, seed))
    comparison = lb.compare(["kuhn_poker"], ["adaptive", method], out=tmp_path, **QUICK)
    ours, own = (
        [r["nash_conv"] for r in comparison.rows if r["algorithm"] == n] for n in ("adaptive", name)
    )
    assert ours == own != [] and name in comparison.table()
    assert f"'{name}" in (tmp_path / "results.csv").read_text()


def test_a_stored_job_is_reused_only_under_its_name_and_version(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("lbmd_spiel._experiments.comparing.compare.write_files", lambda *_: None)

    def scores(*methods):
        return final_scores(lb.compare([GAME], methods, out=tmp_path, **QUICK))

    two, nine = direct_score(2), direct_score(9)
    assert scores(scaled(2, version=0), scaled(9, "other", version=0)) == [two, nine]
    assert scores(scaled(9, version=0), scaled(2, "other", version="new")) == [two, two]
    assert "no version" not in capsys.readouterr().err
    assert [scores(scaled(eta)) for eta in (9, 2)] == [[nine], [two]]
    assert 'version="1"' in capsys.readouterr().err


def test_uniform_play_is_scored_once_a_game_and_not_again_on_resuming(tmp_path, monkeypatch):
    monkeypatch.setattr("lbmd_spiel._experiments.comparing.compare.write_files", lambda *_: None)
    scored, real = [], job.evaluate_on

    def counted(engine, policy, *method):
        scored.append(isinstance(policy, pyspiel.UniformPolicy))
        return real(engine, policy, *method)

    monkeypatch.setattr(job, "evaluate_on", counted)
    for seeds in (2, 3):
        lb.compare([GAME], [scaled(2, version=1)], out=tmp_path, **QUICK | {"seeds": seeds})
    assert sum(scored) == 1


def test_the_warning_of_a_poor_end_outlives_a_failure_of_the_first_job():
    def create(game, seed):
        assert seed > 0
        return types.SimpleNamespace(run=id, current_policy=lambda: lambda s, p: {0: 1.0})

    with pytest.warns(UserWarning, match="worse than uniform play: NashConv 2 against 0"):
        comparison = lb.compare(["matrix_rps"], [lb.Method("m", create)], **QUICK | {"seeds": 2})
    assert len(comparison.failures) == 1


def test_a_method_pickled_without_the_portable_field_opens():
    method = lb.Method("mine", lb.AdaptiveSolver, "1")
    del vars(method)["portable"]
    assert pickle.loads(pickle.dumps(method)) == lb.Method("mine", lb.AdaptiveSolver, "1", False)


BUSY = """
import os, pathlib, time
import lbmd_spiel as lb

def create(game, seed):
    pathlib.Path("new").write_text(str(os.getpid()))
    os.replace("new", "started")
    time.sleep(600)

lb.compare(["matrix_mp"], [lb.Method("mine", create, portable=True)], seeds=1, out="out")
"""


@pytest.mark.long
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_worker_ends_with_its_caller_whose_script_needs_no_guard(stop, tmp_path):
    (tmp_path / "main.py").write_text(BUSY)
    with subprocess.Popen([sys.executable, "main.py"], cwd=tmp_path) as caller:
        while not (tmp_path / "started").exists() and caller.poll() is None:
            time.sleep(0.02)
        worker = psutil.Process(int((tmp_path / "started").read_text()))
        caller.send_signal(stop)
    with contextlib.suppress(psutil.NoSuchProcess):
        for _ in range(1500):
            if worker.status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.02)
        pytest.fail("The worker is still running.")


def test_a_failed_job_says_why(capsys):
    def silent(game, seed):
        raise AssertionError

    functions = [lambda *given: silent(*given), lambda *_: object()]
    methods = [lb.Method(f"mine {number}", each) for number, each in enumerate(functions)]
    methods.append(lb.Method("dies", lambda *_: os._exit(3), portable=True))
    raised, empty, died = lb.compare(["matrix_mp"], methods, **QUICK).failures
    sentence, trace = raised.split("\n", 1)
    assert "AssertionError in silent at test_own_methods.py" in sentence
    assert "silent(*given)" in trace and __file__ in trace and trace in capsys.readouterr().err
    assert "has no run()" in empty
    assert "its worker failed" in died and "EXIT(3)" in died


def test_bad_methods_are_refused():
    lock, fine = threading.Lock(), lb.Method("mine", lb.AdaptiveSolver)
    locked = lb.Method("mine", lambda game, seed: lock, portable=True)
    cases = [
        (lambda: lb.Method("", print), "name"),
        (lambda: lb.Method("mine", None), "function"),
        (lambda: lb.Method("mine", print, version=object()), "version"),
        (lambda: lb.Method("mine", print, version=float("nan")), "version"),
        (lambda: lb.compare(["matrix_mp"], [lb.Method("cfr", print)]), "taken"),
        (lambda: lb.compare(["matrix_mp"], [fine, fine]), "taken"),
        (lambda: lb.compare(["matrix_mp"], [fine, lb.Method("mine ", print)]), "taken"),
        (lambda: lb.compare(["matrix_mp"], [locked]), "worker.*lock.*portable"),
        (lambda: lb.Method("mine", print, portable="no"), "True or False"),
    ]
    for attempt, message in cases:
        with pytest.raises(lb.InputError, match=message):
            attempt()


def test_a_method_that_ignores_its_seed_is_told_so(capsys):
    careless = lb.Method("careless", lambda game, _: lb.AdaptiveSolver(game, 7))
    lb.compare([GAME], [careless, scaled(5)], **QUICK | {"seeds": 2})
    told = capsys.readouterr().err
    assert told.count("same score on every seed") == told.count("'careless' has the same") == 1
