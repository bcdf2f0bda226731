"""What an engine can do for one game. Code above this package knows nothing else about engines."""

import abc
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._engines.flat.tree import Tree
from lbmd_spiel._engines.lockstep.kernel import Stepper
from lbmd_spiel._errors import GameTooLargeError, InputError
from lbmd_spiel._games import game_title
from lbmd_spiel._games.naming import POKER_NAMINGS
from lbmd_spiel._learning.learner import Learner, RandomStream, Reading
from lbmd_spiel._machine.memory import require_memory
from lbmd_spiel._storage.checkpoint import POKER_FORMAT, TABULAR_FORMAT, Snapshot
from lbmd_spiel._treeplex.keyed import KeyedTreeplex
from lbmd_spiel._treeplex.plans import best_value
from lbmd_spiel._treeplex.table import Rows, Table, Unlisted
from lbmd_spiel._treeplex.treeplex import Treeplex


class Engine(abc.ABC):
    """Plays episodes. It holds nothing that is learned, so solvers and threads can share one.

    Attributes:
      max_nodes: the limit that the engine was chosen under.
      naming: how infosets are named from states.
      is_exact: whether `exact` succeeds.
      lists_histories: whether every history is held in memory. If not, a learner's treeplex starts
        empty and grows with the infosets that it visits.
    """

    game: pyspiel.Game
    max_nodes: int
    naming: str
    is_exact = False
    lists_histories = False

    @property
    def real(self) -> "Engine":
        """The engine that scores: this one, unless its players see card buckets and not cards."""
        return self

    @property
    def buckets(self) -> np.ndarray | None:
        return None

    @property
    def format_version(self) -> int:
        """The earliest that can hold its learners."""
        return POKER_FORMAT if self.naming in POKER_NAMINGS else TABULAR_FORMAT

    @abc.abstractmethod
    def exact(self) -> "ExactEngine":
        """Returns this engine if it knows the whole game, and else raises GameTooLargeError."""

    @abc.abstractmethod
    def learner_treeplex(self, player: int, stored: Snapshot | None = None) -> Any:
        """Returns the treeplex that numbers a new learner's infosets, or a stored one's."""

    @abc.abstractmethod
    def play(self, learners: Sequence[Learner], chance: RandomStream, episodes: int) -> None:
        """Each learner gets its own infosets and rewards. All engines draw the same numbers."""

    @abc.abstractmethod
    def learner_table(self, player: int, learner: Learner, reading: Reading) -> Table:
        """Freezes a policy that the learner gave, now or earlier."""

    @abc.abstractmethod
    def table_of_rows(self, player: int, rows: Rows, complete: bool, unlisted: Unlisted) -> Table:
        """Raises ValueError or LookupError if it can tell that they are another game's."""


