"""Games with unusual strings, and games that break OpenSpiel's rules."""

import random

import numpy as np
import oracles
import pyspiel
import pytest
from open_spiel.python.policy import UniformRandomPolicy
from toy_games import ToyGame, ToyObserver, ToyState, chance, leaf, move

import lbmd_spiel as lb
from lbmd_spiel._cli.main import run


def bluff():
    """Its value is 1/3, with a third of bluffs and two thirds of calls."""
    deals = (
        move(0, card, leaf(-1), move(1, "bet", leaf(1), leaf(stake)))
        for card, stake in (("low", -2), ("high", 2))
    )
    return chance([0.5, 0.5], *deals)


def variant(root=None, type_changes=(), observer=ToyObserver, **state_methods):
    state_class = type("State", (ToyState,), state_methods)

    class Game(ToyGame):
        def new_initial_state(self):
            return state_class(self)

        def make_py_observer(self, iig_obs_type=None, params=None):
            return observer(self.infosets)

    return Game(root or bluff(), **dict(type_changes))


def deals_in_constructor(state, game):
    ToyState.__init__(state, game)
    state._apply_action(random.random() < 0.5)


def adds_noise_when_moving(state, action):
    ToyState._apply_action(state, action)
    state.total += random.random() < 0.1


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"__init__": deals_in_constructor}, "hidden randomness"),
        ({"_apply_action": adds_noise_when_moving}, "hidden randomness"),
        ({"current_player": lambda state: 2}, "names the player 2"),
        ({"current_player": lambda state: 3}, "names the player 3"),
        ({"_legal_actions": lambda state, player: [0, 0, 1]}, "repeat"),
        ({"_legal_actions": lambda state, player: []}, "no legal action"),
        ({"returns": lambda state: [0.0]}, "1 returns"),
        ({"chance_outcomes": lambda state: []}, "sum to 1"),
        ({"chance_outcomes": lambda state: [(0, float("nan")), (1, 1.0)]}, "sum to 1"),
    ],
)
def test_a_game_that_breaks_the_rules_is_refused(methods, message):
    random.seed(0)
    game = variant(**methods)
    with pytest.raises(lb.GameError, match=message):
        lb.nash_conv(game, UniformRandomPolicy(game))


def test_randomness_too_rare_to_be_noticed_crashes_nothing():
    """The deal changes once the tree has been walked and checked."""
    deal = [0]

    def start(state, game):
        ToyState.__init__(state, game)
        state._apply_action(deal[0] and random.randrange(2))

    random.seed(0)
    game = variant(__init__=start)
    policy = lb.AdaptiveSolver(game).current_policy()
    deal[0] = 1
    assert all(0 <= lb.nash_conv(game, policy) <= 4 for _ in range(30))


def test_actions_beyond_those_declared_never_reach_a_mask():
    game = variant(
        move(0, "a", leaf(1), leaf(0)),
        _legal_actions=lambda state, player: [0, 10**7],
        _apply_action=lambda state, action: ToyState._apply_action(state, bool(action)),
    )
    policy = lb.AdaptiveSolver(game).current_policy()
    assert lb.nash_conv(game, policy) == pytest.approx(0.5)
    for attempt in (policy.to_tabular, lambda: lb.nash_conv(game, lb.BatchedPolicy(game, print))):
        with pytest.raises(lb.GameError, match="num_distinct_actions"):
            attempt()


class NoStrings(ToyObserver):
    def string_from(self, state, player):
        raise NotImplementedError


