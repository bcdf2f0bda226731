import json

import pyspiel
import pytest
from game_oracles import transcript

from lbmd_spiel._errors import GameError
from lbmd_spiel._games import from_recipe, load_game, to_recipe

NIM = {"name": "nim", "pile_sizes": "3"}
TWO_CARDS = {"numRounds": 1, "firstPlayer": "1", "numBoardCards": "0", "numRanks": 2, "numSuits": 2}


@pytest.mark.parametrize(
    ("text", "spec"),
    [
        ("nim(pile_sizes=3)", NIM),
        ("nim(pile_sizes=3, is_misere=0)", NIM | {"is_misere": False}),
        ("nim(is_misere=FALSE,pile_sizes=3,)", NIM | {"is_misere": False}),
        (
            "misere(game=zerosum(game=nim(pile_sizes=3)))",
            {"name": "misere", "game": {"name": "zerosum", "game": NIM}},
        ),
        ("misere(game=kuhn_poker)", {"name": "misere", "game": {"name": "kuhn_poker"}}),
        ("liars_dice(dice_sides=2.0)", {"name": "liars_dice", "dice_sides": 2}),
        (
            "go(board_size=2,komi=1,max_game_length=2)",
            {"name": "go", "board_size": 2, "komi": 1.0, "max_game_length": 2},
        ),
        (
            "go(board_size=2,komi=5e-1,max_game_length=2)",
            {"name": "go", "board_size": 2, "komi": 0.5, "max_game_length": 2},
        ),
        (
            "universal_poker(numRounds=1,firstPlayer=1,numBoardCards=0,numRanks=2,numSuits=2)",
            {"name": "universal_poker", **TWO_CARDS},
        ),
    ],
)
def test_parameters_get_their_declared_types(text, spec):
    control = pyspiel.load_game(spec["name"], {k: v for k, v in spec.items() if k != "name"})
    game = load_game(text)
    recipe = json.loads(json.dumps(to_recipe(game)))
    assert recipe["kind"] == "registered"
    assert transcript(game) == transcript(control) == transcript(from_recipe(recipe))


def test_a_recipe_holds_no_string_that_open_spiel_misreads():
    recipe = {"kind": "registered", "name": "nim", "parameters": {"pile_sizes": "3"}}
    assert to_recipe(load_game("nim(pile_sizes=3)")) == recipe


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("liars_dice(dice_sides=2.5)", "dice_sides must be a whole number"),
        ("liars_dice(dice_sides=1e30)", "dice_sides must be a whole number"),
        ("go(komi=1e999)", "komi must be a finite number"),
        ("nim(is_misere=2)", "is_misere must be true or false"),
        ("liars_dice(4)", "not a game string"),
        ("kuhn_poker(name=nim)", "not a game string"),
        ("misere(game=nim(pile_sizes=3)", "not a game string"),
        ("misere(game=" * 2000 + ")" * 2000, "not a game string"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals(text, cause):
    with pytest.raises(GameError, match=cause):
        load_game(text)
