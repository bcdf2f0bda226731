import copy

import numpy as np
import pytest
from neural_games import Guessing
from open_spiel.python.algorithms import exploitability
from open_spiel.python.rl_agent_policy import JointRLAgentPolicy
from oracles import environment, play

import lbmd_spiel as lb
from lbmd_spiel._storage.checkpoint import snapshot_of


def agents_for(env, **options):
    sizes = env.observation_spec()["info_state"][0], env.action_spec()["num_actions"]
    return [lb.NeuralAgent(player, *sizes, **options) for player in (0, 1)]


def learned(agent):
    return {k: v.tobytes() for k, v in snapshot_of(agent).arrays.items() if k != "evaluation"}


def test_agents_make_the_solvers_updates_from_the_same_episodes():
    game = lb.load_game("goofspiel(num_cards=3,imp_info=True,points_order=descending)")
    env, solver = environment(game), lb.NeuralSolver(game, seed=2)
    agents = agents_for(env, seed=2)
    play(env, agents, 140)
    solver.run(140)
    ours, theirs = lb.agent_policy(game, agents).to_dict(), solver.current_policy().to_dict()
    for key, row in theirs.items():
        assert dict(ours[key]) == pytest.approx(dict(row), abs=1e-3)
    assert max(abs(row[0][1] - 1 / len(row)) for row in theirs.values()) > 0.01
    assert sum(agent.decisions for agent in agents) == solver.decisions


def test_its_policy_is_the_one_that_openspiels_wrapper_reads(tmp_path):
    game = lb.load_game("kuhn_poker")
    agents = agents_for(env := environment(game))
    assert agents[0].loss is None and isinstance(agents[0], lb.Agent)
    play(env, agents, 1500)
    expected = exploitability.nash_conv(
        game, JointRLAgentPolicy(game, dict(enumerate(agents)), False)
    )
    assert lb.nash_conv(game, lb.agent_policy(game, agents)) == pytest.approx(expected, abs=1e-6)
    assert expected < 0.7 and np.isfinite(agents[0].loss)
    agents[1].save(tmp_path / "agent")
    pair = lb.agent_policy(game, agents[0]), lb.load_policy(tmp_path / "agent", game)
    assert lb.nash_conv(game, pair) == pytest.approx(expected, abs=1e-6)
    table = lb.AdaptiveAgent(1, 2)
    assert lb.nash_conv(game, lb.agent_policy(game, [table, agents[0]])) == pytest.approx(
        lb.nash_conv(game, (pair[0], lb.agent_policy(game, [table])))
    )
    with pytest.raises(lb.InputError, match="use_observation"):
        lb.agent_policy("leduc_poker", agents)


def test_evaluating_and_saving_in_mid_episode_change_nothing(tmp_path):
    plain = agents_for(environment("kuhn_poker"))
    agents, env = copy.deepcopy(plain), environment("kuhn_poker")
    play(environment("kuhn_poker"), plain, 80)
    for episode in range(80):
        time_step = env.reset()
        while True:
            outputs = [agent.step(time_step) for agent in agents]
            for player, agent in enumerate(agents if episode % 9 == 0 else []):
                agent.step(time_step, is_evaluation=True)
                agent.save(tmp_path / "agent")
                agents[player] = lb.load_agent(tmp_path / "agent")
            if time_step.last():
                break
            time_step = env.step([outputs[time_step.current_player()].action])
    assert list(map(learned, agents)) == list(map(learned, plain))


def test_rewards_on_the_opponents_turn_go_to_the_agents_last_move():
    env = environment(Guessing())
    agents = agents_for(env)
    time_step = env.reset()
    seen = []
    while True:
        outputs = [agent.step(time_step) for agent in agents]
        if time_step.last():
            break
        time_step = env.step([outputs[time_step.current_player()].action])
        seen.append(time_step.rewards)
    rewards = [snapshot_of(agent).arrays["learner/unlearned/reward"].tolist() for agent in agents]
    first, second = np.transpose(seen)
    assert rewards == [[first[:2].sum(), first[2:].sum()], [second[1:3].sum(), second[3]]]
    assert np.any(seen)


def test_bad_steps_are_refused():
    time_step = environment("leduc_poker").reset()
    with pytest.raises(lb.InputError, match=r"30 entries.*made for 11"):
        lb.NeuralAgent(0, 11, 3).step(time_step)
    with pytest.raises(lb.InputError, match="has 2 actions"):
        lb.NeuralAgent(0, 30, 2).step(time_step)
    time_step.observations["info_state"][0][4] = 1e39
    with pytest.raises(lb.InputError, match="Entry 4 of an observation"):
        lb.NeuralAgent(0, 30, 3).step(time_step)
