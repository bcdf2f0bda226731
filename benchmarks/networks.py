"""Our neural learner beside its deep peers, and beside the table."""

import numpy as np

from benchmarks import large_games, small_games
from benchmarks.common import Setup, listed, number, power, table, with_range
from benchmarks.field import measure_field
from benchmarks.field_plots import plot_one_game
from benchmarks.field_tables import curve, scores_at
from benchmarks.heats import LARGE_SEEDS, NETWORKS, network_heats
from benchmarks.verdicts import barrier_or_entropy, ordering
from lbmd_spiel._experiments.comparing.results import Comparison
from lbmd_spiel._experiments.comparing.statistics import by_seed

TITLE = "Networks"

_TUNED_ON = ("phantom tic-tac-toe", "Leduc")
_GAMES = (*_TUNED_ON, "abrupt dark hex", "liar's dice")
# Sokota et al., arXiv 2206.05825, table 2, doubled.
_PUBLISHED = {"phantom tic-tac-toe": "at least 0.30", "abrupt dark hex": "at least 0.40"}


def cell(result: Comparison, method: str, episodes: int) -> str:
    rows = [row for row in curve(result, method) if row["trajectories"] == episodes]
    if not rows:
        return "-"
    seconds = f", {number(np.median(by_seed(rows, 'seconds')))} s" if method in NETWORKS else ""
    return with_range(by_seed(rows, "nash_conv")[:, 0]) + seconds


def games_by_ordering(scores: dict[str, dict[str, np.ndarray]], peer: str) -> dict[str, list[str]]:
    games: dict[str, list[str]] = {}
    for label, each in scores.items():
        if peer in each:
            games.setdefault(ordering(each["neural"], each[peer]), []).append(label)
    return games


def against(scores: dict[str, dict[str, np.ndarray]], peer: str) -> str:
    games = sorted(games_by_ordering(scores, peer).items())
    return "; ".join(f"{word} on {listed(labels)}" for word, labels in games)


def section(setup: Setup) -> str:
    labels, episodes = ("Kuhn",) if setup.quick else _GAMES, setup.episodes(1e6)
    results = measure_field(setup, "networks", {g: network_heats(setup, g) for g in labels})
    tables = large_games.measure(setup) | small_games.measure(setup)
    both = Comparison(tables[labels[0]].rows + results[labels[0]].rows)
    plot_one_game(setup.docs / "results" / "headline.png", labels[0], both)
    rows = [[f"`{m}`", *(cell(results[g], m, episodes) for g in labels)] for m in NETWORKS]
    for budget in (episodes, setup.episodes(1e7)):
        cells = (cell(tables[g], "adaptive", budget) if g in tables else "-" for g in labels)
        rows.append([f"`adaptive`, a table, at {power(budget)}", *cells])
    rows.append(["*Not ours:* deep MMD, published", *(_PUBLISHED.get(g, "-") for g in labels)])
    decisions = (np.median(by_seed(curve(results[g], "deep_mmd"), "decisions")) for g in labels)
    scores = {label: scores_at(result, episodes) for label, result in results.items()}
    verdicts = " ".join(
        f"Against `{peer}`, ours is {against(scores, peer)}." for peer in NETWORKS[1:]
    )
    better_on = games_by_ordering(scores, "neural_entropy").get("better", [])
    return f"""Exact NashConv of the played policy after {power(episodes)} trajectories, over {len(setup.seeds(LARGE_SEEDS))} seeds, and the networks' wall-clock seconds of training. All four have the same
network and batches, so equal trajectories take similar times, which the machine's other job moved by up to 1.8 times. Each has [one set of constants](methods.md#deep-peers), chosen on the first two games with other
seeds; ours also saw abrupt dark hex. The other games were left out for their cost.

{table(["Method", *labels], rows)}

The published figures are lower bounds after 1e7 decisions (Sokota et al., arXiv 2206.05825, table 2, doubled from exploitability). Our
`deep_mmd` made {listed(map(power, decisions))} decisions on these games. *Better* and *worse* need the ranges apart. {verdicts} {barrier_or_entropy(better_on, len(labels))}
"""
