"""Heads-up Texas hold'em, limit and no-limit."""

from typing import Any

from benchmarks import holdem_runs
from benchmarks.common import Setup, power

TITLE = "Full hold'em"

LIMIT, NO_LIMIT = GAMES = "limit_holdem", "nolimit_holdem"
POINTS = (1e7, 1e8, 1e9)


def game_of(setup: Setup, name: str) -> str:
    return f"{name}(numRanks=5,numSuits=3)" if setup.quick else name


def checkpoint(setup: Setup, name: str, learner: str, point: float) -> str:
    return str(setup.work / f"{name}-{learner}-{power(point)}.lbmd")


def trained(
    setup: Setup, name: str, point: float, learner: str = "AdaptiveSolver"
) -> dict[str, Any]:
    """A run goes on from its point before, so ask for them in order."""
    paths = (checkpoint(setup, name, learner, each) for each in (point, point / 10))
    case = game_of(setup, name), learner, setup.episodes(point), *paths
    return setup.measure(f"{name}-{learner}", holdem_runs.train, [case], timed=True)[0]
