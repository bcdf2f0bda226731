import copy
import gc
import multiprocessing
import pickle
import weakref

import pyspiel
import pytest
from game_oracles import transcript

from lbmd_spiel._games import from_recipe, game_title, load_game, table_summary, to_recipe

FILES = {
    "duel.csv": ",x,y\nx,2,-1\ny,-3,0",
    "duel.nfg": 'NFG 1 R "" { "a" "b" } { 2 1 }\n\n1 -1 2 -2\n',
    "three.nfg": 'NFG 1 R "" { "a" "b" "c" } { 1 1 2 } 1 2 3 4 5 7',
    "duel.efg": 'EFG 2 R "" { "a" "b" } p "" 1 1 "" { "l" "r" } 0 t "" 1 { 3 -3 } t "" 2 { 0 0 }',
}
OTHERS = [[[2, -1], [-1, 1]], "nim(pile_sizes=3)", "misere(game=python_kuhn_poker)", "matrix_rps"]


@pytest.fixture
def games(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    loaded = [load_game(source) for source in [*tmp_path.iterdir(), *OTHERS]]
    for name in FILES:
        (tmp_path / name).unlink()
    recorded = from_recipe(to_recipe(pyspiel.load_efg_game(FILES["duel.efg"])))
    return [*loaded, recorded]


def facts(game):
    return type(game), transcript(game), game_title(game), table_summary(game)


def test_copies_of_copies_are_the_same_game(games):
    for game in games:
        assert facts(pickle.loads(pickle.dumps(copy.deepcopy(game)))) == facts(game)


def test_games_reach_a_spawned_worker(games):
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply_async(list, [map(transcript, games)]).get(120) == list(
            map(transcript, games)
        )


def test_python_game_keeps_its_attributes():
    game = load_game("python_liars_poker")
    assert vars(copy.deepcopy(game)) == vars(game) != {}


@pytest.mark.parametrize("name", ["kuhn_poker", "matrix_rps"])
def test_other_games_are_pickled_by_open_spiel(name):
    load_game(name)
    data = pickle.dumps(pyspiel.load_game(name))
    assert b"lbmd_spiel" not in data
    assert transcript(pickle.loads(data)) == transcript(pyspiel.load_game(name))


@pytest.mark.parametrize("source", [[[1, 2]], "kuhn_poker"])
def test_a_picklable_game_is_still_freed(source):
    reference = weakref.ref(load_game(source))
    gc.collect()
    assert reference() is None
