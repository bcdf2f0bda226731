"""A table's policy in a file of its own, which is checkpoint format 6."""

import random

import numpy as np
import oracles
import pyspiel
import pytest
from open_spiel.python.algorithms import exploitability

import lbmd_spiel as lb
from lbmd_spiel._storage.checkpoint import read_snapshot, write_snapshot

FOLDER = oracles.FIXTURES / "format_6"
DICE = "liars_dice(dice_sides=3)"


def sampled_rows(policy):
    rng, rows = random.Random(0), []
    for _ in range(20):
        state = policy.game.new_initial_state()
        while not state.is_terminal():
            if state.current_player() in policy.player_ids:
                rows.append(policy(state))
            state.apply_action(rng.choice(state.legal_actions()))
    return rows


@pytest.mark.parametrize(
    ("create", "game", "options"),
    [
        (lb.AdaptiveSolver, "kuhn_poker(players=3)", {}),
        (lb.AdaptiveSolver, "leduc_poker", {"max_nodes": 10}),
        (lb.AdaptiveSolver, DICE, {"max_nodes": 10}),
        (lb.LogBarrierSolver, DICE, {"max_nodes": 10}),
        (lb.AdaptiveSolver, "flop_holdem(numRanks=3)", {"buckets": 3, "max_nodes": 10}),
    ],
)
def test_a_saved_policy_plays_as_it_did(tmp_path, create, game, options):
    solver = create(game, **options)
    solver.run(20)
    policy = solver.current_policy()
    solver.run(20)
    policy.save(tmp_path / "policy.lbmd")
    assert sampled_rows(lb.load_policy(tmp_path / "policy.lbmd", game)) == sampled_rows(policy)
    with pytest.raises(lb.CheckpointError, match="another game"):
        lb.load_policy(tmp_path / "policy.lbmd", "kuhn_poker")
    with pytest.raises(lb.CheckpointError, match=r"table policy.*load_policy"):
        lb.load_solver(tmp_path / "policy.lbmd")


def test_the_stored_equilibria_are_equilibria():
    kuhn, river = (lb.load_policy(FOLDER / name) for name in ("kuhn.lbmd", "river.lbmd"))
    assert exploitability.nash_conv(pyspiel.load_game("kuhn_poker"), kuhn) < 1e-12
    score = lb.evaluate(river.game, river)
    assert score.nash_conv < 1e-9
    assert score.values == pytest.approx((25, -25))


def test_the_stored_response_earns_the_best_value():
    response, game = lb.load_policy(FOLDER / "dice_response.lbmd"), pyspiel.load_game(DICE)
    uniform = pyspiel.UniformPolicy()
    values = [lb.evaluate(game, pair).values for pair in ([response, uniform], [uniform, response])]
    assert values[0][0] + values[1][1] == pytest.approx(pyspiel.nash_conv(game, uniform, True))


@pytest.mark.parametrize(
    ("name", "array", "change"),
    [
        *(
            (name, "behaviour", change)
            for name in ("kuhn", "river")
            for change in (lambda x: x[:-1], lambda x: x * np.nan, lambda x: 2 * x, np.float32)
        ),
        ("river", "infosets", lambda x: x + 1),
        ("river", "infosets", lambda x: 0 * x),
        ("river", "infosets", np.float64),
        ("river", "starts", lambda x: x[::-1]),
        ("river", "weights", lambda x: np.ones(3)),
    ],
)
def test_arrays_that_do_not_fit_are_refused(tmp_path, name, array, change):
    snapshot, key = read_snapshot(FOLDER / f"{name}.lbmd"), f"player0/{array}"
    snapshot.arrays[key] = change(snapshot.arrays.get(key))
    write_snapshot(tmp_path / "policy.lbmd", snapshot)
    with pytest.raises(lb.CheckpointError, match="damaged"):
        lb.load_policy(tmp_path / "policy.lbmd")
