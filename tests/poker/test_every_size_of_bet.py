"""`lbmd play` where a bet may have any size."""

import pytest

FULLGAME = "nolimit_holdem(bettingAbstraction=fullgame)"


@pytest.mark.parametrize(
    ("typed", "move"),
    [
        ("777", "raise to 777"),
        ("raise to 200", "raise to 200"),
        ("Raise 19999", "raise to 19999"),
        ("bet 300", "raise to 350"),
        ("199\n20001\n-300\n3.5\nraise 20000", "raise to 20000"),
        ("call", "call 50"),
    ],
)
def test_play_takes_an_amount_and_lists_few_moves(lbmd, typed, move):
    text = lbmd(f"play --game={FULLGAME} --player=1 --seed=0 --games=1", typed=f"{typed}\n")
    assert f"Betting: you {move}" in text and len(text.splitlines()) < 40
    assert "20000: raise to 20000\n    or raise to any amount from 200 to 20000" in text
    assert text.count("not one of the moves") == typed.count("\n")
