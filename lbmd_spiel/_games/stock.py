"""Decides whether OpenSpiel alone can rebuild a game from its name and parameters."""

import pyspiel

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.registry import (
    PYTHON_GAMES,
    Spec,
    load_registered,
    nested_specs,
    parse_game_string,
    registered_type,
)


def reads_file(spec: Spec) -> bool:
    return any(
        value and key.endswith(("file", "filename"))
        for part in nested_specs(spec)
        for key, value in part.items()
    )


def game_string(spec: Spec) -> str | None:
    """Returns the string that parses to exactly this spec, if there is one."""
    text = pyspiel.game_parameters_to_string(spec)
    if len(spec) == 1:
        text = spec["name"]
    try:
        return text if parse_game_string(text) == spec else None
    except GameError:
        return None


def stock_spec(game: pyspiel.Game) -> Spec | None:
    """Returns the shortest spec that gives this game in any process, or None."""
    spec = _spec_of(game)
    if reads_file(spec):
        return None
    try:
        spec = _shortened(spec)
        rebuilt = load_registered(spec)
    except GameError:
        return None
    return spec if type(rebuilt) is type(game) and _plays_alike(game, rebuilt, spec) else None


def _spec_of(game: pyspiel.Game) -> Spec:
    return {**game.get_parameters(), "name": game.get_type().short_name}


def _load_stock(spec: Spec) -> pyspiel.Game:
    game = load_registered(spec)
    if not type(game).__module__.startswith(("pyspiel", PYTHON_GAMES)):
        raise GameError(f"{spec['name']} is registered in this process only")
    return game


def _shortened(spec: Spec) -> Spec:
    """Drops the parameters that are at their defaults, in wrapped games too."""
    spec = {
        key: _shortened(value) if isinstance(value, dict) else value
        for key, value in sorted({**_load_stock(spec).get_parameters(), **spec}.items())
    }
    game_type = registered_type(spec["name"])
    defaults = game_type.parameter_specification if game_type else {}
    short = {key: value for key, value in spec.items() if value != defaults.get(key)}
    # A default may follow another parameter, as dark_hex's num_rows follows board_size.
    implied = _load_stock(short).get_parameters()
    return {
        key: value for key, value in spec.items() if key in short or _differs(implied, key, value)
    }


def _differs(parameters: Spec, key: str, value: object) -> bool:
    return bool(parameters.get(key, value) != value)


def _plays_alike(game: pyspiel.Game, rebuilt: pyspiel.Game, spec: Spec) -> bool:
    return not isinstance(game, pyspiel.MatrixGame) or str(game.new_initial_state()) == str(
        rebuilt.new_initial_state()
    )
