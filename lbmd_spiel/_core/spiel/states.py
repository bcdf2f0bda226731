"""Reads and checks OpenSpiel states, alike in sequential and simultaneous games."""

import bisect
import contextlib
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import pyspiel

from lbmd_spiel._core.spiel.family import GameFamily
from lbmd_spiel._core.spiel.text import short_row, short_text
from lbmd_spiel._core.spiel.titles import game_title
from lbmd_spiel._core.system.quiet import silenced_stderr
from lbmd_spiel._errors import GameError

CHANCE_PLAYER = int(pyspiel.PlayerId.CHANCE)
SIMULTANEOUS_PLAYER = int(pyspiel.PlayerId.SIMULTANEOUS)

_MOST_KEPT_OUTCOMES = 64
_USERS_CODE = "This was raised in the code of the policy, bot or agent."


@contextlib.contextmanager
def reporting_game_errors(game: pyspiel.Game) -> Iterator[None]:
    """Turns an error from OpenSpiel's C++ into a GameError."""
    try:
        yield
    except pyspiel.SpielError as error:
        if _USERS_CODE in getattr(error, "__notes__", ()):
            raise
        raise GameError(
            f"OpenSpiel cannot play {game_title(game)}: {first_line(error).rstrip('.')}. "
            "Check the game's parameters."
        ) from error


@contextlib.contextmanager
def users_code() -> Iterator[None]:
    """Keeps `reporting_game_errors` from blaming the game for what is raised in the block."""
    try:
        yield
    except pyspiel.SpielError as error:
        error.add_note(_USERS_CODE)
        raise


def first_line(error: Exception) -> str:
    return short_text(next(iter(str(error).strip().splitlines()), type(error).__name__))


def stock_parameters(game: pyspiel.Game, name: str) -> dict[str, Any] | None:
    """Returns the parameters if this is OpenSpiel's own C++ game of that name, unwrapped."""
    if game.get_type().short_name != name or name == "efg_game" or may_run_python(game):
        return None
    return None if isinstance(game, pyspiel.NormalFormGame) else game.get_parameters()


def is_simultaneous(game: pyspiel.Game) -> bool:
    return game.get_type().dynamics == pyspiel.GameType.Dynamics.SIMULTANEOUS


def samples_chance(game: pyspiel.Game) -> bool:
    """Whether the game draws its own chance, so that a history does not fix a state."""
    return game.get_type().chance_mode == pyspiel.GameType.ChanceMode.SAMPLED_STOCHASTIC


def turn_based(game: pyspiel.Game) -> pyspiel.Game:
    return pyspiel.convert_to_turn_based(game) if is_simultaneous(game) else game


def may_run_python(game: pyspiel.Game) -> bool:
    """Whether the game is written in Python, or is a C++ wrapper that may hide such a game."""
    is_wrapper = any(isinstance(value, dict) for value in game.get_parameters().values())
    return is_wrapper or not type(game).__module__.startswith("pyspiel")


def _history(state: pyspiel.State) -> str:
    return f"[{short_text(state.history_str())}]"


def unknown_player(state: pyspiel.State, player: int) -> GameError:
    return GameError(
        f"The game names the player {player} after {_history(state)}, though it is not over. "
        f"Return a player below {state.num_players()}, CHANCE or SIMULTANEOUS from current_player."
    )


def checked_legal_actions(state: pyspiel.State, player: int) -> list[int]:
    actions = state.legal_actions(player)
    if not actions:
        raise GameError(
            f"Player {player} has no legal action after {_history(state)}, though "
            "the game is not over. Give them one, or end the game there."
        )
    if len(set(actions)) < len(actions):
        raise GameError(
            f"The legal actions {short_row(actions)} after {_history(state)} repeat one. "
            "List each once."
        )
    return actions


def action_name(state: pyspiel.State, player: int, action: int) -> str:
    """Returns the game's name for an action, or its number where the game gives none."""
    try:
        return state.action_to_string(player, action)
    except Exception:  # A Python game may leave the method out, or raise anything in it.
        return str(action)


