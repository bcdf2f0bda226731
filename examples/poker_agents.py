"""Agents learn Kuhn or Leduc poker in rl_environment. The adaptive agent has no theorem."""

from absl import app, flags
from open_spiel.python import rl_environment

import lbmd_spiel as lb

_GAME = flags.DEFINE_enum("game", "kuhn_poker", ["kuhn_poker", "leduc_poker"], "The game.")
_AGENT = flags.DEFINE_enum("agent", "adaptive", ["adaptive", "log_barrier"], "The learner.")
_EPISODES = flags.DEFINE_integer("episodes", 100_000, "Training episodes.")
_EVAL_EVERY = flags.DEFINE_integer("eval_every", 20_000, "Episodes between evaluations.")


def main(_: list[str]) -> None:
    env = rl_environment.Environment(_GAME.value)
    env.seed(0)
    if _AGENT.value == "adaptive":
        agents = [lb.AdaptiveAgent(p, env.action_spec()["num_actions"]) for p in range(2)]
    else:
        agents = [lb.LogBarrierAgent(p, env.game) for p in range(2)]

    for episode in range(1, _EPISODES.value + 1):
        time_step = env.reset()
        while not time_step.last():
            output = agents[time_step.current_player()].step(time_step)
            time_step = env.step([output.action])
        for agent in agents:
            agent.step(time_step)
        if episode % _EVAL_EVERY.value == 0:
            nash_conv = lb.nash_conv(env.game, lb.agent_policy(env.game, agents))
            print(f"NashConv after {episode} episodes: {nash_conv:.4f}")


if __name__ == "__main__":
    app.run(main)
