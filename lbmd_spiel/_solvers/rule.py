"""Self-play with a `Rule`."""

import contextlib
from typing import Any

from lbmd_spiel._core.engine.engine import Engine, if_exact
from lbmd_spiel._core.learning.rule import Rule
from lbmd_spiel._core.learning.rule_learner import RuleLearner, RuleSpec, running
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.spiel.titles import game_title
from lbmd_spiel._core.system.files import PathLike
from lbmd_spiel._errors import GameTooLargeError, InputError
from lbmd_spiel._games import GameSource
from lbmd_spiel._games.engines.choice import DEFAULT_MAX_NODES
from lbmd_spiel._solvers.tabular import TabularSolver
from lbmd_spiel._storage.checkpoint import snapshot_of, write_snapshot
from lbmd_spiel._storage.stored_rule import attach_rule, checked_rule, needs_rule, rule_in
from lbmd_spiel._validation import number_range


class RuleSolver(TabularSolver, kind="rule solver"):
    """Runs a `Rule` in self-play, with a table for each player.

        solver = lb.RuleSolver("kuhn_poker", lb.rules.ixomd.RULE, seed=1, step_size=1.0)
        solver.run(10_000)
        lb.nash_conv("kuhn_poker", solver.current_policy())

    Args:
      game, seed, average, max_nodes, buckets: as for `AdaptiveSolver`.
      reward_range: the lowest and highest return, by which losses are scaled. By default it is
        the game's.
      constants: any of the rule's.
    """

    learners: list[RuleLearner]  # type: ignore[assignment]

    def __init__(
        self,
        game: GameSource,
        rule: Rule,
        seed: int = 0,
        *,
        average: bool = False,
        max_nodes: int = DEFAULT_MAX_NODES,
        buckets: int | None = None,
        reward_range: tuple[float, float] | None = None,
        **constants: float,
    ) -> None:
        self.rule = rule = checked_rule(rule)
        self.algorithm, self.reports_average = rule.name, rule.average
        self._constants = rule.checked_constants(constants)
        self._range = None if reward_range is None else number_range("reward_range", reward_range)
        options: dict[str, Any] = {"max_nodes": max_nodes, "buckets": buckets}
        options |= {"average": average or rule.average, "reward_range": self._range}
        options |= self._constants
        super().__init__(game, self._spec, seed, **options)

    def _spec(self, engine: Engine, player: int) -> RuleSpec:
        title, is_known = game_title(self.game), if_exact(engine) is not None
        if self.rule.needs_tree and not is_known:
            raise GameTooLargeError(
                f"The rule {self.rule.name!r} needs the size of the tree below each action, and "
                f"{title} is too large to list. Raise max_nodes, or use a smaller game."
            )
        return RuleSpec(
            rule=self.rule,
            constants=self._constants,
            return_range=self._range or engine.return_range(player),
            player=player,
            players=self.game.num_players(),
            most_actions=self.game.num_distinct_actions() if engine.finds_infosets else 0,
        )

    def __repr__(self) -> str:
        return super().__repr__().replace(" on ", f" of {self.rule.name!r} on ", 1)

    @property
    def constants(self) -> tuple[dict[str, float], ...]:
        return tuple(dict(self._constants) for _ in self.learners)

    def _play(self, episodes: int) -> None:
        try:
            with running(self.learners):
                super()._play(episodes)
        except InputError:
            for actor in self.actors:
                actor.abandon()
            raise

    def _learned(self) -> Snapshot:
        return attach_rule(super()._learned(), self.rule)

    def save(self, path: PathLike) -> None:
        """Writes a checkpoint, with a policy that can be scored and shown without the rule."""
        snapshot = snapshot_of(self)
        if needs_rule(snapshot):
            # A rule that gives no policy may be mended later, so its table is saved all the same.
            with contextlib.suppress(InputError):
                snapshot.attach("policy", self.bookmark())
        write_snapshot(path, snapshot)

    def _restore(self, snapshot: Snapshot, **unstored: Any) -> None:
        super()._restore(snapshot, rule=rule_in(snapshot))
