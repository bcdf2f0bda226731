import copy

import numpy as np
import pyspiel
import pytest
from open_spiel.python import rl_agent, rl_environment
from open_spiel.python.algorithms import best_response, exploitability
from open_spiel.python.algorithms.expected_game_score import policy_value
from open_spiel.python.algorithms.random_agent import RandomAgent
from open_spiel.python.policy import UniformRandomPolicy
from open_spiel.python.rl_agent_policy import JointRLAgentPolicy
from oracles import environment, play, probabilities
from toy_games import ToyGame, chance, leaf, move, uneven_game

import lbmd_spiel as lb
from lbmd_spiel._agents.tabular import learner_of
from lbmd_spiel._core.learning.learner import CHANCE_STREAM, RandomStream
from lbmd_spiel._core.spiel.states import draw


def log_barrier(player, game, seed=0):
    return lb.LogBarrierAgent(player, game, seed)


def adaptive(player, game, seed=0):
    return lb.AdaptiveAgent(player_id=player, num_actions=game.num_distinct_actions(), seed=seed)


each_agent = pytest.mark.parametrize("create", [log_barrier, adaptive])


def pair(create, game):
    return [create(player, game) for player in (0, 1)]


def learned(game, agents):
    return probabilities(lb.agent_policy(game, agents))


@pytest.mark.parametrize(
    ("source", "everyone"),
    [
        ("kuhn_poker", False),
        ("leduc_poker", False),
        ("matrix_brps", False),
        ("goofspiel(num_cards=3,imp_info=True)", False),
        ("oshi_zumo(coins=3,size=1,horizon=3)", False),
        ("nim(pile_sizes=2;3)", True),
        (uneven_game(), True),
    ],
    ids=str,
)
def test_fed_the_same_episodes_agents_reach_the_solvers_policy(source, everyone):
    game, deals = lb.load_game(source), RandomStream(0, CHANCE_STREAM)
    env = rl_environment.Environment(
        game,
        chance_event_sampler=lambda state: draw(state.chance_outcomes(), deals.uniform()),
    )
    agents, solver = pair(log_barrier, game), lb.LogBarrierSolver(game)
    play(env, agents, 500, everyone)
    solver.run(500)
    policy = lb.agent_policy(game, agents, use_observation=env.use_observation)
    np.testing.assert_allclose(probabilities(policy), probabilities(solver.current_policy()), 1e-9)


@pytest.mark.long
@each_agent
@pytest.mark.parametrize("seat", [0, 1])
def test_value_against_a_fixed_opponent_nears_the_best_responses(create, seat):
    np.random.seed(0)
    game = pyspiel.load_game("kuhn_poker")
    agents = [RandomAgent(player, 2) for player in (0, 1)]
    agents[seat] = create(seat, game)
    play(environment(game), agents, 15_000)
    uniform, root = UniformRandomPolicy(game), game.new_initial_state()
    profile = [uniform, uniform]
    profile[seat] = lb.agent_policy(game, [agents[seat]])
    best = best_response.BestResponsePolicy(game, seat, uniform).value(root)
    at_first = best - policy_value(root, [uniform, uniform])[seat]
    assert (
        0
        <= best - policy_value(root, profile)[seat]
        < at_first * (0.1 if create is adaptive else 0.35)
    )


@each_agent
@pytest.mark.parametrize("name", ["leduc_poker", "goofspiel(num_cards=3,imp_info=True)"])
def test_joint_rl_agent_policy_gives_the_played_policy(create, name):
    game = pyspiel.load_game(name)
    agents = pair(create, game)
    assert isinstance(agents[0], rl_agent.AbstractAgent) and agents[0].loss is None
    play(environment(game), agents, 300)
    joint = JointRLAgentPolicy(game, dict(enumerate(agents)), use_observation=False)
    expected = lb.nash_conv(game, lb.agent_policy(game, agents))
    assert exploitability.nash_conv(game, joint) == pytest.approx(expected)
    assert 0 <= agents[0].loss <= 1


