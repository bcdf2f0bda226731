"""Converts rows for some infosets into a table that is uniform at the others, in bulk."""

import contextlib
import itertools
from array import array
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from lbmd_spiel._core.engine.engine import ExactEngine
from lbmd_spiel._core.spiel import dark_hex_leak
from lbmd_spiel._core.spiel.naming import UNCOUNTED_STRINGS
from lbmd_spiel._core.spiel.text import short_text
from lbmd_spiel._core.treeplex.policy_table import PolicyTable
from lbmd_spiel._core.treeplex.shapes import joined_ranges
from lbmd_spiel._core.treeplex.treeplex import uniform_behaviour
from lbmd_spiel._errors import InputError
from lbmd_spiel._games.engines.shaped.engine import ShapedEngine
from lbmd_spiel._games.engines.shaped.table import ShapedTable
from lbmd_spiel._policies.faults import SUM_TOLERANCE, Fault, checked_row

# Some infosets of one player, and the position of each one's key in a table.
Matches = tuple[np.ndarray, np.ndarray]

_ROUNDING = 1e-9
_EMPTY = Fault("an empty row", "Leave its key out, and that infoset plays uniformly.")


def table_of_own_rows(engine: ExactEngine, player: int, rows: Mapping[str, Any]) -> PolicyTable:
    """Returns the table of the rows whose keys name this player's infosets."""
    infosets, positions = match_keys(engine, player, list(rows))
    listed = list(rows.values())
    return partial_table(engine, player, infosets, [listed[k] for k in positions.tolist()])


def match_keys(engine: ExactEngine, player: int, keys: list[str]) -> Matches:
    """Finds the keys of the player's infosets. Classical dark hex's may have their move count."""
    if engine.naming == UNCOUNTED_STRINGS:
        keys = dark_hex_leak.without_counts(keys, player)
    infosets = engine.find_infosets(player, keys)
    positions = np.flatnonzero(infosets >= 0)
    return infosets[positions], positions


def partial_table(
    engine: ExactEngine, player: int, infosets: np.ndarray, rows: Sequence[Any]
) -> PolicyTable:
    """Returns the table with these rows, which it checks, and uniform play elsewhere."""
    sizes, probabilities = _checked_probabilities(engine, player, infosets, rows)
    firsts = np.cumsum(sizes) - sizes
    distinct, kept, twins = np.unique(infosets, return_index=True, return_inverse=True)
    of_first_twin = probabilities[joined_ranges(firsts[kept[twins]], sizes)]
    if (differs := np.abs(probabilities - of_first_twin) > _ROUNDING).any():
        raise _depends_on_count(engine, player, np.repeat(infosets, sizes)[differs][:1])
    sizes, probabilities = sizes[kept], probabilities[joined_ranges(firsts[kept], sizes[kept])]
    if isinstance(engine, ShapedEngine):
        starts = np.cumsum(np.r_[1, sizes])
        return ShapedTable(engine, player, distinct, starts, np.r_[1.0, probabilities])
    treeplex = engine.treeplexes[player]
    behaviour = uniform_behaviour(treeplex)
    behaviour[joined_ranges(np.asarray(treeplex.starts)[distinct], sizes)] = probabilities
    return engine.table(player, behaviour)


def _checked_probabilities(
    engine: ExactEngine, player: int, infosets: np.ndarray, rows: Sequence[Any]
) -> tuple[np.ndarray, np.ndarray]:
    """Returns each infoset's number of legal actions, and the probabilities of them all.

    A row that is not plainly a distribution is checked by itself, as any policy's answer is.
    """
    sizes, legal_actions = _legal_actions(engine, player, infosets)
    probabilities, is_doubtful = _aligned(rows, sizes, legal_actions)
    firsts, doubtful = np.cumsum(sizes) - sizes, np.flatnonzero(is_doubtful)
    states = engine.example_states(player, infosets[doubtful])
    for k, state in zip(doubtful.tolist(), states, strict=True):
        if rows[k] is None or (isinstance(rows[k], list | tuple | Mapping) and not rows[k]):
            raise _EMPTY.at(state, player)
        own = slice(firsts[k], firsts[k] + sizes[k])
        row = checked_row(rows[k], state, player, legal := legal_actions[own].tolist())
        probabilities[own] = [row.get(action, 0.0) for action in legal]
    return sizes, probabilities / np.repeat(np.add.reduceat(probabilities, firsts), sizes)


def _legal_actions(
    engine: ExactEngine, player: int, infosets: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns how many each infoset has, and all of them in order."""
    if isinstance(engine, ShapedEngine):
        graph = engine.graphs[player]
        sizes = graph.sizes[shapes := graph.locate(infosets).shape].astype(np.int64)
        return sizes, graph.arrays.actions[joined_ranges(graph.arrays.starts[shapes], sizes)]
    sizes = np.diff(np.asarray(engine.treeplexes[player].starts, np.int64))[infosets]
    return sizes, engine.actions(player, infosets) if len(infosets) else infosets


def _aligned(
    rows: Sequence[Any], sizes: np.ndarray, legal_actions: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns each legal action's probability, and which rows are not plainly distributions."""
    pairs = _pairs(rows) or _pairs([row if _pairs([row]) else () for row in rows])
    assert pairs is not None
    lengths, actions, given = pairs
    numbers, width = np.arange(len(rows)), int(legal_actions.max(initial=0)) + 2
    owners = np.repeat(numbers, lengths)
    # A code stands for a row and an action. All actions out of range share one.
    codes = owners * width + np.where((actions >= 0) & (actions < width), actions, width - 1)
    legal_codes = np.repeat(numbers, sizes) * width + legal_actions
    order = np.argsort(legal_codes, kind="stable")
    places = order[np.searchsorted(legal_codes[order], codes).clip(max=len(order) - 1)]
    is_legal = legal_codes[places] == codes
    is_repeated = np.bincount(places[is_legal], minlength=len(order))[places] > 1
    is_plain = np.where(is_legal, (given >= 0.0) & ~is_repeated, given == 0.0)
    is_doubtful = ~(np.abs(np.bincount(owners, given, len(rows)) - 1.0) <= SUM_TOLERANCE)
    is_doubtful[owners[~is_plain]] = True
    probabilities = np.zeros(len(order))
    probabilities[places[is_legal]] = given[is_legal]
    return probabilities, is_doubtful


def _pairs(rows: Sequence[Any]) -> tuple[np.ndarray, ...] | None:
    """Returns the rows' lengths, actions and probabilities, or None if a row has no such form."""
    with contextlib.suppress(OverflowError, RuntimeError, TypeError, ValueError):
        lengths = array("q", map(len, rows))
        listed = [row.items() if hasattr(row, "items") else row for row in rows]
        numbers = list(itertools.chain.from_iterable(itertools.chain.from_iterable(listed)))
        actions, given = array("q", numbers[::2]), array("d", numbers[1::2])
        if len(numbers) == 2 * sum(lengths):
            return tuple(map(np.asarray, (lengths, actions, given)))
    return None


def _depends_on_count(engine: ExactEngine, player: int, infoset: np.ndarray) -> InputError:
    """Only in classical dark hex do several keys name one infoset."""
    ((key, _),) = engine.keys_and_actions(player, infoset)
    return InputError(
        f"For player {player}, the rows of the infoset {short_text(key)!r} depend on the move "
        "count in classical dark_hex's strings, which shows the opponent's hidden failures. Train "
        "on keys without that line, as this one is written, or use gameversion=adh."
    )
