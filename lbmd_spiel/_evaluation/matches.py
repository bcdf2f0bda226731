"""Sampled matches: the honest measure on games too large for a best response."""

import dataclasses
import math
import random
import statistics
from typing import Any

import pyspiel
from open_spiel.python.policy import UniformRandomPolicy

from lbmd_spiel._games import GameSource, load_game
from lbmd_spiel._games.states import play_episode, reporting_game_errors
from lbmd_spiel._policies.bot import PolicyBot
from lbmd_spiel._validation import whole_number


@dataclasses.dataclass(frozen=True)
class MatchResult:
    """A policy's mean return over both seats, and the standard error of that mean."""

    mean_return: float
    standard_error: float


def head_to_head(
    game: GameSource, policy: Any, opponent: Any = None, *, episodes: int = 1000, seed: int = 0
) -> MatchResult:
    """Plays `episodes` in each seat against `opponent`, by default the uniform random policy."""
    game, episodes = load_game(game), whole_number("episodes", episodes, 2)
    opponent = UniformRandomPolicy(game) if opponent is None else opponent
    seed = whole_number("seed", seed)
    chance = random.Random(f"chance {seed}")
    bots: dict[int, PolicyBot] = {}

    def choose(state: pyspiel.State, player: int) -> int:
        return bots[player].step(state)

    means, variances = [], []
    for seat in (0, 1):
        bots[seat] = PolicyBot(seat, policy, 2 * seed + seat)
        bots[1 - seat] = PolicyBot(1 - seat, opponent, 2 * seed + seat)
        with reporting_game_errors(game):
            terminals = (play_episode(game, choose, chance.random) for _ in range(episodes))
            returns = [terminal.player_return(seat) for terminal in terminals]
        means.append(statistics.fmean(returns))
        variances.append(statistics.variance(returns))
    return MatchResult(sum(means) / 2, math.sqrt(sum(variances) / episodes) / 2)
