"""Games that have other numbers of players, or no constant sum."""

import statistics
import time

import numpy as np
import pyspiel

import lbmd_spiel as lb
from benchmarks.common import (
    THREE_PLAYER_GAMES,
    Published,
    Setup,
    learning_curve,
    listed,
    number,
    power,
    publish,
    with_range,
)
from benchmarks.contenders import PEER, peak_megabytes
from benchmarks.field import measure_field
from benchmarks.field_tables import Results, curve, methods_of, scores_at
from benchmarks.heats import LARGE_SEEDS, three_player_heats
from benchmarks.speed import solver_rates
from benchmarks.verdicts import ordering
from lbmd_spiel._experiments.registry import ALGORITHMS

TITLE = "More players, and general sums"

_OTHERS = (
    "kuhn_poker(players=4)",
    "tiny_hanabi",
    "sheriff(max_items=2,max_bribe=2,num_rounds=2)",
    "matrix_shapleys_game",
    "matching_pennies_3p",
)
_LATER_SCORES = 9


def score_costs(name: str) -> tuple[float, float, float]:
    """Returns the first score's seconds, which walks the tree, a later one's, and the peak MB."""
    lb.nash_conv("kuhn_poker(players=3)", pyspiel.UniformPolicy(), "sequence_form")  # Compiles.
    start = time.perf_counter()
    lb.nash_conv(game := lb.load_game(name), pyspiel.UniformPolicy())
    first, solver, later = time.perf_counter() - start, lb.AdaptiveSolver(game), []
    for _ in range(_LATER_SCORES):
        solver.run(1000)
        start = time.perf_counter()
        lb.nash_conv(game, solver)
        later.append(time.perf_counter() - start)
    return first, statistics.median(later), peak_megabytes()


def field_table(setup: Setup, results: Results, budgets: list[int]) -> Published:
    columns = {
        f"{label}, {power(budget)}": scores_at(result, budget)
        for label, result in results.items()
        for budget in budgets
    }

    def cell(scores: dict[str, np.ndarray], name: str) -> str:
        if name not in scores:
            return "-"
        marks = {"better": "", "level": " =", "worse": " <"}
        mark = "" if name == "adaptive" else marks[ordering(scores["adaptive"], scores[name])]
        return with_range(scores[name]) + mark

    rows = [
        [f"`{name}` ({ALGORITHMS[name].iterate})", *(cell(each, name) for each in columns.values())]
        for name in methods_of(results)
        if name != "dcfr"
    ]
    return publish(setup.docs, "three_players", ["Method", *columns], rows)


def others_table(setup: Setup, budgets: list[int]) -> Published:
    rows = []
    for name in setup.games(*_OTHERS):
        cases = [(name, "adaptive", (), seed, tuple(budgets)) for seed in setup.seeds(LARGE_SEEDS)]
        scores = np.array(setup.measure("other_games", learning_curve, cases))
        uniform = lb.nash_conv(name, pyspiel.UniformPolicy())
        rows.append([f"`{name}`", round(uniform, 9), *map(with_range, scores.T)])
    header = ["Game", "Uniform play", *(f"adaptive, {power(n)}" for n in budgets)]
    return publish(setup.docs, "general_sums", header, rows)


def section(setup: Setup) -> str:
    labels, budgets = setup.games(*THREE_PLAYER_GAMES), [setup.episodes(n) for n in (1e6, 1e7)]
    results = measure_field(setup, "players", {g: three_player_heats(setup, g) for g in labels})
    others, ends = others_table(setup, budgets), [curve(results[g], "dcfr")[-1] for g in labels]
    names, seconds = [THREE_PLAYER_GAMES[g] for g in labels], 0.01 if setup.quick else 1.0
    cases = [(name, (PEER, "adaptive"), seconds) for name in names]
    rates = setup.measure("three_player_rates", solver_rates, cases, timed=True)
    ((first, later, peak),) = setup.measure("score_costs", score_costs, [(names[-1],)], timed=True)
    speeds = " and ".join(f"{ours / theirs:.1f}" for theirs, ours in rates)
    field, last = field_table(setup, results, budgets), power(budgets[-1])
    reached = (f"{field.rows[0][f'{label}, {last}']} on {label}" for label in labels)
    losses = (
        f"to `{row['Method'].split()[0]}` on {listed(lost)}"
        for row in field.rows
        if (lost := [name.replace(", ", " at ") for name, cell in row.items() if "<" in cell])
    )
    further = (f"{row[f'adaptive, {last}'].split()[0]} on `{row['Game']}`" for row in others.rows)
    return f"""There is [no convergence guarantee](api.md#more-players-and-general-sums) here, and of these games the constants of `adaptive` saw only three-player Kuhn. Over
{len(setup.seeds(LARGE_SEEDS))} seeds, `adaptive` has an exact NashConv after {last} trajectories of {listed(reached)}. In [the table]({field.link}) the tabular peers are tuned, = marks
ranges that overlap, and < a loss. It loses {"; ".join(losses) or "to none"}. Other peers were left out, so no win
is claimed. DCFR's average has {listed(f"{row['nash_conv']:.2g}" for row in ends)} after {ends[0]["iterations"]:,} iterations.

Taking turns on one core, `adaptive` plays {speeds} times as many trajectories a second as pyspiel's outcome sampling. The first exact score of {labels[-1]}
walks its tree, in {number(first)} s. Later ones take {later:.2g} s, and the peak is {peak:,.0f} MB.
On [further games]({others.link}) it ends at {listed(further)}. On the last two, uniform play is the equilibrium, and learning cycles away from it.
"""
