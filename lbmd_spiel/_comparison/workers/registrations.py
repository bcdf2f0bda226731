"""Repeats in a worker what importing the user's classes told OpenSpiel and JAX about them."""

import contextlib
import importlib
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from types import ModuleType
from typing import Any

import pyspiel

# A function, and its arguments after the class.
Registration = tuple[Callable[..., None], tuple[Any, ...]]


def registered_games(modules: Iterable[ModuleType]) -> dict[str, pyspiel.Game]:
    """Returns, by name, the games whose types these modules define and have registered."""
    games, registered = {}, set(pyspiel.registered_names())
    for value in [value for module in modules for value in vars(module).copy().values()]:
        if type(value) is pyspiel.GameType and value.short_name in registered:
            with contextlib.suppress(Exception):  # It may need parameters.
                games[value.short_name] = pyspiel.load_game(value.short_name)
    return games


def registrations_of(kind: type, games: Mapping[str, pyspiel.Game]) -> list[Registration]:
    game_types = [(type(game), game.get_type()) for game in games.values()]
    found: list[Registration] = [
        (_register_game, (game_type,)) for maker, game_type in game_types if maker is kind
    ]
    # JAX has no public way to ask.
    if entry := getattr(sys.modules.get("jax._src.tree_util"), "_registry", {}).get(kind):
        found.append((_register_pytree, (entry.to_iter, entry.from_iter)))
    return found


def fill_and_register(kind: type, state: tuple[Any, Any, Sequence[Registration]]) -> None:
    fill, attributes, registrations = state
    fill(kind, attributes)
    for register, arguments in registrations:
        register(kind, *arguments)


def _register_game(kind: type, game_type: pyspiel.GameType) -> None:
    pyspiel.register_game(game_type, kind)


def _register_pytree(kind: type, *functions: Any) -> None:
    with contextlib.suppress(ValueError):  # Its base class may have registered it.
        importlib.import_module("jax").tree_util.register_pytree_node(kind, *functions)
