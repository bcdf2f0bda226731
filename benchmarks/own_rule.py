"""IXOMD as a user's rule, beside a hand-written kernel and LiteEFG's."""

import contextlib
import os
import statistics
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

from benchmarks.common import Setup, table
from benchmarks.speed import in_new_process

TITLE = "Speed of your own rule"
_ROUNDS = 3
ROOT = Path(__file__).parent.parent
RELEASE = "b226ab5"  # This is 0.4.0, the last one whose IXOMD was a kernel of its own.
_GAMES = {
    "Leduc": "leduc_poker",
    "liar's dice": "liars_dice",
    "phantom tic-tac-toe": "phantom_ttt",
    "limit hold'em": "limit_holdem",
}
_FITS_LITE_EFG = ("leduc_poker", "liars_dice")
_FIRST_EPISODE = """
import time, numpy as np, lbmd_spiel as lb
start = time.perf_counter()
def policy(c, infoset, actions, out):
    weights = np.exp(actions.logit - actions.logit.max())
    out[:] = weights / weights.sum()
def update(c, infoset, actions, played, step, below):
    cost = {unseen} * step.loss / (step.reach * played[step.choice] + 0.01) + below
    actions[step.choice].logit -= cost
    return -np.log(1 - played[step.choice] + played[step.choice] * np.exp(-cost))
lb.RuleSolver("leduc_poker", lb.Rule("mine", policy, update, ["logit"])).run(1)
print(time.perf_counter() - start)
"""


def environment(folder: Path, *packages: str) -> str:
    python = str(folder / "bin" / "python")
    if not (folder / "ready").exists():
        venv.create(folder, with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", *packages], check=True)
        (folder / "ready").touch()
    return python


def release_python(work: Path) -> str:
    return environment(work / "release", f"git+file://{ROOT}@{RELEASE}")


def rates(name: str, pythons: dict[str, str], seconds: float) -> dict[str, float]:
    """Returns the median of each kind's turns."""
    script = str(ROOT / "benchmarks" / "timer.py")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    turns: dict[str, list[float]] = {kind: [] for kind in pythons}
    with contextlib.ExitStack() as stack:
        # LiteEFG writes its games to the home folder.
        home = {"HOME": stack.enter_context(tempfile.TemporaryDirectory())}
        timers = {}
        for kind, python in pythons.items():
            isolation = [] if python == sys.executable else ["-I"]
            env = os.environ | home if kind == "lite_efg" else None
            timer = subprocess.Popen([python, *isolation, script, kind, name], env=env, **pipes)
            timers[kind] = stack.enter_context(timer)
        for _ in range(1 + _ROUNDS):
            for kind, timer in timers.items():
                print(seconds, file=timer.stdin, flush=True)
                turns[kind].append(float(timer.stdout.readline()))
    return {kind: statistics.median(each[1:]) for kind, each in turns.items()}


def first_episode() -> float:
    """Each trial has a step size that the cache has not seen. The first warms our own kernels."""
    scripts = (_FIRST_EPISODE.format(unseen=int.from_bytes(os.urandom(4)) / 2**32) for _ in "1234")
    return statistics.median([float(in_new_process(script)[1]) for script in scripts][1:])


def section(setup: Setup) -> str:
    pythons = dict.fromkeys(("shipped", "with_arrays"), sys.executable)
    if not setup.quick:
        pythons["built_in"] = release_python(setup.work)
        pythons["lite_efg"] = environment(setup.work / "lite_efg", "LiteEFG==1.0.0")
    labels, cases = setup.games(*_GAMES), []
    for name in map(_GAMES.get, labels):
        kinds = [kind for kind in pythons if kind != "lite_efg" or name in _FITS_LITE_EFG]
        cases.append((name, {kind: pythons[kind] for kind in kinds}, 0.01 if setup.quick else 1.0))
    rows = []
    for label, found in zip(labels, setup.measure("rates", rates, cases, timed=True), strict=True):
        peers = [found.get(kind) for kind in ("built_in", "lite_efg")]
        ours = (
            f"{found[kind]:,.0f} ({', '.join(f'{found[kind] / p:.2g}x' for p in peers if p)})"
            for kind in ("shipped", "with_arrays")
        )
        rows.append([label, *peers, *ours])
    header = ["Game", "Hand-written", "LiteEFG 1.0", "`Rule`, with loops", "`Rule`, with arrays"]
    (wait,) = setup.measure("first_episode", first_episode, [()], timed=True)
    return f"""Trajectories a processor second of IXOMD as [a user's rule](own_rule.md), with all its checks on, and in brackets its ratio to each
peer. The hand-written kernel is that of release 0.4.0. The rule with loops is the shipped page, and the one with arrays is eight lines of NumPy. The four take turns on
one core after 1e6 trajectories, and each rate is the median of {_ROUNDS} turns of a second. LiteEFG needs the whole tree, so it plays only the small games.

{table(header, rows)}

From defining a new rule with arrays to its first episode of Leduc takes {wait:.1f} s, once our own kernels are cached.
"""
