"""Heads-up Texas hold'em, limit and no-limit. It takes about three core-hours."""

from typing import Any

import lbmd_spiel as lb
from benchmarks import holdem_runs
from benchmarks.common import Setup, power
from benchmarks.contenders import COMPILED_PEER, OURS, PEER
from benchmarks.speed import solver_rates

TITLE = "Full hold'em"

LIMIT, NO_LIMIT = GAMES = "limit_holdem", "nolimit_holdem"
FLOP = "flop_holdem"
POINTS = (1e7, 1e8, 1e9)
TABLE, NETWORK, PAPERS = "AdaptiveSolver", "NeuralSolver", "LogBarrierSolver"

_FLOPS, _LAST_FLOPS, _TUNING_FLOPS, _TIMED_FLOPS = 20, 200, 4, 8
_TUNING_SEED = 100
_MATCH_EPISODES = 20_000
# Each constant in turn, from the values that won on flop hold'em.
_PEERS: dict[str, dict[str, tuple[float, ...]]] = {
    "mmd_sampled": {"alpha": (0.03, 0.01, 0.003), "step_size": (3.0, 10.0, 30.0)},
    COMPILED_PEER: {"epsilon": (0.6, 0.3, 0.9)},
}
_PEERS_POINTS = POINTS[:2]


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
    flops = "all" if name == FLOP else _LAST_FLOPS if point == POINTS[-1] else _FLOPS
    return run | _once(setup, f"{name}-scores", holdem_runs.score, path, flops, setup.workers)


def peer(setup: Setup, method: str) -> tuple[dict[str, float], list[dict[str, Any]]]:
    def curve(constants: dict[str, float], seed: int, points: Any, flops: int) -> Any:
        case = game_of(setup, LIMIT), method, constants, seed, list(map(setup.episodes, points))
        return _once(setup, f"{LIMIT}-{method}", holdem_runs.peer_curve, *case, flops)

    def trial(constants: dict[str, float]) -> float:
        return curve(constants, _TUNING_SEED, POINTS[:1], _TUNING_FLOPS)[0]["nash_conv"]

    best = {name: values[0] for name, values in _PEERS[method].items()}
    for name, values in _PEERS[method].items():
        best = min((best | {name: value} for value in values), key=trial)
    return best, curve(best, 0, _PEERS_POINTS, _FLOPS)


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


def match(setup: Setup) -> list[float]:
    paths = (checkpoint(setup, LIMIT, learner, POINTS[0]) for learner in (NETWORK, TABLE))
    episodes = 20 if setup.quick else _MATCH_EPISODES
    return _once(setup, "holdem-match", holdem_runs.match, *paths, episodes)
