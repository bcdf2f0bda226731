"""Methods in forks. They run from scripts, since pytest's own process has threads and JAX."""

import json
import os
import random
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import lbmd_spiel as lb
from lbmd_spiel._storage.folder_lock import locked_folder

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only Linux forks.")


def direct_score(eta):
    solver = lb.LogBarrierSolver("matrix_brps", eta=eta)
    solver.run(500)
    return lb.nash_conv(solver.game, solver.current_policy())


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


LAB = """
import enum, threading
import numpy as np

THETA = np.zeros(4)
VIEW = THETA.reshape(2, 2)
LOCK, STREAM, KINDS = threading.Lock(), iter(range(7, 99)), {}
Mode = enum.Enum("Mode", "SLOW FAST")
FACTORS = {Mode.FAST: 1}

class Base:
    def __init_subclass__(cls, name):
        assert name not in KINDS
        KINDS[name] = cls

class Kind(Base, name="kind"):
    factor = 1

def eta():
    with LOCK:
        THETA[3] += 2
    return VIEW[1, 1] * KINDS["kind"].factor * FACTORS[Mode.FAST] * next(STREAM)
"""
SESSION = """
import atexit, json, multiprocessing, os, random, sys, time
import numpy as np, tqdm
import lbmd_spiel as lb
import lab

lab.Kind.factor, lab.FACTORS[lab.Mode.FAST] = 3, 5
open("lab.py", "w").close()
random.seed(1), np.random.seed(2)
numbers, log = open("numbers", "rb", buffering=0), open("log", "w")
numbers.read(1), log.write("before\\n"), print("buffered", end=" "), atexit.register(print, "exit")
tqdm.tqdm(range(1)).close()
both_run = multiprocessing.Barrier(2)

def looks_around(game, seed):
    both_run.wait(200)
    column = np.random.default_rng(0).normal(size=10**6)
    seen = [random.random(), np.random.random(), numbers.read(2).decode(), column @ column]
    log.write(json.dumps(seen) + "\\n")
    return lb.LogBarrierSolver(game, seed, eta=lab.eta())

def dies_and_leaves_a_child(game, seed):
    if os.fork() == 0:
        time.sleep(600)
    os._exit(3)

def exits(game, seed):
    sys.exit("enough")

functions = looks_around, dies_and_leaves_a_child, exits
methods = [lb.Method(each.__name__, each) for each in functions]
result = lb.compare(["matrix_brps"], methods, episodes=500, first_point=500, seeds=2, workers=2)
try:
    lb.compare(["matrix_brps"], ["neural"], sweep={"eta": -1})
except lb.InputError as error:
    refusal = str(error)
with open("result", "w") as file:
    json.dump([result.rows, result.failures, refusal, "jax" in sys.modules, lab.THETA[3]], file)
"""


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    folder = tmp_path_factory.mktemp("session")
    for name, text in {"lab.py": LAB, "numbers": "0123456789"}.items():
        (folder / name).write_text(text)
    environment = os.environ | {"PYTHONUNBUFFERED": "", "OPENBLAS_NUM_THREADS": "2"}
    command = [sys.executable, "-c", SESSION]
    run = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return (
        run,
        (folder / "log").read_text().splitlines(),
        *json.loads((folder / "result").read_text()),
    )


@pytest.mark.xdist_group("session")
class TestOneSession:
    def test_jobs_run_side_by_side_on_what_the_caller_holds_and_change_none_of_it(self, session):
        run, _, rows, _, _, _, theta = session
        assert [row["seed"] for row in rows] == [0, 1] and "a job at a time" not in run.stderr
        assert rows[0]["nash_conv"] == direct_score(2 * 3 * 5 * 7) and theta == 0

    def test_each_starts_from_the_callers_generators_and_files_with_one_thread(self, session):
        program = (
            "import numpy as np; c = np.random.default_rng(0).normal(size=10**6); print(c @ c)"
        )
        one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        product = float(subprocess.check_output([sys.executable, "-c", program], env=one_thread))
        expected = [random.Random(1).random(), np.random.RandomState(2).random(), "12", product]
        assert list(map(json.loads, session[1][1:])) == [expected] * 2

    def test_buffers_and_exit_handlers_are_not_repeated(self, session):
        run, log, *_ = session
        assert run.stdout == "buffered exit\n" and "buffered" not in run.stderr
        assert "exit\n" not in run.stderr and log.count("before") == 1

    def test_a_method_that_dies_or_exits_fails_alone(self, session):
        failures = session[3]
        assert ["its process died (status 3)" in each for each in failures[:2]] == [True] * 2
        assert ["SystemExit in exits" in each for each in failures[2:]] == [True] * 2

    def test_planning_a_network_does_not_load_jax(self, session):
        *_, refusal, has_jax, _ = session
        assert "For neural, eta" in refusal and not has_jax


PROCESSES = """
import concurrent.futures, multiprocessing, os, subprocess, sys, time
import lbmd_spiel as lb

FACTOR = 3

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

if __name__ == "__main__":
    mine = lb.Method("mine", create)
    result = lb.compare(["matrix_brps"], [mine], episodes=500, seeds=1, out=sys.argv[2] or None)
    print(result.failures or result.rows[-1]["nash_conv"])
"""


def test_a_script_may_print_read_and_start_processes_which_end_with_it(tmp_path):
    (tmp_path / "main.py").write_text(PROCESSES)
    run = subprocess.run([sys.executable, "main.py", "0", ""], cwd=tmp_path, capture_output=True)
    assert run.stdout.decode().strip() == str(direct_score(9)), run.stderr
    assert run.stderr.count(b"from a child") == 2
    assert have_ended(list(map(int, (tmp_path / "started").read_text().split())))


def test_a_script_with_no_guard_is_told_so_if_its_method_spawns(tmp_path):
    (tmp_path / "main.py").write_text(PROCESSES.replace('__name__ == "__main__"', "True"))
    run = subprocess.run([sys.executable, "main.py", "0", ""], cwd=tmp_path, capture_output=True)
    assert b"BrokenProcessPool" in run.stdout and b"Call compare under: if __name__" in run.stderr


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_methods_processes_end_with_the_caller_and_never_hold_its_folder(stop, tmp_path):
    (tmp_path / "main.py").write_text(PROCESSES.replace('"spawn"]', '"fork"]'))
    with subprocess.Popen([sys.executable, "main.py", "600", "out"], cwd=tmp_path) as caller:
        while not (tmp_path / "started").exists() and caller.poll() is None:
            time.sleep(0.02)
        started = list(map(int, (tmp_path / "started").read_text().split()))
        os.kill(started[0], signal.SIGSTOP)  # So that it outlives a killed caller.
        caller.send_signal(stop)
    try:
        with locked_folder(tmp_path / "out"):
            pass
    finally:
        if stop == signal.SIGKILL:
            os.kill(started[0], signal.SIGCONT)
    assert have_ended(started)
