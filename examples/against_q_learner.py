"""The adaptive agent (ours, with no theorem) and QLearner learn against each other."""

import numpy as np
from absl import app, flags
from open_spiel.python import rl_agent, rl_environment
from open_spiel.python.algorithms import tabular_qlearner

import lbmd_spiel as lb

_GAME = flags.DEFINE_string("game", "kuhn_poker", "A turn-based game that pays at the end.")
_EPISODES = flags.DEFINE_integer("episodes", 50_000, "Training episodes in each seat.")
_EVAL_EPISODES = flags.DEFINE_integer("eval_episodes", 10_000, "Evaluation episodes in each seat.")


def play(
    env: rl_environment.Environment, agents: list[rl_agent.AbstractAgent], is_evaluation: bool
) -> list[float]:
    time_step = env.reset()
    while not time_step.last():
        output = agents[time_step.current_player()].step(time_step, is_evaluation)
        time_step = env.step([output.action])
    for agent in agents:
        agent.step(time_step, is_evaluation)
    return time_step.rewards


def main(_: list[str]) -> None:
    np.random.seed(0)  # QLearner draws from it.
    env = rl_environment.Environment(_GAME.value)
    env.seed(0)
    num_actions = env.action_spec()["num_actions"]
    for seat in range(2):
        agents = [tabular_qlearner.QLearner(p, num_actions) for p in range(2)]
        agents[seat] = lb.AdaptiveAgent(seat, num_actions)
        for _episode in range(_EPISODES.value):
            play(env, agents, is_evaluation=False)
        returns = [play(env, agents, is_evaluation=True)[seat] for _ in range(_EVAL_EPISODES.value)]
        print(f"Mean return against QLearner in seat {seat}: {np.mean(returns):.3f}")


if __name__ == "__main__":
    app.run(main)