def check_action_range(game: pyspiel.Game, actions: Sequence[int]) -> None:
    """Refuses actions outside the declared range, which OpenSpiel's legal mask does not check."""
    if actions and not 0 <= min(actions) <= max(actions) < game.num_distinct_actions():
        raise GameError(
            f"{game_title(game)} has the legal actions {short_row(actions)}, but declares only "
            f"{game.num_distinct_actions()} distinct ones. Raise its num_distinct_actions."
        )


def pays_mid_game(game: pyspiel.Game) -> bool:
    return game.get_type().reward_model == pyspiel.GameType.RewardModel.REWARDS


def cumulative_probabilities(outcomes: Sequence[tuple[int, float]]) -> list[float]:
    """Returns running sums that end at exactly 1, so that any draw in [0, 1) selects an outcome."""
    odds = [probability for _, probability in outcomes]
    sums = list(itertools.accumulate(odds))
    if not sums or not abs(sums[-1] - 1.0) < 1e-5 or min(odds) < 0:
        raise GameError(
            f"The probabilities {odds[:10]} are negative or do not sum to 1. "
            "Correct them in the game."
        )
    return sums if sums[-1] == 1.0 else [value / sums[-1] for value in sums]


_kept_sums = functools.lru_cache(maxsize=4096)(cumulative_probabilities)


def draw(outcomes: Sequence[tuple[int, float]], uniform: float) -> int:
    """Returns the action that a number in [0, 1) selects from (action, probability) pairs."""
    return outcomes[bisect.bisect_right(cumulative_probabilities(outcomes), uniform)][0]


def draw_chance(game: pyspiel.Game, state: pyspiel.State, uniform: float) -> int:
    """Returns the chance outcome that a number in [0, 1) selects. Its probability is never 0."""
    if state.move_number() == 0 and (sample := GameFamily.of(game).root_sampler(game)):
        return sample(uniform)
    outcomes = tuple(state.chance_outcomes())
    # A Python game may give pairs that cannot be hashed.
    is_plain = len(outcomes) <= _MOST_KEPT_OUTCOMES and type(state).__module__.startswith("pyspiel")
    sums = (_kept_sums if is_plain else cumulative_probabilities)(outcomes)
    return outcomes[bisect.bisect_right(sums, uniform)][0]


def playable_outcomes(state: pyspiel.State) -> list[tuple[int, float]]:
    """Returns the chance outcomes, without those of probability 0 that the game cannot apply.

    The others are part of its tree, since OpenSpiel's routines ask a policy about what lies below.
    """
    return [each for each in state.chance_outcomes() if each[1] or _can_apply(state, each[0])]


def _can_apply(state: pyspiel.State, action: int) -> bool:
    with silenced_stderr(), contextlib.suppress(Exception):
        return state.child(action) is not None
    return False


def _retrace(state: pyspiel.State, history: Sequence[int]) -> Iterator[tuple[int, Sequence[int]]]:
    """Yields who makes each move of a history, and its actions, and then applies it."""
    done = 0
    while done < len(history):
        mover = state.current_player()
        is_joint = mover == SIMULTANEOUS_PLAYER
        move = history[done : done + (state.num_players() if is_joint else 1)]
        yield mover, move
        if is_joint:
            state.apply_actions(move)
        else:
            state.apply_action(move[0])
        done += len(move)


def replayed(game: pyspiel.Game, history: Sequence[int]) -> pyspiel.State:
    state = game.new_initial_state()
    for _ in _retrace(state, history):
        pass
    return state


def own_decisions(state: pyspiel.State, player: int) -> Iterator[tuple[pyspiel.State, int]]:
    """Yields the player's earlier decisions and their actions, on one state that moves on."""
    replay = state.get_game().new_initial_state()
    for mover, move in _retrace(replay, state.history()):
        if mover in (player, SIMULTANEOUS_PLAYER) and replay.legal_actions(player):
            yield replay, move[0 if mover == player else player]
