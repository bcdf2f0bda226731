"""What a user's rule is given, on each engine, and what is made of its policy."""

import collections
import dataclasses

import numpy as np
import pyspiel
import pytest
from oracles import environment, play, random_decisions
from own_rules import exp3, exp3_update, records_of, softmax, softmax_policy
from toy_games import ToyGame, leaf, move

import lbmd_spiel as lb
from lbmd_spiel._policies.json_file import write_policy

EXP3 = exp3()
DARK_HEX = "dark_hex(num_rows=2,num_cols=2)"


def rising_policy(c, infoset, actions, out):
    out[:] = softmax(actions.logit + np.arange(len(out)))


RISING = exp3(rising_policy, name="rising")


def trained(game, rule=EXP3, episodes=300, **options):
    solver = lb.RuleSolver(game, rule, 3, **options)
    solver.run(episodes)
    return solver


def rows(policy, game, episodes=30):
    decisions = random_decisions(lb.load_game(game), episodes)
    return [list(policy.action_probabilities(each).values()) for each in decisions]


@pytest.mark.parametrize("game", ["leduc_poker", "kuhn_poker(players=3)"])
def test_an_agent_learns_as_a_plain_loop_over_its_own_episodes_does(game):
    game = lb.load_game(game)
    low, high = game.min_utility(), game.max_utility()
    env, size = environment(game), game.num_distinct_actions()
    agents = [
        lb.RuleAgent(seat, size, EXP3, reward_range=(low, high), eta=0.5)
        for seat in range(game.num_players())
    ]
    logits = collections.defaultdict(lambda: np.zeros(size))
    for _ in range(150):
        time_step, path = env.reset(), []
        while not time_step.last():
            seat = time_step.current_player()
            key, legal = env.get_state.information_state_string(), env.get_state.legal_actions()
            action, played = agents[seat].step(time_step)
            np.testing.assert_allclose(played[legal], softmax(logits[key][legal]), atol=1e-9)
            path.append((seat, key, action, played[action]))
            time_step = env.step([action])
        for agent in agents:
            agent.step(time_step)
        for seat, key, action, chance in path:
            loss = (high - time_step.rewards[seat]) / (high - low)
            logits[key][action] -= 0.5 * loss / (chance + 0.1)


@pytest.mark.parametrize(
    ("game", "options"),
    [
        ("leduc_poker", {}),
        ("kuhn_poker(players=3)", {}),
        ("leduc_poker", {"max_nodes": 10}),
        (DARK_HEX, {"max_nodes": 10}),
        ("liars_dice(dice_sides=3)", {"max_nodes": 10}),
        pytest.param("hunl", {}, marks=pytest.mark.long),
    ],
)
def test_compiled_code_and_plain_python_agree_on_every_engine(game, options):
    game = pyspiel.hunl_game_string("fcpa") if game == "hunl" else game
    plain, compiled = (
        rows(trained(game, rule, eta=0.3, **options).current_policy(), game)
        for rule in (dataclasses.replace(EXP3, debug=True), EXP3)
    )
    assert max(map(np.ptp, plain)) > 0.1
    np.testing.assert_allclose(np.concatenate(compiled), np.concatenate(plain), atol=1e-9)


def test_an_update_is_told_its_step_and_what_came_from_below():
    seen = []

    def policy(c, infoset, actions, out):
        out[:] = [0.25, 0.75]

    def update(c, infoset, actions, played, step, below):
        infoset.visits += 1
        seen.append((c.player, c.players, c.episodes, infoset.visits, *step, below))
        return 7.0

    game = ToyGame(move(0, "top", leaf(-1), move(0, "below", leaf(3), leaf(0), reward=0.0)))
    solver = lb.RuleSolver(game, lb.Rule("spy", policy, update, [], ["visits"], debug=True))
    while len(seen) != 2:
        seen.clear()
        solver.run(1)
    before, choice = solver.episodes - 1, seen[0][4]
    assert seen[0] == (0, 2, before, 1, choice, 0.75, [0.0, 0.75][choice], 1, 0.0)
    assert seen[1] == (0, 2, before, before + 1, 1, 1.0, 0.0, 0, 7.0)


