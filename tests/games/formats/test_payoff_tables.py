import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lbmd_spiel._errors import GameError
from lbmd_spiel._games import game_title, load_game

LABELLED = ",côté,b\nup,0.5,-1\ndown,1250,0\n"
PAYOFFS = [[0.5, -1], [1250, 0]]


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "payoffs.CSV"

    def load_text(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return load_game(str(path))

    return load_text


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(load, encoding):
    game = load(LABELLED, encoding)
    assert game.row_utilities().tolist() == PAYOFFS
    assert (game.row_action_name(1), game.col_action_name(0)) == ("down", "côté")


@pytest.mark.parametrize(
    "text",
    [
        "0.5,-1\r\n1250,0",
        "0,5;-1\n1.250;0",
        "0.5;-1\n1,250;0",
        "1/2\t\N{MINUS SIGN}1\n1 250\t0",
        "5e-1   -1\n1250 0",
        '"0,5" , "-1"\n"1250","0"',
        "sep=|\n½|-1\n1250|0",
        "\n,,\n,0.5,-1,\n\n,1250,0,\n,,",
        "Title\n\na,b\n0.5,-1\n1250,0\n# a note",
        "Payoffs, 2024;;\n;a;b\nx;0,5;-1\ny;1250;0",
        "#1,0.5,-1\n#2,1250,0",
        "a,b\nx,0.5,-1\ny,1250,0",
        "who,a,b\nx,0.5,-1\ny,1250,0",
        ",0,1\n0,0.5,-1\n1,1250,0",
        ",10,20\nx,0.5,-1\ny,1250,0",
        "row,9,3\n7,0.5,-1\n2,1250,0",
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_layouts(load, text):
    assert load(text).row_utilities().tolist() == PAYOFFS


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
def test_stray_byte_spares_the_other_labels(tmp_path):
    path = tmp_path / "stray.tsv"
    path.write_bytes("côté\tb".encode() + b"\xff\n1\t2\n3\t0")
    assert load_game(path).col_action_name(0) == "côté"


def test_title_is_the_title_line_or_the_file_name(load):
    assert game_title(load("Duel,,\n" + LABELLED)) == "Duel"
    assert game_title(load(LABELLED)) == "payoffs.CSV"


@pytest.mark.filterwarnings("ignore:.*(single action|as if it were merged)")
@given(
    st.integers(1, 4).flatmap(
        lambda width: st.lists(
            st.lists(st.floats(-1e100, 1e100), min_size=width, max_size=width),
            min_size=1,
            max_size=4,
        )
    ),
    st.sampled_from(",;\t"),
    st.booleans(),
)
def test_tables_written_by_the_csv_module(load, payoffs, delimiter, labelled):
    rows = [[f"{payoff:.17e}" for payoff in row] for row in payoffs]
    if labelled:
        rows = [["", *["a, b; c"] * len(rows[0])], *(['say "x"', *row] for row in rows)]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    assert load(text.getvalue()).row_utilities().tolist() == payoffs


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2\n\n3", "line 3: the table is ragged"),
        ("1,2,3\n4,,6", "line 2: a payoff is missing"),
        ("1,2\n3,nan", "line 2: 'nan' is not finite"),
        ("inf,inf\n3,4", "line 1: 'inf' is not finite"),
        ("#DIV/0!,2\n3,4", "line 1: '#DIV/0!' is not finite"),
        ("1,x\n3,4", "line 1: 'x' is not a number"),
        ("x,1\n3,4", "line 1: 'x' is not a number"),
        ("1,2\n3,1½", "line 2: '1½' is not a number"),
        (",2\n3,4", "line 1: the empty first cell is ambiguous"),
        ("1,234\t2\n3\t4", "line 1: '1,234' is ambiguous"),
        ("1;2\n3;1.234", "line 2: '1.234' is ambiguous"),
        ("0,5;1\n0.5;1", "line 2: '0.5' does not use the decimal mark"),
        ("n,a,b,c\n1,0,0,0\n2,0,0,0\n3,0,0,0", "line 1.*row numbers or payoffs"),
        ("a,b\n1,5,2,5", "line 1: 2 column labels stand over 4"),
        ("a,1,2\nTotal,1,2", "line 2: 'Total' looks like a sum"),
        ('1,2\n"3,4\n5,6', "line 2.*quotes"),
        (",a,b\nx,?,?\ny,1,2", "line 2: a second row of text"),
        ("a,b\nc,d", "without a payoff"),
        ("PK\x03\x04", "not a plain text file"),
    ],
)
def test_refusals(load, text, cause):
    with pytest.raises(GameError, match=cause):
        load(text)


@pytest.mark.parametrize("header", ["", ",a,b\n"])
@pytest.mark.parametrize(("label", "encoding"), [("斉宣表ィズェギ", "cp932"), ("вверх", "cp1251")])
def test_other_code_pages_keep_their_payoffs_and_warn(load, header, label, encoding):
    with pytest.warns(UnicodeWarning, match="save the file as UTF-8"):
        game = load(f"{header}{label},0.5,-1\ndown,1250,0\n", encoding)
    assert game.row_utilities().tolist() == PAYOFFS


@pytest.mark.parametrize("start", ["$\\alpha$", ",a,b\nup\\left", ",a,b\naction"])
def test_a_first_label_that_resembles_a_corner_loses_no_row(load, start):
    assert load(f"{start},0.5,-1\ndown,1250,0\n").row_utilities().tolist() == PAYOFFS
