"""Heads-up Texas hold'em, limit and no-limit. It takes about two core-hours."""

from typing import Any

import lbmd_spiel as lb
from benchmarks import holdem_runs
from benchmarks.common import Setup, power, table
from benchmarks.contenders import COMPILED_PEER, OURS, PEER
from benchmarks.heats import POOLED
from benchmarks.speed import solver_rates, with_ratios
from lbmd_spiel._experiments.registry import ALGORITHMS

TITLE = "Full hold'em"

LIMIT, NO_LIMIT = GAMES = "limit_holdem", "nolimit_holdem"
FLOP = "flop_holdem"
POINTS = (1e7, 1e8, 1e9)
TABLE, NETWORK, PAPERS = "AdaptiveSolver", "NeuralSolver", "LogBarrierSolver"

FLOPS, _TUNING_FLOPS, _TIMED_FLOPS = 20, 6, 12
_TUNING_SEED = 100
# Each constant in turn, from its first value.
_PEERS: dict[str, dict[str, tuple[float, ...]]] = {
    "mmd_sampled": {
        "step_size": (3.0, 10.0, 30.0, 100.0, 300.0),
        "alpha": (0.03, 0.01, 0.003, 0.1),
    },
    POOLED: {"step_size": (30.0, 1.0, 3.0, 10.0, 100.0, 300.0), "alpha": (0.03, 0.01, 0.003, 0.1)},
    COMPILED_PEER: {"epsilon": (0.6, 0.3, 0.9, 0.1, 0.03)},
}


def game_of(setup: Setup, name: str) -> str:
    return f"{name}(numRanks=5,numSuits=3)" if setup.quick else name


def checkpoint(setup: Setup, name: str, learner: str, point: float) -> str:
    return str(setup.work / f"{name}-{learner}-{power(point)}.lbmd")


def _once(setup: Setup, title: str, function: Any, *case: Any) -> Any:
    return setup.measure(title, function, [case], timed=True)[0]


def trained(setup: Setup, name: str, point: float, learner: str = TABLE) -> dict[str, Any]:
    """A run goes on from its point before, so ask for them in order."""
    paths = (checkpoint(setup, name, learner, each) for each in (point, point / 10))
    case = game_of(setup, name), learner, setup.episodes(point), *paths
    return _once(setup, f"{name}-{learner}", holdem_runs.train, *case)


def scored(setup: Setup, name: str, point: float, learner: str = TABLE) -> dict[str, Any]:
    run, path = trained(setup, name, point, learner), checkpoint(setup, name, learner, point)
    flops = "all" if name == FLOP or (name, point) == (LIMIT, POINTS[-1]) else FLOPS
    return run | _once(setup, f"{name}-scores", holdem_runs.score, path, flops)


def peer(
    setup: Setup, method: str, points: tuple[float, ...]
) -> tuple[dict[str, float], list[dict[str, Any]]]:
    def curve(constants: dict[str, float], seed: int, points: Any, flops: int) -> Any:
        case = (
            game_of(setup, LIMIT),
            method,
            dict(sorted(constants.items())),
            seed,
            list(map(setup.episodes, points)),
        )
        return _once(setup, f"{LIMIT}-{method}", holdem_runs.peer_curve, *case, flops)

    def trial(constants: dict[str, float]) -> float:
        return curve(constants, _TUNING_SEED, POINTS[:1], _TUNING_FLOPS)[0]["nash_conv"]

    best = {name: values[0] for name, values in _PEERS[method].items()}
    for name, values in _PEERS[method].items():
        best = min((best | {name: value} for value in values), key=trial)
    return best, curve(best, 0, points, FLOPS)


def bound(setup: Setup, name: str, point: float, learner: str, method: str) -> dict[str, Any]:
    trained(setup, name, point, learner)
    case = checkpoint(setup, name, learner, point), method, {"samples": 2} if setup.quick else {}
    return _once(setup, "holdem-bounds", holdem_runs.bound, *case)


def costs(setup: Setup, name: str) -> dict[str, Any]:
    trained(setup, name, POINTS[1])
    case = checkpoint(setup, name, TABLE, POINTS[1]), _TIMED_FLOPS
    return _once(setup, "holdem-costs", holdem_runs.score_costs, *case)


