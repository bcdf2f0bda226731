"""Records a game that OpenSpiel cannot rebuild by name, node by node, as JSON data."""

import contextlib
import itertools
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._games.limits import (
    MAX_RECORDED_NODES,
    MAX_RECORDED_TENSOR_ENTRIES,
    check_limit,
)
from lbmd_spiel._games.quiet import silenced_stderr
from lbmd_spiel._games.states import playable_outcomes
from lbmd_spiel._games.walk import action_names, legal_actions, movers, walk

VIEWS = ("information_state", "observation")
TYPE_ENUMS = {
    "dynamics": pyspiel.GameType.Dynamics,
    "chance_mode": pyspiel.GameType.ChanceMode,
    "information": pyspiel.GameType.Information,
    "utility": pyspiel.GameType.Utility,
    "reward_model": pyspiel.GameType.RewardModel,
}

_INFO_FIELDS = (
    "num_distinct_actions",
    "max_chance_outcomes",
    "min_utility",
    "max_utility",
    "utility_sum",
    "max_game_length",
)
_CURE = "it is not a stock game and must be stored whole, so use a smaller one or a .efg file"


def record_game(game: pyspiel.Game) -> dict[str, Any]:
    game_type = game.get_type()
    nodes: list[dict[str, Any]] = []
    with silenced_stderr():
        # Counting first costs a fraction of recording, so a large game is refused early.
        count = sum(1 for _ in itertools.islice(walk(game), MAX_RECORDED_NODES + 1))
        check_limit(count, MAX_RECORDED_NODES, "nodes", _CURE)
        recorders = {view: _ViewRecorder(game, view) for view in VIEWS}
        size = sum(recorder.tensor_size for recorder in recorders.values())
        entries = game.num_players() * count * size
        check_limit(entries, MAX_RECORDED_TENSOR_ENTRIES, "tensor entries", _CURE)
        for state in walk(game):
            views = {view: recorder.record(state) for view, recorder in recorders.items()}
            nodes.append(_describe(state) | views)
    return {
        "short_name": game_type.short_name,
        "long_name": game_type.long_name,
        "type": {field: getattr(game_type, field).name for field in TYPE_ENUMS},
        "info": {field: getattr(game, field)() for field in _INFO_FIELDS},
        "views": {view: recorder.table() for view, recorder in recorders.items()},
        "nodes": nodes,
    }


def _describe(state: pyspiel.State) -> dict[str, Any]:
    chance = playable_outcomes(state) if state.is_chance_node() else []
    zeros = [0] * state.num_players()
    return {
        "player": int(pyspiel.PlayerId.TERMINAL if state.is_terminal() else state.current_player()),
        "actions": legal_actions(state),
        "names": action_names(state),
        "probabilities": [float(probability) for _, probability in chance],
        "rewards": [float(reward) for reward in _ask(state, "rewards", default=zeros)],
        "returns": [float(payoff) for payoff in _ask(state, "returns", default=zeros)],
    }


def _ask(state: pyspiel.State, method: str, *arguments: int, default: Any) -> Any:
    """Calls a method that a game need not define at chance nodes or for a waiting player."""
    try:
        return getattr(state, method)(*arguments)
    except Exception:
        if arguments and arguments[0] in movers(state):
            raise
        return default


class _ViewRecorder:
    """Collects the distinct strings and sparse tensors of one of `VIEWS`."""

    def __init__(self, game: pyspiel.Game, view: str) -> None:
        game_type = game.get_type()
        self._view = view
        self._has_string = getattr(game_type, f"provides_{view}_string")
        has_tensor = getattr(game_type, f"provides_{view}_tensor")
        self._shape = getattr(game, f"{view}_tensor_shape")() if has_tensor else None
        self.tensor_size = int(np.prod(self._shape)) if self._shape else 0
        self._numbers: dict[tuple[str, tuple[int, ...], tuple[float, ...]], int] = {}

    def record(self, state: pyspiel.State) -> list[int]:
        """Returns each player's row in the table."""
        return [self._record_player(state, player) for player in range(state.num_players())]

    def table(self) -> dict[str, Any]:
        return {
            "has_string": self._has_string,
            "shape": self._shape,
            "rows": [[text, list(at), list(values)] for text, at, values in self._numbers],
        }

    def _record_player(self, state: pyspiel.State, player: int) -> int:
        text, tensor = "", np.zeros(0)
        # Some games, such as repeated ones, answer although their type says that they do not.
        with contextlib.nullcontext() if self._has_string else contextlib.suppress(Exception):
            text = _ask(state, f"{self._view}_string", player, default="")
        if self.tensor_size:
            tensor = np.array(_ask(state, f"{self._view}_tensor", player, default=()))
        nonzero = np.flatnonzero(tensor)
        row = (text, tuple(nonzero.tolist()), tuple(tensor[nonzero].tolist()))
        return self._numbers.setdefault(row, len(self._numbers))
