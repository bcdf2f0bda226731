"""The role of an engine that knows the whole game: giving it in sequence form."""

import abc
from collections.abc import Sequence

import numpy as np

from lbmd_spiel._treeplex.treeplex import Treeplex


class Scoring(abc.ABC):
    num_histories: int  # the tree's nodes, or a lower bound if it does not list them
    hides_information = True  # whether some infoset holds more than one history

    @property
    @abc.abstractmethod
    def treeplexes(self) -> Sequence[Treeplex]:
        """Each player's whole one, which numbers its infosets and sequences."""

    @property
    def num_infosets(self) -> tuple[int, ...]:
        return tuple(treeplex.num_infosets for treeplex in self.treeplexes)

    @property
    def num_sequences(self) -> tuple[int, ...]:
        return tuple(treeplex.num_sequences for treeplex in self.treeplexes)

    @property
    @abc.abstractmethod
    def uniform_spread(self) -> float:
        """The standard deviation of the return under uniform play, over its range."""

    @abc.abstractmethod
    def num_first_sequences(self, player: int) -> int:
        """Counts those that follow no earlier own move."""

    @abc.abstractmethod
    def return_range(self, player: int) -> tuple[float, float]: ...

    @abc.abstractmethod
    def gradient(self, player: int, plans: Sequence[np.ndarray], shift: float = 0.0) -> np.ndarray:
        """Returns g [sequences] such that `plan @ g` is what any own plan earns against the others.

        `shift` is added to every return. An engine that does not list histories may credit a
        return that is already certain to an earlier sequence.
        """

    @abc.abstractmethod
    def ends(self, player: int, plans: Sequence[np.ndarray]) -> np.ndarray:
        """Returns what `gradient` would if every return were 1, and none were credited early."""
