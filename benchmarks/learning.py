"""Our learners beside their peers, by `lb.compare`."""

import csv
import json
import shutil

import numpy as np

from benchmarks.common import GAMES, Setup, number, power, scores_at, table
from lbmd_spiel._experiments.methods import ALGORITHMS, FULL, LAST
from lbmd_spiel._experiments.results import Comparison, grouped, plot_game, write_files

TITLE = "Learning on small games"
OURS = ["adaptive", "log_barrier"]
_STRONG = "outcome_sampling_compiled"
_NUMBERS = (
    "seed",
    "trajectories",
    "iterations",
    "seconds",
    "nash_conv",
    "exploitability",
    "budget",
)
AVERAGES = ["adaptive_average", "log_barrier_average", "ixomd_average"]
PEERS = ["outcome_sampling", "entropy_ix", "ixomd"]
FULL_FEEDBACK = ["cfr", "cfr_plus", "mmd"]
HEADLINE = [*OURS, _STRONG, "entropy_ix"]

_POKER = [*OURS, *AVERAGES, *PEERS, "external_sampling"]
# Each game's sampled methods, with the trajectories that they can afford.
RUNS = {
    "Kuhn": [([*_POKER, "log_barrier_exact"], 1e7), (["q_learner"], 1e5)],
    "Leduc": [(_POKER, 1e7), (["q_learner"], 1e5)],
    "dice, 4 sides": [([*OURS, *PEERS], 1e7)],
    "liar's dice": [([*OURS, "outcome_sampling", "entropy_ix"], 1e7)],
    "goofspiel": [([*OURS, "entropy_ix"], 1e7), (["outcome_sampling"], 1e6)],
    "dark hex 3x2": [(OURS, 1e7), (["outcome_sampling"], 1e6)],
    "biased RPS": [([*OURS, *AVERAGES, *PEERS, "euclidean"], 1e7)],
    "blotto": [(OURS, 1e7), (["outcome_sampling", "entropy_ix", "euclidean"], 1e6)],
}
ITERATIONS = {
    "Kuhn": 1000,
    "Leduc": 100,
    "dice, 4 sides": 20,
    "liar's dice": 20,
    "goofspiel": 10,
    "biased RPS": 1000,
    "blotto": 20,
}


def published(setup: Setup, file: str, label: str, name: str) -> list[dict]:
    """Returns a method's rows from the last run. The slow peers' take hours to measure again."""
    path = setup.docs / "results" / "learning" / file
    if name in setup.redo or not path.exists():
        return []
    with path.open() as lines:
        rows = [
            r for r in csv.DictReader(lines) if (r["game"], r["algorithm"]) == (GAMES[label], name)
        ]
    for row in rows:
        row |= {key: json.loads(row[key] or "null") for key in _NUMBERS if key in row}
    return [{"method": "openspiel"} | row for row in rows]


def measure(setup: Setup, label: str) -> Comparison:
    runs = [
        (names, {"episodes": setup.episodes(n), "seeds": setup.seeds(5)})
        for names, n in [*RUNS[label], ([_STRONG], 1e7)]
    ]
    if label in ITERATIONS:
        runs.append((FULL_FEEDBACK, {"iterations": 5 if setup.quick else ITERATIONS[label]}))
    merged = Comparison()
    for names, options in runs:
        for name in names:
            part = Comparison(
                *(published(setup, file, label, name) for file in ("results.csv", "tuning.csv"))
            )
            part = part if part.rows else setup.compare(label, [name], "learning", **options)
            merged.rows += part.rows
            merged.tuning += part.tuning
    return merged


