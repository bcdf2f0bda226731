"""Carries an agent's policy, indexed by what it saw, over to a large game's own infosets."""

import functools

import numpy as np

from lbmd_spiel._engines.interface.engine import foreign_observations
from lbmd_spiel._engines.shaped.rules import Rules
from lbmd_spiel._games.naming import view_digest, view_key
from lbmd_spiel._games.tensors import OBSERVATION
from lbmd_spiel._treeplex.keyed import KeyedTreeplex
from lbmd_spiel._treeplex.shapes import Lineage, runs

_INFOSETS_A_BATCH = 1 << 14
_LEAST_MATCHED = 0.9


def agent_rows(
    rules: Rules, player: int, known: KeyedTreeplex, learned: np.ndarray, tensor: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Returns the infosets that the agent has visited, their starts, and its policy there."""
    graph = rules.graphs[player]
    legal_actions = functools.cache(graph.legal_actions)

    def digests(lineage: Lineage) -> list[str]:
        shapes = lineage.shape.tolist()
        if tensor == OBSERVATION:
            return list(map(rules.view_names(player).__getitem__, shapes))
        rows = rules.tensors(player, lineage).tolist()
        return list(map(view_digest, rows, map(legal_actions, shapes)))

    matches: dict[int, int] = {}
    pending = [graph.first_infosets]
    while pending:
        infosets = pending.pop()
        if len(infosets) > _INFOSETS_A_BATCH:
            pending += np.array_split(infosets, 2)
            continue
        lineage, matched = graph.lineage(infosets), []
        columns = infosets.tolist(), lineage.previous.tolist(), lineage.choice.tolist()
        for infoset, previous, choice, view in zip(*columns, digests(lineage), strict=True):
            parent = known.starts[matches[previous]] + choice if previous >= 0 else 0
            if (match := known.index.get(view_key(parent, view))) is not None:
                matches[infoset] = match
                matched.append(infoset)
        if matched:
            pending.append(graph.children(np.array(matched)))
    # A wrong guess at where an episode began can leave a few infosets that the game lacks.
    if len(set(matches.values())) < _LEAST_MATCHED * known.num_infosets:
        raise foreign_observations()
    starts, sources = np.array(known.starts), np.array(list(matches.values()), np.int64)
    sizes = starts[sources + 1] - starts[sources]
    behaviour = np.r_[1.0, learned[runs(starts[sources], sizes)]]
    return np.array(list(matches), np.int64), np.cumsum(np.r_[1, sizes]), behaviour
