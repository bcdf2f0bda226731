"""How an infoset is named from an OpenSpiel state.

A *naming* is one of the words below. Checkpoints and exported policies store it.
"""

import contextlib
import hashlib
import struct
from collections.abc import Callable, Sequence

import pyspiel

from lbmd_spiel._errors import GameError
from lbmd_spiel._games import dark_hex_leak
from lbmd_spiel._games.quiet import silenced_stderr
from lbmd_spiel._games.titles import game_title

STRINGS = "strings"
UNCOUNTED_STRINGS = "strings without the move count"
HISTORY = "history"

InfosetKey = Callable[[pyspiel.State, int], str]

_KEYS: dict[str, InfosetKey] = {
    STRINGS: lambda state, player: state.information_state_string(player),
    UNCOUNTED_STRINGS: lambda state, player: dark_hex_leak.without_count(
        state.information_state_string(player)
    ),
    HISTORY: lambda state, player: state.history_str(),
}


def infoset_key(naming: str) -> InfosetKey:
    """Returns the function that names a player's infoset at a state."""
    return _KEYS[naming]


def default_naming(game: pyspiel.Game) -> str:
    if dark_hex_leak.has_leak(game):
        return UNCOUNTED_STRINGS
    if has_infoset_strings(game):
        return STRINGS
    if game.get_type().information == pyspiel.GameType.Information.PERFECT_INFORMATION:
        return HISTORY
    raise GameError(
        f"{game_title(game)} has hidden information but no information-state strings. "
        "Train AdaptiveAgent on it in an rl_environment, which needs only tensors."
    )


def naming_of_format_1(game: pyspiel.Game) -> str:
    """Files of format 1 store no naming."""
    return STRINGS if has_infoset_strings(game) else HISTORY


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
    packed = struct.pack(f"<{len(tensor)}f{len(legal_actions)}q", *tensor, *legal_actions)
    return hashlib.blake2b(packed, digest_size=12).hexdigest()


def observed_view(state: pyspiel.State, player: int) -> str:
    """Names the player's observation tensor with the legal actions."""
    return view_digest(state.observation_tensor(player), state.legal_actions(player))


def has_views(game: pyspiel.Game) -> bool:
    return game.get_type().provides_observation_tensor


def view_key(parent: int, view: str) -> str:
    """Names an agent's infoset. The own sequence gives it recall where the view has none."""
    return f"{parent}:{view}"


def view_of(key: str) -> str:
    return key.partition(":")[2]
