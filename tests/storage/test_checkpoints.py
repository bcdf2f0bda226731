import copy
import errno
import io
import json
import os
import pickle
import subprocess
import sys
import zipfile

import numpy as np
import oracles
import pyspiel
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import environment, play, probabilities
from toy_games import uneven_game

import lbmd_spiel as lb

FIXTURES = oracles.FIXTURES / "format_1"
PENNIES = """EFG 2 R "pennies" { "A" "B" }
p "" 1 1 "" { "heads" "tails" } 0
p "" 2 1 "" { "H" "T" } 0
t "" 1 "" { 3 -3 }
t "" 2 "" { -1 1 }
p "" 2 1 "" { "H" "T" } 0
t "" 3 "" { -2 2 }
t "" 4 "" { 1 -1 }
"""
SOLVERS = {
    "path": lambda: lb.LogBarrierSolver("leduc_poker", 3, eta=500, estimator="baseline"),
    "exact": lambda: lb.LogBarrierSolver("kuhn_poker", update="exact", average=True),
    "adaptive": lambda: lb.AdaptiveSolver("goofspiel(num_cards=3,imp_info=True)"),
    "large": lambda: lb.AdaptiveSolver("phantom_ttt", average=True),
    "array": lambda: lb.AdaptiveSolver([[1, -2], [-3, 4]]),
    "efg object": lambda: lb.AdaptiveSolver(pyspiel.load_efg_game(PENNIES)),
    "python game": lambda: lb.LogBarrierSolver(uneven_game()),
}


def through_file(thing, folder):
    thing.save(folder / "saved")
    return (lb.load_solver if hasattr(thing, "run") else lb.load_agent)(folder / "saved")


each_copy = pytest.mark.parametrize(
    "duplicate",
    [
        through_file,
        lambda thing, folder: pickle.loads(pickle.dumps(thing)),
        lambda thing, folder: copy.deepcopy(thing),
    ],
    ids=["file", "pickle", "deepcopy"],
)


@each_copy
@pytest.mark.parametrize("create", SOLVERS.values(), ids=SOLVERS)
def test_a_copied_solver_continues_bit_for_bit(create, duplicate, tmp_path):
    original, unbroken = create(), create()
    original.run(300)
    resumed = duplicate(original, tmp_path)
    resumed.run(400)
    unbroken.run(700)
    assert (original.episodes, resumed.episodes) == (300, 700)
    assert resumed.constants == unbroken.constants
    for player in (0, 1):
        assert resumed.current_policy().to_dict(player) == unbroken.current_policy().to_dict(player)
    if unbroken.options["average"]:
        np.testing.assert_array_equal(
            *(probabilities(s.average_policy()) for s in (resumed, unbroken))
        )


@pytest.mark.parametrize("create", SOLVERS.values(), ids=SOLVERS)
def test_policies_survive_pickle_and_deepcopy(create):
    solver = create()
    solver.run(100)
    policy = solver.current_policy()
    solver.run(100)
    for twin in (pickle.loads(pickle.dumps(policy)), copy.deepcopy(policy)):
        assert lb.head_to_head(solver.game, twin, episodes=20) == lb.head_to_head(
            solver.game, policy, episodes=20
        )
        np.testing.assert_array_equal(probabilities(twin), probabilities(policy))


@each_copy
@pytest.mark.parametrize("adaptive", [False, True])
def test_an_agent_copied_in_mid_episode_continues_bit_for_bit(adaptive, duplicate, tmp_path):
    game, results = pyspiel.load_game("leduc_poker"), []
    for broken in (False, True):
        agents = [
            lb.AdaptiveAgent(p, 3) if adaptive else lb.LogBarrierAgent(p, game) for p in (0, 1)
        ]
        env = environment(game)
        for episode in range(40):
            time_step = env.reset()
            while not time_step.last():
                time_step = env.step([agents[time_step.current_player()].step(time_step).action])
                if broken and episode == 20:
                    agents = [duplicate(agent, tmp_path) for agent in agents]
            for agent in agents:
                agent.step(time_step)
        evaluation = play(env, agents, 5, is_evaluation=True)
        results.append((lb.agent_policy(game, agents).to_dict(), evaluation))
    assert results[0] == results[1]


@each_copy
def test_a_matrix_learner_copied_before_its_loss(duplicate, tmp_path):
    learner = lb.MatrixLearner(3, eta=2.0)
    learner.sample()
    twin = duplicate(learner, tmp_path)
    for each in (learner, twin):
        for _ in range(20):
            each.observe(0.7)
            each.sample()
    np.testing.assert_array_equal(twin.current_policy(), learner.current_policy())