def count_below(c, infoset, actions, out):
    out[:] = actions.subtree_size / actions.subtree_size.sum()


def width_below(c, infoset, actions, out):
    out[:] = actions.subtree_width / actions.subtree_width.sum()


def no_update(c, infoset, actions, played, step, below):
    pass


def subtrees_of(game):
    """Returns the size and the width below each infoset's actions, from OpenSpiel's states."""
    children, legal = collections.defaultdict(set), {}

    def walk(state, last):
        if state.is_terminal():
            return
        player = state.current_player()
        key = player >= 0 and (player, *state.information_state_tensor())
        for action in state.legal_actions():
            if key:
                children[last.get(player)].add(key)
                legal[key] = state.legal_actions()
            walk(state.child(action), last | ({player: (key, action)} if key else {}))

    def size(sequence):
        return 1 + sum(size((key, a)) for key in children[sequence] for a in legal[key])

    def width(sequence):
        return sum(max(width((k, a)) for a in legal[k]) for k in children[sequence]) or 1

    walk(game.new_initial_state(), {})
    measures = {"subtree_size": size, "subtree_width": width}
    return {
        name: {key: np.array([measure((key, a)) for a in legal[key]]) for key in legal}
        for name, measure in measures.items()
    }


@pytest.mark.parametrize(
    ("field", "policy"), [("subtree_size", count_below), ("subtree_width", width_below)]
)
@pytest.mark.parametrize(("game", "max_nodes"), [("leduc_poker", 10**6), (DARK_HEX, 10)])
def test_a_rule_is_given_the_tree_below_each_action(game, max_nodes, field, policy):
    game, rule = lb.load_game(game), lb.Rule("balanced", policy, no_update, [field])
    expected = subtrees_of(game)[field]
    learned = trained(game, rule, 3, max_nodes=max_nodes).current_policy()
    for state in random_decisions(game, 60):
        sizes = expected[state.current_player(), *state.information_state_tensor()]
        row = list(learned.action_probabilities(state).values())
        np.testing.assert_allclose(row, sizes / sizes.sum())


def test_the_tree_is_refused_where_it_is_not_known():
    rule = lb.Rule("balanced", count_below, no_update, ["subtree_size"])
    with pytest.raises(lb.GameTooLargeError, match=r"'balanced' needs the size.*Raise max_nodes"):
        lb.RuleSolver("leduc_poker", rule, max_nodes=10)
    with pytest.raises(lb.InputError, match="Use RuleSolver"):
        lb.RuleAgent(0, 2, rule, reward_range=(0, 1))


@pytest.mark.parametrize("game", ["leduc_poker", DARK_HEX, "liars_dice(dice_sides=3)"])
def test_unvisited_infosets_play_what_the_rule_gives_for_zeros(game, tmp_path):
    policy = trained(game, RISING, 0, max_nodes=10).current_policy()
    policy.save(tmp_path / "policy.lbmd")
    write_policy(tmp_path / "policy.json", policy, 0)
    trained(game, RISING, 0, max_nodes=10).save(tmp_path / "solver.lbmd")
    for each in (policy, *map(lb.load_policy, tmp_path.iterdir())):
        for row in rows(each, game, 10):
            np.testing.assert_allclose(row, softmax(np.arange(len(row))))


@pytest.mark.parametrize(("game", "max_nodes"), [("leduc_poker", 10**6), (DARK_HEX, 10)])
def test_an_agents_unvisited_infosets_do_so_too(game, max_nodes):
    env = environment(game)
    agent = lb.RuleAgent(None, env.action_spec()["num_actions"], RISING, reward_range=(-13, 13))
    played = agent.step(env.reset(), is_evaluation=True).probs
    for row in [
        played[played > 0],
        *rows(lb.agent_policy(game, [agent], max_nodes=max_nodes), game),
    ]:
        np.testing.assert_allclose(row, softmax(np.arange(len(row))))


def explore_evenly(c, infoset, actions, out):
    out[:] = 1 / len(out)