class ExactEngine(Engine):
    """An engine that also knows the whole game, and gives it in sequence form if that can be held.

    Attributes:
      num_histories: the nodes of the game's tree, or a lower bound if it does not list them.
    """

    is_exact = True
    num_histories: int

    @property
    def episodes_a_score(self) -> int:
        """About how many episodes take as long as a score, if that is many."""
        return 0

    @property
    def bytes_to_score(self) -> int:
        """About how much memory a score takes on one thread, if that is much."""
        return 0

    def exact(self) -> "ExactEngine":
        return self

    @property
    @abc.abstractmethod
    def treeplexes(self) -> Sequence[Treeplex]:
        """Both whole treeplexes, which number the infosets and sequences of the methods below."""

    @property
    def num_infosets(self) -> tuple[int, ...]:
        return tuple(treeplex.num_infosets for treeplex in self.treeplexes)

    @property
    def num_sequences(self) -> tuple[int, ...]:
        """Counts the empty ones too."""
        return tuple(treeplex.num_sequences for treeplex in self.treeplexes)

    @abc.abstractmethod
    def num_first_sequences(self, player: int) -> int:
        """Counts those that follow no earlier own move."""

    def require_memory_to_score(self, jobs: int = 1) -> None:
        cure = "Use fewer workers." if jobs > 1 else "Free some, or use exploit for a lower bound."
        require_memory(jobs * self.bytes_to_score, f"Scoring {game_title(self.game)} exactly", cure)

    @abc.abstractmethod
    def return_range(self, player: int) -> tuple[float, float]: ...

    @property
    @abc.abstractmethod
    def hides_information(self) -> bool:
        """Whether some infoset holds more than one history."""

    @property
    @abc.abstractmethod
    def uniform_spread(self) -> float:
        """The standard deviation of the return under uniform play, over its range."""

    @abc.abstractmethod
    def gradient(self, player: int, opposing_plan: np.ndarray, shift: float = 0.0) -> np.ndarray:
        """Returns g [sequences] such that `plan @ g` is the return that any own plan expects.

        `shift` is added to every return. An engine that does not list histories may credit a
        return that is already certain to an earlier sequence.
        """

    def reaches(self, player: int, opposing_plan: np.ndarray) -> np.ndarray:
        """[infosets] the probability that chance and the opponent lead to each."""
        treeplex, ends = self.treeplexes[player], self._ends(player, opposing_plan)
        # Every action of an infoset has the same sum below it, so the best one's is the infoset's.
        best_value(treeplex, ends)
        return ends[treeplex.arrays()[0][:-1]]

    @abc.abstractmethod
    def _ends(self, player: int, opposing_plan: np.ndarray) -> np.ndarray:
        """Returns what `gradient` would if every return were 1, and none were credited early."""

    def require_histories(self, purpose: str) -> "ListingEngine":
        if isinstance(self, ListingEngine):
            return self
        raise GameTooLargeError(
            f"{game_title(self.game)} is too large for {purpose}: its tree has more than "
            f"{self.max_nodes:,} nodes, and is not enumerated. Raise max_nodes, or do without."
        )

    @abc.abstractmethod
    def owns(self, player: int, key: str) -> bool:
        """Whether one of the game's keys names an infoset of this player."""

    @abc.abstractmethod
    def witness(self, player: int, infoset: int) -> pyspiel.State:
        """Returns a state in the infoset."""

    def witnesses(self, player: int) -> Iterator[pyspiel.State]:
        return (self.witness(player, infoset) for infoset in range(self.num_infosets[player]))

    @abc.abstractmethod
    def tensors(self, player: int, infosets: np.ndarray, tensor: str) -> np.ndarray:
        """[infosets, size] what the state's method of that name gives."""

    @abc.abstractmethod
    def legal_masks(self, player: int, infosets: np.ndarray) -> np.ndarray:
        """[infosets, actions] bool"""

    def actions(self, player: int, infosets: np.ndarray) -> np.ndarray:
        """Returns the action of each of the infosets' sequences, in order."""
        return np.nonzero(self.legal_masks(player, infosets))[1]

    def infosets_fix(self, tensor: str) -> bool:
        """Whether all the states of an infoset have the same tensor."""
        return True

    @abc.abstractmethod
    def stepper(self) -> Stepper: ...

    @abc.abstractmethod
    def table(self, player: int, behaviour: np.ndarray) -> Table:
        """Freezes a policy that is indexed by the whole treeplex."""

    @abc.abstractmethod
    def behaviour(self, player: int, table: Table) -> np.ndarray | None:
        """The reverse of `table`, or None if the table must be asked state by state."""

    @abc.abstractmethod
    def agent_table(
        self, player: int, known: KeyedTreeplex, reading: Reading, tensor: str
    ) -> Table:
        """Translates the policy of an agent, which names infosets by a state's `tensor` method."""


class ListingEngine(ExactEngine):
    """An engine that also holds every history.

    Attributes:
      depth: the most moves in an episode.
      has_odd_outcomes: whether some chance node lists an outcome twice, or one that cannot occur
        and cannot be applied.
      leaves: [terminals] records of sequence0, sequence1, chance (its reach), return0 and return1.
    """

    lists_histories = True
    depth: int
    has_odd_outcomes: bool
    leaves: np.ndarray

    @abc.abstractmethod
    def turn_based_keys(self, player: int) -> list[str]:
        """Returns each infoset's string in the sequential form that OpenSpiel's solvers need."""

    @abc.abstractmethod
    def agent_tree(self, tensor: str) -> Tree:
        """Returns the tree with the infosets that an agent shown `tensor` tells apart."""


def foreign_observations() -> InputError:
    return InputError(
        "The agent has seen observations that this game does not have. Pass the game that it "
        "trained on, and use_observation=env.use_observation."
    )


def if_exact(engine: Engine | None) -> ExactEngine | None:
    return engine.exact() if engine and engine.is_exact else None
