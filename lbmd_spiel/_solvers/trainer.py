"""All that a solver, a training run or a comparison needs of a learner, be it table or network."""

import abc
from collections.abc import Iterator

import pyspiel

from lbmd_spiel._engines.interface.engine import Engine
from lbmd_spiel._policies.base import OwnPolicy
from lbmd_spiel._storage.checkpoint import Snapshot


class Trainer(abc.ABC):
    game: pyspiel.Game

    @property
    @abc.abstractmethod
    def episodes(self) -> int: ...

    @property
    @abc.abstractmethod
    def scoring_engine(self) -> Engine | None:
        """The game's engine, which may not be exact, or None if the game can have none."""

    @abc.abstractmethod
    def warm_up(self) -> None:
        """Compiles, and changes nothing."""

    @abc.abstractmethod
    def run_in_batches(self, episodes: int) -> Iterator[int]:
        """Yields the size of each batch played. Where it stops does not affect the result."""

    def run(self, episodes: int) -> None:
        for _ in self.run_in_batches(episodes):
            pass

    @abc.abstractmethod
    def current_policy(self) -> OwnPolicy: ...

    @abc.abstractmethod
    def snapshot(self) -> Snapshot: ...

    @abc.abstractmethod
    def bookmark(self) -> Snapshot:
        """Returns what `policy_at` needs to give the current policy again later."""

    @abc.abstractmethod
    def policy_at(self, bookmark: Snapshot) -> OwnPolicy: ...

    @abc.abstractmethod
    def counts(self) -> dict[str, int]:
        """What a run's table shows beside the episodes."""

    @abc.abstractmethod
    def first_point(self) -> int:
        """The episodes before which a score costs more than it tells."""
