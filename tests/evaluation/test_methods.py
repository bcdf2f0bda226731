"""OpenSpiel's best response and our sequence form, against each other and a plain recursion."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import oracles
import pyspiel
import pytest
from open_spiel.python.algorithms import exploitability
from open_spiel.python.policy import FirstActionPolicy, TabularPolicy, UniformRandomPolicy
from oracles import RandomPolicy
from toy_games import ToyGame, chance, leaf, move, random_game, uneven_game

import lbmd_spiel as lb

FILES = {
    "g.csv": ",a,b,c\nx,1,-2,0.5\ny,-3,4,1\n",
    "g.nfg": 'NFG 1 R "t" { "A" "B" } { 2 2 }\n3 2 0 5 1 4 2 3\n',
    "g.efg": """EFG 2 R "t" { "A" "B" }
c "" 1 "" { "h" 1/3 "l" 2/3 } 0
p "" 1 1 "" { "bet" "fold" } 1 "" { -1 1 }
p "" 2 1 "" { "call" "fold" } 0
t "" 2 "" { 3 -3 }
t "" 3 "" { 2 -2 }
t "" 0
p "" 1 2 "" { "bet" "fold" } 1
p "" 2 1 0
t "" 4 "" { -1 1 }
t "" 3
t "" 0
""",
}
GAMES = [
    # Simultaneous moves, and strings that the players share.
    "matrix_brps",
    "matrix_rps",
    "blotto(coins=4,fields=3)",
    "goofspiel(num_cards=3,imp_info=True)",
    "goofspiel(num_cards=3,points_order=descending,returns_type=point_difference)",
    "oshi_zumo(coins=3,size=1,horizon=3)",
    "oshi_zumo(coins=4,size=2,horizon=2,min_bid=1)",
    # Perfect information.
    "nim(pile_sizes=2;3)",
    "nim(pile_sizes=1;2;2,is_misere=False)",
    "hex(board_size=2)",
    "mnk(m=2,n=3,k=2)",
    # Chance and hidden information.
    "kuhn_poker",
    "leduc_poker",
    "leduc_poker(suit_isomorphism=True)",
    "liars_dice(dice_sides=3)",
    "liars_dice(dice_sides=2,numdice=2,bidding_rule=reset-quantity)",
    "dark_hex(board_size=2,gameversion=adh)",
    "dark_hex(board_size=2,obstype=reveal-numturns)",
    # Wrappers.
    "misere(game=kuhn_poker())",
    "add_noise(epsilon=0.5,seed=1,game=dark_hex(board_size=2,gameversion=adh))",
    "turn_based_simultaneous_game(game=goofspiel(num_cards=3,imp_info=True))",
    "zerosum(game=matrix_pd())",
    "repeated_game(stage_game=matrix_mp(),num_repetitions=2,recall=2)",
    # Python games, with mid-game rewards in the second.
    "python_kuhn_poker",
    uneven_game(),
    random_game(3),
    random_game(4),
    # Arrays and files.
    np.random.default_rng(0).normal(size=(5, 7)),
    pyspiel.create_matrix_game([[3, 1], [0, 2]], [[2, 4], [5, 3]]),
    *FILES,
]


@pytest.mark.parametrize("source", GAMES, ids=lambda source: str(source)[:50])
def test_both_methods_agree_on_random_policies(source, tmp_path):
    if isinstance(source, str) and source in FILES:
        (tmp_path / source).write_text(FILES[source])
        source = tmp_path / source
    game, scores = lb.load_game(source), set()
    for seed in range(3):
        policy = RandomPolicy(game, seed)
        theirs, ours = (lb.evaluate(game, policy, m) for m in ("openspiel", "sequence_form"))
        assert (theirs.method, ours.method) == ("openspiel", "sequence_form")
        np.testing.assert_allclose(ours.improvements, theirs.improvements, rtol=0, atol=1e-9)
        scores.add(ours.nash_conv)
    assert len(scores) > 1


@pytest.mark.parametrize(
    ("source", "method"),
    [
        ("kuhn_poker", "openspiel"),
        ("leduc_poker", "openspiel"),
        (np.eye(100), "openspiel"),
        ("python_kuhn_poker", "openspiel"),
        (np.eye(200), "sequence_form"),
        ("liars_dice(dice_sides=5)", "sequence_form"),
        ("python_liars_poker(hand_length=1,num_digits=3)", "sequence_form"),
        ("pig(winscore=4,horizon=5,diceoutcomes=3)", "sequence_form"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_auto_chooses_by_the_game(source, method):
    game = lb.load_game(source)
    for policy in (UniformRandomPolicy(game), lb.AdaptiveSolver(game).current_policy()):
        assert lb.evaluate(game, policy).method == method


@pytest.mark.long
def test_terminals_that_print_alike_keep_their_own_returns():
    game = lb.load_game("add_noise(epsilon=0.5,seed=1,game=dark_hex(num_cols=2,gameversion=adh))")
    solver = lb.AdaptiveSolver(game)
    solver.run(3e5)
    policy = solver.current_policy()
    assert lb.nash_conv(game, policy) == pytest.approx(pyspiel.nash_conv(game, policy.to_pyspiel()))


def test_a_large_matrix_is_scored_as_by_hand():
    payoffs = np.random.default_rng(0).random((400, 350))
    solver = lb.AdaptiveSolver(payoffs)
    solver.run(1e4)
    policy, root = solver.current_policy(), solver.game.new_initial_state()
    x, y = (np.array(list(policy(root, player).values())) for player in (0, 1))
    result = lb.evaluate(solver.game, policy)
    assert result.nash_conv == pytest.approx((payoffs @ y).max() - (x @ payoffs).min(), abs=1e-12)
    assert result.values[0] == pytest.approx(x @ payoffs @ y)


def with_outcomes(outcomes):
    """Chance picks among two bets, but lists `outcomes`."""
    game = ToyGame(chance([0.5, 0.5], *(move(0, "a", leaf(x), leaf(0)) for x in (3, -2))))

    class Odd(type(game.new_initial_state())):
        def chance_outcomes(self):
            return outcomes

    game.new_initial_state = lambda: Odd(game)
    return game


@pytest.mark.parametrize(
    ("game", "expected"),
    [
        (with_outcomes([(0, 0.0), (0, 0.5), (1, 0.5)]), 0.25),
        (with_outcomes([(0, 0.25), (1, 0.5), (0, 0.25)]), 0.25),
        ("pig(winscore=3,horizon=4,diceoutcomes=3)", None),
    ],
    ids=["repeated with zero", "repeated", "no strings"],
)
def test_where_openspiel_does_not_apply_the_error_names_the_other_method(game, expected):
    game = lb.load_game(game)
    policy = UniformRandomPolicy(game)
    expected = expected or oracles.nash_conv(game, policy, lambda state, _: state.history_str())
    result = lb.evaluate(game, policy)
    assert (result.nash_conv, result.method) == (pytest.approx(expected), "sequence_form")
    with pytest.raises(lb.GameError, match="sequence_form"):
        lb.nash_conv(game, policy, method="openspiel")


def test_chance_that_the_cpp_responder_would_refuse_is_scored():
    game = with_outcomes([(0, 0.5), (1, 0.499995)])
    for method in ("openspiel", "sequence_form"):
        assert lb.nash_conv(game, UniformRandomPolicy(game), method) == pytest.approx(0.250005)


def test_rows_rounded_to_float32_are_scored_as_distributions():
    game = lb.load_game(np.array([[1.0, -1.0], [-1.0, 1.0]]) + 1e6)
    policy = TabularPolicy(game)
    policy.action_probability_array[:] = [1 + 1e-7, 0.0]
    for method in ("openspiel", "sequence_form"):
        assert lb.nash_conv(game, policy, method) == pytest.approx(2, abs=1e-6)


@pytest.mark.parametrize("method", ["openspiel", "sequence_form"])
def test_threads_that_share_a_game_get_their_own_answers(method):
    game = lb.load_game("liars_dice(dice_sides=3)")
    policies = [RandomPolicy(game, seed).to_tabular() for seed in range(4)]
    expected = [exploitability.nash_conv(game, policy) for policy in policies] * 15
    with ThreadPoolExecutor(4) as pool:
        scores = list(pool.map(lambda policy: lb.nash_conv(game, policy, method), policies * 15))
    assert scores == pytest.approx(expected)


@pytest.mark.parametrize("name", ["matrix_brps", "goofspiel(num_cards=3,imp_info=True)"])
def test_cpp_policies_answer_at_simultaneous_moves(name):
    game = lb.load_game(name)
    first = pyspiel.PreferredActionPolicy([0, 1, 2])
    assert lb.head_to_head(game, pyspiel.UniformPolicy(), episodes=50) == lb.head_to_head(
        game, UniformRandomPolicy(game), episodes=50
    )
    expected = exploitability.nash_conv(game, FirstActionPolicy(game))
    assert lb.nash_conv(game, first) == pytest.approx(expected)


def test_no_raw_error_of_openspiel_gets_out():
    game, empty = lb.load_game("kuhn_poker"), pyspiel.TabularPolicy({})
    for attempt in (lb.nash_conv, lb.head_to_head):
        with pytest.raises(lb.InputError, match="no distribution"):
            attempt(game, empty)
    with pytest.raises(lb.InputError, match="auto, openspiel, sequence_form"):
        lb.nash_conv(game, UniformRandomPolicy(game), method="fast")
    with pytest.raises(lb.GameError, match="no legal action"):
        lb.AdaptiveSolver("dark_hex(num_rows=1,num_cols=3)")


def test_classical_dark_hex_is_the_game_of_its_tensors():
    game = lb.load_game("dark_hex(board_size=2)")
    policy = RandomPolicy(game, name=oracles.by_tensor)
    expected = oracles.nash_conv(game, policy, oracles.by_tensor)
    assert lb.nash_conv(game, policy) == pytest.approx(expected, abs=1e-9)
    with pytest.raises(lb.GameError, match=r"hidden failures.*sequence_form"):
        lb.nash_conv(game, policy, method="openspiel")


def test_a_policy_that_reads_dark_hexs_move_count_is_never_misread():
    small, large = map(lb.load_game, ("dark_hex(board_size=2)", "dark_hex(num_rows=3,num_cols=2)"))
    with pytest.warns(UserWarning, match="move count"):
        score = lb.nash_conv(small, RandomPolicy(small))
    assert score == pytest.approx(exploitability.nash_conv(small, RandomPolicy(small)))
    with pytest.raises(lb.InputError, match="move count"):
        lb.nash_conv(large, RandomPolicy(large))


def test_exports_of_classical_dark_hex_cover_every_string_and_say_why():
    solver = lb.AdaptiveSolver("dark_hex(board_size=2)")
    solver.run(500)
    policy = solver.current_policy()
    with pytest.warns(UserWarning, match="failed moves"):
        rows, tabular = policy.to_dict(), policy.to_tabular()
    states = [state for state in oracles.all_states(solver.game) if not state.is_terminal()]
    assert rows.keys() == {state.information_state_string() for state in states}
    for state in states:
        assert dict(rows[state.information_state_string()]) == policy(state) == tabular(state)
