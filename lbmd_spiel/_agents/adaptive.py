"""Our adaptive learner as an agent."""

from typing import Any

from lbmd_spiel._agents.tabular import TabularAgent
from lbmd_spiel._core.learning.cell_learner import UNKNOWN_RANGE
from lbmd_spiel._core.learning.learner import Learner, RandomStream, stream_of
from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.treeplex.keyed import KeyedTreeplex
from lbmd_spiel._validation import number_range, whole_number
from lbmd_spiel.rules import adaptive


class AdaptiveAgent(TabularAgent, kind="adaptive agent"):
    """Our adaptive learner as an agent, created like `QLearner`. It has no constants or theorem.

        from open_spiel.python import rl_environment

        env = rl_environment.Environment("kuhn_poker")
        agents, step = [lb.AdaptiveAgent(player, 2) for player in (0, 1)], env.reset()
        while not step.last():
            step = env.step([agents[step.current_player()].step(step).action])
        for agent in agents:
            agent.step(step)  # It learns from the terminal step.

    It needs no game: it finds its infosets as it plays, in memory proportional to those visited.
    Infosets pool what they learn where the environment shows them the same tensor, as it does
    with observation tensors.

    Args:
      player_id: its seat, from 0, or None for all seats.
      num_actions: `env.action_spec()["num_actions"]`.
      seed: the seats may share one; their draws stay independent.
      reward_range: the lowest and highest return of an episode, which only scale `loss`. The agent
        widens the range to the returns that it sees.
    """

    def __init__(
        self,
        player_id: int | None,
        num_actions: int,
        seed: int = 0,
        *,
        reward_range: tuple[float, float] | None = None,
    ) -> None:
        self._range = UNKNOWN_RANGE
        if reward_range is not None:
            self._range = number_range("reward_range", reward_range)
        player, seed = self._checked_seat(player_id), whole_number("seed", seed)
        num_actions = whole_number("num_actions", num_actions, 1)
        self._options: dict[str, Any] = {
            "player_id": player,
            "num_actions": num_actions,
            "seed": seed,
        }
        super().__init__(player, num_actions, seed)

    def _new_learner(self, seat: int, stored: Snapshot | None) -> Learner:
        stream = RandomStream(self._options["seed"], stream_of(seat))
        treeplex = (
            KeyedTreeplex.from_snapshot(stored.part("treeplex")) if stored else KeyedTreeplex()
        )
        return adaptive.spec().learner(treeplex, stream, self._range)

    def _made_for(self) -> object:
        return self._num_actions

    def _snapshot(self) -> Snapshot:
        options = dict(self._options)
        if self._range != UNKNOWN_RANGE:  # For the tables still to come.
            options["reward_range"] = list(self._range)
        return self._snapshot_with({"options": options})

    def _restore(self, snapshot: Snapshot) -> None:
        self._stored = snapshot
        AdaptiveAgent.__init__(self, **snapshot.header["options"])
        self._restore_progress(snapshot)
