"""One agent in several seats, at once or in turn."""

import copy

import pytest
from agent_loops import KINDS, bits, create
from open_spiel.python.algorithms import exploitability
from open_spiel.python.rl_agent_policy import JointRLAgentPolicy
from oracles import environment, play, probabilities

import lbmd_spiel as lb

KUHN = lb.load_game("kuhn_poker")
# Both seats are shown the same tensor. Action 0 dominates for the first, and 1 for the second.
LOPSIDED = lb.load_game([[1, 0], [0, -1]])
each_kind = pytest.mark.parametrize("kind", KINDS)


def assert_plays_dominant_actions(agent):
    policy, root = lb.agent_policy(LOPSIDED, agent), LOPSIDED.new_initial_state()
    assert policy.action_probabilities(root, 0)[0] > 0.8 < policy.action_probabilities(root, 1)[1]


@pytest.mark.parametrize("kind", KINDS[:2])
@pytest.mark.parametrize("everyone", [False, True])
@pytest.mark.parametrize("name", ["kuhn_poker", "goofspiel(num_cards=3,imp_info=True)"])
def test_a_shared_table_learns_what_one_for_each_seat_does(kind, everyone, name):
    game = lb.load_game(name)
    shared, apart = create(kind, None, game), [create(kind, seat, game) for seat in (0, 1)]
    play(environment(game), [shared, shared], 100, everyone)
    play(environment(game), apart, 100, everyone=True)
    found, expected = (probabilities(lb.agent_policy(game, each)) for each in (shared, apart))
    assert list(found) == list(expected) and shared.episodes == 100


@each_kind
def test_a_shared_agent_learns_each_seats_dominant_action(kind):
    agent = create(kind, None, LOPSIDED)
    play(environment(LOPSIDED), [agent, agent], 800)
    assert_plays_dominant_actions(agent)
    assert lb.head_to_head(LOPSIDED, agent, episodes=100).mean_return > 0.25
    step = environment(LOPSIDED).reset()
    assert [agent.step(step, True).probs.argmax() for _ in range(2)] == [0, 1]


@pytest.mark.parametrize("kind", [*KINDS[:2], pytest.param("neural", marks=pytest.mark.slow)])
def test_an_agent_that_changes_seats_learns_both(kind):
    agent, env = create(kind, 0, LOPSIDED), environment(LOPSIDED)
    for episode in range(1400):
        agent.player_id = seat = episode % 2
        actions = [episode // 2 % 2] * 2
        actions[seat] = agent.step(env.reset()).action
        agent.step(env.step(actions))
        if episode in (0, 101):
            agent = copy.deepcopy(agent)
    agent.player_id = None
    assert_plays_dominant_actions(agent)


def test_a_shared_networks_policy_is_the_one_that_openspiel_reads():
    agent = create("neural", None, KUHN)
    play(environment(KUHN), [agent, agent], 700)
    expected = exploitability.nash_conv(KUHN, JointRLAgentPolicy(KUHN, {0: agent, 1: agent}, False))
    assert lb.nash_conv(KUHN, lb.agent_policy(KUHN, agent)) == pytest.approx(expected, abs=1e-5)
    assert expected < 0.8 and agent.episodes == 700


@pytest.mark.slow
def test_a_network_takes_what_it_knows_to_a_new_seat():
    agents, env = [create("neural", seat, LOPSIDED) for seat in (0, 1)], environment(LOPSIDED)
    play(env, agents, 70)
    before = agents[0].step(env.reset(), is_evaluation=True).probs
    agents[0].player_id = 1
    assert agents[0].step(env.reset()).probs == pytest.approx(before, abs=1e-6) and before[0] > 0.5


@each_kind
def test_one_seats_agent_refuses_to_move_for_two(kind):
    agent, step = create(kind, 0, LOPSIDED), environment(LOPSIDED).reset()
    agent.step(step)
    before = bits(agent)
    with pytest.raises(lb.InputError, match="player_id=None"):
        agent.step(step)
    with pytest.raises(lb.InputError, match="between episodes"):
        agent.player_id = 1
    agent.player_id = 0
    assert bits(agent) == before


def test_copies_of_a_time_step_bring_a_warning():
    agent, env = lb.AdaptiveAgent(0, 2), environment(LOPSIDED)
    with pytest.warns(RuntimeWarning, match="player_id=None"):
        for _ in range(10):
            step = env.reset()
            agent.step(env.step([agent.step(copy.deepcopy(step)).action for _ in range(2)]))


@pytest.mark.parametrize("is_evaluation", [False, True])
def test_a_shared_agent_must_be_asked_for_every_seat(is_evaluation):
    agent, env = lb.AdaptiveAgent(None, 2), environment(LOPSIDED)
    agent.step(env.reset(), is_evaluation)
    with pytest.raises(lb.InputError, match="once for each seat"):
        agent.step(env.step([0, 0]), is_evaluation)
    play(env, [agent, agent], 3)
    assert agent.episodes == 3


def test_bad_seats_are_refused():
    for agent, seat in [(lb.AdaptiveAgent(0, 2), -1), (lb.LogBarrierAgent(0, KUHN), 2)]:
        with pytest.raises(lb.InputError, match="player_id"):
            agent.player_id = seat
    with pytest.raises(lb.InputError, match="each seat"):
        lb.agent_policy(KUHN, [lb.AdaptiveAgent(None, 2), lb.AdaptiveAgent(1, 2)])