def rates(setup: Setup, name: str) -> list[float]:
    case = str(lb.load_game(game_of(setup, name))), (PEER, *OURS, COMPILED_PEER)
    return _once(setup, "holdem-rates", solver_rates, *case, 0.01 if setup.quick else 1.0)


def with_error(figure: float, error: float) -> str:
    return f"{figure:,.0f} ± {error:,.0f}" if error else f"{figure:,.1f}"


def _cell(score: dict[str, Any]) -> str:
    return with_error(score["nash_conv"], score["standard_error"])


def curve_line(game: str, method: str, scores: list[dict[str, Any]]) -> list[str]:
    cells = [*map(_cell, scores), *["-"] * (len(POINTS) - len(scores))]
    return [game, f"`{method}` ({ALGORITHMS[method].iterate})", *cells]


def _learning(setup: Setup) -> str:
    ours = {name: [scored(setup, name, point) for point in POINTS] for name in GAMES}
    constants, pooled = peer(setup, POOLED, POINTS[:2])
    lines = [
        curve_line("limit", "adaptive", ours[LIMIT]),
        curve_line("limit", POOLED, pooled),
        curve_line("no-limit", "adaptive", ours[NO_LIMIT]),
    ]
    chosen = " and ".join(f"`{k}` {v:g}" for k, v in constants.items())
    return f"""The table estimates NashConv in the real game [by flop](holdem_scores.md), with standard errors, in milli big blinds a game summed over the seats,
after that many trajectories. Each line is one run with seed 0. The cells and the constants of `adaptive` were chosen on both games, with another seed and other flops. All are scored on the same
{FLOPS} flops, except `adaptive` on limit hold'em at {power(POINTS[-1])}, which is scored on all 1,755, so that figure is **exact**.

{table(["Game", "Method", *map(power, POINTS)], lines)}

`{POOLED}` is sampled MMD on the same cells. Its constants were chosen in turn from four to six values, on another seed, at {power(POINTS[0])} alone and on {_TUNING_FLOPS} flops: {chosen}.
Ours had far more tuning, so no win is claimed. *Not ours*, and doubled from their means of the seats: CFR's average with 10 buckets a round has 564 to 672 in limit hold'em, after four days on 48 cores,
and CFR against an opponent who sees the real cards has 130 to 211 (Johanson et al., 2013). Seven bots of the 2010 competition have 270 to 844 (Johanson et al., 2011)."""


def _bounds(setup: Setup) -> str:
    def line(label: str, name: str, point: float, methods: tuple[str, ...]) -> list[str]:
        cells = [f"{label} at {power(point)}", _cell(score := scored(setup, name, point))]
        for found in (bound(setup, name, point, TABLE, method) for method in methods):
            share = found["bound"] / score["nash_conv"]
            cells.append(
                f"{with_error(found['bound'], found['error'])}, {share:.0%}, in {found['seconds']:.0f} s"
            )
        return cells + ["-"] * (2 - len(methods))

    lines = [
        line("limit", LIMIT, POINTS[1], ("late", "local")),
        line("flop hold'em", FLOP, POINTS[0], ("late",)),
    ]
    return f"""These are the [lower bounds](neural.md#a-lower-bound-on-nashconv) with their default streets and budgets, and the share of the score that they find:

{table(["`adaptive` on", "Score", "`late`", "`local`"], lines)}"""


def _costs(setup: Setup) -> str:
    def line(label: str, name: str) -> list[object]:
        run, score = trained(setup, name, POINTS[-1]), costs(setup, name)
        training = run["rate"], run["train_megabytes"], run["infosets"]
        return [label, *training, score["seconds"], score["megabytes"]]

    games = dict(zip(("limit", "no-limit"), GAMES, strict=True))
    speeds = ([label, *with_ratios(rates(setup, name))] for label, name in games.items())
    header = [
        "Game",
        "Trajectories a second",
        "Peak MB",
        "Cells used",
        "Seconds a flop",
        "Its peak MB",
    ]
    return f"""Trajectories a second from an untrained start, taking turns in one run.

{table(["Game", PEER, *OURS, COMPILED_PEER], speeds)}

The run of `adaptive` to {power(POINTS[-1])}, and a score of both seats at {power(POINTS[1])}, over {_TIMED_FLOPS} flops with its setting up. Times are of one core.

{table(header, (line(*each) for each in games.items()))}"""


def section(setup: Setup) -> str:
    return "\n\n".join(part(setup) for part in (_learning, _bounds, _costs)) + "\n"
