"""Turns what agents have learned into a policy of their game."""

from collections.abc import Iterable
from typing import Any

import pyspiel

from lbmd_spiel._agents.base import Agent, tensor_shown
from lbmd_spiel._agents.neural import NeuralAgent, network_of
from lbmd_spiel._agents.tabular import TabularAgent, learner_of
from lbmd_spiel._algorithms.neural.inputs import inputs_of
from lbmd_spiel._engines.choice import DEFAULT_MAX_NODES, engine_for
from lbmd_spiel._engines.interface.engine import foreign_observations
from lbmd_spiel._errors import InputError
from lbmd_spiel._games import GameSource, load_game
from lbmd_spiel._games.tensors import tensor_method
from lbmd_spiel._policies.base import strategy_of
from lbmd_spiel._policies.learned import LearnedPolicy
from lbmd_spiel._policies.mixing import joined
from lbmd_spiel._policies.neural import NeuralPolicy
from lbmd_spiel._treeplex.table import Table


def agent_policy(
    game: GameSource,
    agents: Iterable[Agent],
    *,
    use_observation: bool | None = None,
    max_nodes: int = DEFAULT_MAX_NODES,
) -> Any:
    """Returns the policy that some or all agents play in training, for `nash_conv` or export.

    Unlike `JointRLAgentPolicy`, it is exact when observations have no recall.

    Args:
      game: the environment's game. For a tabular agent it must be one that can be scored.
      agents: at most one for each seat.
      use_observation: `env.use_observation`, needed only if the environment's was overridden.
    """
    game = load_game(game)
    listed = [agents] if isinstance(agents, Agent) else list(agents)
    seats = {agent.player_id for agent in listed if isinstance(agent, Agent)}
    if len(seats) < len(listed):
        raise InputError(
            "Pass a list with one LogBarrierAgent, AdaptiveAgent or NeuralAgent for each seat."
        )
    if seats and max(seats) >= game.num_players():
        raise foreign_observations()
    neural = [agent for agent in listed if isinstance(agent, NeuralAgent)]
    tabular = [agent for agent in listed if isinstance(agent, TabularAgent)]
    tables = _of_tables(game, tabular, use_observation, max_nodes)
    if not neural:
        return tables
    networks = _of_networks(game, neural, tensor_method(game, use_observation))
    if not tabular:
        return networks
    strategies = [strategy_of(each, p) for each in (tables, networks) for p in each.player_ids]
    return joined(game, strategies)


def _of_tables(
    game: pyspiel.Game, agents: list[TabularAgent], use_observation: bool | None, max_nodes: int
) -> LearnedPolicy:
    tables: dict[int, Table] = {}
    for agent in agents:
        tensor = tensor_shown(game, agent, use_observation)
        engine, learner = engine_for(game, max_nodes).exact(), learner_of(agent)
        player = agent.player_id
        tables[player] = engine.agent_table(player, learner.treeplex, learner.read(), tensor)
    return LearnedPolicy(game, tables, max_nodes)


def _of_networks(game: pyspiel.Game, agents: list[NeuralAgent], tensor: str) -> NeuralPolicy:
    networks = {agent.player_id: network_of(agent) for agent in agents}
    inputs = inputs_of(game, tensor)
    if not all(network.fits(inputs) for network in networks.values()):
        raise foreign_observations()
    return NeuralPolicy(game, networks, inputs, agents[0].episodes)
