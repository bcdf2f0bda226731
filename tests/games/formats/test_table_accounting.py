"""Tables with a cell that is no payoff and no label, or with more than one cell for a pair."""

import io
import itertools

import numpy as np
import pandas as pd
import pytest
from absl import flags

from lbmd_spiel._cli.options import define_run_flags, load_games
from lbmd_spiel._errors import GameError
from lbmd_spiel._games import load_game

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

SMALL = [[1, 2], [3, 5]]
WINS, GAMES = [[5, 14], [60, 4]], [[10, 20], [200, 10]]
LEAGUE = "a,a,5,10\na,b,14,20\nb,a,60,200\nb,b,4,10"


@pytest.fixture
def read(tmp_path):
    def read_payoffs(source, **options):
        if isinstance(source, str):
            (tmp_path / "table.csv").write_text(source)
            source = tmp_path / "table.csv"
        return load_game(source, **options).row_utilities().tolist()

    return read_payoffs


@pytest.mark.parametrize(
    ("text", "left_out"),
    [
        ("g,p1,p2,payoff,time\ng,c,c,1,9\ng,c,d,2,8\ng,d,c,3,7\ng,d,d,5,7", "'g', column 'time'"),
        ("p1,p2,mean,std\nc,c,1,9\nc,d,2,8\nd,c,3,7\nd,d,5,7", "'std'.*payoff_column"),
        ("17,c,c,1\n40,c,d,2\n23,d,c,3\n8,d,d,5", r"column 0 \(from 0\).*payoff_column"),
        (",a,why,b,when\nx,1,ok,2,2024-01-02\ny,3,,5,2024-01-03", "'why', column 'when'"),
        (",a,b,c\nx,win,1,2\ny,loss,3,5", "column 'a'; fill in payoffs"),
        (",a,b,c\nx,1,2,=B2+1\ny,3,5,=B3+1", "column 'c'"),
        (",a,b,status\nx,1,2,7\ny,3,5,ok", "column 'status'"),
        ('"(4, -4)"\n,a,b\nx,1,2\ny,3,5', "the numbers in line 1"),
    ],
)
def test_what_is_left_out_is_named(read, text, left_out):
    with pytest.warns(UserWarning, match=f"left out .*{left_out}"):
        assert read(text) == SMALL


@pytest.mark.parametrize(
    "header", ["p1,p2,wins,games", "kicker,keeper,goals,shots", "x,y,score,n", "me,you,good,all"]
)
def test_payoff_column_picks_one_of_several_results(read, header):
    text, (*_, first, second) = f"{header}\n{LEAGUE}", header.split(",")
    frames = [pd.read_csv(io.StringIO(text), index_col=index) for index in (None, [0, 1])]
    for source in (text, *frames, frames[0].to_csv(), frames[0].iloc[:, [3, 0, 2, 1]]):
        with pytest.raises((UserWarning, GameError)):
            read(source)
        assert read(source, payoff_column=first) == WINS
        assert read(source, payoff_column=second) == GAMES


def test_payoff_column_counts_from_0_without_a_header(read):
    numbered = LEAGUE.replace("a", "0").replace("b", "1")
    for text in LEAGUE, numbered:
        assert read(text, payoff_column="2") == WINS
        assert read(pd.read_csv(io.StringIO(text), header=None), payoff_column=3) == GAMES


def test_payoff_column_flag_goes_to_tables_only(tmp_path):
    (path := tmp_path / "league.csv").write_text(f"p1,p2,wins,games\n{LEAGUE}")
    define_run_flags(values := flags.FlagValues())
    values(["lbmd", "--payoff_column=games"])
    assert load_games(values, [str(path), "kuhn_poker"])[0].row_utilities().tolist() == GAMES


@pytest.mark.parametrize(
    ("source", "column", "cause"),
    [
        (f"p1,p2,wins,games\n{LEAGUE}", "win", "no columns are named 'win'.*'wins', 'games'"),
        (f"p1,p2,wins,wins\n{LEAGUE}", "wins", "2 columns are named"),
        (",a,b\nx,1,2\ny,3,5", "b", "leave it out for a matrix"),
        ("a,b\n1,2\n3,5", "b", "leave it out for a matrix"),
        (SMALL, 1, "apply only to a table"),
    ],
)
def test_bad_payoff_column(read, source, column, cause):
    with pytest.raises(GameError, match=cause):
        read(source, payoff_column=column, unplayed=0)


@pytest.mark.parametrize(
    ("text", "doubt", "option"),
    [
        (",a,b,played\na,1,2,30\nb,3,5,20", "'played' may be a note", "column_labels"),
        (",a,b\na,1,2\nb,3,5\ngames,30,20", "'games' may be a note", "row_labels"),
        (",a,a,b,b\n,wins,n,wins,n\na,5,10,14,20\nb,6,9,4,10", "'a / wins'", "column_labels"),
        (",H,,T,\n,P1,P2,P1,P2\nH,3,3,0,5\nT,5,0,1,1", "'P1' and 'P2' may be", "column_labels"),
        (",,x,y,z\nH,Al,1,0,4\nH,Bo,0,1,-3\nT,Al,0,2,2\nT,Bo,1,-1,-1", "two by two", "row_labels"),
        ("=A9,1,2\n=A10,3,5", "'=A9' looks like a formula", "row_labels"),
        (
            '"(a, x)",1,-1\n"(a, y)",2,-2\n"(b, x)",3,-3\n"(b, y)",5,-5',
            "both players'",
            "row_labels",
        ),
        ('"(a, x)",1\n"(a, y)",2\n"(b, x)",3\n"(b, y)",5', "4x1.*single action", "row_labels"),
        (",a,b\nx,1,2", "1x2, so one player has a single action", "row_labels"),
    ],
)
def test_labels_that_may_be_no_actions(read, text, doubt, option):
    with pytest.warns(UserWarning, match=f"{doubt}.*{option}=True"):
        doubted = read(text)
    assert read(text, **{option: True}) == doubted


@pytest.mark.parametrize("is_across", [True, False])
@pytest.mark.parametrize("is_repeated", [True, False])
def test_labels_merged_over_pairs_are_never_read_in_silence(read, is_across, is_repeated):
    rng = np.random.default_rng(0)
    for size, top, corner, _ in itertools.product((2, 3), (2, 9), ("", "Kicker"), range(4)):
        names = ["left", "right", "stay"][:size]
        merged = [label for name in names for label in (name, name * is_repeated)]
        own = rng.integers(top, size=(size, size))
        for other in -own, 1 - own, own + rng.integers(1, 4, own.shape):
            table = pd.DataFrame(np.dstack([own, other]).reshape(size, -1), names, merged)
            text = (table if is_across else table.T).to_csv(index_label=corner)
            for source in text, pd.read_csv(io.StringIO(text), index_col=0):
                with pytest.raises((UserWarning, GameError)):
                    read(source)


@pytest.mark.parametrize(
    ("rows", "doubt"),
    [
        ([[1, 2, 3]], "single action"),
        ([(0, 0, 1), (0, 1, 2), (1, 0, 3), (1, 1, 5)], "may start with two actions"),
        ([(i, j, i - j) for i, j in itertools.permutations(range(3), 2)], "two actions"),
    ],
)
def test_list_is_doubted_and_an_array_is_not(read, rows, doubt):
    with pytest.warns(UserWarning, match=f"{doubt}.*NumPy array"):
        assert read(rows) == read(np.array(rows)) == np.array(rows).tolist()
