"""The paper's theorem put to the test, with the exact step and the paper's estimator."""

import numpy as np
import pyspiel

import lbmd_spiel as lb
from benchmarks.common import Published, Setup, power, publish, span
from lbmd_spiel._experiments.plots import Curve, draw_log_log, figure_of
from lbmd_spiel._experiments.schedule import log_spaced

TITLE = "The theorem put to the test"
_LOSSES = np.random.default_rng(0).uniform(size=(5, 5)).round(2)
GAMES = ("biased RPS", "random 5x5", "random 5x5, Bernoulli", "Kuhn")
# One choice that passes `lb.assumption_report`.
ASSUMED = {"eta": 0.5, "tau": 10.0, "t0": 85_000.0, "delta": 0.05}


def load(label: str) -> pyspiel.Game:
    if label == "random 5x5":
        return lb.load_game(-_LOSSES)
    if label != "random 5x5, Bernoulli":
        return lb.load_game({"biased RPS": "matrix_brps", "Kuhn": "kuhn_poker"}[label])
    actions = " ".join(f'"{action}"' for action in range(5))
    lines = ['EFG 2 R "" { "row" "column" }', f'p "" 1 1 "" {{ {actions} }} 0']
    for row in (100 * _LOSSES).round().astype(int):
        lines.append(f'p "" 2 1 "" {{ {actions} }} 0')
        for loss in row:
            lines.append(f'c "" {len(lines)} "" {{ "lose" {loss}/100 "win" {100 - loss}/100 }} 0')
            lines += ['t "" 1 "" { -1 1 }', 't "" 2 "" { 0 0 }']
    return pyspiel.load_efg_game("\n".join(lines))


def shared_constants(game: pyspiel.Game) -> dict[str, float]:
    """The theorem gives both players the same constants, so both take player 0's defaults."""
    return lb.LogBarrierSolver(game).constants[0]


def trace(label: str, assumed: bool, seed: int, episodes: int) -> dict[str, list[float]]:
    game = load(label)
    constants = ASSUMED if assumed else shared_constants(game)
    solver, form = (
        lb.LogBarrierSolver(game, seed, update="exact", **constants),
        lb.SequenceForm(game),
    )
    schedule = {name: constants[name] for name in ("tau", "t0", "delta")}
    columns = {name: [] for name in ("t", "gap", "residual", "tau", "bound")}
    for point in log_spaced(100, episodes, 8):
        solver.run(point - solver.episodes)
        policy, tau = solver.current_policy(), lb.tau_at(point, **schedule)
        gap = lb.nash_conv(game, policy) / form.utility_range
        residual = form.dual_residual(form.to_plans(policy), tau)
        bound = lb.theorem_bound(point, form.num_sequences, **schedule)
        for column, value in zip(columns.values(), (point, gap, residual, tau, bound), strict=True):
            column.append(value)
    return columns


def traces(
    setup: Setup, assumed: bool, seeds: int, episodes: float
) -> dict[str, dict[str, np.ndarray]]:
    """Maps each game to [seeds, points] arrays."""
    seeds, labels = setup.seeds(seeds), setup.games(*GAMES)
    cases = [(label, assumed, seed, setup.episodes(episodes)) for label in labels for seed in seeds]
    runs = iter(setup.measure("traces", trace, cases))
    per_game = {label: [next(runs) for _ in seeds] for label in labels}
    return {
        label: {name: np.array([run[name] for run in own]) for name in own[0]}
        for label, own in per_game.items()
    }


def slope(times: np.ndarray, values: np.ndarray) -> float:
    """Fits the last three decades."""
    late = times >= times[-1] / 1000
    return np.polyfit(np.log(times[late]), np.log(values[late]), 1)[0]


