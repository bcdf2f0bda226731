"""Recognises a user's game that is too large or too random to be stored node by node.

A file then holds an *outline*: the game's name, parameters, sizes and checksums. A tree that can be
walked has one checksum. Those of a larger game cover its attributes and some random episodes.
"""

import contextlib
import dataclasses
import hashlib
import itertools
import random
from collections.abc import Iterable, Iterator
from math import inf, prod
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._core.spiel.memo import GameMemo
from lbmd_spiel._core.spiel.states import (
    CHANCE_PLAYER,
    may_run_python,
    playable_outcomes,
    samples_chance,
)
from lbmd_spiel._core.spiel.stepper import Stepper
from lbmd_spiel._core.spiel.tensors import TENSOR_METHODS, tensor_shape
from lbmd_spiel._errors import GameError, GameNeededError, GameTooLargeError
from lbmd_spiel._games.compiled.game import CompiledGame
from lbmd_spiel._games.limits import MAX_DEPTH, MAX_RECORDED_NODES
from lbmd_spiel._games.loading.registry import load_registered
from lbmd_spiel._games.storing.recipes import Recipe, from_recipe, known_recipe, to_recipe
from lbmd_spiel._games.storing.stock import reads_file, stock_spec
from lbmd_spiel._games.walk import legal_actions, walk

_UNRECORDED = "unrecorded"
# Recording is slow, and a network, which needs no tree, should not wait for more nodes than these.
FEW_NODES = 20_000

_EPISODES, _MOST_MOVES = 100, 10_000
# Knuth's estimate is rough, so a tree is walked unless it seems this many times too large.
_MARGIN = 10
_DEEPEST_ATTRIBUTE = 6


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
        record = recipe_or_outline(self.game, FEW_NODES)
        return game_of, (record, self.game if is_outline(record) else None)


def recipe_or_outline(game: pyspiel.Game, most_nodes: int = MAX_RECORDED_NODES) -> Recipe:
    """Returns a recipe if there can be one, and else enough to recognise the game by."""
    if (recipe := known_recipe(game)) is not None:
        return recipe
    if (
        not may_run_python(game)
        or stock_spec(game)
        or (_survey_of(game).nodes or inf) <= most_nodes
    ):
        with contextlib.suppress(GameTooLargeError):
            return to_recipe(game)
    return _outline(game) | {"checksums": _survey_of(game).checksums}


def is_outline(record: Recipe) -> bool:
    return record["kind"] == _UNRECORDED


def game_of(record: Recipe, given: pyspiel.Game | None) -> pyspiel.Game:
    """Rebuilds a stored game. For an outline it checks the given game, or the registered one."""
    if not is_outline(record):
        return from_recipe(record)
    game = given
    if game is None and not reads_file(record["spec"]):
        with contextlib.suppress(GameError):
            game = load_registered(record["spec"])
    name = record["spec"]["name"]
    if game is None or any(record[key] != value for key, value in _outline(game).items()):
        raise GameNeededError(
            f"its game, {name}, is written in Python and could not be stored. Pass that game, "
            "with the same parameters, or import the module that registers it"
        )
    for part, checksum in record.get("checksums", {}).items():
        found, is_attribute = _survey_of(game).checksums.get(part), part.startswith("attribute")
        if found != checksum and (found or not part.startswith(("attribute", "code"))):
            other_cure = ", or delete that attribute if play does not use it" * is_attribute
            raise GameNeededError(
                f"its game is another instance of {name}, which differs in its {part}. Pass the "
                f"game as it was made then{other_cure}"
            )
    return game


def _outline(game: pyspiel.Game) -> Recipe:
    spec: dict[str, Any] = {**game.get_parameters(), "name": game.get_type().short_name}
    shapes = (tensor_shape(game, each) or [0] for each in TENSOR_METHODS)
    sizes = [game.num_distinct_actions(), *map(prod, shapes)]
    if game.num_players() != 2:  # Stored outlines of games for two have no such entry.
        sizes.append(game.num_players())
    return {"kind": _UNRECORDED, "spec": spec, "sizes": sizes}


