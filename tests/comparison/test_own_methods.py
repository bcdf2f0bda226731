import importlib
import os
import subprocess
import sys
import textwrap
import threading
import time

import psutil
import pytest

import lbmd_spiel as lb
from lbmd_spiel._comparison.workers.own_modules import own_modules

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


def have_ended(process_ids):
    def is_alive(process_id):
        try:
            return psutil.Process(process_id).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    deadline = time.monotonic() + 30  # A kill takes effect a moment after it is sent.
    while any(map(is_alive, process_ids)) and time.monotonic() < deadline:
        time.sleep(0.02)
    return not any(map(is_alive, process_ids))


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes the user's modules, and forgets them afterwards."""

    def write_files(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(textwrap.dedent(text))
        importlib.invalidate_caches()

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield write_files
    for name in [name for name in sys.modules if name.startswith("lab")]:
        del sys.modules[name]


LAB = {
    "lab/__init__.py": "",
    "lab/settings.py": "import types\nSTEP = 1\nARGS = types.SimpleNamespace(scale=1)\nCALLS = []",
    "lab/hidden.py": "OFFSET = 1",
    "lab/late.py": "from .hidden import *\nfrom lab_apart import ONE",
    "lab_apart.py": "ONE = [1.0, 'apart']",
    "lab_broken.py": """
        class Unloadable:
            def __reduce__(self):
                return int, ("not a number",)

        UNRELATED = Unloadable()
    """,
    "lab_game.py": """
        import pyspiel
        from open_spiel.python.games import kuhn_poker

        FIELDS = {k: getattr(kuhn_poker._GAME_TYPE, k) for k in (
            "long_name dynamics chance_mode information utility reward_model max_num_players "
            "min_num_players provides_information_state_string provides_information_state_tensor "
            "provides_observation_string provides_observation_tensor").split()}
        TYPE = pyspiel.GameType(short_name="game_of_the_lab", **FIELDS)

        class Game(pyspiel.Game):
            size = 1

            def __init__(self, parameters):
                super().__init__(TYPE, kuhn_poker._GAME_INFO, parameters)

        pyspiel.register_game(TYPE, Game)
    """,
    "lab/learner.py": """
        import abc, dataclasses, enum, functools, os, threading, time, typing
        import pyspiel
        import lbmd_spiel as lb
        from lab.settings import ARGS, CALLS

        LOCK, UNUSED = threading.Lock(), (each for each in "cannot be pickled")
        Rate = typing.NewType("Rate", float)

        class Mode(enum.Enum):
            SLOW, FAST = 1, 2

        @dataclasses.dataclass(frozen=True)
        class Key:
            mode: Mode

            def weight(self):
                return WEIGHTS[Key(self.mode)]

        WEIGHTS = {Key(Mode.FAST): 1}

        class Base(abc.ABC):
            factor = 1

            @functools.cached_property
            def rate(self) -> Rate:
                return self.factor

        class Tuned(Base):
            def __init__(self):
                super().__init__()

        @functools.cache
        def written():
            return chosen(0)

        @functools.singledispatch
        def chosen(value):
            return 0

        chosen.register(int, lambda value: 13)

        def create(game, seed):
            import lab.settings
            from lab.late import OFFSET, ONE
            assert ONE == [1.0, 'apart'] and pyspiel.load_game("game_of_the_lab").size == 1
            time.strptime("1", "%d")  # C code that imports looks at its caller's globals.
            with LOCK:
                CALLS.append(seed)
            eta = lab.settings.STEP * ARGS.scale * Tuned().rate * Key(Mode.FAST).weight() * OFFSET
            eta *= written() * int(open("number.txt").read()) * int(os.environ["LAB_FACTOR"])
            eta *= len(lab.settings.CALLS) * int(os.environ.get("LAB_LEFT_BEHIND", 1))
            os.environ["LAB_LEFT_BEHIND"] = "2"
            return lb.LogBarrierSolver(game, seed, eta=eta / 1e7)
    """,
    "data/number.txt": "17",
}


@pytest.fixture
def changed_lab(write, tmp_path, monkeypatch):
    """Returns a method whose every factor, a prime, is right only in memory; and its eta."""
    write(LAB)
    names = ["lab.learner", "lab.hidden", "lab_apart", "lab_broken", "lab_game"]
    learner, hidden, *_ = map(importlib.import_module, names)
    sys.modules["lab.settings"].STEP = 2
    learner.ARGS.scale, learner.Base.factor, hidden.OFFSET = 3, 5, 11
    learner.WEIGHTS[learner.Key(learner.Mode.FAST)] = 7
    write({"lab/learner.py": LAB["lab/learner.py"].replace("13", "1")})
    monkeypatch.chdir(tmp_path / "data")
    monkeypatch.setenv("LAB_FACTOR", "19")
    sys.path.remove(str(tmp_path))
    return lb.Method("mine", learner.create), 2 * 3 * 5 * 7 * 11 * 13 * 17 * 19 / 1e7


def test_a_worker_runs_what_the_caller_holds_and_no_job_changes_the_next(changed_lab):
    method, eta = changed_lab
    comparison = lb.compare([GAME], [method], **QUICK | {"seeds": 2})
    assert final_scores(comparison) == [direct_score(eta, seed) for seed in (0, 1)]


@pytest.fixture(scope="class")
def dask_address():
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster.scheduler_address


@pytest.mark.filterwarnings("ignore")
@pytest.mark.xdist_group("dask")
class TestOnDask:
    def test_numbers_equal_a_local_runs(self, dask_address):
        games = ["kuhn_poker", [[3, -1], [-2, 1]]]
        methods = ["adaptive", "outcome_sampling", "q_learner"]
        remote, local = (
            lb.compare(games, methods, scheduler=scheduler, **QUICK | {"seeds": 2})
            for scheduler in (dask_address, None)
        )
        assert remote.failures == []
        for ours, theirs in zip(remote.rows, local.rows, strict=True):
            assert ours | {"seconds": 0} == theirs | {"seconds": 0}

    def test_a_network_there_has_the_bits_of_a_direct_run(self, dask_address):
        options = {"episodes": 200, "first_point": 200, "seeds": 1, "scheduler": dask_address}
        (row,) = lb.compare(["kuhn_poker"], ["neural"], **options).rows
        solver = lb.NeuralSolver("kuhn_poker")
        solver.run(200)
        assert row["decisions"] == solver.decisions
        assert row["nash_conv"] == lb.nash_conv(solver.game, solver)

    def test_a_worker_runs_what_the_caller_holds(self, dask_address, changed_lab):
        method, eta = changed_lab
        comparison = lb.compare([GAME], [method], scheduler=dask_address, **QUICK | {"seeds": 2})
        assert final_scores(comparison) == [direct_score(eta, seed) for seed in (0, 1)]


def test_settings_on_an_installed_package_arrive_and_replaced_code_is_refused(
    write, tmp_path, monkeypatch
):
    source = """
        import lbmd_spiel as lb
        from lablib import options

        class Maker:
            scale = 1

        def create(game, seed):
            return lb.LogBarrierSolver(game, seed, eta=Maker.scale * options.ETA["first"])
    """
    files = {"__init__.py": source, "options.py": "ETA = {'first': 1}"}
    write({f"site-packages/lablib/{name}": text for name, text in files.items()})
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    library = importlib.import_module("lablib")
    library.Maker.scale, library.options.ETA["first"] = 3, 5
    methods = [lb.Method("mine", library.create)]
    assert final_scores(lb.compare([GAME], methods, **QUICK)) == [direct_score(15)]
    library.Maker.scale = lambda: 1
    with pytest.raises(lb.InputError, match=r"Maker\.scale was replaced"):
        lb.compare([GAME], methods, **QUICK)


@pytest.mark.slow
def test_networks_arrive_with_their_precision_and_pytrees(write):
    jax, torch = pytest.importorskip("jax"), pytest.importorskip("torch")
    source = """
        import dataclasses, jax, torch
        from jax import Array
        import lbmd_spiel as lb

        NETWORK = torch.nn.Linear(1, 1, dtype=torch.float64)

        @jax.tree_util.register_dataclass
        @dataclasses.dataclass
        class State:
            weight: Array

        third = jax.jit(lambda state: state.weight / 3)

        def eta():
            assert isinstance(third(State(1.0)), Array)
            return float(third(State(1.0))) + NETWORK(torch.ones(1)).item() ** 2

        def create(game, seed):
            return lb.LogBarrierSolver(game, seed, eta=eta())
    """
    write({"lab.py": source})
    lab = importlib.import_module("lab")
    torch.set_default_dtype(torch.float64)
    jax.config.update("jax_enable_x64", True)
    try:
        comparison = lb.compare([GAME], [lb.Method("mine", lab.create)], **QUICK)
        assert final_scores(comparison) == [direct_score(lab.eta())]
    finally:
        torch.set_default_dtype(torch.float32)
        jax.config.update("jax_enable_x64", False)


def test_only_a_package_from_an_index_is_a_library(write):
    names = ["lab_index", "lab_folder", "lab_conda"]
    write({f"{name}.py": "" for name in [*names, "lab_script"]})
    write({f"{name}-1.dist-info/INSTALLER": name.removeprefix("lab_") for name in names})
    write({f"{name}-1.dist-info/direct_url.json": '{"dir_info": {}}' for name in names[1:]})
    loaded = {importlib.import_module(name).__name__ for name in [*names, "lab_script", "numpy"]}
    assert loaded & own_modules().keys() == {"lab_folder", "lab_script"}


def test_a_global_that_cannot_be_sent_is_named(write):
    source = """
        STREAM = (number for number in range(3))
        def helper():
            return next(STREAM)
        def create(game, seed):
            return helper()
    """
    write({"lab.py": source})
    lab = importlib.import_module("lab")
    with pytest.raises(lb.InputError, match=r"lab\.helper: it uses lab\.STREAM.*generator"):
        lb.compare([GAME], [lb.Method("mine", lab.create)], **QUICK)
    roundabout = lb.Method("mine", lambda game, seed: getattr(lab, "STREAM", None))
    (failure,) = lb.compare([GAME], [roundabout], **QUICK).failures
    assert "lab.STREAM cannot be sent" in failure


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
    monkeypatch.setattr("lbmd_spiel._comparison.compare.write_files", lambda *_: None)

    def scores(*methods):
        return final_scores(lb.compare([GAME], methods, out=tmp_path, **QUICK))

    two, nine = direct_score(2), direct_score(9)
    assert scores(scaled(2, version=0), scaled(9, "other", version=0)) == [two, nine]
    assert scores(scaled(9, version=0), scaled(2, "other", version="new")) == [two, two]
    assert "no version" not in capsys.readouterr().err
    assert [scores(scaled(eta)) for eta in (9, 2)] == [[nine], [two]]
    assert 'version="1"' in capsys.readouterr().err


PROCESSES = """
import concurrent.futures, multiprocessing, os, subprocess, sys, time
import lbmd_spiel as lb

FACTOR = 1

class Scaler:
    def scale(self, number):
        print("from a child", flush=True)
        return number * FACTOR

def create(game, seed, scale=Scaler().scale):
    print('{"points": []}')
    os.write(1, b"\\\\xff\\\\n")
    assert sys.stdin.read() == "" and not subprocess.check_output(["cat"])
    fork, spawn = map(multiprocessing.get_context, ["fork", "spawn"])
    with fork.Pool(1) as pool:
        (eta,) = pool.map(scale, [1])
    with concurrent.futures.ProcessPoolExecutor(1, spawn) as pool:
        eta = pool.submit(scale, eta).result()
    forked = fork.Process(target=time.sleep, args=[600])
    forked.start()
    apart = subprocess.Popen(["sleep", "600"], start_new_session=True)
    orphan = subprocess.check_output("sleep 600 >/dev/null & echo $!", shell=True, text=True)
    with open("started.partial", "w") as file:
        print(os.getpid(), forked.pid, apart.pid, orphan, file=file)
    os.replace("started.partial", "started")
    time.sleep(float(sys.argv[1]))
    return lb.LogBarrierSolver(game, seed, eta=eta)

FACTOR = 3
result = lb.compare(["matrix_brps"], [lb.Method("mine", create)], episodes=500, seeds=1)
print(result.failures or result.rows[-1]["nash_conv"])
"""


def test_a_script_may_print_read_and_start_processes_which_end_with_it(tmp_path):
    (tmp_path / "main.py").write_text(PROCESSES)
    run = subprocess.run([sys.executable, "main.py", "0"], cwd=tmp_path, capture_output=True)
    assert run.stdout.decode().strip() == str(direct_score(9)), run.stderr
    assert run.stderr.count(b"from a child") == 2
    assert have_ended(list(map(int, (tmp_path / "started").read_text().split())))


def test_a_methods_processes_end_when_the_caller_is_killed(tmp_path):
    (tmp_path / "main.py").write_text(PROCESSES.replace('"spawn"]', '"fork"]'))
    with subprocess.Popen([sys.executable, "main.py", "600"], cwd=tmp_path) as caller:
        while not (tmp_path / "started").exists() and caller.poll() is None:
            time.sleep(0.02)
        caller.kill()
    assert have_ended(list(map(int, (tmp_path / "started").read_text().split())))


def test_a_failed_job_says_why(capsys):
    def silent(game, seed):
        raise AssertionError

    def dies_and_leaves_a_child(game, seed):
        if os.fork() == 0:
            time.sleep(600)
        os._exit(3)

    functions = [lambda *given: silent(*given), lambda *_: object(), dies_and_leaves_a_child]
    methods = [lb.Method(f"mine {number}", each) for number, each in enumerate(functions)]
    raised, empty, died = lb.compare(["matrix_mp"], methods, **QUICK).failures
    sentence, trace = raised.split("\n", 1)
    assert "AssertionError in silent at test_own_methods.py" in sentence
    assert "silent(*given)" in trace and __file__ in trace and trace in capsys.readouterr().err
    assert "has no run()" in empty
    assert "its process died (status 3)" in died


def test_bad_methods_are_refused():
    lock, fine = threading.Lock(), lb.Method("mine", lb.AdaptiveSolver)
    cases = [
        (lambda: lb.Method("", print), "name"),
        (lambda: lb.Method("mine", None), "function"),
        (lambda: lb.Method("mine", print, version=object()), "version"),
        (lambda: lb.Method("mine", print, version=float("nan")), "version"),
        (lambda: lb.compare(["matrix_mp"], [lb.Method("cfr", print)]), "taken"),
        (lambda: lb.compare(["matrix_mp"], [fine, fine]), "taken"),
        (lambda: lb.compare(["matrix_mp"], [fine, lb.Method("mine ", print)]), "taken"),
        (lambda: lb.compare(["matrix_mp"], [lb.Method("m", lambda g, s: lock)]), "worker"),
    ]
    for attempt, message in cases:
        with pytest.raises(lb.InputError, match=message):
            attempt()
