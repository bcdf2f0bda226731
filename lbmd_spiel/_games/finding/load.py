"""The one entry point for every kind of game source."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy.typing as npt
import pyspiel

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.checks import check_game
from lbmd_spiel._games.finding.game_strings import typed_spec
from lbmd_spiel._games.finding.registry import FILE_GAMES, load_registered
from lbmd_spiel._games.formats.efg import efg_game
from lbmd_spiel._games.formats.nfg import read_nfg
from lbmd_spiel._games.formats.table import read_table
from lbmd_spiel._games.formats.text_files import read_text
from lbmd_spiel._games.labels import one_line
from lbmd_spiel._games.matrix import matrix_game, payoff_matrix
from lbmd_spiel._games.titles import source_titles, written_title

GameSource: TypeAlias = (
    pyspiel.Game | str | os.PathLike[str] | npt.NDArray[Any] | Sequence[Sequence[float]]
)

_READERS: dict[str, Callable[[str], pyspiel.Game]] = {
    ".csv": read_table,
    ".tsv": read_table,
    ".efg": efg_game,
    ".nfg": read_nfg,
}


def load_game(source: GameSource) -> pyspiel.Game:
    """Returns the two-player, constant-sum OpenSpiel game that the source describes.

    Args:
      source: an OpenSpiel game string, a `pyspiel.Game` (returned as it is), a 2-D array of the
        row player's payoffs, or the path of a .csv, .tsv, .efg or .nfg file.

    Raises:
      GameError: the source cannot be read, or the game is outside the solved class. A registered
        game's tree is not walked here, so its size and recall are checked later.
    """
    if isinstance(source, pyspiel.Game):
        game = source
    elif isinstance(source, str) and not _is_path(source):
        game = _load_string(source)
    elif isinstance(source, str | os.PathLike):
        path = Path(os.fsdecode(source))
        game = _load_file(path, path.suffix.lower())
    elif isinstance(source, list | tuple) or hasattr(source, "__array__"):
        game = matrix_game(payoff_matrix(source))
    else:
        raise GameError(
            f"cannot make a game from {type(source).__name__}; "
            "give a game string, a pyspiel.Game, a 2-D array or a file's path"
        )
    check_game(game)
    return game


def _is_path(text: str) -> bool:
    name = text.partition("(")[0]
    if Path(text).suffix.lower() in _READERS or any(mark in name for mark in "./\\"):
        return True
    return name not in pyspiel.registered_names() and os.path.isdir(text)


def _load_string(text: str) -> pyspiel.Game:
    spec = typed_spec(text)
    if spec["name"] in FILE_GAMES and spec.keys() == {"name", "filename"}:
        return _load_file(Path(str(spec["filename"])), FILE_GAMES[spec["name"]])
    game = load_registered(spec)
    source_titles.set(game, text)
    return game


def _load_file(path: Path, suffix: str) -> pyspiel.Game:
    path = Path(os.path.expanduser(path))
    try:
        if "\0" in str(path):
            raise GameError("the path holds a null character; remove it")
        if os.path.isdir(path):
            raise GameError("this is a directory; give the path of a game file")
        if suffix not in _READERS:
            raise GameError(
                f"unknown file type; give a file that ends in one of {', '.join(_READERS)}"
            )
        game = _READERS[suffix](read_text(path))
    except GameError as error:
        raise type(error)(f"{one_line(str(path))}: {error}") from None
    source_titles.set(game, written_title(game) or path.name)
    return game
