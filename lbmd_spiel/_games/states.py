"""Reads and advances OpenSpiel states, alike in sequential and simultaneous games."""

import bisect
import contextlib
import hashlib
import itertools
import struct
from collections.abc import Callable, Sequence

import pyspiel

from lbmd_spiel._errors import GameError
from lbmd_spiel._games import game_title
from lbmd_spiel._games.quiet import silenced_stderr

CHANCE_PLAYER = int(pyspiel.PlayerId.CHANCE)
SIMULTANEOUS_PLAYER = int(pyspiel.PlayerId.SIMULTANEOUS)

InfosetKey = Callable[[pyspiel.State, int], str]


def has_infoset_strings(game: pyspiel.Game) -> bool:
    if game.get_type().provides_information_state_string:
        return True
    # Repeated games have them without declaring it.
    with silenced_stderr(), contextlib.suppress(Exception):
        game.new_initial_state().information_state_string(0)
        return True
    return False


def infoset_key(game: pyspiel.Game) -> InfosetKey:
    """Returns the function that names a player's infoset at a state."""
    if has_infoset_strings(game):
        return lambda state, player: state.information_state_string(player)
    if game.get_type().information == pyspiel.GameType.Information.PERFECT_INFORMATION:
        return lambda state, player: state.history_str()
    raise GameError(
        f"{game_title(game)} has hidden information but no information-state strings. "
        "Train AdaptiveAgent on it in an rl_environment, which needs only tensors."
    )


def view_digest(tensor: Sequence[float], legal_actions: Sequence[int]) -> str:
    """Names what an agent sees at a decision, in a few bytes however long the tensor is."""
    packed = struct.pack(f"<{len(tensor)}f{len(legal_actions)}q", *tensor, *legal_actions)
    return hashlib.blake2b(packed, digest_size=12).hexdigest()


def view_key(parent: int, view: str) -> str:
    """Names an agent's infoset. The own sequence gives it recall where the view has none."""
    return f"{parent}:{view}"


def view_of(key: str) -> str:
    return key.partition(":")[2]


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
