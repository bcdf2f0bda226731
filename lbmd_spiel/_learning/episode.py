"""One player's side of an episode. Agents and the self-play loop both go through here."""

import numpy as np

from lbmd_spiel._kernels.jit import inlined
from lbmd_spiel._kernels.random import draw_uniform
from lbmd_spiel._learning.memory import MIN_REACH, Memory, discover, learn, policy_at, prepare, span


@inlined
def act(memory: Memory, infoset: int, reward: float) -> int:
    """Takes the reward since the last decision; samples a position among the legal actions."""
    if reward != 0.0:
        _credit(memory, reward)
    state = memory.state[0]
    depth, reach = state.depth, state.reach
    hint = policy_at(memory, infoset, reach, depth)
    draw = draw_uniform(state)
    choice = 0
    cumulative = 0.0
    for action in range(np.int64(memory.infosets[infoset].size) - 1):
        cumulative += memory.probabilities[depth, action]
        choice += cumulative <= draw
    step = memory.path[depth]
    step.infoset, step.choice, step.reach = infoset, choice, reach
    step.hint, step.reward = hint, 0.0
    state.reach = max(reach * memory.probabilities[depth, choice], MIN_REACH)
    state.depth = depth + 1
    return choice


@inlined
def _credit(memory: Memory, reward: float) -> None:
    """Gives a reward to the latest own sequence. Before the first move it teaches nothing."""
    depth = np.int64(memory.state[0].depth)
    if depth > 0:
        memory.path[depth - 1].reward += reward
        memory.state[0].episode_return += reward


@inlined
def finish(memory: Memory, reward: float) -> None:
    """Takes the last reward, learns from the episode and gets ready for the next."""
    _credit(memory, reward)
    state = memory.state[0]
    if state.keeps_average:
        _extend_average(memory)
    learn(memory)
    state.episodes += 1
    state.depth, state.reach, state.episode_return = 0, 1.0, 0.0


@inlined
def _extend_average(memory: Memory) -> None:
    # An infoset shares out the reach that its parent has gathered since its own last visit.
    memory.sequences[0].summed_reach += 1.0
    for depth in range(memory.state[0].depth):
        infoset = memory.infosets[memory.path[depth].infoset]
        first, size = span(infoset)
        gathered = memory.sequences[infoset.parent].summed_reach
        fresh = gathered - infoset.averaged_reach
        infoset.averaged_reach = gathered
        for action in range(size):
            share = fresh * memory.probabilities[depth, action]
            memory.sequences[first + action].summed_reach += share


def add_infosets(
    memory: Memory, starts: np.ndarray, parents: np.ndarray, shared: np.ndarray
) -> None:
    start = memory.state[0].num_infosets
    for offset in range(len(parents)):
        infoset = memory.infosets[start + offset]
        infoset.first, infoset.size = starts[offset], starts[offset + 1] - starts[offset]
        infoset.parent, infoset.shared = parents[offset], shared[offset]
    memory.state[0].num_infosets = start + len(parents)
    prepare(memory, start)


@inlined
def add_discovered(memory: Memory, first: int, size: int, shared: int) -> None:
    """Adds the infoset that the episode in progress has just come to. There must be room."""
    state = memory.state[0]
    infoset = memory.infosets[state.num_infosets]
    infoset.first, infoset.size, infoset.shared = first, size, shared
    if state.depth > 0:
        step = memory.path[state.depth - 1]
        infoset.parent = memory.infosets[step.infoset].first + step.choice
    state.num_infosets += 1
    discover(memory, state.num_infosets - 1)


def read_branch(memory: Memory, infosets: np.ndarray, sequences: np.ndarray) -> float:
    """Leaves the last infoset's policy in the scratch row and returns its reach.

    `sequences[k]` leads from `infosets[k]` to `infosets[k + 1]`.
    """
    row = memory.state[0].depth
    reach = 1.0
    for level in range(len(infosets)):
        policy_at(memory, infosets[level], reach, row)
        if level < len(sequences):
            choice = sequences[level] - memory.infosets[infosets[level]].first
            reach = max(reach * memory.probabilities[row, choice], MIN_REACH)
    return reach


def read_policy(memory: Memory, behaviour: np.ndarray, plan: np.ndarray) -> None:
    """Writes each sequence's behaviour probability and reach."""
    row = memory.state[0].depth
    behaviour[0] = plan[0] = 1.0
    for index in range(memory.state[0].num_infosets):
        first, size = span(memory.infosets[index])
        reach = plan[memory.infosets[index].parent]
        policy_at(memory, index, reach, row)
        for action in range(size):
            behaviour[first + action] = memory.probabilities[row, action]
            plan[first + action] = max(reach * behaviour[first + action], MIN_REACH)


def read_average(memory: Memory, behaviour: np.ndarray, summed: np.ndarray) -> None:
    """Turns the current `behaviour` into that of the average sequence-form policy."""
    summed[0] = memory.sequences[0].summed_reach
    for index in range(memory.state[0].num_infosets):
        infoset = memory.infosets[index]
        first, size = span(infoset)
        fresh = max(summed[infoset.parent] - infoset.averaged_reach, 0.0)
        total = 0.0
        for sequence in range(first, first + size):
            summed[sequence] = memory.sequences[sequence].summed_reach + fresh * behaviour[sequence]
            total += summed[sequence]
        if total > MIN_REACH:
            for sequence in range(first, first + size):
                behaviour[sequence] = summed[sequence] / total