@pytest.mark.parametrize(("name", "text"), [("g.efg", PENNIES), ("g.csv", "1,-2\n-3,4\n")])
def test_resumes_in_a_new_process_after_the_games_file_is_deleted(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    solver = lb.AdaptiveSolver(tmp_path / name)
    solver.run(500)
    solver.save(tmp_path / "run")
    (tmp_path / name).unlink()
    script = "import lbmd_spiel as lb; s = lb.load_solver('run'); s.run(500); s.save('run')"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    solver.run(500)
    resumed = lb.load_solver(tmp_path / "run", solver.game)
    assert resumed.current_policy().to_dict() == solver.current_policy().to_dict()


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    solver, path = lb.AdaptiveSolver("kuhn_poker"), tmp_path_factory.mktemp("saved") / "good"
    solver.run(100)
    solver.save(path)
    return path


def edited(path, name, change):
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(path.with_name("edited"), "w") as target:
        for member in source.namelist():
            data = source.read(member)
            target.writestr(member, change(data) if member == name else data)
    return path.with_name("edited")


def array_bytes(array):
    buffer = io.BytesIO()
    np.save(buffer, array, allow_pickle=True)
    return buffer.getvalue()


@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_a_truncated_or_flipped_file_is_refused_or_read_right(saved, place, truncate):
    data = bytearray(saved.read_bytes())
    position = int(place * len(data))
    data[position] ^= 0x10
    saved.with_name("bad").write_bytes(data[:position] if truncate else data)
    try:
        policy = lb.load_solver(saved.with_name("bad")).current_policy()
    except lb.CheckpointError as error:
        assert "bad" in str(error)
    else:
        assert not truncate
        assert policy.to_dict() == lb.load_solver(saved).current_policy().to_dict()


def test_unusable_checkpoints_are_refused_for_their_cause(saved):
    def header(**changes):
        return edited(saved, "header.json", lambda data: json.dumps(json.loads(data) | changes))

    def member(name, array):
        return edited(saved, f"{name}.npy", lambda data: array_bytes(array))

    cases = [
        (lambda: lb.load_solver(header(format_version=99)), "newer.*Upgrade"),
        (
            lambda: lb.load_solver(header(game={"kind": "registered", "name": "matrix_mp"})),
            "another",
        ),
        (lambda: lb.load_solver(saved, "leduc_poker"), "another game"),
        (lambda: lb.load_agent(saved), "load_solver"),
        (lambda: lb.load_solver(saved.with_name("missing")), "Check the path"),
        (lambda: lb.load_solver(member("chance", np.array([print], dtype=object))), "pickle"),
        (lambda: lb.load_solver(member("player0/treeplex/parents", np.full(6, 99))), "damaged"),
    ]
    for attempt, message in cases:
        with pytest.raises(lb.CheckpointError, match=message):
            attempt()


def test_a_full_disk_leaves_the_last_checkpoint_whole(tmp_path, monkeypatch):
    solver = lb.AdaptiveSolver("kuhn_poker")
    solver.run(10)
    solver.save(tmp_path / "run")
    solver.run(10)

    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(lb.InputError, match="No space left"):
        solver.save(tmp_path / "run")
    assert lb.load_solver(tmp_path / "run").episodes == 10
    assert os.listdir(tmp_path) == ["run"]


@pytest.mark.parametrize("name", sorted(json.loads((FIXTURES / "policies.json").read_text())))
def test_files_of_format_1_open_whole(name):
    """policies.json holds each file's probabilities when it was saved, as its first entry."""
    stored = json.loads((FIXTURES / "policies.json").read_text())[name][0]
    if name.endswith(".pickle"):
        thing = oracles.unpickled(FIXTURES / name)
    else:
        thing = (lb.load_solver if "solver" in name else lb.load_agent)(FIXTURES / name)
    np.testing.assert_allclose(policy_of(thing), stored, rtol=1e-12)
    if not isinstance(thing, lb.LearnedPolicy):
        assert not np.allclose(policy_of(a_few_more_episodes(thing)), stored, rtol=1e-9)


def policy_of(thing):
    if isinstance(thing, lb.MatrixLearner):
        return thing.current_policy()
    if hasattr(thing, "step"):
        return probabilities(lb.agent_policy("kuhn_poker", [thing]))
    return probabilities(thing.current_policy() if hasattr(thing, "run") else thing)


def a_few_more_episodes(thing):
    if isinstance(thing, lb.MatrixLearner):
        for _ in range(5):
            thing.observe(thing.sample() / 4)
    elif hasattr(thing, "step"):
        play(environment("kuhn_poker"), [lb.LogBarrierAgent(0, "kuhn_poker"), thing], 5)
    elif hasattr(thing, "run"):
        thing.run(50)
    return thing
