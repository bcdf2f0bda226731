"""The two interfaces of engines: `Engine` plays a game, and `ExactEngine` also scores it."""

import abc
import functools
import math
import random
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, Protocol

import numpy as np
import pyspiel

from lbmd_spiel._core.engine.decisions import Decisions
from lbmd_spiel._core.learning.actor import Actor
from lbmd_spiel._core.learning.learner import Learner, PolicyArrays, RandomStream
from lbmd_spiel._core.lockstep import Episodes
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.spiel.stepper import Stepper
from lbmd_spiel._core.spiel.titles import game_title
from lbmd_spiel._core.system.memory import require_memory
from lbmd_spiel._core.treeplex.keyed import KeyedTreeplex
from lbmd_spiel._core.treeplex.policy_table import PolicyTable, Rows, Unlisted
from lbmd_spiel._core.treeplex.responses import (
    choose_best,
    largest_leaks,
    played_and_best,
    pure_behaviour,
)
from lbmd_spiel._core.treeplex.treeplex import Treeplex, behaviour_to_plan, best_value
from lbmd_spiel._errors import InputError

_SPREAD_EPISODES = 2000


class ScoredStrategy(Protocol):
    """The part of `Strategy`, one player's policy, that engines use."""

    player: int
    is_batched: bool
    is_symmetric: bool
    claims_symmetry: bool

    def members(self) -> Sequence[tuple[float, "ScoredStrategy"]]: ...

    def enforces_symmetry(self, game: pyspiel.Game) -> bool: ...

    def rows(self, decisions: Decisions) -> np.ndarray: ...

    def behaviour(self, engine: "ExactEngine") -> np.ndarray: ...


class Score(NamedTuple):
    """Each player's expected return, and what it would earn by a best response."""

    values: list[float]
    best_values: list[float]


class EngineLeak(NamedTuple):
    """A leak before it is put into words. `Leak` describes the fields.

    If it stands for a group of infosets, `group_lines` gives what the player sees in all of them.
    """

    player: int
    key: str
    gain: float
    played: dict[int, float]
    best: int
    example_state: Callable[[], pyspiel.State]
    group_lines: Callable[[], list[str]] | None = None


class Minimiser(Protocol):
    """Minimises both players' regrets. `average` returns a copy that only it can read."""

    name: str

    def iterate(self, time: int) -> None:
        """Makes iteration `time`, counted from 1. If it is interrupted, the average stays valid."""

    def average(self) -> Any: ...

    def nash_conv(self, average: Any) -> float: ...

    def behaviour(self, average: Any, player: int) -> np.ndarray: ...


