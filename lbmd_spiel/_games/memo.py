"""Facts remembered about game objects, which are unhashable and take no attributes."""

import weakref
from typing import Generic, TypeVar

import pyspiel

Fact = TypeVar("Fact")


class GameMemo(Generic[Fact]):
    """Maps a game, by identity, to a fact for as long as the game lives."""

    def __init__(self) -> None:
        self._facts: dict[int, Fact] = {}

    def get(self, game: pyspiel.Game) -> Fact | None:
        return self._facts.get(id(game))

    def set(self, game: pyspiel.Game, fact: Fact) -> None:
        if id(game) not in self._facts:
            weakref.finalize(game, self._facts.pop, id(game), None)
        self._facts[id(game)] = fact
