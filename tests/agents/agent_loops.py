"""Loops over lists of environments, and what the tests compare agents by."""

from open_spiel.python import rl_environment
from oracles import environment

import lbmd_spiel as lb
from lbmd_spiel._storage.checkpoint import snapshot_of

KINDS = ["log_barrier", "adaptive", "neural"]


def create(kind, player, game, seed=0):
    if kind == "log_barrier":
        return lb.LogBarrierAgent(player, game, seed)
    if kind == "adaptive":
        return lb.AdaptiveAgent(player, game.num_distinct_actions(), seed)
    (size,) = rl_environment.Environment(game).observation_spec()["info_state"]
    return lb.NeuralAgent(player, size, game.num_distinct_actions(), seed)


def bits(agent):
    """What it has learned and will draw in training, without its scratch rows."""
    arrays = snapshot_of(agent).arrays
    return agent.episodes, {
        name: [array[field].tobytes() for field in array.dtype.names or [...]]
        for name, array in arrays.items()
        if not name.endswith(("evaluation", "probabilities"))
    }


class Arena:
    """Steps every agent at every time step of every environment."""

    def __init__(self, game, count):
        self.envs = [environment(game, seed) for seed in range(count)]
        self.steps = [env.reset() for env in self.envs]

    def play(self, agents, rounds=1):
        for _ in range(rounds):
            outputs = [agent.step(self.steps) for agent in agents]
            self.steps = list(map(_advanced, self.envs, self.steps, zip(*outputs, strict=True)))


def _advanced(env, step, outputs):
    if step.last():
        assert outputs == (None,) * len(outputs)
        return env.reset()
    movers = outputs if step.is_simultaneous_move() else [outputs[step.current_player()]]
    return env.step([each.action for each in movers])