class Engine(abc.ABC):
    """Plays episodes of one game. Solvers and threads can share one, since it learns nothing.

    Attributes:
      max_nodes: the limit that the engine was chosen under.
      naming: how infosets are named from states.
      lists_histories: whether it holds the whole tree. If not, a learner's treeplex starts empty
        and grows with the infosets that it visits.
      finds_infosets: whether a learner's table knows nothing of those that it has not visited.
      has_arena: whether it has an `arena`, in which cell tables play compiled.
      abstraction: the stored form of the abstraction that its players see, if they see one.
    """

    game: pyspiel.Game
    max_nodes: int
    naming: str
    lists_histories = has_arena = finds_infosets = False
    abstraction: np.ndarray | None = None

    @property
    def real(self) -> "Engine":
        """The engine that scores: this one, unless its players see only an abstraction."""
        return self

    @abc.abstractmethod
    def exact(self) -> "ExactEngine":
        """Returns this engine if it knows the whole game, and else raises GameTooLargeError."""

    def return_range(self, player: int) -> tuple[float, float]:
        """Returns the lowest and highest return. By default they are the game's declared ones."""
        return self.game.min_utility(), self.game.max_utility()

    @abc.abstractmethod
    def learner_treeplex(self, player: int, stored: Snapshot | None = None) -> Any:
        """Returns the treeplex that numbers a new learner's infosets, or a stored one's."""

    def whole_treeplex(self, player: int, stored: Snapshot | None = None) -> Any:
        """Is `learner_treeplex` for a rule that needs the size of the tree below each action."""
        return self.learner_treeplex(player, stored)

    @abc.abstractmethod
    def play(self, actors: Sequence[Actor], chance: RandomStream, episodes: int) -> None:
        """Plays episodes, and tells each learner only its own infosets and rewards.

        All engines draw the same random numbers in the same order.
        """

    def arena(self, learners: Sequence[Learner], episodes: int) -> AbstractContextManager[Any]:
        """Makes room in the learners for rounds of that many episodes, and gives the `Arena`."""
        raise NotImplementedError

    def count_visited(self, player: int, learner: Learner) -> int:
        return learner.treeplex.num_infosets

    @abc.abstractmethod
    def batched_episodes(self, tensor: str | None) -> Episodes:
        """Returns the quickest way to play many episodes at once, for seats that read `tensor`.

        With None, the seats play alike in all states of an infoset.
        """

    @abc.abstractmethod
    def learner_table(self, player: int, learner: Learner, reading: PolicyArrays) -> PolicyTable:
        """Returns a frozen table of the policy `reading`, which was read from the learner."""

    def stored_table(self, player: int, snapshot: Snapshot) -> PolicyTable:
        """Opens a table of the engine's own kind."""
        raise ValueError("its table is not one for its game")

    @abc.abstractmethod
    def table_of_rows(
        self, player: int, rows: Rows, complete: bool, unlisted: Unlisted
    ) -> PolicyTable:
        """Builds a table from exported rows.

        It raises ValueError or LookupError if it can tell that they are another game's.
        """


