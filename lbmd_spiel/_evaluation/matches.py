"""Sampled matches: the honest measure on games too large for a best response."""

import dataclasses
import math
import random
import statistics
from collections.abc import Callable, Sequence
from typing import Any

import pyspiel

from lbmd_spiel._evaluation.players import Player, players_of
from lbmd_spiel._games import GameSource, load_game
from lbmd_spiel._games.states import (
    CHANCE_PLAYER,
    SIMULTANEOUS_PLAYER,
    checked_player,
    draw_chance,
    reporting_game_errors,
)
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
    own = players_of(game, policy, (2 * seed, 2 * seed + 1), use_observation)
    opposing = players_of(game, opponent, (2 * seed + 1, 2 * seed), use_observation)
    means, variances = [], []
    with Progress(), reporting_game_errors(game):
        for seat, players in enumerate([(own[0], opposing[1]), (opposing[0], own[1])]):
            returns = []
            for episode in range(episodes):
                terminal = _play(game, players, chance.random)
                returns.append(finite_number("A return", terminal.player_return(seat)))
                report("Playing the match", (seat + episode / episodes) / 2)
            means.append(statistics.fmean(returns))
            variances.append(statistics.variance(returns))
    return MatchResult(sum(means) / 2, math.sqrt(sum(variances) / episodes) / 2)


def _play(
    game: pyspiel.Game, players: Sequence[Player], uniform: Callable[[], float]
) -> pyspiel.State:
    state = game.new_initial_state()
    for player in players:
        player.start(state)
    while not state.is_terminal():
        mover = state.current_player()
        if mover == CHANCE_PLAYER:
            actions = [draw_chance(game, state, uniform())]
        elif mover == SIMULTANEOUS_PLAYER:
            actions = [
                player.choose(state) if state.legal_actions(seat) else pyspiel.INVALID_ACTION
                for seat, player in enumerate(players)
            ]
        else:
            actions = [players[checked_player(state, mover)].choose(state)]
        for seat, player in enumerate(players):
            if seat != mover:
                player.watch(state, mover, actions)
        if mover == SIMULTANEOUS_PLAYER:
            state.apply_actions(actions)
        else:
            state.apply_action(actions[0])
    return state