@pytest.mark.parametrize("explore", [None, explore_evenly])
def test_the_average_is_that_of_the_policies_in_sequence_form(explore):
    game = lb.load_game("kuhn_poker")
    solver, policies = lb.RuleSolver(game, exp3(explore=explore), average=True, eta=1.0), []
    for _ in range(25):
        policies.append(solver.current_policy())
        solver.run(1)
    expected = rows(lb.mix_policies(game, policies, [1 / 25] * 25), game)
    np.testing.assert_allclose(rows(solver.average_policy(), game), expected, atol=1e-12)


def test_exploration_is_what_is_played_and_not_what_is_reported():
    def update(c, infoset, actions, played, step, below):
        actions[step.choice].plays += 1 / played[step.choice]

    def policy(c, infoset, actions, out):
        out[0] = 1.0

    solver = trained("matrix_rps", lb.Rule("r", policy, update, ["plays"], explore=explore_evenly))
    plays = records_of(solver.learners[0], 0)[1]["plays"]
    assert plays.sum() == pytest.approx(900)
    assert plays.min() > 200
    row = solver.current_policy().action_probabilities(solver.game.new_initial_state(), 0)
    assert row == {0: 1.0, 1: 0.0, 2: 0.0}


def test_start_runs_once_for_an_infoset_and_sees_its_parent():
    def start(c, infoset, actions, parent):
        actions.level[:] += parent.level + 1

    rule = exp3(start=start, per_action=["logit", "level"])
    learner = trained("leduc_poker", rule, 20_000, eta=0.0).learners[0]
    levels = [records_of(learner, each)[1]["level"][0] for each in range(learner.num_infosets)]
    visited = np.flatnonzero(levels)
    assert len(visited) > 400
    lengths = np.array(learner.treeplex.lengths)[learner.treeplex.starts[:-1]]
    np.testing.assert_array_equal(np.array(levels)[visited], lengths[visited])


def test_ixomd_learns_and_is_scored_as_openspiel_scores_it():
    from open_spiel.python.algorithms import exploitability

    solver = trained("kuhn_poker", lb.rules.ixomd.RULE, 200_000, average=True, step_size=1.0)
    score = exploitability.nash_conv(solver.game, solver.average_policy())
    assert score == pytest.approx(lb.nash_conv(solver.game, solver.average_policy()))
    assert score < 0.08


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": ""}, "some text"),
        ({"policy": exp3_update}, r"def policy\(c, infoset, actions, out\)"),
        ({"update": softmax_policy}, "def update"),
        ({"update": None}, "def update"),
        ({"per_action": "logit"}, "must list distinct names"),
        ({"per_action": ["a", "a"]}, "must list distinct names"),
        ({"per_infoset": ["lambda"]}, "must list distinct names"),
        ({"constants": {"episodes": 1}}, "cannot be called episodes"),
        ({"constants": {"eta": "big"}}, "eta must be a finite number"),
        ({"constants": ["eta"]}, "must be a dict"),
        ({"tune": {"tau": [1]}}, "not among its constants"),
        ({"tune": {"eta": []}}, "List the values"),
        ({"tune": {"eta": [1, float("nan")]}}, "finite"),
        ({"tune": [1]}, "must be a dict"),
    ],
)
def test_a_bad_definition_is_refused(changes, message):
    with pytest.raises(lb.InputError, match=message):
        exp3(**changes)


def test_bad_arguments_are_refused():
    with pytest.raises(lb.InputError, match=r"no constant 'tau'. It has: eta"):
        lb.RuleSolver("kuhn_poker", EXP3, tau=1)
    with pytest.raises(lb.InputError, match=r"Expected an lb.Rule"):
        lb.RuleSolver("kuhn_poker", "ixomd")
    with pytest.raises(lb.InputError, match="step_size must be above 0"):
        lb.RuleSolver("kuhn_poker", lb.rules.ixomd.RULE, step_size=0)
    agents = [lb.RuleAgent(seat, 2, EXP3, reward_range=(0, 0.5)) for seat in range(2)]
    with pytest.raises(lb.InputError, match="outside the agent's reward_range"):
        play(environment("kuhn_poker"), agents)
