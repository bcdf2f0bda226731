"""What each part of the adaptive learner, and each estimator, is worth."""

import numpy as np

import lbmd_spiel as lb
from benchmarks.common import GAMES, Setup, power, scores_at, table
from lbmd_spiel._algorithms.adaptive.constants import ADAPTIVE_RULE
from lbmd_spiel._engines.flat.size import DEFAULT_MAX_NODES
from lbmd_spiel._experiments.runners import SweptAdaptiveSolver

_SCALE = ADAPTIVE_RULE.constants["weight_scale"]
VARIANTS = {
    "as shipped": {},
    "no optimism": {"optimism": 0.0},
    "uniform anchor": {"anchor_to_past": 0.0},
    "one weight an infoset": {"noise_by_policy": 0.0},
    "no trust bound": {"trust": 1e12},
    "full coupling": {"coupling": 1.0},
    "half the weights": {"weight_scale": _SCALE / 2},
    "twice the weights": {"weight_scale": _SCALE * 2},
}
LARGE_GAMES = ("phantom_ttt", "dark_hex(board_size=3,gameversion=adh)")


def solver_for(name: str, variant: str, seed: int) -> lb.AdaptiveSolver:
    return SweptAdaptiveSolver(
        lb.load_game(name), seed, False, DEFAULT_MAX_NODES, VARIANTS[variant]
    )


def against_random(name: str, variant: str, seed: int, episodes: int) -> float:
    solver = solver_for(name, variant, seed)
    solver.run(episodes)
    return lb.head_to_head(solver.game, solver.current_policy(), episodes=2000).mean_return


def last_and_recent_mean(name: str, variant: str, seed: int, episodes: int) -> list[float]:
    """Noise and cycles cancel in a mean over the run's second half; bias does not."""
    solver = solver_for(name, variant, seed)
    form, plans = lb.SequenceForm(solver.game), []
    for stop in np.linspace(episodes // 2, episodes, 20).astype(int):
        solver.run(stop - solver.episodes)
        plans.append(form.to_plans(solver.current_policy()))
    mean = form.to_policy([np.mean(own, axis=0) for own in zip(*plans, strict=True)])
    return [lb.nash_conv(solver.game, policy) for policy in (solver.current_policy(), mean)]


def section(setup: Setup) -> str:
    seeds, short, long = setup.seeds(5), setup.episodes(1e6), setup.episodes(1e7)
    labels = setup.games(
        "Kuhn", "dice, 4 sides", "liar's dice", "goofspiel", "dark hex 3x2", "blotto"
    )
    columns = {}
    for label in labels:
        columns[label] = []
        for changes in VARIANTS.values():
            sweep = {name: [value] for name, value in changes.items()}
            result = setup.compare(
                label,
                ["adaptive"],
                "ablation",
                episodes=short,
                seeds=seeds,
                sweep=sweep,
                points_per_decade=1,
            )
            columns[label].append(np.median(*scores_at(result.rows, short).values()))
    cases = [(GAMES["Leduc"], variant, seed, long) for variant in VARIANTS for seed in seeds]
    leduc = np.reshape(setup.measure("leduc", last_and_recent_mean, cases), (len(VARIANTS), -1, 2))
    columns[f"Leduc at {power(long)}"], columns["its recent mean"] = np.median(leduc, axis=1).T
    few = setup.episodes(1e5)
    cases = [(LARGE_GAMES[0], variant, seed, few) for variant in VARIANTS for seed in seeds[:3]]
    returns = np.reshape(setup.measure("phantom", against_random, cases), (len(VARIANTS), -1))
    columns["phantom_ttt return"] = np.median(returns, axis=1)
    rows = zip(VARIANTS, *columns.values(), strict=True)
    return f"""## The adaptive learner, part by part

Each row changes one constant of [the adaptive learner](algorithms.md#the-adaptive-learner). Cells are the last iterate's
NashConv after {power(short)} trajectories, as a median of {len(seeds)} seeds, except in three columns. "Its recent mean" scores
the mean of 20 policies from the second half of the Leduc run: noise and cycling cancel there, so most of what remains
is bias. The last column is the return against random play after {power(few)} episodes ({len(seeds[:3])} seeds), where higher is better.

{table(["Variant", *columns], rows)}

### Estimators of the paper's learner

The path step with default constants; NashConv after {power(short)} trajectories, median of {len(seeds)} seeds.

{estimator_table(setup)}
"""


def estimator_table(setup: Setup) -> str:
    estimators, episodes, rows = ["importance", "centred", "baseline"], setup.episodes(1e6), []
    for label in setup.games("Kuhn", "Leduc", "dice, 4 sides", "goofspiel", "biased RPS", "blotto"):
        options = {
            "episodes": episodes,
            "seeds": setup.seeds(5),
            "sweep": {"estimator": estimators},
        }
        result = setup.compare(label, ["log_barrier"], "ablation", points_per_decade=1, **options)
        rows.append([label, *map(np.median, scores_at(result.rows, episodes).values())])
    return table(["Game", *estimators], rows)
