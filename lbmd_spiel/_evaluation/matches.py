"""Sampled matches: the honest measure on games too large for a best response."""

import dataclasses
import math
import random
import statistics
from typing import Any

import pyspiel

from lbmd_spiel._engines.lockstep.states import StateEpisodes
from lbmd_spiel._evaluation.seats import seats_of, watcher_of
from lbmd_spiel._games import GameSource, load_game
from lbmd_spiel._games.states import (
    reporting_game_errors,
)
from lbmd_spiel._games.stepper import Stepper
from lbmd_spiel._reporting.progress import Progress, report
from lbmd_spiel._validation import finite_number, whole_number


@dataclasses.dataclass(frozen=True)
class MatchResult:
    """A policy's mean return over both seats, and the standard error of that mean."""

    mean_return: float
    standard_error: float


def head_to_head(
    game: GameSource,
    policy: Any,
    opponent: Any = None,
    *,
    episodes: int = 1000,
    seed: int = 0,
    use_observation: bool | None = None,
) -> MatchResult:
    """Plays `episodes` in each seat against `opponent`, by default the uniform random policy.

    Args:
      policy, opponent: what `evaluate` takes, a bot that can take either seat, or a pair that
        holds bots or `rl_agent`s. Agents are stepped with `is_evaluation=True`.
      seed: fixes chance and the policies' draws. Bots and agents keep their own generators.
      use_observation: the `use_observation` of the agents' environment, if it was overridden.
    """
    game, episodes = load_game(game), whole_number("episodes", episodes, 2)
    opponent = pyspiel.UniformPolicy() if opponent is None else opponent
    seed = whole_number("seed", seed)
    chance = random.Random(f"chance {seed}")
    own = seats_of(game, policy, (2 * seed, 2 * seed + 1), use_observation)
    opposing = seats_of(game, opponent, (2 * seed + 1, 2 * seed), use_observation)
    arena, means, variances = StateEpisodes(game), [], []
    with Progress(), reporting_game_errors(game):
        for seat, seats in enumerate([(own[0], opposing[1]), (opposing[0], own[1])]):
            watch, returns = watcher_of(seats), []
            for episode in range(episodes):
                state = game.new_initial_state()
                for each in seats:
                    each.start(state)
                arena.follow([Stepper(game, chance.random, state, watch)])
                arena.play(seats)
                returns.append(finite_number("A return", state.player_return(seat)))
                report("Playing the match", (seat + episode / episodes) / 2)
            means.append(statistics.fmean(returns))
            variances.append(statistics.variance(returns))
    return MatchResult(sum(means) / 2, math.sqrt(sum(variances) / episodes) / 2)
