"""Games as plain JSON data."""

from typing import Any

import pyspiel

from lbmd_spiel._games.registry import load_registered, parse_game_string
from lbmd_spiel._games.stock import game_string, stock_spec

Recipe = dict[str, Any]


def to_recipe(game: pyspiel.Game) -> Recipe:
    if spec := stock_spec(game):
        return {"kind": "registered", "name": game_string(spec)}
    return {
        "kind": "matrix",
        "short_name": game.get_type().short_name,
        "long_name": game.get_type().long_name,
        "row_names": [game.row_action_name(row) for row in range(game.num_rows())],
        "col_names": [game.col_action_name(col) for col in range(game.num_cols())],
        "row_utilities": game.row_utilities().tolist(),
        "col_utilities": game.col_utilities().tolist(),
    }


def from_recipe(recipe: Recipe) -> pyspiel.Game:
    if recipe["kind"] == "registered":
        return load_registered(parse_game_string(recipe["name"]))
    keys = ("short_name", "long_name", "row_names", "col_names", "row_utilities", "col_utilities")
    return pyspiel.create_matrix_game(*(recipe[key] for key in keys))