@each_agent
def test_evaluation_changes_nothing_even_in_mid_episode(create):
    game = pyspiel.load_game("leduc_poker")
    quiet, evaluated, elsewhere = pair(create, game), pair(create, game), environment(game, 1)

    class Interrupted:
        def __init__(self, agent):
            self.agent = agent

        def step(self, time_step, is_evaluation=False):
            play(elsewhere, evaluated, is_evaluation=True)
            self.agent.step(time_step, is_evaluation=True)
            return self.agent.step(time_step)

    play(environment(game), quiet, 100)
    play(environment(game), [Interrupted(agent) for agent in evaluated], 100)
    np.testing.assert_array_equal(learned(game, evaluated), learned(game, quiet))


@each_agent
@pytest.mark.parametrize("warm_up", [0, 200])
@pytest.mark.parametrize("seed", range(4))
def test_an_abandoned_episode_does_not_leak(create, warm_up, seed):
    game = pyspiel.load_game("leduc_poker")
    agents, env = pair(create, game), environment(game, seed)
    play(env, agents, warm_up)
    clean = copy.deepcopy(agents)
    time_step = env.reset()
    agents[0].step(time_step)
    agents[1].step(env.step([1]))
    for twin, agent in zip(clean, agents, strict=True):
        learner_of(twin).table.state["random"] = learner_of(agent).table.state["random"]
    for players in (agents, clean):
        play(environment(game, 100 + seed), players, 20)
    np.testing.assert_array_equal(learned(game, agents), learned(game, clean))


@each_agent
@pytest.mark.filterwarnings("ignore:An observation that opens episodes")
def test_observations_without_recall_are_keyed_by_own_history(create):
    game = pyspiel.load_game("nim(pile_sizes=2;3)")
    agents, env = pair(create, game), environment(game)
    assert env.use_observation
    play(env, agents, 5000)
    policy = lb.agent_policy(game, agents)
    assert lb.nash_conv(game, policy) < 0.5 * lb.nash_conv(game, UniformRandomPolicy(game))
    for _ in range(100):
        time_step = env.reset()
        while not time_step.last():
            output = agents[time_step.current_player()].step(time_step, is_evaluation=True)
            for action, probability in policy(env.get_state).items():
                assert output.probs[action] == pytest.approx(probability)
            time_step = env.step([output.action])
    with pytest.warns(RuntimeWarning, match="no recall"):
        lb.nash_conv(game, JointRLAgentPolicy(game, dict(enumerate(agents)), use_observation=True))


@each_agent
def test_rewards_that_an_agent_may_miss_bring_a_warning(create):
    game = uneven_game()
    with pytest.warns(RuntimeWarning, match="every agent at every time step"):
        play(environment(game), pair(create, game), 50)


@each_agent
def test_a_loop_without_terminal_steps_brings_a_warning(create):
    game = pyspiel.load_game("kuhn_poker")
    agent, env = create(0, game), environment(game)
    with pytest.warns(RuntimeWarning, match="learning nothing"):
        for _ in range(150):
            agent.step(env.reset())


@each_agent
def test_a_reward_paid_off_turn_is_learned_when_shown(create):
    game = ToyGame(move(0, "a", move(1, "b", leaf(-1), reward=5), move(1, "b", leaf(0))))
    agents = pair(create, game)
    play(environment(game), agents, 2000, everyone=True)
    assert lb.agent_policy(game, agents)(game.new_initial_state())[0] > 0.9


@each_agent
def test_episodes_without_an_own_move(create):
    game = ToyGame(chance([0.5, 0.5], leaf(1), move(0, "a", leaf(1), leaf(0))))
    agents, env = pair(create, game), environment(game)
    for _ in range(500):
        time_step = env.reset()
        action = agents[0].step(time_step).action
        assert (action is None) == env.get_state.is_terminal()
        time_step = env.get_time_step() if action is None else env.step([action])
        assert [agent.step(time_step) for agent in agents] == [None, None]
    assert lb.nash_conv(game, lb.agent_policy(game, agents)) < 0.1


def test_the_reward_range_is_learned():
    payoffs, policies = np.array([[3.0, -1.0], [-2.0, 1.0]]), []
    for game in map(lb.load_game, (payoffs, payoffs * 1e6 + 5e7)):
        agents = pair(adaptive, game)
        play(environment(game), agents, 2000)
        policies.append(learned(game, agents))
    np.testing.assert_allclose(*policies, rtol=1e-6)
    np.testing.assert_allclose(policies[0], [3 / 7, 4 / 7, 2 / 7, 5 / 7], atol=0.12)


