"""The one entry point for every kind of game source."""

import os
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy.typing as npt
import pyspiel

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.checks import check_game
from lbmd_spiel._games.matrix import matrix_game, payoff_matrix
from lbmd_spiel._games.registry import load_registered, parse_game_string

GameSource: TypeAlias = (
    pyspiel.Game | str | os.PathLike[str] | npt.NDArray[Any] | Sequence[Sequence[float]]
)


def load_game(source: GameSource) -> pyspiel.Game:
    """Returns the two-player, constant-sum OpenSpiel game that the source describes."""
    if isinstance(source, pyspiel.Game):
        game = source
    elif isinstance(source, str):
        game = load_registered(parse_game_string(source))
    elif isinstance(source, list | tuple) or hasattr(source, "__array__"):
        game = matrix_game(payoff_matrix(source))
    else:
        raise GameError(f"cannot make a game from {type(source).__name__}")
    check_game(game)
    return game
