"""The agents that users create."""

import dataclasses
from typing import Any

from lbmd_spiel._agents.base import Agent
from lbmd_spiel._algorithms.adaptive.constants import ADAPTIVE_RULE, UNKNOWN_RANGE
from lbmd_spiel._algorithms.log_barrier.constants import PAPER_CONSTANTS, PaperOptions
from lbmd_spiel._checkpoint import Snapshot
from lbmd_spiel._engines.flat.flatten import tree_of
from lbmd_spiel._engines.flat.size import DEFAULT_MAX_NODES
from lbmd_spiel._errors import GameError, InputError
from lbmd_spiel._games import GameSource, from_recipe, game_title, load_game, to_recipe
from lbmd_spiel._learning.learner import Learner, RandomStream
from lbmd_spiel._solvers.base import check_same_infosets
from lbmd_spiel._treeplex.keyed import Treeplex
from lbmd_spiel._validation import finite_number, player_index, whole_number


def tensor_method(game: Any, use_observation: bool | None) -> str:
    """Names the state's method that `rl_environment` calls; None stands for its default."""
    game_type = game.get_type()
    if use_observation is None:
        use_observation = not game_type.provides_information_state_tensor
    method = "observation_tensor" if use_observation else "information_state_tensor"
    if not getattr(game_type, f"provides_{method}"):
        raise GameError(
            f"{game_title(game)} has no {method} to show an agent. Change use_observation, or "
            "train a solver, which reads strings."
        )
    return method


class LogBarrierAgent(Agent, kind="log-barrier agent"):
    """The paper's learner as an OpenSpiel agent.

    It reads the game once, for its own treeplex and range of returns, and then learns from its
    own observations and rewards alone.

    Args:
      player_id: 0 or 1.
      game: the environment's game, as anything that `load_game` takes.
      seed: both seats may share one; their draws stay independent.
      eta, tau, t0, delta, update, estimator, max_nodes: as for `LogBarrierSolver`.
      use_observation: `env.use_observation`, needed only if the environment's was overridden.
    """

    def __init__(
        self,
        player_id: int,
        game: GameSource,
        seed: int = 0,
        *,
        eta: float | None = None,
        tau: float | None = None,
        t0: float | None = None,
        delta: float = 0.05,
        update: str = "path",
        estimator: str = "importance",
        max_nodes: int = DEFAULT_MAX_NODES,
        use_observation: bool | None = None,
    ) -> None:
        player, seed = player_index(player_id), whole_number("seed", seed)
        max_nodes = whole_number("max_nodes", max_nodes, 1)
        paper = PaperOptions(eta, tau, t0, delta, update, estimator)
        self._game = load_game(game)
        method = tensor_method(self._game, use_observation)
        self._options = dataclasses.asdict(paper) | {
            "player_id": player,
            "seed": seed,
            "max_nodes": max_nodes,
            "use_observation": method == "observation_tensor",
        }
        tree_of(self._game, max_nodes)  # Refuses imperfect recall, which shows in the strings.
        tree = tree_of(self._game, max_nodes, method)
        treeplex, stream = tree.treeplexes[player], RandomStream(seed, player)
        self._return_range = tree.return_range(player)
        learner = Learner(paper.rule(treeplex), treeplex, stream, self._return_range)
        super().__init__(player, self._game.num_distinct_actions(), seed, learner, knows_tree=True)
        self._may_miss_rewards = tree.pays_off_turn[player]
        self._sees_whole_return = not tree.has_mid_game_rewards

    @property
    def constants(self) -> dict[str, float]:
        """The constants in use, with the defaults filled in."""
        return self._learner.constants(PAPER_CONSTANTS)

    def _notice_mid_game_reward(self) -> None:
        """The tree has already told whether any reward can be missed."""

    def _check_return(self, episode_return: float) -> None:
        low, high = self._return_range
        slack = 1e-6 * max(abs(low), abs(high))
        if self._sees_whole_return and not low - slack <= episode_return <= high + slack:
            raise InputError(
                f"The return {episode_return:g} is outside the game's range [{low:g}, {high:g}]. "
                "Give the agent the environment's game, or use AdaptiveAgent for shaped rewards."
            )

    def _snapshot(self) -> Snapshot:
        return self._snapshot_with({"game": to_recipe(self._game), "options": dict(self._options)})

    def _restore(self, snapshot: Snapshot) -> None:
        game = from_recipe(snapshot.header["game"])
        LogBarrierAgent.__init__(self, game=game, **snapshot.header["options"])
        check_same_infosets(_stored_treeplex(snapshot), self._learner.treeplex, game)
        self._restore_progress(snapshot)


class AdaptiveAgent(Agent, kind="adaptive agent"):
    """Our adaptive learner, created like `QLearner`. It has no constants to tune and no theorem.

    It needs no game: it finds its infosets as it plays, in memory proportional to those visited.

    Args:
      player_id: 0 or 1.
      num_actions: `env.action_spec()["num_actions"]`.
      seed: both seats may share one; their draws stay independent.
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
        self._start(player_id, num_actions, seed, _checked_range(reward_range), Treeplex())

    def _start(
        self,
        player_id: int,
        num_actions: int,
        seed: int,
        return_range: tuple[float, float],
        treeplex: Treeplex,
    ) -> None:
        player, seed = player_index(player_id), whole_number("seed", seed)
        num_actions = whole_number("num_actions", num_actions, 1)
        self._options = {"player_id": player, "num_actions": num_actions, "seed": seed}
        learner = Learner(ADAPTIVE_RULE, treeplex, RandomStream(seed, player), return_range)
        super().__init__(player, num_actions, seed, learner, knows_tree=False)

    def _snapshot(self) -> Snapshot:
        return self._snapshot_with({"options": dict(self._options)})

    def _restore(self, snapshot: Snapshot) -> None:
        options, treeplex = snapshot.header["options"], _stored_treeplex(snapshot)
        self._start(**options, return_range=UNKNOWN_RANGE, treeplex=treeplex)
        self._restore_progress(snapshot)


def _stored_treeplex(snapshot: Snapshot) -> Treeplex:
    return Treeplex._from_snapshot(snapshot.part("learner").part("treeplex"))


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
