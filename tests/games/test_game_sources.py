from fractions import Fraction

import numpy as np
import pyspiel
import pytest

from lbmd_spiel._errors import GameError, GameTooLargeError
from lbmd_spiel._games import game_title, load_game
from lbmd_spiel._games.payoffs import is_constant_sum


def test_game_object_is_returned_as_it_is():
    game = pyspiel.load_game("chess")
    assert load_game(game) is game


@pytest.mark.parametrize(
    "name",
    [
        "phantom_ttt",
        "sheriff",
        "kuhn_poker(players=3)",
        "liars_dice(dice_sides=4)",
        "python_kuhn_poker",
    ],
)
def test_game_string_loads_and_is_the_title(name):
    game = load_game(name)
    assert game.get_type().short_name == name.partition("(")[0]
    assert game_title(game) == name


@pytest.mark.parametrize("convert", [list, np.array])
def test_array_holds_the_row_players_payoffs(convert):
    game = load_game(convert([[Fraction(1, 3), -2, 0], [4, 5, 0.1]]))
    assert game.row_utilities().tolist() == [[1 / 3, -2, 0], [4, 5, 0.1]]
    assert game.col_utilities().tolist() == [[-1 / 3, 2, 0], [-4, -5, -0.1]]
    assert game_title(game) == "2x3 matrix game"


def test_unsigned_payoffs_do_not_wrap_around():
    assert load_game(np.array([[1, 2]], np.uint8)).col_utilities().tolist() == [[-1, -2]]


def test_constant_sum_is_judged_relative_to_the_payoffs():
    large = np.array([[0.1, 1e13 / 3], [1e13 / 7, 0.3]])
    game = pyspiel.create_matrix_game(large, 1e13 - large + [[0, 0.002], [0, 0]])
    assert game.get_type().utility == pyspiel.GameType.Utility.GENERAL_SUM
    assert is_constant_sum(load_game(game))


TINY_GENERAL_SUM = (
    'EFG 2 R "" { "a" "b" } p "" 1 1 "" { "l" "r" } 0 t "" 1 { 1e-9 1e-9 } t "" 2 { 0 0 }'
)


def test_tiny_payoffs_can_have_a_general_sum():
    assert not is_constant_sum(load_game(pyspiel.create_matrix_game([[1e-9, 0]], [[1e-9, 0]])))
    assert not is_constant_sum(load_game(pyspiel.load_efg_game(TINY_GENERAL_SUM)))


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("kuhn_pokr", "unknown game.*did you mean kuhn_poker"),
        ("", "not a game string"),
        ("kuhn_poker(players=2", "not a game string"),
        ("kuhn_poker(player=2)", "unknown parameter 'player'.*players"),
        ("kuhn_poker(players=two)", "bad parameters"),
        ("kuhn_poker(players=1)", "bad parameters"),
        ("mfg_crowd_modelling", "mean-field"),
        ("misere(game=efg_game(filename=x.efg))", "pass the .efg file's path"),
        ("absent.efg", "absent.efg: no such file"),
        ("book.pdf", "unknown file type"),
        (".", "directory"),
        ([[1, np.nan]], r"\[0, 1\] is nan"),
        ([[1, None]], "finite"),
        ([[1e308, -1e308]], "rescale"),
        ([[]], "empty"),
        ([1, 2], "2-D"),
        ([[1, 2], [3]], "ragged"),
        ([[1j]], "real numbers"),
        ([["1"]], "real numbers"),
        (np.ma.masked_equal([[1, 2]], 2), "masked"),
        (None, "cannot make a game from NoneType"),
    ],
    ids=lambda value: value if isinstance(value, str) else "object",
)
def test_refusal_is_one_line_and_prints_nothing(source, cause, capfd):
    with pytest.raises(GameError, match=cause) as refusal:
        load_game(source)
    assert "\n" not in str(refusal.value)
    assert capfd.readouterr() == ("", "")


def test_huge_array_is_refused():
    with pytest.raises(GameTooLargeError, match="matrix cells"):
        load_game(np.broadcast_to(1.0, (100_000, 100_000)))
