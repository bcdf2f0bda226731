"""`NeuralAgent` beside OpenSpiel's own deep agents, in OpenSpiel's loop and in equal time."""

import contextlib
import time
from typing import Any

import numpy as np
from open_spiel.python import rl_environment
from open_spiel.python.rl_agent_policy import JointRLAgentPolicy

import lbmd_spiel as lb
from benchmarks import neural, neural_runs
from benchmarks.common import GAMES, Setup, listed, number

TITLE = "Beside OpenSpiel's NFSP and DQN"

_KINDS = {"NeuralAgent": "`NeuralAgent`", "NFSP": "NFSP's average", "DQN": "DQN's greedy policy"}
_WARM_UP = 200
# Those of OpenSpiel's example for Leduc.
_NFSP = {
    "hidden_layers_sizes": [128],
    "reservoir_buffer_capacity": 2_000_000,
    "anticipatory_param": 0.1,
    "replay_buffer_capacity": 200_000,
    "update_target_network_every": 19_200,
    "epsilon_decay_duration": 20_000_000,
    "epsilon_start": 0.06,
    "epsilon_end": 0.001,
}


def new_agent(kind: str, player: int, *sizes: int) -> Any:
    if kind == "NeuralAgent":
        return lb.NeuralAgent(player, *sizes)
    import torch
    from open_spiel.python.pytorch import dqn, nfsp

    torch.set_num_threads(1)
    if kind == "NFSP":
        return nfsp.NFSP(player, *sizes, seed=player, **_NFSP)
    return dqn.DQN(player, *sizes, hidden_layers_sizes=[128, 128], seed=player)


def score(env: rl_environment.Environment, kind: str, agents: list[Any]) -> float:
    if kind == "NeuralAgent":
        return lb.nash_conv(env.game, lb.agent_policy(env.game, agents))
    with contextlib.ExitStack() as modes:
        if kind == "NFSP":
            from open_spiel.python.pytorch.nfsp import MODE

            for agent in agents:
                modes.enter_context(agent.temp_mode_as(MODE.AVERAGE_POLICY))
        return lb.nash_conv(env.game, JointRLAgentPolicy(env.game, dict(enumerate(agents)), False))


def run(name: str, kind: str, seconds: float) -> list[float]:
    """Returns the episodes and NashConv. The first few episodes, which compile, are not timed."""
    np.random.seed(0)
    env = rl_environment.Environment(name)
    env.seed(0)
    sizes = env.observation_spec()["info_state"][0], env.action_spec()["num_actions"]
    agents = [new_agent(kind, player, *sizes) for player in (0, 1)]
    for _ in range(_WARM_UP):
        neural_runs.play_episode(env, agents)
    episodes, end = _WARM_UP, time.process_time() + seconds
    while time.process_time() < end:
        neural_runs.play_episode(env, agents)
        episodes += 1
    return [episodes, score(env, kind, agents)]


def section(setup: Setup) -> str:
    seconds = 1 if setup.quick else 120
    found = neural.measured(setup, run, [(GAMES["Leduc"], kind, seconds) for kind in _KINDS])
    ends = (
        f"{number(score)} for {scored} after {number(episodes)} episodes"
        for scored, (episodes, score) in zip(_KINDS.values(), found, strict=True)
    )
    return f"""Two agents of each kind play Leduc in one `rl_environment` loop for {seconds} processor seconds, once. NashConv is {listed(ends)}. Uniform play has 4.75.
The peers are in PyTorch, and are not tuned. NFSP has the constants of OpenSpiel's Leduc example, which is meant for 2e7 episodes, so this shows only how it starts. DQN has our layers, and
does not seek an equilibrium.
"""
