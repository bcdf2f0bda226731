"""Picks the engine for a game, and keeps the last few."""

import dataclasses
import functools
from collections.abc import Hashable

import pyspiel

from lbmd_spiel._checkpoint import Snapshot
from lbmd_spiel._engines.engine import Engine
from lbmd_spiel._engines.flat.engine import FlatEngine
from lbmd_spiel._engines.stepping import SteppingEngine
from lbmd_spiel._errors import GameTooLargeError
from lbmd_spiel._games.naming import default_naming
from lbmd_spiel._games.states import stock_parameters
from lbmd_spiel._treeplex.table import KeyedTable, Table
from lbmd_spiel._validation import whole_number

DEFAULT_MAX_NODES = 2_000_000


@dataclasses.dataclass(frozen=True)
class _SameGame:
    """pyspiel calls two games equal when only their names are, which is not enough for most."""

    game: pyspiel.Game = dataclasses.field(compare=False)
    identity: Hashable


def engine_for(game: pyspiel.Game, max_nodes: int, naming: str | None = None) -> Engine:
    """Returns the most capable engine. A stored learner passes the naming that it was made with."""
    name = game.get_type().short_name
    parameters = stock_parameters(game, name)
    identity = id(game) if parameters is None else (name, *sorted(parameters.items()))
    max_nodes = whole_number("max_nodes", max_nodes, 1)
    return _choose(_SameGame(game, identity), max_nodes, naming or default_naming(game))


@functools.lru_cache(maxsize=3)
def _choose(handle: _SameGame, max_nodes: int, naming: str) -> Engine:
    try:
        return FlatEngine(handle.game, max_nodes, naming)
    except GameTooLargeError as error:
        return SteppingEngine(handle.game, max_nodes, naming, str(error))


def table_from_snapshot(game: pyspiel.Game, player: int, snapshot: Snapshot) -> Table:
    return KeyedTable.from_snapshot(snapshot)
