"""The interface through which a comparison drives any method."""

import abc
import time
from typing import Any

from lbmd_spiel._engines.interface.engine import ExactEngine
from lbmd_spiel._games.payoffs import why_not_competitive
from lbmd_spiel._peers.grids import Grid


class Runner(abc.ABC):
    """A method in training. `seconds` counts training alone: no set-up, compiling or evaluation."""

    @classmethod
    def grid(cls, engine: ExactEngine) -> Grid:
        return {}

    @classmethod
    def obstacle(cls, engine: ExactEngine) -> str | None:
        """Returns why the method cannot run on a game, if it cannot."""
        return None

    def __init__(self, engine: ExactEngine) -> None:
        self.engine = engine  # Of the game that `policy` is valid on.
        self.iterations = 0
        self.seconds = 0.0

    def expect(self, budget: int) -> None:  # noqa: B027
        """Tells a method that anneals where its run will end, before it begins."""

    def train_to(self, budget: int) -> None:
        """The budget counts trajectories, or iterations for a method with full feedback."""
        count = max(self._iterations_for(budget) - self.iterations, 0)
        start = time.perf_counter()
        self._iterate(count)
        self.seconds += time.perf_counter() - start
        self.iterations += count

    def trajectories(self) -> int:
        return self.iterations

    def decisions(self) -> int | None:
        """A neural method's budget is also counted in these."""
        return None

    def filled_in_constants(self) -> dict[str, Any]:
        """The constants that the method chose for itself."""
        return {}

    def _iterations_for(self, budget: int) -> int:
        return budget

    @abc.abstractmethod
    def _iterate(self, count: int) -> None: ...

    @abc.abstractmethod
    def policy(self) -> Any: ...


def unless_competitive(engine: ExactEngine) -> str | None:
    """Is the obstacle of a method that is defined for two players and a constant sum."""
    reason = why_not_competitive(engine.game)
    return reason and f"it needs two players and a constant sum, and the game {reason}"
