"""Bots and agents in `head_to_head`."""

import numpy as np
import pyspiel
import pytest
from open_spiel.python import policy as spiel_policy
from open_spiel.python import rl_agent
from open_spiel.python.algorithms import mcts, mcts_agent, random_agent, tabular_qlearner
from open_spiel.python.algorithms.expected_game_score import policy_value
from open_spiel.python.rl_agent_policy import JointRLAgentPolicy
from oracles import environment, play
from toy_games import ToyGame, leaf, move

import lbmd_spiel as lb


class FirstActionAgent(rl_agent.AbstractAgent):
    def __init__(self, player_id):
        self._player_id, self.steps = player_id, []

    def step(self, time_step, is_evaluation=False):
        assert is_evaluation and time_step.observations["info_state"][1 - self._player_id] is None
        self.steps.append(time_step)
        return rl_agent.StepOutput(
            time_step.observations["legal_actions"][self._player_id][0], None
        )


class TrackingBot(pyspiel.Bot):
    """Plays the first action, and knows the state only from what it is told."""

    def __init__(self, seat):
        pyspiel.Bot.__init__(self)
        self.seat = seat

    def restart(self):
        self.told = []

    def inform_action(self, state, player_id, action):
        self.told.append(action)

    def inform_actions(self, state, actions):
        self.told += actions

    def step(self, state):
        assert self.told == state.history()
        action = state.legal_actions(self.seat)[0]
        self.told += [] if state.is_simultaneous_node() else [action]
        return action


@pytest.mark.parametrize("name", ["leduc_poker", "goofspiel(num_cards=3,imp_info=True)"])
@pytest.mark.parametrize("kind", [FirstActionAgent, TrackingBot])
def test_bots_and_agents_play_as_their_policy(name, kind):
    game = lb.load_game(name)
    first = spiel_policy.FirstActionPolicy(game)
    expected = lb.head_to_head(game, first, episodes=30, baseline=False)
    assert lb.head_to_head(game, [kind(0), kind(1)], episodes=30) == expected
    assert lb.head_to_head(game, (first, kind(1)), episodes=30) == expected


def test_an_agent_is_shown_each_episodes_start_and_its_own_rewards():
    game = ToyGame(move(0, "a", move(1, "b", move(0, "c", leaf(7), reward=2), reward=1)))
    agents = [FirstActionAgent(0), FirstActionAgent(1)]
    lb.head_to_head(game, agents, episodes=2)
    assert [step.first() for step in agents[0].steps] == [True, False] * 2
    assert agents[0].steps[1].rewards[0] == 1 + 2


def test_an_agent_is_shown_the_other_seats_true_rewards():
    class Stubborn(FirstActionAgent):
        def step(self, time_step, is_evaluation=False):
            self.steps.append(time_step)
            return rl_agent.StepOutput(self._player_id, None)

    game = "repeated_game(stage_game=matrix_pd(),num_repetitions=3)"
    agents = [Stubborn(0), Stubborn(1)]
    lb.head_to_head(game, agents, agents, episodes=5)
    for agent in agents:  # The one who cooperates gets 0, and the one who defects 10.
        assert {tuple(step.rewards) for step in agent.steps if not step.first()} == {(0, 10)}


def test_agents_earn_their_policys_value_and_learn_nothing():
    game = lb.load_game("kuhn_poker")
    agents = [lb.AdaptiveAgent(0, 2), tabular_qlearner.QLearner(1, 2)]
    np.random.seed(0)
    play(environment(game), agents, 300)
    policy = JointRLAgentPolicy(game, dict(enumerate(agents)), False)
    before = lb.nash_conv(game, policy)
    uniform, root = spiel_policy.UniformRandomPolicy(game), game.new_initial_state()
    exact = policy_value(root, [policy, uniform])[0] + policy_value(root, [uniform, policy])[1]
    match = lb.head_to_head(game, agents, episodes=1500)
    assert abs(match.mean_return - exact / 2) < 4 * match.standard_error
    assert (agents[0].episodes, lb.nash_conv(game, policy)) == (300, before)


def test_searching_bots_take_both_seats_and_beat_random_play():
    game, rng = lb.load_game("tic_tac_toe"), np.random.RandomState(0)
    in_python = mcts.MCTSBot(game, 2, 30, mcts.RandomRolloutEvaluator(1, rng), random_state=rng)
    evaluator = pyspiel.RandomRolloutEvaluator(1, 0)
    in_cpp = pyspiel.MCTSBot(game, evaluator, 2, 100, 10, True, 0, False)
    agents = [mcts_agent.MCTSAgent(seat, 9, in_python) for seat in (0, 1)]
    for side in (in_python, in_cpp, agents):
        assert lb.head_to_head(game, side, episodes=10).mean_return > 0.4


@pytest.mark.parametrize(
    ("side", "message"),
    [
        (pyspiel.make_uniform_random_bot(0, 0), "no move in seat 1"),
        ([pyspiel.make_uniform_random_bot(seat, 0) for seat in (1, 0)], "no move in seat 0"),
        (lb.PolicyBot(0, pyspiel.UniformPolicy()), "of seat 0 is in seat 1"),
        (random_agent.RandomAgent(0, 2), "plays one seat"),
        ([random_agent.RandomAgent(seat, 2) for seat in (1, 0)], "of seat 1 is in seat 0"),
        (type("Wild", (pyspiel.Bot,), {"step": lambda self, state: 7})(), "chose 7"),
    ],
)
def test_a_player_in_the_wrong_seat_or_game_is_refused(side, message):
    with pytest.raises(lb.InputError, match=message):
        lb.head_to_head("kuhn_poker", side, episodes=2)
