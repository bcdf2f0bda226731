"""Translates what agents have learned, indexed by tensors, into a policy indexed by strings."""

from collections.abc import Iterable

import numpy as np

from lbmd_spiel._agents.base import Agent
from lbmd_spiel._agents.public import LogBarrierAgent, tensor_method
from lbmd_spiel._engines.flat.flatten import tree_of
from lbmd_spiel._engines.flat.size import DEFAULT_MAX_NODES
from lbmd_spiel._engines.flat.tree import Tree
from lbmd_spiel._errors import GameError, InputError
from lbmd_spiel._games import GameSource, game_title, load_game
from lbmd_spiel._games.states import view_of
from lbmd_spiel._policies.learned import LearnedPolicy, Table
from lbmd_spiel._treeplex.keyed import Treeplex
from lbmd_spiel._treeplex.plans import plan_to_behaviour


def agent_policy(
    game: GameSource,
    agents: Iterable[Agent],
    *,
    use_observation: bool | None = None,
    max_nodes: int = DEFAULT_MAX_NODES,
) -> LearnedPolicy:
    """Returns the policy that one or both agents play in training, for `nash_conv` or export.

    Unlike `JointRLAgentPolicy`, it is exact when observations have no recall.

    Args:
      game: the environment's game, which is enumerated.
      agents: at most one for each seat.
      use_observation: `env.use_observation`, needed only if the environment's was overridden.
    """
    game = load_game(game)
    tables: dict[int, Table] = {}
    for agent in [agents] if isinstance(agents, Agent) else agents:
        if not isinstance(agent, Agent) or agent.player_id in tables:
            raise InputError("Pass a list with one LogBarrierAgent or AdaptiveAgent for each seat.")
        observes = use_observation
        if isinstance(agent, LogBarrierAgent):
            observes = agent._options["use_observation"]
        by_string = tree_of(game, max_nodes)
        by_view = tree_of(game, max_nodes, tensor_method(game, observes))
        behaviour = _learned_behaviour(agent, by_view.treeplexes[agent.player_id])
        tables[agent.player_id] = _by_string(agent.player_id, by_string, by_view, behaviour)
    return LearnedPolicy(game, tables, max_nodes)


def _learned_behaviour(agent: Agent, views: Treeplex) -> np.ndarray:
    """Returns the agent's policy on the game's whole treeplex, uniform where it has not been."""
    known, learned = agent._learner.treeplex, agent._learner.behaviour()
    behaviour = plan_to_behaviour(views, np.zeros(views.num_sequences))
    known_sequence = np.full(views.num_sequences, -1)
    known_sequence[0] = 0
    for infoset, key in enumerate(views.keys):
        parent = int(known_sequence[views.parents[infoset]])
        match = agent._recall.find(parent, view_of(key))
        if match is not None:
            known_sequence[views.sequences(infoset)] = range(*known.starts[match : match + 2])
            behaviour[views.sequences(infoset)] = learned[known.sequences(match)]
    game_views = {view_of(key) for key in views.keys}
    if any(view_of(key) not in game_views for key in known.keys):
        raise InputError(
            "The agent has seen observations that this game does not have. Pass the game that it "
            "trained on, and use_observation=env.use_observation."
        )
    return behaviour


def _by_string(player: int, by_string: Tree, by_view: Tree, behaviour: np.ndarray) -> Table:
    strings, views = by_string.treeplexes[player], by_view.treeplexes[player]
    own = by_string.nodes["mover"] == player
    string_of_node, view_of_node = by_string.nodes["infoset"][own], by_view.nodes["infoset"][own]
    view_of_string = np.zeros(len(strings.keys), dtype=int)
    view_of_string[string_of_node] = view_of_node
    if (view_of_string[string_of_node] != view_of_node).any():
        raise GameError(
            f"The tensors of {game_title(by_string.game)} tell apart states that its strings do "
            "not, so no policy over its infosets describes the agent. Train a solver, or use a "
            "variant where they agree, such as dark_hex with gameversion=adh."
        )
    rows = (behaviour[views.sequences(view)] for view in view_of_string)
    return Table(strings, np.concatenate([[1.0], *rows]))
