"""Turns what agents have learned into a policy of their game."""

import contextlib
from collections.abc import Iterable, Iterator
from typing import Any

import pyspiel

from lbmd_spiel._agents.base import Agent
from lbmd_spiel._agents.neural import NeuralAgent, network_of
from lbmd_spiel._agents.tabular import TabularAgent, learner_of
from lbmd_spiel._core.engine.engine import foreign_observations
from lbmd_spiel._core.spiel.tensors import tensor_method, tensor_shown
from lbmd_spiel._core.treeplex.policy_table import PolicyTable
from lbmd_spiel._errors import GameTooLargeError, InputError, NotEnoughMemoryError
from lbmd_spiel._games import GameSource, game_title, load_game
from lbmd_spiel._games.engines.choice import DEFAULT_MAX_NODES, engine_for
from lbmd_spiel._neural.inputs import inputs_of
from lbmd_spiel._neural.policy import NeuralPolicy
from lbmd_spiel._policies.base import strategy_of
from lbmd_spiel._policies.learned import LearnedPolicy
from lbmd_spiel._policies.mixing import joined_policy

_ONE_EACH = (
    "Pass a list with one agent of ours, such as an AdaptiveAgent, for each seat. For other "
    "agents, use OpenSpiel's JointRLAgentPolicy."
)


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
      agents: at most one for each seat, or one for all seats.
      use_observation: `env.use_observation`, needed only if the environment's was overridden.
    """
    game = load_game(game)
    listed = list(agents) if isinstance(agents, Iterable) else [agents]
    seated: dict[int, Agent] = {}
    for agent in listed:
        if not isinstance(agent, Agent):
            raise InputError(_ONE_EACH)
        for seat in range(game.num_players()) if agent.player_id is None else [agent.player_id]:
            # An agent for all seats may be listed once for each.
            if seat in seated and not (seated[seat] is agent and agent.player_id is None):
                raise InputError(_ONE_EACH)
            seated[seat] = agent
    if seated and max(seated) >= game.num_players():
        raise foreign_observations()
    neural = {seat: each for seat, each in seated.items() if isinstance(each, NeuralAgent)}
    tabular = {seat: each for seat, each in seated.items() if isinstance(each, TabularAgent)}
    tables = _of_tables(game, tabular, use_observation, max_nodes)
    if not neural:
        return tables
    networks = _of_networks(game, neural, tensor_method(game, use_observation))
    if not tabular:
        return networks
    strategies = [strategy_of(each, p) for each in (tables, networks) for p in each.player_ids]
    return joined_policy(game, strategies)


def _of_tables(
    game: pyspiel.Game,
    agents: dict[int, TabularAgent],
    use_observation: bool | None,
    max_nodes: int,
) -> LearnedPolicy:
    tables: dict[int, PolicyTable] = {}
    for player, agent in agents.items():
        tensor = tensor_shown(game, agent, use_observation)
        with _refusing_large(game, max_nodes):
            engine, learner = engine_for(game, max_nodes).exact(), learner_of(agent, player)
            tables[player] = engine.agent_table(player, learner.treeplex, learner.read(), tensor)
    return LearnedPolicy(game, tables, max_nodes)


@contextlib.contextmanager
def _refusing_large(game: pyspiel.Game, max_nodes: int) -> Iterator[None]:
    try:
        yield
    except NotEnoughMemoryError:
        raise
    except GameTooLargeError as error:
        raise GameTooLargeError(
            f"A tabular agent has a policy only where infosets can be listed, and "
            f"{game_title(game)} has more than max_nodes={max_nodes:,} nodes. Pass the agents "
            "themselves to head_to_head. load_agent opens a saved one."
        ) from error


def _of_networks(game: pyspiel.Game, agents: dict[int, NeuralAgent], tensor: str) -> NeuralPolicy:
    networks = {seat: network_of(agent, seat) for seat, agent in agents.items()}
    inputs = inputs_of(game, tensor)
    if not all(network.fits(inputs) for network in networks.values()):
        raise foreign_observations()
    return NeuralPolicy(game, networks, inputs, next(iter(agents.values())).episodes)