class ExactEngine(Engine):
    """An engine that also knows the whole game in sequence form, and so can score policies.

    Infosets and sequences have their numbers in each player's full treeplex.
    """

    choice_type: type[np.unsignedinteger] = np.uint32  # It holds the position of any action.
    num_histories: int  # the tree's nodes, or a lower bound if it does not list them
    hides_information = True  # whether some infoset holds more than one history

    def exact(self) -> "ExactEngine":
        return self

    # The game in sequence form.

    @property
    @abc.abstractmethod
    def treeplexes(self) -> Sequence[Treeplex]:
        """Each player's full treeplex, which numbers its infosets and sequences."""

    @property
    def holds_treeplexes(self) -> bool:
        """Whether `treeplexes` can be built. If not, it may still score a batched policy."""
        return True

    @property
    def num_infosets(self) -> tuple[int, ...]:
        return tuple(treeplex.num_infosets for treeplex in self.treeplexes)

    @property
    def num_sequences(self) -> tuple[int, ...]:
        return tuple(treeplex.num_sequences for treeplex in self.treeplexes)

    @functools.cached_property
    def uniform_spread(self) -> float:
        """The standard deviation of the return under uniform play, over its range.

        By default it is estimated from a fixed sample, since the exact value costs a score.
        """
        rng, (low, high) = random.Random(0), self.return_range(0)
        returns = []
        for _ in range(_SPREAD_EPISODES):
            for state, player in (episode := Stepper(self.game, rng.random)):
                episode.step(rng.choice(state.legal_actions(player)))
            returns.append(episode.state.player_return(0))
        return statistics.pstdev(returns) / (high - low)

    @abc.abstractmethod
    def num_first_sequences(self, player: int) -> int:
        """Counts the player's sequences that follow no earlier own move."""

    def stakes(self, behaviours: Sequence[np.ndarray]) -> float:
        """Returns the size of the payoffs that matter when these policies meet."""
        low, high = self.return_range(0)
        return high - low

    @abc.abstractmethod
    def gradient(self, player: int, plans: Sequence[np.ndarray], shift: float = 0.0) -> np.ndarray:
        """Returns g [sequences] such that `plan @ g` is what any own plan earns against the others.

        `shift` is added to every return. An engine that does not list histories may credit a
        return that is already certain to an earlier sequence.
        """

    def gradients(self, plans: Sequence[np.ndarray]) -> Iterable[np.ndarray]:
        """Gives each player's in turn. By default each is made only when it is asked for."""
        return (self.gradient(player, plans) for player in range(len(plans)))

    @abc.abstractmethod
    def terminal_reaches(self, player: int, plans: Sequence[np.ndarray]) -> np.ndarray:
        """Returns what `gradient` would if every return were 1, and none were credited early."""

    def payoff_matrix(self, shift: float = 0.0) -> Any:
        """Returns a SciPy sparse A such that player 0 of two expects `plans[0] @ A @ plans[1]`.

        `shift` is added to every return. By default it takes a gradient for each row or column.
        """
        from scipy import sparse  # Slow to import, and most runs never need it.

        player = int(np.argmax(self.num_sequences))
        units = np.eye(self.num_sequences[1 - player])
        rows = np.array([self.gradient(player, [unit, unit]) for unit in units])
        matrix = -rows if player else rows.T
        matrix[0, 0] += shift
        return sparse.csr_array(matrix)

    def minimiser(self) -> Minimiser | None:
        """Returns a regret minimiser that is quicker than CFR on `gradient`, if it has one."""
        return None

    # Keys, states, tensors and tables of the numbered infosets.

    @abc.abstractmethod
    def find_infosets(self, player: int, keys: Sequence[str]) -> np.ndarray:
        """Returns the number of the player's infoset that each key names, or else -1."""

    @abc.abstractmethod
    def keys_and_actions(
        self, player: int, infosets: np.ndarray
    ) -> Iterator[tuple[str, list[int]]]:
        """Yields each infoset's key and legal actions."""

    @abc.abstractmethod
    def example_states(
        self, player: int, infosets: np.ndarray | None = None
    ) -> Iterator[pyspiel.State]:
        """Yields a state in each of those infosets, or in all."""

    @abc.abstractmethod
    def tensors(self, player: int, infosets: np.ndarray, tensor: str) -> np.ndarray:
        """Returns [infosets, size], as the state's method named `tensor` gives them."""

    @abc.abstractmethod
    def legal_masks(self, player: int, infosets: np.ndarray) -> np.ndarray:
        """Returns the legal actions as [infosets, actions] bool."""

    def actions(self, player: int, infosets: np.ndarray) -> np.ndarray:
        """Returns the action of each of the infosets' sequences, in order."""
        return np.nonzero(self.legal_masks(player, infosets))[1]

    @abc.abstractmethod
    def table(self, player: int, behaviour: np.ndarray) -> PolicyTable:
        """Freezes a policy that is indexed by sequence, so that it answers for states."""

    @abc.abstractmethod
    def behaviour(self, player: int, table: PolicyTable) -> np.ndarray | None:
        """Returns a table's probabilities by sequence, or None if it must be asked by state."""

    @abc.abstractmethod
    def agent_table(
        self, player: int, known: KeyedTreeplex, reading: PolicyArrays, tensor: str
    ) -> PolicyTable:
        """Translates the policy of an agent, which names infosets by a state's `tensor` method."""

    # Scores, best responses and leaks, which all follow from the gradient.

    def score(self, strategies: Sequence[ScoredStrategy]) -> Score:
        """Returns each player's value and best-response value."""
        return self.score_plans(self._plans(strategies))

    def _plans(self, strategies: Sequence[ScoredStrategy]) -> list[np.ndarray]:
        self.require_memory_to_score()
        behaviours = (strategy.behaviour(self) for strategy in strategies)
        return list(map(behaviour_to_plan, self.treeplexes, behaviours))

    def score_plans(self, plans: Sequence[np.ndarray]) -> Score:
        score, gradients = Score([], []), iter(self.gradients(plans))
        for player, treeplex in enumerate(self.treeplexes):
            gradient = next(gradients)
            # Unlike BLAS, einsum adds in one order however many threads there are.
            score.values.append(float(np.einsum("i,i", plans[player], gradient)))
            score.best_values.append(best_value(treeplex, gradient))
            del gradient
        return score

    @functools.cached_property
    def tie_units(self) -> list[float]:
        """Each player's scale for ties in `shortfall`.

        It shrinks with the infosets, as ties add up.
        """
        return [
            max(map(abs, self.return_range(player))) / math.sqrt(1 + count)
            for player, count in enumerate(self.num_infosets)
        ]

    def best_choices(self, strategies: Sequence[ScoredStrategy]) -> list[np.ndarray]:
        """Returns each player's best response, as in `_core/treeplex/responses.py`."""
        plans = self._plans(strategies)
        choices = [np.zeros(count, self.choice_type) for count in self.num_sequences]
        for player, treeplex in enumerate(self.treeplexes):
            unit = self.tie_units[player]
            choose_best(treeplex, self.gradient(player, plans), unit, choices[player])
        return choices

    def pure_table(self, player: int, choices: np.ndarray) -> PolicyTable:
        return self.table(player, pure_behaviour(self.treeplexes[player], choices))

    def leaks(self, strategies: Sequence[ScoredStrategy], top: int | None) -> list[EngineLeak]:
        """Returns the `top` largest leaks over all players, from the largest down."""
        plans = self._plans(strategies)
        leaks = [leak for p in range(len(plans)) for leak in self._leaks_of(p, plans, top)]
        return sorted(leaks, key=lambda leak: -leak.gain)[:top]

    def _leaks_of(
        self, player: int, plans: Sequence[np.ndarray], top: int | None
    ) -> Iterator[EngineLeak]:
        treeplex, plan, unit = self.treeplexes[player], plans[player], self.tie_units[player]
        best_value(treeplex, values := self.gradient(player, plans))
        largest = largest_leaks(treeplex, plan, values, unit, top)
        keys = self.keys_and_actions(player, largest.ranked()[1])
        for (gain, infoset), (key, actions) in zip(largest, keys, strict=True):
            own = treeplex.sequences(int(infoset))
            played, best = played_and_best(actions, plan[own], values[own], unit)
            example_state = functools.partial(self._one_example_state, player, infoset)
            yield EngineLeak(player, key, gain, played, best, example_state)

    def _one_example_state(self, player: int, infoset: int) -> pyspiel.State:
        return next(self.example_states(player, np.array([infoset])))

    def reaches(self, player: int, plans: Sequence[np.ndarray]) -> np.ndarray:
        """Returns the probability that chance and the other players lead to each infoset."""
        treeplex, terminal_reaches = self.treeplexes[player], self.terminal_reaches(player, plans)
        # Every action of an infoset has the same sum below it, so the best one's is the infoset's.
        best_value(treeplex, terminal_reaches)
        return terminal_reaches[treeplex.arrays()[0][:-1]]

    @property
    def episodes_a_score(self) -> int:
        """About how many episodes take as long as a score, or 0 if a score is quick."""
        return 0

    @property
    def bytes_to_score(self) -> int:
        """About how much memory a score takes on one thread, or 0 if that is little."""
        return 0

    def require_memory_to_score(self, jobs: int = 1) -> None:
        cure = "Use fewer workers." if jobs > 1 else "Free some, or use exploit for a lower bound."
        require_memory(jobs * self.bytes_to_score, f"Scoring {game_title(self.game)} exactly", cure)


def if_exact(engine: Engine | None) -> ExactEngine | None:
    return engine if isinstance(engine, ExactEngine) else None


def foreign_observations() -> InputError:
    return InputError(
        "The agent has seen observations that this game does not have. Pass the game that it "
        "trained on, and use_observation=env.use_observation."
    )
