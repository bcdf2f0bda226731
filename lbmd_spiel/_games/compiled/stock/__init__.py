"""OpenSpiel's games that have compiled rules, which serve once the tree passes `max_nodes`."""

import contextlib

import pyspiel

from lbmd_spiel._core.spiel.states import stock_parameters
from lbmd_spiel._errors import GameError
from lbmd_spiel._games.compiled.game import ROLES, CompiledGame
from lbmd_spiel._games.compiled.stock import battleship, dark_hex, goofspiel, oshi_zumo

_FILES = {
    each.__name__.split(".")[-1]: each for each in (battleship, dark_hex, goofspiel, oshi_zumo)
}
# The tests compare far more. These few notice a release of OpenSpiel whose rules have changed.
_CHECKS = 1000


def compiled_stock(game: pyspiel.Game, checks: int = _CHECKS) -> CompiledGame | None:
    """Returns the game with compiled rules, or None if no file covers its parameters."""
    name = game.get_type().short_name
    if name not in _FILES or (given := stock_parameters(game, name)) is None:
        return None
    file = _FILES[name]
    if given.keys() <= file.PARAMETERS and (state := file.first_state(given)):
        rules = {role: getattr(file, role) for role in ROLES if hasattr(file, role)}
        with contextlib.suppress(GameError):
            return CompiledGame(name, state, **rules, twin=game, twin_checks=checks)
    return None
