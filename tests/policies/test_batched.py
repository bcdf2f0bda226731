import numpy as np
import oracles
import pytest
from open_spiel.python.algorithms import exploitability
from toy_games import limit_poker

import lbmd_spiel as lb


def network(game, dtype=np.float64):
    shape = 2, game.information_state_tensor_size(), game.num_distinct_actions()
    weights = np.random.default_rng(0).normal(size=shape).astype(dtype)

    def function(player, tensors, legal):
        assert (tensors.dtype, legal.dtype) == (np.float32, bool)
        odds = np.exp(np.sin(tensors @ weights[player])) * legal
        return odds / odds.sum(axis=1, keepdims=True)

    return function


class OneAtATime(oracles.Policy):
    """The same network, fed by OpenSpiel's own states."""

    def action_probabilities(self, state, player_id=None):
        player = state.current_player() if player_id is None else player_id
        tensors = np.array([state.information_state_tensor(player)], np.float32)
        legal = np.array([state.legal_actions_mask(player)], bool)
        (row,) = self.function(player, tensors, legal)
        return {action: row[action] for action in state.legal_actions(player)}


@pytest.mark.parametrize(
    ("name", "max_nodes"),
    [
        ("kuhn_poker", None),
        ("matrix_brps", None),
        ("goofspiel(num_cards=3,imp_info=True)", None),
        ("dark_hex(board_size=2,gameversion=adh)", 1),
        ("liars_dice(numdice=2,dice_sides=2)", 1),
        (limit_poker(2), 1),
    ],
)
def test_a_network_gets_openspiels_score(name, max_nodes):
    game = lb.load_game(name)
    plain = OneAtATime(game, [0, 1])
    plain.function = network(game)
    expected, policy = exploitability.nash_conv(game, plain), lb.BatchedPolicy(game, plain.function)
    assert lb.nash_conv(game, policy, max_nodes=max_nodes) == pytest.approx(expected, abs=1e-9)
    assert exploitability.nash_conv(game, policy) == pytest.approx(expected, abs=1e-9)
    rounded = lb.BatchedPolicy(game, network(game, np.float32))
    assert lb.nash_conv(game, rounded, max_nodes=max_nodes) == pytest.approx(expected, abs=1e-4)


def uniform(legal):
    return legal / legal.sum(axis=1, keepdims=True)


@pytest.mark.parametrize("name", ["leduc_poker", "phantom_ttt"])
@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda legal: uniform(legal)[:, 1:], "shape"),
        (lambda legal: uniform(legal).ravel(), "shape"),
        (lambda legal: None, "no array"),
        (lambda legal: uniform(legal) + 0j, "no array"),
        (lambda legal: uniform(legal) * np.nan, "NaN"),
        (lambda legal: uniform(np.ones_like(legal)), "illegal action"),
        (lambda legal: uniform(legal) * 1.001, "sum to 1"),
        (lambda legal: -uniform(legal), "negative"),
        (lambda legal: legal.fill(True) or uniform(legal), "illegal action"),
    ],
)
def test_a_bad_answer_names_the_player_and_an_example(name, answer, message):
    policy = lb.BatchedPolicy(name, lambda player, tensors, legal: answer(legal))
    with pytest.raises(lb.InputError, match=f"player 0.*{message}.*infoset '.*legal actions are"):
        lb.nash_conv(name, policy)


def test_the_example_is_an_infoset_that_is_wrong():
    def wrong_with_the_king(player, tensors, legal):
        return uniform(legal) * (1 + (player == 1) * tensors[:, [4]])

    with pytest.raises(lb.InputError, match=r"player 1.*infoset '2[pb]' it gives \[1.0, 1.0\]"):
        lb.nash_conv("kuhn_poker", lb.BatchedPolicy("kuhn_poker", wrong_with_the_king))


def test_bad_arguments_are_refused():
    kuhn = lb.BatchedPolicy("kuhn_poker", lambda player, tensors, legal: uniform(legal))
    cases = [
        (lambda: lb.BatchedPolicy("tic_tac_toe", print), "no information-state tensors"),
        (lambda: lb.BatchedPolicy("kuhn_poker", np.eye(2)), "function"),
        (lambda: lb.nash_conv("leduc_poker", kuhn), "made for kuhn_poker"),
        (lambda: kuhn(kuhn.game.new_initial_state()), "chance"),
    ]
    for attempt, message in cases:
        with pytest.raises(lb.InputError, match=message):
            attempt()
