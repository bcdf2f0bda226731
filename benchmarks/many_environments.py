"""Agents that are stepped with a list of time steps, beside those that have one environment."""

import time

import numpy as np
from open_spiel.python import rl_environment

import lbmd_spiel as lb
from benchmarks import neural
from benchmarks.common import GAMES, Setup, listed, power, publish, with_range

TITLE = "Many environments"

_KINDS, _COUNTS = ("NeuralAgent", "AdaptiveAgent"), (1, 64)
_WARM_UP = 500


def in_lists(kind: str, count: int, seed: int, episodes: int) -> list[float]:
    """Returns the decisions a second, with the environments' own work, and NashConv."""
    game = lb.load_game(GAMES["Leduc"])
    envs = [rl_environment.Environment(game) for _ in range(count)]
    for place, env in enumerate(envs):
        env.seed(seed * count + place)
    sizes = envs[0].observation_spec()["info_state"] if kind == "NeuralAgent" else ()
    agents = [getattr(lb, kind)(p, *sizes, game.num_distinct_actions(), seed) for p in (0, 1)]
    steps = [env.reset() for env in envs]
    for goal in (min(_WARM_UP, episodes // 2), episodes):
        decisions, start = 0, time.process_time()
        while agents[0].episodes < goal:
            # Each agent is shown only its own turns and the endings, as in OpenSpiel's loop.
            movers = [each.current_player() for each in steps]
            shown = [
                [s if m == p or m < 0 else None for s, m in zip(steps, movers, strict=True)]
                for p in (0, 1)
            ]
            outputs = [
                a.step(own) if any(own) else own for a, own in zip(agents, shown, strict=True)
            ]
            for place, (env, mover) in enumerate(zip(envs, movers, strict=True)):
                steps[place] = (
                    env.reset() if mover < 0 else env.step([outputs[mover][place].action])
                )
                decisions += mover >= 0
    rate = decisions / (time.process_time() - start)
    return [rate, lb.nash_conv(game, lb.agent_policy(game, agents))]


def section(setup: Setup) -> str:
    episodes, seeds = max(setup.episodes(5e4), 400), setup.seeds(3)
    cases = [(k, count, seed, episodes) for k in _KINDS for seed in seeds for count in _COUNTS]
    found = np.reshape(neural.measured(setup, in_lists, cases), (len(_KINDS), len(seeds), -1, 2))
    rows = []
    for kind, own in zip(_KINDS, found, strict=True):
        rates = np.median(own[..., 0], axis=0)
        for count, rate, scores in zip(_COUNTS, rates, own[..., 1].T, strict=True):
            speed = f"{round(rate, -2):,.0f}", f"{rate / rates[0]:.1f}"
            rows.append([f"`{kind}`", str(count), *speed, with_range(scores)])
    header = ["Agent", "Environments", "Decisions a second", "Times one's", "NashConv"]
    lists = publish(setup.docs, "many_environments", header, rows)
    gains = (
        f"{many[header[3]]} times as fast for `{many['Agent']}` (NashConv {many['NashConv'].split()[0]} against {one['NashConv'].split()[0]})"
        for one, many in zip(lists.rows[::2], lists.rows[1::2], strict=True)
    )
    return f"""Two default agents play {power(episodes)} episodes of Leduc, over {len(seeds)} seeds. [Beside one environment]({lists.link}), a list of {_COUNTS[1]} is {listed(gains)}.
The rates are by processor time, include the environments' own work, and leave out the first {_WARM_UP} episodes.
"""
