"""The one entry point for every kind of game source."""

import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
import pyspiel

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.checks import check_game
from lbmd_spiel._games.finding.game_strings import typed_spec
from lbmd_spiel._games.finding.registry import FILE_GAMES, load_registered
from lbmd_spiel._games.formats.efg import efg_game
from lbmd_spiel._games.formats.nfg import read_nfg
from lbmd_spiel._games.formats.tables.frames import is_frame
from lbmd_spiel._games.formats.tables.reader import read_frame, read_table
from lbmd_spiel._games.formats.tables.sheet import Reading
from lbmd_spiel._games.formats.text_files import read_text
from lbmd_spiel._games.labels import one_line, quoted
from lbmd_spiel._games.matrix import matrix_game, payoff_matrix
from lbmd_spiel._games.storing.pickling import pickle_by_name
from lbmd_spiel._games.storing.recipes import pickle_by_recipe
from lbmd_spiel._games.titles import source_titles, written_title


class _ArrayOrFrame(Protocol):
    def __array__(self) -> Any: ...


GameSource: TypeAlias = (
    pyspiel.Game | str | os.PathLike[str] | _ArrayOrFrame | Sequence[Sequence[float]]
)

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_GAMBIT_READERS: dict[str, Callable[[str], pyspiel.Game]] = {".efg": efg_game, ".nfg": read_nfg}
_SUFFIXES = (*_TABLE_SUFFIXES, *_GAMBIT_READERS)


def load_game(
    source: GameSource, row_labels: bool | None = None, column_labels: bool | None = None
) -> pyspiel.Game:
    """Returns the two-player, constant-sum OpenSpiel game that the source describes.

    Args:
      source: an OpenSpiel game string, a `pyspiel.Game` (returned as it is), a 2-D array of the
        row player's payoffs, a pandas `DataFrame`, or the path of a .csv, .tsv, .txt, .efg or
        .nfg file.
      row_labels: whether a table's first column holds the row player's actions.
      column_labels: whether a table's first line is a header. Left out, each is inferred, with a
        `UserWarning` where the table can be read in two ways.

    Raises:
      GameError: the source cannot be read, or the game is outside the solved class. A registered
        game's tree is not walked here, so its size and recall are checked later.
    """
    reading = Reading(_option("row_labels", row_labels), _option("column_labels", column_labels))
    path = _path(source)
    is_table = is_table_path(path) if path else is_frame(source)
    if not is_table and (row_labels is not None or column_labels is not None):
        raise GameError(
            "row_labels and column_labels apply only to a table, which is a .csv, .tsv or .txt "
            "file or a data frame; leave them out"
        )
    if isinstance(source, pyspiel.Game):
        game = source
    elif path:
        game = _load_file(path, path.suffix.lower(), reading)
    elif isinstance(source, str):
        game = _load_string(source)
    elif isinstance(source, list | tuple) or hasattr(source, "__array__"):
        game = read_frame(source, reading) if is_table else matrix_game(payoff_matrix(source))
        pickle_by_recipe(game)
    else:
        raise GameError(
            f"cannot make a game from {type(source).__name__}; "
            "give a game string, a pyspiel.Game, a 2-D array, a data frame or a file's path"
        )
    check_game(game)
    for doubt in dict.fromkeys(reading.doubts):
        warnings.warn(one_line(f"{path or 'data frame'}: {doubt}"), UserWarning, stacklevel=2)
    return game


def is_table_path(path: str | Path) -> bool:
    return Path(path).suffix.lower() in _TABLE_SUFFIXES


def _option(name: str, value: object) -> bool | None:
    if value is not None and not isinstance(value, bool | np.bool_):
        raise GameError(
            f"{name} must be True, False or None, not {quoted(str(value))}; "
            "it says whether the table has such labels"
        )
    return None if value is None else bool(value)


def _path(source: GameSource) -> Path | None:
    if isinstance(source, os.PathLike) or (isinstance(source, str) and _is_path(source)):
        return Path(os.fsdecode(source))
    return None


def _is_path(text: str) -> bool:
    name = text.partition("(")[0]
    if Path(text).suffix.lower() in _SUFFIXES or any(mark in name for mark in "./\\"):
        return True
    return name not in pyspiel.registered_names() and os.path.isdir(text)


def _load_string(text: str) -> pyspiel.Game:
    spec = typed_spec(text)
    if spec["name"] in FILE_GAMES and spec.keys() == {"name", "filename"}:
        return _load_file(Path(str(spec["filename"])), FILE_GAMES[spec["name"]], Reading())
    game = load_registered(spec)
    source_titles.set(game, text)
    pickle_by_name(game, spec, text)
    return game


def _load_file(path: Path, suffix: str, reading: Reading) -> pyspiel.Game:
    path = Path(os.path.expanduser(path))
    try:
        if "\0" in str(path):
            raise GameError("the path holds a null character; remove it")
        if os.path.isdir(path):
            raise GameError("this is a directory; give the path of a game file")
        if suffix not in _SUFFIXES:
            raise GameError(
                f"unknown file type; give a file that ends in one of {', '.join(_SUFFIXES)}"
            )
        text = read_text(path)
        game = (
            read_table(text, reading)
            if suffix in _TABLE_SUFFIXES
            else _GAMBIT_READERS[suffix](text)
        )
    except GameError as error:
        raise type(error)(f"{one_line(str(path))}: {error}") from None
    source_titles.set(game, written_title(game) or path.name)
    pickle_by_recipe(game)
    return game
