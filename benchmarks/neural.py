"""The neural learner with its default constants: scores, speed and memory, beside a table."""

import functools
import importlib.util
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from benchmarks import neural_runs
from benchmarks.common import (
    NAMES,
    Published,
    Setup,
    listed,
    number,
    power,
    publish,
    span,
    with_range,
)
from benchmarks.heats import FIRST_NEURAL_SEEDS

TITLE = "The neural learner in self-play"

BOARDS = {
    "connect four": "connect_four",
    "breakthrough 6x6": "breakthrough(rows=6,columns=6)",
}
AGENTS_GAME = "breakthrough(rows=5,columns=5)"
# Each game's budget, and whether the constants were chosen on it.
BUDGETS = {
    "phantom tic-tac-toe": (1e7, "decisions", True),
    "Leduc": (1e6, "episodes", True),
    "connect four": (1e5, "episodes", True),
    "abrupt dark hex": (1e7, "decisions", True),
    "abrupt phantom tic-tac-toe": (1e7, "decisions", False),
    "breakthrough 6x6": (1e5, "episodes", False),
    "liar's dice": (1e6, "episodes", False),
    "Kuhn": (1e6, "episodes", True),
}
GAMES = NAMES | BOARDS
_BESIDE_A_TABLE = ("phantom tic-tac-toe", "Leduc", "connect four", "liar's dice")
FIRST_SEEDS = dict.fromkeys(BUDGETS, 0) | FIRST_NEURAL_SEEDS


def measured(setup: Setup, function: Callable[..., Any], cases: Sequence[tuple]) -> list[Any]:
    alone = functools.partial(neural_runs.on_one_core, function)
    return setup.measure(f"neural_{function.__name__}", alone, cases, timed=True)


def runs(setup: Setup, label: str) -> list[dict]:
    """Each seed's last row."""
    budget, unit, _ = BUDGETS[label]
    cases = [
        (GAMES[label], FIRST_SEEDS[label] + seed, unit, (setup.episodes(budget),), str(setup.work))
        for seed in setup.seeds(3)
    ]
    return [rows[-1] for rows in measured(setup, neural_runs.learning, cases)]


def median(rows: Sequence[dict], key: str) -> float:
    return float(np.median([row[key] for row in rows]))


def game_rows(setup: Setup, results: dict[str, list[dict]], key: str) -> list[list[object]]:
    lines: list[list[object]] = []
    for label, rows in results.items():
        if key not in rows[0]:
            continue
        (budget, unit, is_tuned), seconds = BUDGETS[label], median(rows, "seconds")
        cases = [(GAMES[label], 0, round(seconds))] * (label in _BESIDE_A_TABLE)
        rivals = measured(setup, neural_runs.table_in, cases)
        lines.append(
            [
                label + " *" * is_tuned,
                f"{power(setup.episodes(budget))} {unit}",
                with_range([row[key] for row in rows]),
                f"{power(median(rows, 'episodes'))} / {power(median(rows, 'decisions'))}",
                seconds,
                round(median(rows, "decisions") / seconds, -3),
                median(rows, "megabytes"),
                rivals[0][key] if rivals else None,
            ]
        )
    return lines


def agents(setup: Setup) -> str:
    episodes, warm_up = setup.episodes(2e4), setup.episodes(500) // (2 if setup.quick else 1)
    cases = [(AGENTS_GAME, "ours", seed, warm_up, episodes) for seed in setup.seeds(3)]
    ours = measured(setup, neural_runs.agents_in_loop, cases)
    text = f"""Two `NeuralAgent`s in OpenSpiel's loop on 5x5 breakthrough * earn {with_range([row["return"] for row in ours])} against random play
after {power(episodes)} episodes, and play {number(median(ours, "rate"))} episodes a second."""
    if not importlib.util.find_spec("flax"):
        return text
    (dqn,) = measured(
        setup, neural_runs.agents_in_loop, [(AGENTS_GAME, "dqn", 0, warm_up, 2 * warm_up)]
    )
    return f"""{text} Two of OpenSpiel's JAX DQNs, with the same layers and otherwise their defaults, play
{number(dqn["rate"])} in that loop, so ours are {median(ours, "rate") / dqn["rate"]:.1f} times as fast. Both rates leave out the first {warm_up} episodes."""


def long_run(setup: Setup) -> str:
    budgets = tuple(setup.episodes(each) for each in (1e6, 1e7, 3e7, 1e8))
    case = GAMES["phantom tic-tac-toe"], 3, "decisions", budgets, str(setup.work)
    (rows,) = measured(setup, neural_runs.learning, [case])
    return f"""One longer run on phantom tic-tac-toe, with seed 3, has {listed(number(row["nash_conv"]) for row in rows)} after {listed(map(power, budgets))} decisions."""


def first_row(games: Published, score: str) -> str:
    row = games.rows[0]
    return f"{row[score]} on {row['Game']} after {row['Budget']}, where `adaptive` has {row['Table, same time']}"


def section(setup: Setup) -> str:
    labels = ("Leduc", "connect four") if setup.quick else tuple(BUDGETS)
    results = {label: runs(setup, label) for label in labels}
    about_agents, about_long_run = agents(setup), "" if setup.quick else long_run(setup)
    costs = ["Episodes / decisions", "Seconds", "Decisions a second", "Peak MB", "Table, same time"]
    scores, returns = (
        publish(
            setup.docs,
            f"neural_{key}",
            ["Game", "Budget", title, *costs],
            game_rows(setup, results, key),
        )
        for key, title in (("nash_conv", "NashConv"), ("return", "Return"))
    )
    rates, peaks = (span(scores.column(name) + returns.column(name)) for name in costs[2:4])
    return f"""These runs have the default constants, which were chosen with other seeds on the games marked *, and seeds 0 to 2, or on Leduc 10 to 12.
They make {rates} decisions a processor second, without compiling, in {peaks} MB before any score. The machine's other core was busy, which slowed some by up to 1.8 times.
Beside them is one run of `adaptive` for as many seconds.

[Exact NashConv]({scores.link}) is {first_row(scores, "NashConv")}. {about_long_run} Where there is no exact score, [the mean return]({returns.link}) against random play
is over 1,000 episodes a seat: {first_row(returns, "Return")}.

{about_agents}
"""
