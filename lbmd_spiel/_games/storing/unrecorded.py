"""A user's game that can be played, but is too large or too random to be stored node by node."""

import contextlib
from typing import Any

import pyspiel

from lbmd_spiel._errors import GameError, GameNeededError, GameTooLargeError
from lbmd_spiel._games.finding.registry import load_registered
from lbmd_spiel._games.memo import GameMemo
from lbmd_spiel._games.states import may_run_python, samples_chance
from lbmd_spiel._games.storing.recipes import Recipe, from_recipe, to_recipe
from lbmd_spiel._games.storing.stock import reads_file, stock_spec
from lbmd_spiel._games.tensors import TENSOR_METHODS, tensor_size
from lbmd_spiel._games.walk import walk

_UNRECORDED = "unrecorded"
# Recording walks the game twice in Python, and a run that needs no tree should not wait for that.
_MOST_NODES = 20_000

_records: GameMemo[Recipe] = GameMemo()


class SharedGame:
    """Stands for a game in a `__getstate__`, and comes back as the game.

    No game changes and some cannot be copied, so `deepcopy` shares it. `pickle` stores its recipe,
    or leaves a user's game that has none to its own way of pickling.
    """

    def __init__(self, game: pyspiel.Game) -> None:
        self.game = game

    def __deepcopy__(self, memo: dict[int, Any]) -> pyspiel.Game:
        return self.game

    def __reduce__(self) -> tuple[Any, ...]:
        record = recipe_or_outline(self.game)
        return game_of, (record, self.game if is_outline(record) else None)


def recipe_or_outline(game: pyspiel.Game) -> Recipe:
    """Returns a recipe if there can be one, and else enough to recognise the game by."""
    record = _records.get(game)
    if record is None:
        record = _outline(game)
        if not may_run_python(game) or stock_spec(game) or _is_recordable(game):
            with contextlib.suppress(GameTooLargeError):
                record = to_recipe(game)
        _records.set(game, record)
    return record


def is_outline(record: Recipe) -> bool:
    return record["kind"] == _UNRECORDED


def game_of(record: Recipe, given: pyspiel.Game | None) -> pyspiel.Game:
    """An outline's game is the given one, or one that the user has registered under its name."""
    if not is_outline(record):
        return from_recipe(record)
    game = given
    if game is None and not reads_file(record["spec"]):
        with contextlib.suppress(GameError):
            game = load_registered(record["spec"])
    if game is None or _outline(game) != record:
        raise GameNeededError(
            f"its game, {record['spec']['name']}, is written in Python and could not be stored. "
            "Pass that game, with the same parameters, or import the module that registers it"
        )
    _records.set(game, record)
    return game


def _outline(game: pyspiel.Game) -> Recipe:
    spec: dict[str, Any] = {**game.get_parameters(), "name": game.get_type().short_name}
    sizes = [game.num_distinct_actions(), *(tensor_size(game, each) for each in TENSOR_METHODS)]
    if game.num_players() != 2:  # Stored outlines of games for two have no such entry.
        sizes.append(game.num_players())
    return {"kind": _UNRECORDED, "spec": spec, "sizes": sizes}


def _is_recordable(game: pyspiel.Game) -> bool:
    with contextlib.suppress(GameTooLargeError):
        return not samples_chance(game) and all(n < _MOST_NODES for n, _ in enumerate(walk(game)))
    return False
