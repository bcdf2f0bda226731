"""The kernels that play, learn from and read any rule's table. Agents and self-play share them."""

from typing import Any

import numpy as np

from lbmd_spiel._core.kernels.jit import inlined
from lbmd_spiel._core.kernels.random import draw_uniform
from lbmd_spiel._core.learning.learner_table import (
    MIN_REACH,
    LearnerTable,
    discover,
    learn,
    policy_at,
    prepare,
    row_of_policy,
    sampling_at,
    span,
)
from lbmd_spiel._core.learning.trajectory import Trajectory, length


@inlined
def act(table: LearnerTable, trajectory: Trajectory, infoset: int, reward: float) -> int:
    """Takes the reward since the last decision, and samples a position among the legal actions."""
    if reward != 0.0:
        _credit(trajectory, reward)
    progress = trajectory.progress[0]
    depth, reach = progress.depth, progress.reach
    probabilities = trajectory.probabilities[depth]
    hint = sampling_at(table, infoset, reach, probabilities)
    draw = draw_uniform(table.state[0])
    choice = 0
    cumulative = 0.0
    for action in range(np.int64(table.infosets[infoset].size) - 1):
        cumulative += probabilities[action]
        choice += cumulative <= draw
    step = trajectory.steps[depth]
    step.infoset, step.choice, step.reach = infoset, choice, reach
    step.hint, step.reward = hint, 0.0
    progress.reach = max(reach * probabilities[choice], MIN_REACH)
    progress.depth = depth + 1
    return choice


@inlined
def _credit(trajectory: Trajectory, reward: float) -> None:
    """Gives a reward to the latest own sequence. Before the first move it teaches nothing."""
    if length(trajectory) > 0:
        trajectory.steps[length(trajectory) - 1].reward += reward
        trajectory.progress[0].episode_return += reward


@inlined
def finish(table: LearnerTable, trajectory: Trajectory, reward: float) -> None:
    """Takes the last reward, learns from the episode, and empties the trajectory."""
    _credit(trajectory, reward)
    if table.state[0].keeps_average:
        _extend_average(table, trajectory)
    learn(table, trajectory)
    table.state[0].episodes += 1
    progress = trajectory.progress[0]
    progress.depth, progress.reach, progress.episode_return = 0, 1.0, 0.0


@inlined
def _extend_average(table: LearnerTable, trajectory: Trajectory) -> None:
    table.sequences[0].summed_reach += 1.0
    for depth in range(length(trajectory)):
        policy = trajectory.probabilities[row_of_policy(table, trajectory, depth)]
        share_out_reach(table, np.int64(trajectory.steps[depth].infoset), policy)


@inlined
def share_out_reach(table: LearnerTable, index: int, policy: np.ndarray) -> None:
    """Adds to an infoset's average the reach that its parent has gathered since its last visit."""
    infoset = table.infosets[index]
    first, size = span(infoset)
    gathered = table.sequences[infoset.parent].summed_reach
    fresh, infoset.averaged_reach = gathered - infoset.averaged_reach, gathered
    for action in range(size):
        table.sequences[first + action].summed_reach += fresh * policy[action]


def add_infosets(
    table: LearnerTable, starts: np.ndarray, parents: np.ndarray, shared: np.ndarray
) -> None:
    start = table.state[0].num_infosets
    for offset in range(len(parents)):
        infoset = table.infosets[start + offset]
        infoset.first, infoset.size = starts[offset], starts[offset + 1] - starts[offset]
        infoset.parent, infoset.shared = parents[offset], shared[offset]
    table.state[0].num_infosets = start + len(parents)
    prepare(table, start)


@inlined
def next_sequence(table: LearnerTable) -> Any:
    """Returns the number that a new infoset's first sequence would have."""
    count = table.state[0].num_infosets
    return (
        np.int64(table.infosets[count - 1].first + table.infosets[count - 1].size) if count else 1
    )


@inlined
def table_has_room(table: LearnerTable, infosets: int, width: int) -> bool:
    fits = table.state[0].num_infosets + infosets <= len(table.infosets)
    return fits and next_sequence(table) + infosets * width <= len(table.sequences)


@inlined
def add_discovered(
    table: LearnerTable, trajectory: Trajectory, first: int, size: int, shared: int
) -> None:
    """Adds the infoset that the trajectory has just come to. There must be room."""
    state = table.state[0]
    infoset = table.infosets[state.num_infosets]
    infoset.first, infoset.size, infoset.shared = first, size, shared
    if length(trajectory) > 0:
        step = trajectory.steps[length(trajectory) - 1]
        infoset.parent = table.infosets[step.infoset].first + step.choice
    state.num_infosets += 1
    discover(table, trajectory, state.num_infosets - 1)


def read_branch(
    table: LearnerTable, infosets: np.ndarray, sequences: np.ndarray, out: np.ndarray
) -> None:
    """Writes the last infoset's policy to `out`. `sequences[k]` leads to `infosets[k + 1]`."""
    reach = 1.0
    for level in range(len(infosets)):
        policy_at(table, infosets[level], reach, out)
        if level < len(sequences):
            choice = sequences[level] - table.infosets[infosets[level]].first
            reach = max(reach * out[choice], MIN_REACH)


def read_policy(table: LearnerTable, behaviour: np.ndarray, plan: np.ndarray) -> None:
    """Writes each sequence's behaviour probability and reach."""
    behaviour[0] = plan[0] = 1.0
    for index in range(table.state[0].num_infosets):
        first, size = span(table.infosets[index])
        reach = plan[table.infosets[index].parent]
        policy_at(table, index, reach, behaviour[first : first + size])
        for sequence in range(first, first + size):
            plan[sequence] = max(reach * behaviour[sequence], MIN_REACH)


def read_average(
    table: LearnerTable, behaviour: np.ndarray, summed: np.ndarray, waiting: int
) -> None:
    """Turns the current `behaviour` into that of the average sequence-form policy."""
    summed[0] = table.sequences[0].summed_reach + waiting
    for index in range(table.state[0].num_infosets):
        infoset = table.infosets[index]
        first, size = span(infoset)
        fresh = max(summed[infoset.parent] - infoset.averaged_reach, 0.0)
        total = 0.0
        for sequence in range(first, first + size):
            summed[sequence] = table.sequences[sequence].summed_reach + fresh * behaviour[sequence]
            total += summed[sequence]
        if total > MIN_REACH:
            for sequence in range(first, first + size):
                behaviour[sequence] = summed[sequence] / total