@pytest.mark.long
def test_adaptive_agent_learns_a_game_too_large_to_enumerate():
    np.random.seed(0)
    game = pyspiel.load_game("phantom_ttt")
    agents, env = [RandomAgent(0, 9), adaptive(1, game)], environment(game)

    def mean_return():
        return np.mean([play(env, agents, is_evaluation=True)[-1][3][1] for _ in range(500)])

    before = mean_return()
    play(env, agents, 12_000)
    assert mean_return() > before + 0.15


def test_mismatches_are_refused():
    kuhn, leduc = map(pyspiel.load_game, ("kuhn_poker", "leduc_poker"))
    observing = environment(kuhn, observation_type=rl_environment.ObservationType.OBSERVATION)
    first_step = environment(kuhn).reset()
    forgetful = ToyGame(move(0, "lost", leaf(1), move(0, "lost", leaf(0), leaf(2))))
    cases = [
        (lambda: log_barrier(0, kuhn).step(observing.reset()), "use_observation"),
        (lambda: log_barrier(0, leduc).step(first_step, is_evaluation=True), "environment's game"),
        (lambda: lb.AdaptiveAgent(0, 2).step(environment(leduc).reset()), "num_actions"),
        (
            lambda: log_barrier(0, kuhn).step(environment("kuhn_poker(players=3)").reset()),
            "environment's game",
        ),
        (lambda: adaptive(0, kuhn).step(first_step._replace(rewards=[np.nan, 0])), "finite"),
        (lambda: lb.AdaptiveAgent(2, 2).step(first_step), "has 2 seats"),
        (lambda: lb.AdaptiveAgent(-1, 2), "player_id"),
        (lambda: lb.AdaptiveAgent(0, 0), "num_actions"),
        (lambda: lb.AdaptiveAgent(0, 2, reward_range=(1, 0)), "reward_range"),
        (lambda: lb.LogBarrierAgent(0, forgetful), "imperfect recall"),
        (lambda: lb.agent_policy(kuhn, [adaptive(0, kuhn), adaptive(0, kuhn)]), "each seat"),
    ]
    for attempt, message in cases:
        with pytest.raises(lb.InputError, match=message):
            attempt()
    agents = [lb.LogBarrierAgent(player, kuhn, use_observation=True) for player in (0, 1)]
    play(observing, agents, 10)
    assert agents[0].episodes == 10


def test_a_table_of_a_game_too_large_to_list_is_sent_to_a_match():
    game = lb.load_game("connect_four")
    agents = pair(adaptive, game)
    with pytest.raises(lb.GameError, match="agents themselves to head_to_head"):
        lb.agent_policy(game, agents, max_nodes=100)
    assert abs(lb.head_to_head(game, agents, episodes=20).mean_return) < 0.6


@pytest.mark.parametrize("everyone", [False, True])
def test_stepping_over_several_environments_in_turn_is_named_as_the_cause(everyone):
    game = pyspiel.load_game("kuhn_poker")
    agents, envs = pair(adaptive, game), [environment(game, seed) for seed in range(4)]
    steps = [env.reset() for env in envs]
    with pytest.warns(RuntimeWarning) as caught:
        for turn in range(400):
            env, step = envs[turn % 4], steps[turn % 4]
            movers = (0, 1) if everyone else (step.current_player(),)
            actions = {player: agents[player].step(step).action for player in movers}
            steps[turn % 4] = step = env.step([actions[step.current_player()]])
            if step.last():
                [agent.step(step) for agent in agents]
                steps[turn % 4] = env.reset()
    assert all("several environments" in str(warning.message) for warning in caught)


@each_agent
def test_whole_episodes_from_several_environments_bring_no_warning(create):
    game = pyspiel.load_game("kuhn_poker")
    agents, envs = pair(create, game), [environment(game, seed) for seed in range(4)]
    for turn in range(100):
        agents[0].step(envs[turn % 4].reset())  # Abandoned.
        play(envs[turn % 4], agents, everyone=True)
    assert agents[0].episodes == 100
