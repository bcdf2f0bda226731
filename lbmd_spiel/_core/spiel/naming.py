"""How an infoset is named from an OpenSpiel state.

A *naming* is one of the phrases below, or one that a family adds. Checkpoints and exported
policies store it.
"""

import contextlib
import functools
import hashlib
import struct
from collections.abc import Sequence

import numpy as np
import pyspiel

from lbmd_spiel._core.spiel import dark_hex_leak
from lbmd_spiel._core.spiel.family import GameFamily, InfosetKey
from lbmd_spiel._core.spiel.states import may_run_python, own_decisions
from lbmd_spiel._core.spiel.titles import game_title
from lbmd_spiel._core.system.quiet import silenced_stderr
from lbmd_spiel._errors import GameError

STRINGS = "strings"
UNCOUNTED_STRINGS = "strings without the move count"
# These two are sound only where nothing is hidden.
HISTORY = "history"
STRINGS_AND_HISTORY = "strings and history"
TENSORS = "tensors"
OBSERVATIONS = "own observations and actions"

HISTORY_MARK = "\n[history] "
_EMPTY_DIGEST = hashlib.blake2b(digest_size=12)


def infoset_key(naming: str) -> InfosetKey:
    """Returns the function that names a player's infoset at a state."""
    return _keys()[naming]


@functools.cache
def _keys() -> dict[str, InfosetKey]:
    return {
        STRINGS: lambda state, player: state.information_state_string(player),
        UNCOUNTED_STRINGS: lambda state, player: dark_hex_leak.without_count(
            state.information_state_string(player)
        ),
        HISTORY: lambda state, player: state.history_str(),
        STRINGS_AND_HISTORY: _string_and_history,
        TENSORS: lambda state, player: view_digest(
            state.information_state_tensor(player), state.legal_actions(player)
        ),
        OBSERVATIONS: _own_past,
        **{name: key for each in GameFamily.registered() for name, key in each.namings.items()},
    }


def _string_and_history(state: pyspiel.State, player: int) -> str:
    string, history = state.information_state_string(player), state.history_str()
    return string if string == history else f"{string}{HISTORY_MARK}{history}"


def _own_past(state: pyspiel.State, player: int) -> str:
    """Names all that the player has observed at its own decisions, and what it chose there."""
    past = _EMPTY_DIGEST.copy()
    for earlier, action in own_decisions(state, player):
        past.update(f"{_observation(earlier, player)}{action}".encode())
    past.update(_observation(state, player).encode())
    return past.hexdigest()


def _observation(state: pyspiel.State, player: int) -> str:
    return view_digest(state.observation_tensor(player), state.legal_actions(player))


def tabular_key(state: pyspiel.State, player: int) -> str:
    """Names an infoset as OpenSpiel's Python `TabularPolicy` does."""
    game_type = state.get_game().get_type()
    if game_type.provides_information_state_string:
        return state.information_state_string(player)
    return state.observation_string(player) if game_type.provides_observation_string else str(state)


def readable_infoset(naming: str, state: pyspiel.State, player: int) -> str:
    """Returns the infoset's key or, where that is a digest, the tensor behind it."""
    if naming not in (TENSORS, OBSERVATIONS):
        return infoset_key(naming)(state, player)
    read = state.information_state_tensor if naming == TENSORS else state.observation_tensor
    return f"[{' '.join(f'{value:g}' for value in read(player))}]"


def default_naming(game: pyspiel.Game) -> str:
    if dark_hex_leak.has_leak(game):
        return UNCOUNTED_STRINGS
    if naming := GameFamily.of(game).naming(game):
        return naming
    if has_infoset_strings(game):
        return STRINGS
    if hides_nothing(game):
        return HISTORY
    if game.get_type().provides_information_state_tensor:
        return TENSORS
    if game.get_type().provides_observation_tensor:
        return OBSERVATIONS
    raise GameError(
        f"{game_title(game)} has hidden information, but no information-state strings and no "
        "tensors, so nothing tells what a player knows. Give it one of them."
    )


def full_naming(game: pyspiel.Game) -> str:
    """Returns the naming of a game that is not enumerated, whose strings may forget the moves."""
    naming = default_naming(game)
    return STRINGS_AND_HISTORY if naming == STRINGS and hides_nothing(game) else naming


def naming_of_marked_keys(game: pyspiel.Game) -> str:
    """Returns the naming of this game's keys that hold a HISTORY_MARK."""
    return GameFamily.of(game).naming(game) or STRINGS_AND_HISTORY


def hides_nothing(game: pyspiel.Game) -> bool:
    return game.get_type().information == pyspiel.GameType.Information.PERFECT_INFORMATION


def has_infoset_strings(game: pyspiel.Game) -> bool:
    if game.get_type().provides_information_state_string:
        return True
    # Repeated games have them without declaring it.
    with silenced_stderr(), contextlib.suppress(Exception):
        game.new_initial_state().information_state_string(0)
        return True
    return False


def view_digest(tensor: Sequence[float], legal_actions: Sequence[int]) -> str:
    """Names what an agent sees at a decision, in a few bytes however long the tensor is."""
    return packed_view_digest(struct.pack(f"<{len(tensor)}f", *tensor), legal_actions)


def packed_view_digest(tensor: bytes, legal_actions: Sequence[int]) -> str:
    """Is `view_digest` for a tensor of little-endian float32."""
    digest = _EMPTY_DIGEST.copy()  # This is quicker than making one.
    digest.update(tensor + struct.pack(f"<{len(legal_actions)}q", *legal_actions))
    return digest.hexdigest()


def observed_view(state: pyspiel.State, player: int) -> str:
    """Names the player's observation with the legal actions, or is "" if there is none."""
    return view_reader(state.get_game())(state, player)


def view_reader(game: pyspiel.Game) -> InfosetKey:
    """Returns `observed_view` for the states of one game."""
    if hasattr(game, "has_view_key"):  # A compiled game has views of its own.
        return lambda state, player: state.view_name(player)
    read = _string_observation if _has_only_string_views(game) else _observation

    def view(state: pyspiel.State, player: int) -> str:
        try:
            return read(state, player)
        except Exception:  # A game may declare observations that it cannot give.
            return ""

    return view


def _string_observation(state: pyspiel.State, player: int) -> str:
    text = np.frombuffer(state.observation_string(player).encode(), np.uint8)
    return packed_view_digest(text.astype("<f4").tobytes(), state.legal_actions(player))


def has_views(game: pyspiel.Game) -> bool:
    has_tensor = game.get_type().provides_observation_tensor
    return getattr(game, "has_view_key", has_tensor or _has_only_string_views(game))


def _has_only_string_views(game: pyspiel.Game) -> bool:
    """A Python game's observation string is often written for people, and may show too much."""
    kind = game.get_type()
    has_only_strings = kind.provides_observation_string and not kind.provides_observation_tensor
    return has_only_strings and not may_run_python(game)


def view_key(parent: int, view: str) -> str:
    """Names an agent's infoset. The own sequence gives it recall where the view has none."""
    return f"{parent}:{view}"


def view_of(key: str) -> str:
    return key.partition(":")[2]
