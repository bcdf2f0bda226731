"""What all solvers with tables share: their options, their engine, and how those are stored."""

from collections.abc import Sequence
from typing import Any

from lbmd_spiel._core.engine.engine import Engine, if_exact
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.treeplex.policy_table import ABSTRACTION_KEY, PolicyTable
from lbmd_spiel._games import GameSource, load_game
from lbmd_spiel._games.engines.choice import DEFAULT_MAX_NODES, table_engine
from lbmd_spiel._games.engines.family import ABSTRACTION_KEYWORD, EngineFamily, checked_abstraction
from lbmd_spiel._policies.learned import LearnedPolicy
from lbmd_spiel._storage.stored_solver import StoredSolver
from lbmd_spiel._validation import whole_number


class EngineSolver(StoredSolver):
    """A solver whose policies are tables over the infosets that an engine numbers.

    Args:
      buckets: the size of the game's abstraction, or 0 for none, or None for its default.
      options: a subclass's own arguments, which a checkpoint gives back to it.
    """

    def __init__(
        self,
        game: GameSource,
        seed: int,
        *,
        max_nodes: int = DEFAULT_MAX_NODES,
        buckets: int | None = None,
        **options: Any,
    ) -> None:
        seed, max_nodes = whole_number("seed", seed), whole_number("max_nodes", max_nodes, 1)
        self.options = {"seed": seed, "max_nodes": max_nodes, **options}
        self.game, abstraction = load_game(game), checked_abstraction(buckets)
        if stored := self._stored:
            self.engine = self._stored_engine(stored)
            # One class may run several methods, which differ in the policy that is judged.
            self.algorithm = stored.header.get("algorithm", self.algorithm)
            self.reports_average = stored.header.get("reports_average", self.reports_average)
        else:
            self.engine = self._new_engine(abstraction)
        if abstraction is None and self.engine.abstraction is not None and if_exact(self.engine):
            abstraction = EngineFamily.of(self.game).default_abstraction(self.game)
        if abstraction is not None:
            self.options[ABSTRACTION_KEYWORD] = abstraction

    def _new_engine(self, abstraction: int | None) -> Engine:
        return table_engine(self.game, self.options["max_nodes"], abstraction=abstraction)

    def _stored_engine(self, stored: Snapshot) -> Engine:
        naming, abstraction = stored.header["naming"], stored.arrays.get(ABSTRACTION_KEY, 0)
        return table_engine(self.game, self.options["max_nodes"], naming, abstraction)

    @property
    def scoring_engine(self) -> Engine:
        return self.engine.real

    def _policy_of(self, tables: Sequence[PolicyTable]) -> LearnedPolicy:
        is_known = if_exact(self.engine) or self.engine.abstraction is not None
        max_nodes = self.engine.max_nodes if is_known else None
        return LearnedPolicy(self.game, dict(enumerate(tables)), max_nodes)

    def _snapshot(self) -> Snapshot:
        snapshot = super()._snapshot()
        snapshot.header |= {"algorithm": self.algorithm, "reports_average": self.reports_average}
        snapshot.header["naming"] = self.engine.naming
        if self.engine.abstraction is not None:
            snapshot.arrays[ABSTRACTION_KEY] = self.engine.abstraction
        return snapshot