@dataclasses.dataclass(frozen=True)
class _Survey:
    """A Python game's size and checksums."""

    nodes: int | None  # This is None if the tree is too large to walk.
    checksums: dict[str, str]  # Each is named by what it covers, in words that fit into a message.


_surveys: GameMemo[_Survey] = GameMemo(follows_rules=True)


def _survey_of(game: pyspiel.Game) -> _Survey:
    if (survey := _surveys.get(game)) is None:
        _surveys.set(game, survey := _survey(game))
    return survey


def _survey(game: pyspiel.Game) -> _Survey:
    if isinstance(game, CompiledGame):  # A recording would lose its keys and its speed.
        return _Survey(None, game.checksums() | {"random episodes": _random_episodes(game)[0]})
    before = _attributes(game)
    if samples_chance(game):  # Its episodes do not repeat, and would use up its random numbers.
        return _Survey(None, before)
    episodes, estimate = _random_episodes(game)
    # An attribute that play has changed is a cache or a counter.
    settings = dict(before.items() & _attributes(game).items())
    if _random_episodes(game)[0] != episodes:  # It samples chance without saying so.
        return _Survey(None, settings)
    if estimate <= _MARGIN * MAX_RECORDED_NODES:
        with contextlib.suppress(GameTooLargeError):
            nodes = [
                _describe(each) for each in itertools.islice(walk(game), MAX_RECORDED_NODES + 1)
            ]
            if len(nodes) <= MAX_RECORDED_NODES:
                return _Survey(len(nodes), {"moves or payoffs": _checksum(nodes)})
    return _Survey(None, settings | {"random episodes": episodes})


def _random_episodes(game: pyspiel.Game) -> tuple[str, float]:
    """Returns their checksum, and Knuth's estimate of the number of terminal states."""
    rng, seen, widths = random.Random(0), list[str](), list[float]()
    while len(widths) < _EPISODES and len(seen) < _MOST_MOVES:
        episode, width = Stepper(game), 1.0
        for state, player in itertools.islice(episode, MAX_DEPTH):
            seen.append(_describe(state))
            actions = (
                legal_actions(state)[0] if player == CHANCE_PLAYER else state.legal_actions(player)
            )
            width *= len(actions)
            episode.step(actions[int(rng.random() * len(actions))])
        seen.append(_describe(episode.state))
        widths.append(width)
    return _checksum(seen), sum(widths) / len(widths)


def _describe(state: pyspiel.State) -> str:
    """Spells a state's moves or payoffs to 12 digits. Another processor may round later ones."""
    if state.is_terminal():
        return " ".join(f"{payoff + 0.0:.12g}" for payoff in state.returns())
    if state.is_chance_node():
        return " ".join(f"{action}:{odds:.12g}" for action, odds in playable_outcomes(state))
    return f"{int(state.current_player())}{legal_actions(state)}"


def _attributes(game: pyspiel.Game) -> dict[str, str]:
    attributes = getattr(game, "__dict__", {})
    return {f"attribute {name}": _checksum(_values(each, 0)) for name, each in attributes.items()}


def _values(thing: Any, depth: int) -> Iterator[str]:
    """Yields the numbers and text that an object holds."""
    if isinstance(thing, np.ndarray | np.generic):
        thing = thing.tolist()
    if isinstance(thing, float):
        yield f"{thing:.12g}"
    elif isinstance(thing, int | str | bytes | range | None):
        yield repr(thing)
    elif callable(thing) and hasattr(thing, "__qualname__"):
        yield thing.__qualname__
    elif depth < _DEEPEST_ATTRIBUTE:
        if not isinstance(thing, list | tuple | set | frozenset | dict):
            thing = getattr(thing, "__dict__", {})
        items = thing.items() if isinstance(thing, dict) else thing
        parts = [_checksum(_values(item, depth + 1)) for item in items]
        yield from parts if isinstance(thing, list | tuple) else sorted(parts)


def _checksum(parts: Iterable[str]) -> str:
    return hashlib.sha256("\n".join(parts).encode(errors="replace")).hexdigest()[:24]