def rate_table(setup: Setup, name: str, runs: dict[str, dict[str, np.ndarray]]) -> Published:
    rows = []
    for label, run in runs.items():
        times, late = run["t"][0], run["t"][0] >= run["t"][0, -1] / 1000
        slopes = [slope(times, gaps) for gaps in run["gap"]]
        ratio = (run["residual"] / run["tau"])[:, late]
        rows.append(
            [
                label,
                np.median(run["gap"][:, -1]),
                run["bound"][0, -1],
                f"{slope(times, np.median(run['gap'], axis=0)):.2f} ({min(slopes):.2f} to {max(slopes):.2f})",
                f"{slope(times, run['bound'][0]):.2f}",
                np.median(ratio),
                f"{(ratio <= 1).mean():.0%}",
            ]
        )
    header = ["Final EG", "Final 2 K tau_t", "Slope of EG (seeds)", "Slope of tau_t"]
    return publish(
        setup.docs, name, ["Game", *header, "Median d_tau / tau_t", "d_tau <= tau_t"], rows
    )


def first_informative_time(num_sequences: int) -> float:
    schedule = {name: ASSUMED[name] for name in ("tau", "t0", "delta")}
    return next(10**k for k in range(30) if lb.theorem_bound(10**k, num_sequences, **schedule) < 2)


def plot(setup: Setup, runs: dict[str, dict[str, np.ndarray]]) -> None:
    gaps, ratios = [], []
    for style, (label, run) in enumerate(runs.items()):
        for curves, y in (gaps, run["gap"]), (ratios, run["residual"] / run["tau"]):
            band = np.array([y.min(axis=0), y.max(axis=0)])
            curves.append(Curve(label, run["t"][0], np.median(y, axis=0), band, style))
    caption = "The exact step with default constants: last iterate, median and range over seeds"
    with figure_of(setup.docs / "results" / "theorem.png", ["", ""], 2, caption) as (left, right):
        draw_log_log(left, gaps, "episodes", "EG")
        draw_log_log(right, ratios, "episodes", r"$d_\tau / \tau_t$", guide=False)
        right.axhline(1, color="black", lw=0.8)


def section(setup: Setup) -> str:
    assert all(condition.met for condition in lb.assumption_report(**ASSUMED))
    default, assumed = traces(setup, False, 3, 1e8), traces(setup, True, 3, 1e7)
    plot(setup, default)
    constants = ", ".join(f"{name} = {value:g}" for name, value in ASSUMED.items())
    usual, meeting = (
        rate_table(setup, "theorem_defaults", default),
        rate_table(setup, "theorem_assumed", assumed),
    )
    return f"""Both players have the exact step, the paper's estimator and the same constants, over {len(setup.seeds(3))} seeds. The games are biased RPS, Kuhn, a 5x5 matrix of uniform
losses (NumPy seed 0, rounded to 0.01), and that with each loss drawn as a coin flip. EG is NashConv over the utility range, and is at most 2. Ranges are over the games. Slopes are least-squares fits on log-log axes,
to the last three decades at 8 points each.

[With the default constants]({usual.link}), EG is {span(usual.column("Final EG"))} after {power(setup.episodes(1e8))} episodes, and [its curves](results/theorem.png) have slopes of
{span(usual.column("Slope of EG (seeds)"))}. The theorem's is {span(usual.column("Slope of tau_t"))}: -1/4, flattened by a logarithm. But these constants do not meet Assumption 1, so nothing is guaranteed.
The proof keeps d_tau below tau_t, which holds at {span(usual.column("d_tau <= tau_t"))} of those points.

[With constants that meet it]({meeting.link}) ({constants}), that holds at {span(meeting.column("d_tau <= tau_t"))}, but EG is still {span(meeting.column("Final EG"))} after {power(setup.episodes(1e7))} episodes.
**Here the bound is vacuous**: the first power of ten at which it is below 2 is {power(first_informative_time(6))} episodes on a 3x3 game, and {power(first_informative_time(24))} on Kuhn.
The assumption asks for a large tau, which holds the policy near the barrier's centre until then.
"""
