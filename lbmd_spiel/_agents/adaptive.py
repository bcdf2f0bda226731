"""Our adaptive learner as an agent."""

from typing import Any

from lbmd_spiel._agents.tabular import TabularAgent
from lbmd_spiel._algorithms.adaptive.constants import ADAPTIVE_RULE, STORED_RULE, UNKNOWN_RANGE
from lbmd_spiel._errors import InputError
from lbmd_spiel._learning.learner import Learner, RandomStream, Rule, stream_of
from lbmd_spiel._storage.checkpoint import Snapshot
from lbmd_spiel._treeplex.keyed import KeyedTreeplex
from lbmd_spiel._validation import finite_number, whole_number


class AdaptiveAgent(TabularAgent, kind="adaptive agent"):
    """Our adaptive learner, created like `QLearner`. It has no constants to tune and no theorem.

    It needs no game: it finds its infosets as it plays, in memory proportional to those visited.
    Infosets pool what they learn where the environment shows them the same tensor, as it does
    with observation tensors.

    Args:
      player_id: its seat, from 0.
      num_actions: `env.action_spec()["num_actions"]`.
      seed: the seats may share one; their draws stay independent.
      reward_range: the lowest and highest return of an episode. The agent widens the range to
        the returns that it sees, so it is rarely worth giving.
    """

    def __init__(
        self,
        player_id: int,
        num_actions: int,
        seed: int = 0,
        *,
        reward_range: tuple[float, float] | None = None,
    ) -> None:
        self._start(
            player_id,
            num_actions,
            seed,
            _checked_range(reward_range),
            KeyedTreeplex(),
            ADAPTIVE_RULE,
        )

    def _start(
        self,
        player_id: int,
        num_actions: int,
        seed: int,
        return_range: tuple[float, float],
        treeplex: KeyedTreeplex,
        rule: Rule,
    ) -> None:
        player, seed = whole_number("player_id", player_id), whole_number("seed", seed)
        num_actions = whole_number("num_actions", num_actions, 1)
        self._options = {"player_id": player, "num_actions": num_actions, "seed": seed}
        learner = Learner(rule, treeplex, RandomStream(seed, stream_of(player)), return_range)
        super().__init__(player, num_actions, seed, learner, knows_tree=False)

    def _snapshot(self) -> Snapshot:
        return self._snapshot_with({"options": dict(self._options)})

    def _restore(self, snapshot: Snapshot) -> None:
        treeplex = KeyedTreeplex.from_snapshot(snapshot.part("learner").part("treeplex"))
        self._start(
            **snapshot.header["options"],
            return_range=UNKNOWN_RANGE,
            treeplex=treeplex,
            rule=STORED_RULE,
        )
        self._restore_progress(snapshot)


def _checked_range(reward_range: Any) -> tuple[float, float]:
    if reward_range is None:
        return UNKNOWN_RANGE
    try:
        low, high = (finite_number("reward_range", bound) for bound in reward_range)
        if low <= high:
            return low, high
    except (TypeError, ValueError):
        pass
    raise InputError(f"reward_range must be a finite (lowest, highest) pair, not {reward_range!r}.")
