"""Speed, memory and start-up, each beside the peer in one run."""

import importlib.util
import statistics
import subprocess
import sys
import time
from collections.abc import Callable

from open_spiel.python import rl_environment
from open_spiel.python.algorithms.tabular_qlearner import QLearner

import lbmd_spiel as lb
from benchmarks.common import GAMES, Published, Setup, figure, listed, number, power, publish, span
from benchmarks.contenders import COMPILED_PEER, OURS, PEER, Play, create
from benchmarks.neural_runs import play_episode

TITLE = "Speed and memory on small games"
_ROUNDS = 3


def rate(play: Play, seconds: float) -> float:
    """Returns trajectories a second, after a warm-up that also sizes the timed run."""
    play(2)
    count, elapsed = 1, 0.0
    while elapsed < seconds / 2:
        count *= 2
        start = time.perf_counter()
        play(count)
        elapsed = time.perf_counter() - start
    return count / elapsed


def in_turns(players: list[Play], seconds: float) -> list[float]:
    """Taking turns spreads the machine's slow spells over all the methods."""
    rounds = [[rate(play, seconds) for play in players] for _ in range(_ROUNDS)]
    return [statistics.median(rates) for rates in zip(*rounds, strict=True)]


def solver_rates(name: str, methods: tuple[str, ...], seconds: float) -> list[float]:
    return in_turns([create(method, name) for method in methods], seconds)


def agent_rates(name: str, seconds: float) -> list[float]:
    env = rl_environment.Environment(name)
    width = env.action_spec()["num_actions"]

    def loop(agents: list) -> Play:
        def play(episodes: int) -> None:
            for _ in range(episodes):
                play_episode(env, agents)

        return play

    kinds = ((QLearner, width), (lb.LogBarrierAgent, env.game), (lb.AdaptiveAgent, width))
    return in_turns(
        [loop([kind(p, argument) for p in (0, 1)]) for kind, argument in kinds], seconds
    )


def in_new_process(script: str) -> tuple[float, str]:
    start = time.perf_counter()
    output = subprocess.run(
        [sys.executable, "-c", script], check=True, capture_output=True, text=True
    )
    return time.perf_counter() - start, output.stdout


def memory(method: str, name: str, episodes: int, evaluates: bool) -> float:
    script = f"from benchmarks.contenders import *; play = create({method!r}, {name!r}); play({episodes})"
    if evaluates:
        script += (
            "; import lbmd_spiel as lb; s = play.__self__; lb.nash_conv(s.game, s.current_policy())"
        )
    return float(in_new_process(f"{script}; print(peak_megabytes())")[1].split()[-1])


def start_up(cold: bool) -> float:
    script = "import lbmd_spiel as lb; s = lb.LogBarrierSolver('kuhn_poker'); s.run(1000); s.current_policy()"
    if cold:
        folder = "import os, tempfile; d = tempfile.TemporaryDirectory(); os.environ['NUMBA_CACHE_DIR'] = d.name"
        return in_new_process(f"{folder}; {script}")[0]
    return statistics.median(in_new_process(script)[0] for _ in range(_ROUNDS))


def with_ratios(rates: list[float]) -> list[str]:
    return [
        f"{rates[0]:,.0f}",
        *(f"{each:,.0f} ({each / rates[0]:.1f}x)" for each in rates[1:]),
    ]


def leads(rates: Published) -> str:
    """Sums up rows of `with_ratios`: each method's least and greatest ratio to the first."""
    _, peer, *methods = rates.rows[0]
    ratios = {m: [figure(row[m]) / figure(row[peer]) for row in rates.rows] for m in methods}
    return listed(f"{span(f'{x:.1f}x' for x in each)} for `{m}`" for m, each in ratios.items())


def section(setup: Setup) -> str:
    methods = (PEER, *OURS, COMPILED_PEER)
    if importlib.util.find_spec("LiteEFG") and not setup.quick:
        methods += ("LiteEFG outcome sampling",)
    labels, seconds = setup.games("Kuhn", "Leduc", "liar's dice"), 0.01 if setup.quick else 1.0

    def timed(name: str, function: Callable, cases: list[tuple]) -> list:
        return setup.measure(name, function, cases, timed=True)

    solvers = timed("solver_rates", solver_rates, [(GAMES[g], methods, seconds) for g in labels])
    agents = timed("agent_rates", agent_rates, [(GAMES[g], seconds) for g in labels[:2]])
    episodes, largest = setup.episodes(1e6), GAMES[labels[-1]]
    cases = [(method, largest, episodes, False) for method in methods]
    *training, evaluating = timed("memory", memory, [*cases, ("adaptive", largest, episodes, True)])
    warm, cold = timed("start_up", start_up, [(False,), (True,)])
    lite = (
        " LiteEFG is timed without keeping its average policy." if "LiteEFG" in methods[-1] else ""
    )
    solver_rows = ([g, *with_ratios(rates)] for g, rates in zip(labels, solvers, strict=True))
    agent_rows = ([g, *with_ratios(rates)] for g, rates in zip(labels, agents, strict=False))
    rates = publish(setup.docs, "small_speed", ["Game", *methods], solver_rows)
    header = ["Game", "QLearner", "LogBarrierAgent", "AdaptiveAgent"]
    in_loop = publish(setup.docs, "agent_speed", header, agent_rows)
    peaks = (
        f"{number(peak)} MB for {method}" for method, peak in zip(methods, training, strict=True)
    )
    return f"""The methods take turns on one core while the other is busy, and each rate is the median of {_ROUNDS} turns of
about a second. An outcome-sampling iteration counts as two trajectories.{lite} The [speed over pyspiel's outcome sampling]({rates.link}) is {leads(rates)}.
An `rl_environment` loop takes most of an agent's time. There the [speed over `QLearner`]({in_loop.link}) is {leads(in_loop)}.

A process that trains on {labels[-1]} for {power(episodes)} trajectories peaks at {listed(peaks)}. A score takes adaptive's to {evaluating:.0f} MB.
A new process imports the package, plays 1,000 episodes of Kuhn and reads the policy in {warm:.2f} s, or {cold:.0f} s the first time, when Numba compiles.
"""