def section(setup: Setup) -> str:
    results = {label: measure(setup, label) for label in setup.games(*GAMES)}
    everything = Comparison(
        [row for result in results.values() for row in result.rows],
        [row for result in results.values() for row in result.tuning],
    )
    shutil.rmtree(setup.docs / "results" / "learning", ignore_errors=True)
    (setup.docs / "results" / "learning").mkdir()
    write_files(everything, setup.docs / "results" / "learning")
    headline = "Leduc" if "Leduc" in results else "Kuhn"
    rows = [row for row in results[headline].rows if row["algorithm"] in HEADLINE]
    plot_game(setup.docs / "results" / "headline.png", GAMES[headline], rows)
    short, long = setup.episodes(1e6), setup.episodes(1e7)
    return f"""NashConv in each game's own units, by OpenSpiel's best response or the sequence form, as each row of the CSV says: the median of seeds 0 to
{setup.seeds(5)[-1]}, which no constant was chosen on. The lowest in each column is bold. Our learners run with
their defaults, and the peers are [tuned](comparing.md#fairness) for each game. A dash is a run that
does not apply or was left out for its cost. Curves, every seed's rows and the tuning grids are in
[results/learning](results/learning).

{table(["Game", "OpenSpiel name"], ([label, f"`{GAMES[label]}`"] for label in results))}

### After {power(short)} trajectories

{sampled_table(results, short)}

### After {power(long)} trajectories

{sampled_table(results, long)}

### Where we lose

At {power(long)} trajectories, a peer with bandit feedback has a lower NashConv than the adaptive learner on {losses(results, long)}.
The field is not complete on any game, so no win is claimed.

{q_learner_sentence(results)}

### With full feedback

CFR and MMD read the whole tree at each iteration, so only time compares them with the bandit methods.
Each cell is NashConv, then training seconds with {setup.workers} jobs running at once. OpenSpiel's CFR is C++ and its MMD
is Python, so MMD's time says little about the method. MMD's dense matrices do not fit liar's dice. On the larger games MMD's cost keeps the iterations few, so compare the cells together with their times.

{timed_table(results)}

![Leduc poker](results/learning/leduc_poker.png)
"""


def medians(result: Comparison, episodes: int) -> dict[str, float]:
    scores = scores_at(result.rows, episodes)
    return {name: float(np.median(seeds)) for (name, _), seeds in scores.items()}


def sampled_table(results: dict[str, Comparison], episodes: int) -> str:
    columns = {label: m for label, result in results.items() if (m := medians(result, episodes))}

    def cell(column: dict[str, float], name: str) -> str:
        text = number(column.get(name))
        return f"**{text}**" if column.get(name) == min(column.values()) else text

    names = [name for name in ALGORITHMS if any(name in column for column in columns.values())]
    names.sort(key=lambda name: ALGORITHMS[name].iterate != LAST)
    rows = (
        [f"`{name}`", ALGORITHMS[name].iterate, ALGORITHMS[name].feedback]
        + [cell(column, name) for column in columns.values()]
        for name in names
    )
    return table(["Method", "Policy", "Feedback", *columns], rows)


def losses(results: dict[str, Comparison], episodes: int) -> str:
    """Lists the games where a method with bandit feedback has a lower median than ours."""
    parts = []
    for label, result in results.items():
        scores = medians(result, episodes)
        peers = [
            name
            for name in scores
            if "bandit" in ALGORITHMS[name].feedback and name not in (*OURS, *AVERAGES[:2])
        ]
        if (best := min(peers, key=scores.get, default=None)) and scores[best] < scores["adaptive"]:
            parts.append(f"{label} (`{best}`, {scores['adaptive'] / scores[best]:.1f}x)")
    return ", ".join(parts) or "none of these games"


def q_learner_sentence(results: dict[str, Comparison]) -> str:
    parts, episodes = [], 0
    for label, result in results.items():
        if rows := [row for row in result.rows if row["algorithm"] == "q_learner"]:
            episodes = rows[-1]["trajectories"]
            scores = medians(result, episodes)
            ours = number(scores.get("adaptive"))
            parts.append(f"{number(scores['q_learner'])} on {label} (adaptive: {ours})")
    return (
        f"`q_learner` is slow, so it stops at {power(episodes)} trajectories: {', '.join(parts)}."
    )


def timed_table(results: dict[str, Comparison]) -> str:
    names, rows = [*FULL_FEEDBACK, "adaptive"], []
    for label, result in results.items():
        full = [row for row in result.rows if row["feedback"] == FULL]
        if not full:
            continue
        row = [label, str(full[-1]["iterations"])]
        for name in names:
            own = [row for row in result.rows if row["algorithm"] == name]
            finals = [run[-1] for run in grouped(own, "seed").values()]
            score, seconds = ([final[key] for final in finals] for key in ("nash_conv", "seconds"))
            row.append(f"{number(np.median(score))}, {np.median(seconds):.2g} s" if own else "-")
        rows.append(row)
    header = [
        "`cfr` (average)",
        "`cfr_plus` (average)",
        "`mmd` (last)",
        "`adaptive` (last, bandit)",
    ]
    return table(["Game", "Iterations", *header], rows)
