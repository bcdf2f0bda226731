"""Saving into folders, and the other methods that OpenSpiel's scripts call."""

import numpy as np
import pytest
from agent_loops import KINDS, bits, create
from open_spiel.python.algorithms.tabular_qlearner import QLearner
from open_spiel.python.environments import cliff_walking
from oracles import environment, play

import lbmd_spiel as lb
from lbmd_spiel._agents.tabular import learner_of
from lbmd_spiel._games.naming import view_digest
from lbmd_spiel._storage.checkpoint import read_header, snapshot_of

KUHN = lb.load_game("kuhn_poker")
each_kind = pytest.mark.parametrize("kind", KINDS)


def trained(kind):
    agents = [create(kind, seat, KUHN) for seat in (0, 1)]
    play(environment(KUHN), agents, 70)
    return agents


@each_kind
@pytest.mark.parametrize("name", ["", "new/deeper/", "new", "run_0.01", "both.lbmd"])
def test_seats_that_share_a_path_each_get_their_own_back(kind, name, tmp_path):
    agents, path = trained(kind), f"{tmp_path}/{name}"
    blank = [create(kind, seat, KUHN, seed=5) for seat in (0, 1)]
    assert not blank[0].has_checkpoint(path)
    for _ in range(2):
        play(environment(KUHN), agents, 3)
        for agent in agents:
            agent.save(path)
    assert blank[0].has_checkpoint(path)
    blank[0].restore(path)
    blank[1].load(path)
    assert list(map(bits, blank)) == list(map(bits, agents))
    files = [each for each in tmp_path.rglob("*") if each.is_file()]
    assert [read_header(each)["format_version"] for each in files] == [2 + (kind == "neural")] * 2


def test_a_folder_goes_by_the_seat_that_an_agent_was_created_for(tmp_path):
    agents, folder = [lb.drop_in(QLearner)(seat, 2) for seat in (0, 1)], tmp_path / "new"
    play(environment(KUHN), agents, 50)
    agents[0].save(folder)
    assert lb.load_agent(folder).player_id == 0
    agents[1].save(folder)
    expected = lb.nash_conv(KUHN, lb.agent_policy(KUHN, agents))
    assert lb.nash_conv(KUHN, lb.load_policy(folder, KUHN)) == expected
    agents[0].player_id = 1
    agents[0].save(folder)
    agents[0].save(tmp_path / "agent.lbmd")
    assert bits(lb.load_agent(folder / "player1.lbmd")) == bits(agents[1])
    assert bits(lb.load_agent(tmp_path / "agent.lbmd")) == bits(agents[0])
    with pytest.raises(lb.CheckpointError, match=r"player0\.lbmd, player1\.lbmd"):
        lb.load_agent(folder)


def test_a_wrong_checkpoint_is_refused_and_changes_nothing(tmp_path):
    agent = trained("adaptive")[0]
    before = bits(agent)
    lb.AdaptiveAgent(1, 2).save(tmp_path / "seat")
    lb.AdaptiveAgent(0, 3).save(tmp_path / "size")
    lb.LogBarrierAgent(0, KUHN).save(tmp_path / "kind")
    (tmp_path / "junk").write_text("junk")
    causes = {"seat": "player_id=0", "size": "sizes", "kind": "log-barrier", "junk": "damaged"}
    for name, cause in (causes | {"missing": "has_checkpoint"}).items():
        with pytest.raises(lb.CheckpointError, match=cause):
            agent.restore(tmp_path / name)
    assert bits(agent) == before


@each_kind
def test_a_copy_plays_alike_and_learns_apart(kind):
    agents, step = trained(kind), environment(KUHN).reset()
    agents[0].step(step)
    twin, before = agents[0].copy_with_noise(), bits(agents[0])
    with twin.temp_mode_as("any"):
        assert list(twin.step(step, True).probs) == list(agents[0].step(step, True).probs)
    twin.player_id = 1  # It has no episode under way.
    twin.player_id = 0
    play(environment(KUHN), [twin, agents[1]], 70)
    assert list(twin.step(step, True).probs) != list(agents[0].step(step, True).probs)
    assert bits(agents[0]) == before


def test_noise_multiplies_a_networks_weights():
    agent = trained("neural")[0]
    copies = agent, agent.copy_with_noise(0.1), agent.copy_with_noise(sigma=0.1)
    own, first, second = (snapshot_of(e).arrays["learner/network/matrices1"] for e in copies)
    assert ((first / own).mean(), (first / own).std()) == pytest.approx((1, 0.1), abs=0.005)
    assert (first != second).any() and copies[1].episodes == 0
    with pytest.raises(lb.InputError, match="sigma"):
        agent.copy_with_noise(float("nan"))
    with pytest.warns(RuntimeWarning, match="no weights"):
        lb.AdaptiveAgent(0, 2).copy_with_noise(0.1)


@each_kind
def test_epsilon_greedy_goes_by_the_likeliest_action(kind):
    agent, step = trained(kind)[0], environment(KUHN).reset()
    best, tensor = agent.step(step, True).probs.argmax(), step.observations["info_state"][0]
    assert agent.act_epsilon_greedy(tensor, np.arange(2), 0)[0] == best
    assert agent.act_epsilon_greedy(tensor, [0, 1], 0.5).probs[best] == 0.75


@pytest.mark.filterwarnings("ignore:The agent's observations have no recall")
def test_without_a_history_a_table_answers_for_the_likeliest_as_it_learns():
    env, agent = cliff_walking.Environment(width=4, height=3, max_t=5), lb.AdaptiveAgent(0, 4)
    learner, above = learner_of(agent), [1, 0]
    asked = env.reset()._replace(step_type=None)
    asked.observations["info_state"] = [above]
    for episode in range(60):
        step = env.reset()
        while output := agent.step(step):
            step = env.step([output.action])
        views, view = learner.treeplex.views, view_digest(above, range(4))
        rows = [learner.probabilities(k) for k in range(len(views)) if views[k] == view]
        if episode > 20:
            assert list(agent.step(asked).probs) == list(max(rows, key=lambda row: row[1])[0])
    assert len(rows) > 5


def test_a_lone_player_is_not_warned_of_an_opponent():
    env, agent = cliff_walking.Environment(width=4, height=3, max_t=9), lb.AdaptiveAgent(0, 4)
    for _ in range(30):  # A RuntimeWarning is an error here.
        step = env.reset()
        while output := agent.step(step):
            step = env.step([output.action])
    assert agent.episodes == 30