@pytest.mark.parametrize("observations_only", [False, True])
def test_a_game_with_only_tensors_is_trained_stored_and_scored(observations_only, tmp_path, capfd):
    changes = {
        "provides_information_state_string": False,
        "provides_information_state_tensor": not observations_only,
        "provides_observation_tensor": observations_only,
    }
    game = variant(type_changes=changes, observer=NoStrings)
    solver = lb.AdaptiveSolver(game)
    solver.run(1e5)
    result = lb.evaluate(game, solver.current_policy())
    assert result.values[0] == pytest.approx(1 / 3, abs=0.01) and result.nash_conv < 0.05
    solver.save(tmp_path / "run.lbmd")
    stored = lb.load_policy(tmp_path / "run.lbmd")
    assert lb.nash_conv(stored.game, stored) == pytest.approx(result.nash_conv)
    assert run(["show", str(tmp_path / "run.lbmd")]) == 0 and "[0 1 0 0]" in capfd.readouterr().out

    agents = [lb.AdaptiveAgent(player, 2) for player in (0, 1)]
    env = oracles.environment(game)
    for _ in range(300):
        step = env.reset()
        while not step.last():
            step = env.step([agents[step.current_player()].step(step).action])
        [agent.step(step) for agent in agents]
    policy = lb.agent_policy(game, agents)
    expected = oracles.nash_conv(game, policy, lambda state, player: state.at.node[1])
    assert lb.nash_conv(game, policy) == pytest.approx(expected)


def test_observations_that_a_game_declares_and_cannot_give_do_no_harm():
    game = variant(type_changes={"provides_observation_tensor": True})
    type(game).make_py_observer = lambda self, kind=None, params=None: (
        ToyObserver(self.infosets) if getattr(kind, "perfect_recall", False) else None
    )
    solver = lb.AdaptiveSolver(game)
    solver.run(1e5)
    assert lb.nash_conv(game, solver.current_policy()) < 0.05


def test_goofspiel_is_keyed_by_its_history(tmp_path):
    game = lb.load_game("goofspiel(num_cards=4,points_order=descending)")
    solver = lb.AdaptiveSolver(game)
    solver.run(2e5)
    policy = solver.current_policy()
    assert solver.num_infosets == (1 + 16 + 16 * 9,) * 2

    def best_value(state, player):
        if state.is_terminal():
            return state.player_return(player)
        values = dict.fromkeys(state.legal_actions(player), 0.0)
        for own in values:
            for other, probability in policy(state, 1 - player).items():
                child = state.clone()
                child.apply_actions([other, own] if player else [own, other])
                values[own] += probability * best_value(child, player)
        return max(values.values())

    expected = sum(best_value(game.new_initial_state(), player) for player in (0, 1))
    assert lb.nash_conv(game, policy) == pytest.approx(expected) and expected < 0.3
    for export in (policy.to_pyspiel, policy.to_tabular):
        with pytest.raises(lb.InputError, match="merge"):
            export(player_id=0)
    solver.save(tmp_path / "run.lbmd")
    assert run(["show", str(tmp_path / "run.lbmd"), f"--json={tmp_path / 'p.json'}"]) == 0
    assert lb.nash_conv(game, lb.load_policy(tmp_path / "p.json")) == pytest.approx(expected)


def test_large_goofspiel_does_not_die_in_mid_run(tmp_path):
    solver = lb.AdaptiveSolver("goofspiel(num_cards=6)")
    solver.run(3000)
    solver.save(tmp_path / "run")
    resumed = lb.load_solver(tmp_path / "run")
    for each in (solver, resumed):
        each.run(500)
    np.testing.assert_array_equal(
        *(oracles.probabilities(each.current_policy()) for each in (solver, resumed))
    )


def test_a_users_perfect_information_game_with_forgetful_strings_is_keyed_by_history():
    ending = move(0, "same board", leaf(1), leaf(0))
    perfect = {"information": pyspiel.GameType.Information.PERFECT_INFORMATION}
    for max_nodes in (1, 100):
        game = variant(move(0, "start", ending, ending), type_changes=perfect)
        solver = lb.AdaptiveSolver(game, max_nodes=max_nodes)
        solver.run(2000)
        assert solver.num_infosets == (3, 0)
        assert lb.nash_conv(game, solver.current_policy(), max_nodes=100) < 0.05
