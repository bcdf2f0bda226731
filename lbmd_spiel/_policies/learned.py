"""A learned policy in OpenSpiel's terms."""

import warnings
from collections.abc import Mapping
from typing import Any

import pyspiel
from open_spiel.python import policy as spiel_policy

from lbmd_spiel._checkpoint import Snapshot
from lbmd_spiel._engines.choice import DEFAULT_MAX_NODES, engine_for, table_from_snapshot
from lbmd_spiel._engines.engine import Engine
from lbmd_spiel._errors import InputError
from lbmd_spiel._games import dark_hex_leak, from_recipe, game_title, to_recipe
from lbmd_spiel._games.naming import (
    HISTORY_MARK,
    OBSERVATIONS,
    STRINGS,
    STRINGS_AND_HISTORY,
    TENSORS,
    UNCOUNTED_STRINGS,
    has_infoset_strings,
    hides_nothing,
    infoset_key,
    naming_of_format_1,
)
from lbmd_spiel._games.states import SIMULTANEOUS_PLAYER, check_action_range
from lbmd_spiel._treeplex.table import FEW_INFOSETS, ActionProbabilities, Rows, Table


class LearnedPolicy(spiel_policy.Policy):
    """A frozen copy of a policy: later training does not change it.

    Solvers and `agent_policy` make these; the constructor is not public.
    """

    def __init__(
        self, game: pyspiel.Game, tables: Mapping[int, Table], max_nodes: int | None
    ) -> None:
        super().__init__(game, sorted(tables))
        self._tables = dict(tables)
        self._max_nodes = max_nodes

    def __repr__(self) -> str:
        return f"<LearnedPolicy for players {self.player_ids} of {game_title(self.game)}>"

    def action_probabilities(
        self, state: pyspiel.State, player_id: int | None = None
    ) -> dict[int, float]:
        player = int(state.current_player() if player_id is None else player_id)
        table = table_of(self, player)
        legal_actions = state.legal_actions(player)
        if not legal_actions:
            return {0: 1.0}  # OpenSpiel's own policies answer so for an idle player.
        probabilities = dict(table.at(state, player))
        if list(probabilities) != legal_actions:
            key = infoset_key(table.naming)(state, player)
            raise InputError(
                f"This policy, learned on {game_title(self.game)}, has no infoset {key!r} with the "
                f"actions {legal_actions} for player {player}. Use it on the game that it learned."
            )
        return probabilities

    def to_dict(self, player_id: int | None = None) -> dict[str, ActionProbabilities]:
        """Maps information-state strings to (action, probability) pairs, for one player or all.

        On a large game it lists the infosets that training has visited.
        """
        return self._merged({p: table_of(self, p) for p in self._players(player_id)})

    def to_pyspiel(self, player_id: int | None = None) -> pyspiel.TabularPolicy:
        """Returns OpenSpiel's C++ `TabularPolicy`.

        Beyond 500,000 infosets, on a game that is not enumerated, it has those of `to_dict` only.
        """
        tables = {p: table_of(self, p).listing_all_if_few() for p in self._players(player_id)}
        rows = self._merged(tables)
        has_digests = any(table.naming in (TENSORS, OBSERVATIONS) for table in tables.values())
        if has_digests or any(HISTORY_MARK in key for key in rows):
            raise _strings_merge_infosets(self.game)
        return pyspiel.TabularPolicy(rows)

    def _merged(self, tables: Mapping[int, Table]) -> dict[str, ActionProbabilities]:
        merged: dict[str, ActionProbabilities] = {}
        for player, table in tables.items():
            rows = _by_string_if_possible(exported_rows(table, player))
            if shared := merged.keys() & rows.keys():
                raise InputError(
                    f"Both players have the information state {min(shared)!r}, so one table cannot "
                    "hold them. Export each with player_id=0 and player_id=1."
                )
            merged |= rows
        if any(table.naming == UNCOUNTED_STRINGS for table in tables.values()):
            warnings.warn(dark_hex_leak.NOTE, stacklevel=3)
        return merged

    def to_tabular(
        self, states: Mapping[str, pyspiel.State] | None = None, *, player_id: int | None = None
    ) -> spiel_policy.TabularPolicy:
        """Returns OpenSpiel's Python `TabularPolicy`, over `states` or else the whole game."""
        players = self._players(player_id)
        self.to_dict(player_id)  # Refuses strings that the players share.
        if states is None:
            states = self._one_state_a_string(players)
        decisions = [(s, p) for s in states.values() for p in players if _decides(s, p)]
        for state, player in decisions:
            check_action_range(self.game, state.legal_actions(player))
        tabular = spiel_policy.TabularPolicy(self.game, players, states=states)
        for player in players:
            for key in tabular.states_per_player[player]:
                row = tabular.state_lookup[key]
                for action, value in self.action_probabilities(tabular.states[row], player).items():
                    tabular.action_probability_array[row, action] = value
        if table_of(self, players[0]).naming not in (STRINGS, UNCOUNTED_STRINGS):
            for state, player in decisions:
                given, own = tabular(state, player), self(state, player)
                if any(given.get(action) != probability for action, probability in own.items()):
                    raise _strings_merge_infosets(self.game)
        return tabular

    def _one_state_a_string(self, players: list[int]) -> dict[str, pyspiel.State]:
        engine = engine_of(self).exact()
        if sum(engine.num_infosets) > FEW_INFOSETS:
            engine.require_histories("a table of every state")
        states: dict[str, pyspiel.State] = {}
        for player in players:
            for witness in engine.witnesses(player):
                alike = [witness]
                if engine.naming == UNCOUNTED_STRINGS:
                    alike = dark_hex_leak.states_of_every_count(witness, player)
                states |= {state.history_str(): state for state in alike}
        return states

    def _players(self, player_id: int | None) -> list[int]:
        return self.player_ids if player_id is None else [player_id]

    def __getstate__(self) -> dict[str, Any]:
        tables = {player: vars(table.snapshot()) for player, table in self._tables.items()}
        return {"game": to_recipe(self.game), "snapshots": tables, "max_nodes": self._max_nodes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        game = from_recipe(state["game"])
        if "tables" in state:
            snapshots = _snapshots_of_format_1(game, state)
        else:
            snapshots = {player: Snapshot(**part) for player, part in state["snapshots"].items()}
        tables = {p: table_from_snapshot(game, p, snapshot) for p, snapshot in snapshots.items()}
        LearnedPolicy.__init__(self, game, tables, state["max_nodes"])


def _decides(state: pyspiel.State, player: int) -> bool:
    is_mover = state.current_player() in (player, SIMULTANEOUS_PLAYER)
    return is_mover and bool(state.legal_actions(player))


def table_of(policy: LearnedPolicy, player: int) -> Table:
    if player not in policy._tables:
        raise InputError(
            f"This policy covers the players {policy.player_ids}, not {player}. At a "
            "simultaneous move, pass player_id; at a chance or terminal node, do not ask."
        )
    return policy._tables[player]


def max_nodes_of(policy: Any) -> int:
    """Returns the limit that a policy's game was enumerated under, or else the default one."""
    return (policy._max_nodes if isinstance(policy, LearnedPolicy) else None) or DEFAULT_MAX_NODES


def finer_naming(policy: Any, game: pyspiel.Game) -> str | None:
    """Returns the naming to score a policy in, if it may be finer than the game's strings."""
    if not isinstance(policy, LearnedPolicy) or not hides_nothing(game):
        return None
    is_finer = table_of(policy, 0).naming == STRINGS_AND_HISTORY and has_infoset_strings(game)
    return STRINGS_AND_HISTORY if is_finer else None


def _by_string_if_possible(rows: Rows) -> Rows:
    """Drops the histories from the keys, unless that would merge infosets."""
    by_string = {key.partition(HISTORY_MARK)[0]: row for key, row in rows.items()}
    return by_string if len(by_string) == len(rows) else rows


def _strings_merge_infosets(game: pyspiel.Game) -> InputError:
    return InputError(
        f"The strings of {game_title(game)} are missing or merge some of its infosets, so no table "
        "over them holds this policy. Use the policy itself, or to_dict."
    )


def engine_of(policy: LearnedPolicy) -> Engine:
    naming = table_of(policy, policy.player_ids[0]).naming
    return engine_for(policy.game, max_nodes_of(policy), naming)


def exported_rows(table: Table, player: int) -> dict[str, ActionProbabilities]:
    if table.naming != UNCOUNTED_STRINGS:
        return dict(table.rows())
    every = dark_hex_leak.with_every_count
    return {string: row for key, row in table.rows() for string in every(key, player)}


def _snapshots_of_format_1(game: pyspiel.Game, state: dict[str, Any]) -> dict[int, Snapshot]:
    complete = state["max_nodes"] is not None
    snapshots = {}
    for player, (treeplex, behaviour) in state["tables"].items():
        header = {"kind": "keyed", "naming": naming_of_format_1(game), "complete": complete}
        snapshots[player] = Snapshot(header, {"behaviour": behaviour})
        snapshots[player].attach("treeplex", Snapshot(**treeplex))
    return snapshots
