import json
from pathlib import Path

import numpy as np
import oracles
import pyspiel
import pytest
from toy_games import limit_poker, uneven_game

import lbmd_spiel as lb
from lbmd_spiel._cli.main import run

FIXTURES = Path(__file__).parents[1] / "fixtures"


def exported(solver, folder):
    solver.save(folder / "checkpoint.lbmd")
    assert run(["show", str(folder), f"--json={folder / 'policy.json'}"]) == 0
    return folder / "policy.json"


@pytest.mark.parametrize(
    ("create", "source", "max_nodes"),
    [
        (lb.AdaptiveSolver, "leduc_poker", 10**6),
        (lb.AdaptiveSolver, "leduc_poker", 1),
        (lb.AdaptiveSolver, "oshi_zumo(coins=3,size=1,horizon=3)", 10**6),
        (lb.AdaptiveSolver, "pig(winscore=3,horizon=4,diceoutcomes=3)", 10**6),
        (lb.AdaptiveSolver, "dark_hex(board_size=2)", 10**6),
        (lb.AdaptiveSolver, limit_poker(3), 1),
        pytest.param(lb.AdaptiveSolver, "dark_hex", 10**6, marks=pytest.mark.long),
        (lb.LogBarrierSolver, "phantom_ttt", 10**6),
        (lb.LogBarrierSolver, np.eye(3), 10**6),
        (lb.LogBarrierSolver, uneven_game(), 10**6),
    ],
    ids=lambda value: str(getattr(value, "__name__", value))[:20],
)
def test_json_checkpoints_and_folders_score_as_the_original(create, source, max_nodes, tmp_path):
    solver = create(source, max_nodes=max_nodes)
    solver.run(300)
    limit = None if solver.enumerated else 10**6
    expected = lb.nash_conv(solver.game, solver.current_policy(), max_nodes=limit)
    for path in (exported(solver, tmp_path), tmp_path / "checkpoint.lbmd", tmp_path):
        policy = lb.load_policy(path, solver.game)
        assert lb.nash_conv(policy.game, policy, max_nodes=limit) == pytest.approx(expected, 1e-12)


@pytest.mark.parametrize("name", ["kuhn_policy.json", "dice_policy.json"])
def test_json_of_format_1_opens(name):
    document = json.loads((FIXTURES / "format_1" / name).read_text())
    rows, game = document["players"][0] | document["players"][1], document["game"]["name"]
    table = pyspiel.UniformRandomPolicy(pyspiel.load_game(game)).policy_table() | rows
    expected = pyspiel.nash_conv(pyspiel.load_game(game), pyspiel.TabularPolicy(table))
    assert lb.nash_conv(game, lb.load_policy(FIXTURES / "format_1" / name)) == pytest.approx(
        expected
    )


def test_an_agents_checkpoint_gives_its_policy(tmp_path):
    game = lb.load_game("kuhn_poker")
    agents = [lb.LogBarrierAgent(0, game), lb.AdaptiveAgent(1, 2)]
    oracles.play(oracles.environment(game), agents, 50)
    for agent, given in zip(agents, (None, game), strict=True):
        agent.save(path := tmp_path / f"agent{agent.player_id}")
        expected = lb.agent_policy(game, [agent]).to_dict()
        assert lb.load_policy(path, given).to_dict() == expected
    with pytest.raises(lb.CheckpointError, match=r"load_policy\(path, game\)"):
        lb.load_policy(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format_version": 7', '"format_version": 99', "newer"),
        ("lbmd_spiel policy", "other", "another program"),
        ("kuhn_poker", "leduc_poker", "no infoset"),
        ("kuhn_poker", "no_such_game", "unknown game"),
        ('"0": [[0, 0.5], [1, 0.5]], ', "", "no infoset '0'"),
        ('"0": [[0, 0.5]', '"0": [[0, NaN]', "no distribution"),
        ('"0": [[0, 0.5]', '"0": [[0, 0.6]', "no distribution"),
        ('"0": [[0, 0.5], [1, 0.5]]', '"0": [[0, -1], [1, 2]]', "no distribution"),
        ('"0": [[0, 0.5]', '"0": [[7, 0.5]', "actions"),
        ('"0": [[0, 0.5]', '"1": [[0, 0.5]', "twice"),
        ('"complete": true', '"complete": "no"', "its game's players"),
        ("]]}]}", "]", "truncated"),
    ],
)
def test_a_damaged_file_is_refused_for_its_cause(old, new, message, tmp_path):
    path = exported(lb.AdaptiveSolver("kuhn_poker"), tmp_path)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(lb.CheckpointError, match=f"policy.json.*{message}"):
        lb.load_policy(path)


def test_another_game_and_a_missing_file_are_refused(tmp_path):
    for path in (exported(lb.AdaptiveSolver("kuhn_poker"), tmp_path), tmp_path):
        with pytest.raises(lb.CheckpointError, match="another game"):
            lb.load_policy(path, "leduc_poker")
    with pytest.raises(lb.CheckpointError, match="Check the path"):
        lb.load_policy(tmp_path / "none.json")
