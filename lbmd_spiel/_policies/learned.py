"""A learned policy in OpenSpiel's terms."""

import dataclasses
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyspiel
from open_spiel.python import policy as spiel_policy

from lbmd_spiel._checkpoint import Snapshot
from lbmd_spiel._engines.flat.flatten import tree_of
from lbmd_spiel._engines.flat.size import DEFAULT_MAX_NODES
from lbmd_spiel._errors import InputError
from lbmd_spiel._games import from_recipe, game_title, to_recipe
from lbmd_spiel._games.states import infoset_key
from lbmd_spiel._treeplex.keyed import Treeplex

ActionProbabilities = list[tuple[int, float]]


def probabilities_at(policy: Any, state: pyspiel.State, player: int) -> dict[int, float]:
    """Asks a Python or a C++ policy, each in the way that it understands."""
    if not state.is_simultaneous_node():
        return policy.action_probabilities(state)
    if isinstance(policy, pyspiel.Policy):
        return policy.action_probabilities(state.information_state_string(player))
    return policy.action_probabilities(state, player)


@dataclasses.dataclass(frozen=True)
class Table:
    """One player's policy. A growing treeplex may since have outgrown `behaviour`."""

    treeplex: Treeplex
    behaviour: np.ndarray  # [sequences]

    def row(self, infoset: int) -> ActionProbabilities:
        """Returns no pairs for an infoset found after the policy was read."""
        sequences = self.treeplex.sequences(infoset)
        probabilities = self.behaviour[sequences].tolist()
        return list(zip(self.treeplex.actions[sequences], probabilities, strict=False))

    def rows(self) -> Iterator[tuple[str, ActionProbabilities]]:
        for infoset, key in enumerate(self.treeplex.keys):
            if row := self.row(infoset):
                yield key, row


class LearnedPolicy(spiel_policy.Policy):
    """A frozen copy of a policy: later training does not change it.

    Solvers and `agent_policy` make these. On a game too large to enumerate, it plays uniformly at
    the infosets that training has not visited.
    """

    def __init__(
        self, game: pyspiel.Game, tables: Mapping[int, Table], max_nodes: int | None
    ) -> None:
        super().__init__(game, sorted(tables))
        self._tables = dict(tables)
        # The limit that the game was enumerated under, or None if it was not.
        self._max_nodes = max_nodes
        self._key = infoset_key(game)

    def action_probabilities(
        self, state: pyspiel.State, player_id: int | None = None
    ) -> dict[int, float]:
        player = int(state.current_player() if player_id is None else player_id)
        table = self._table(player)
        legal_actions = state.legal_actions(player)
        if not legal_actions:
            return {0: 1.0}  # OpenSpiel's own policies answer so for an idle player.
        key = self._key(state, player)
        infoset = table.treeplex.index.get(key)
        probabilities = {} if infoset is None else dict(table.row(infoset))
        if not probabilities and self._max_nodes is None:
            return dict.fromkeys(legal_actions, 1.0 / len(legal_actions))
        if list(probabilities) != legal_actions:
            raise InputError(
                f"This policy, learned on {game_title(self.game)}, has no infoset {key!r} with the "
                f"actions {legal_actions} for player {player}. Use it on the game that it learned."
            )
        return probabilities

    def to_dict(self, player_id: int | None = None) -> dict[str, ActionProbabilities]:
        """Maps information-state strings to (action, probability) pairs, for one player or all."""
        merged: dict[str, ActionProbabilities] = {}
        for player in self._players(player_id):
            rows = dict(self._table(player).rows())
            if shared := merged.keys() & rows.keys():
                raise InputError(
                    f"Both players have the information state {min(shared)!r}, so one table cannot "
                    "hold them. Export each with player_id=0 and player_id=1."
                )
            merged |= rows
        return merged

    def to_pyspiel(self, player_id: int | None = None) -> pyspiel.TabularPolicy:
        """Returns OpenSpiel's C++ `TabularPolicy`."""
        return pyspiel.TabularPolicy(self.to_dict(player_id))

    def to_tabular(
        self, states: Mapping[str, pyspiel.State] | None = None, *, player_id: int | None = None
    ) -> spiel_policy.TabularPolicy:
        """Returns OpenSpiel's Python `TabularPolicy`, over `states` or else the whole game."""
        players = self._players(player_id)
        self.to_dict(player_id)  # Refuses strings that the players share.
        if states is None:
            tree = tree_of(self.game, self._max_nodes or DEFAULT_MAX_NODES)
            witnesses = (
                tree.witness(player, infoset)
                for player in players
                for infoset in range(len(tree.treeplexes[player].keys))
            )
            states = {state.history_str(): state for state in witnesses}
        tabular = spiel_policy.TabularPolicy(self.game, players, states=states)
        for player in players:
            for key in tabular.states_per_player[player]:
                row = tabular.state_lookup[key]
                for action, value in self.action_probabilities(tabular.states[row], player).items():
                    tabular.action_probability_array[row, action] = value
        return tabular

    def _players(self, player_id: int | None) -> list[int]:
        return self.player_ids if player_id is None else [player_id]

    def _table(self, player: int) -> Table:
        if player not in self._tables:
            raise InputError(
                f"This policy covers the players {self.player_ids}, not {player}. At a "
                "simultaneous move, pass player_id; at a chance or terminal node, do not ask."
            )
        return self._tables[player]

    def __getstate__(self) -> dict[str, Any]:
        tables = {
            player: (vars(table.treeplex._snapshot()), table.behaviour)
            for player, table in self._tables.items()
        }
        return {"game": to_recipe(self.game), "tables": tables, "max_nodes": self._max_nodes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        tables = {
            player: Table(Treeplex._from_snapshot(Snapshot(**treeplex)), behaviour)
            for player, (treeplex, behaviour) in state["tables"].items()
        }
        LearnedPolicy.__init__(self, from_recipe(state["game"]), tables, state["max_nodes"])
