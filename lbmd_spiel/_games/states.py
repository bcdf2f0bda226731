"""Reads and advances OpenSpiel states, alike in sequential and simultaneous games."""

import bisect
import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.titles import game_title

CHANCE_PLAYER = int(pyspiel.PlayerId.CHANCE)
SIMULTANEOUS_PLAYER = int(pyspiel.PlayerId.SIMULTANEOUS)


@contextlib.contextmanager
def reporting_game_errors(game: pyspiel.Game) -> Iterator[None]:
    """Turns an error from OpenSpiel's C++ into a GameError."""
    try:
        yield
    except pyspiel.SpielError as error:
        raise GameError(
            f"OpenSpiel cannot play {game_title(game)}: {first_line(error)}. "
            "Check the game's parameters."
        ) from error


def first_line(error: Exception) -> str:
    return next(iter(str(error).strip().splitlines()), type(error).__name__)


def stock_parameters(game: pyspiel.Game, name: str) -> dict[str, Any] | None:
    """Returns the parameters if this is OpenSpiel's own C++ game of that name, unwrapped."""
    if game.get_type().short_name != name or name == "efg_game" or may_run_python(game):
        return None
    return None if isinstance(game, pyspiel.NormalFormGame) else game.get_parameters()


def tensors_and_masks(
    game: pyspiel.Game, states: Sequence[pyspiel.State], player: int
) -> tuple[np.ndarray, np.ndarray]:
    """Returns each state's information-state tensor, and the mask of the legal actions."""
    masks = np.zeros((len(states), game.num_distinct_actions()), bool)
    for mask, state in zip(masks, states, strict=True):
        check_action_range(game, legal_actions := state.legal_actions(player))
        mask[legal_actions] = True
    return np.array([state.information_state_tensor(player) for state in states], np.float32), masks


def turn_based(game: pyspiel.Game) -> pyspiel.Game:
    if game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS:
        return pyspiel.convert_to_turn_based(game)
    return game


def may_run_python(game: pyspiel.Game) -> bool:
    """A C++ wrapper may hide a game that is written in Python."""
    is_wrapper = any(isinstance(value, dict) for value in game.get_parameters().values())
    return is_wrapper or not type(game).__module__.startswith("pyspiel")


def checked_player(state: pyspiel.State, player: int) -> int:
    if player not in (0, 1):
        raise GameError(
            f"The game names the player {player} after [{state.history_str()}], though it is not "
            "over. Return 0, 1, CHANCE or SIMULTANEOUS from current_player."
        )
    return player


def checked_legal_actions(state: pyspiel.State, player: int) -> list[int]:
    actions = state.legal_actions(checked_player(state, player))
    if not actions:
        raise GameError(
            f"Player {player} has no legal action after [{state.history_str()}], though "
            "the game is not over. Give them one, or end the game there."
        )
    if len(set(actions)) < len(actions):
        raise GameError(
            f"The legal actions {actions} after [{state.history_str()}] repeat one. List each once."
        )
    return actions


def check_action_range(game: pyspiel.Game, actions: Sequence[int]) -> None:
    """OpenSpiel writes a legal mask without checking its bounds."""
    if not all(0 <= action < game.num_distinct_actions() for action in actions):
        raise GameError(
            f"{game_title(game)} has the legal actions {actions}, but declares only "
            f"{game.num_distinct_actions()} distinct ones. Raise its num_distinct_actions."
        )


def pays_mid_game(game: pyspiel.Game) -> bool:
    return game.get_type().reward_model == pyspiel.GameType.RewardModel.REWARDS


def cumulative_probabilities(outcomes: Sequence[tuple[int, float]]) -> list[float]:
    """Ends at exactly 1, so that a draw in [0, 1) always lands on a possible outcome."""
    sums = list(itertools.accumulate(probability for _, probability in outcomes))
    if not sums or not abs(sums[-1] - 1.0) < 1e-5 or any(p < 0 for _, p in outcomes):
        raise GameError(
            f"The probabilities {[p for _, p in outcomes][:10]} are negative or do not sum to 1. "
            "Correct them in the game."
        )
    return [value / sums[-1] for value in sums]


def draw(outcomes: Sequence[tuple[int, float]], uniform: float) -> int:
    """Returns the action that a number in [0, 1) selects from (action, probability) pairs."""
    return outcomes[bisect.bisect_right(cumulative_probabilities(outcomes), uniform)][0]


def play_move(state: pyspiel.State, choose: Callable[[pyspiel.State, int], int]) -> None:
    """Applies what `choose(state, player)` picks for each player on the move, or for chance."""
    player = state.current_player()
    if player != SIMULTANEOUS_PLAYER:
        state.apply_action(choose(state, player))
        return
    state.apply_actions(
        [choose(state, p) if state.legal_actions(p) else pyspiel.INVALID_ACTION for p in (0, 1)]
    )


def play_episode(
    game: pyspiel.Game, choose: Callable[[pyspiel.State, int], int], uniform: Callable[[], float]
) -> pyspiel.State:
    """Returns the terminal state. `choose` moves the players, and `uniform` drives chance."""
    state = game.new_initial_state()
    while not state.is_terminal():
        if state.is_chance_node():
            state.apply_action(draw(state.chance_outcomes(), uniform()))
        else:
            play_move(state, choose)
    return state
