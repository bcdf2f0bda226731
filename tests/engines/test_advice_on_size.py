"""Raising `max_nodes` is advised only where some machine could hold the tree."""

import pyspiel
import pytest

import lbmd_spiel as lb


@pytest.mark.parametrize(
    ("name", "could_fit"),
    [
        ("leduc_poker", True),
        ("tic_tac_toe", True),
        ("chess", False),
        ("go", False),
        ("connect_four", False),
        ("nolimit_holdem(bettingAbstraction=fullgame)", False),
    ],
)
def test_a_score_is_refused_with_a_cure_that_can_be_followed(name, could_fit):
    with pytest.raises(lb.GameTooLargeError, match="exploit") as caught:
        lb.nash_conv(name, pyspiel.UniformPolicy(), max_nodes=100)
    assert ("max_nodes" in str(caught.value)) == could_fit


@pytest.mark.parametrize(
    ("name", "could_fit"),
    [("liars_dice", True), ("liars_dice(numdice=2,dice_sides=5)", False), ("flop_holdem", False)],
)
def test_so_is_a_job_that_needs_every_history(name, could_fit):
    with pytest.raises(lb.GameTooLargeError) as caught:
        lb.LogBarrierAgent(0, game=name, max_nodes=100)
    assert ("max_nodes" in str(caught.value)) == could_fit
