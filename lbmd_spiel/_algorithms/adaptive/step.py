"""Our adaptive learner. It has no theorem; docs/algorithms.md gives the evidence for each part.

It is the path step with a root mass of 1 and no schedule. Each action's barrier weight grows with
the noise that it has seen, which both shrinks the step and regularises. From the last decision of
an episode up to the first, an infoset:

1. grows its weights, pulling towards an anchor between uniform play and its own past play;
2. adds the baseline estimate of its losses to theta, plus a fading optimistic copy;
3. refits its subtree model and passes the change to its parent sequence.

Baselines are kept in the game's units and scaled by the range of returns seen so far.
"""

import math
from typing import Any

from lbmd_spiel._algorithms.barrier import (
    BARRIER_INFOSET_FIELDS,
    BARRIER_SEQUENCE_FIELDS,
    predicted_price,
    refit,
    split_mass,
)
from lbmd_spiel._algorithms.baseline import BASELINE_FIELDS, expected_baseline, update_baseline
from lbmd_spiel._kernels.jit import inlined
from lbmd_spiel._learning.memory import MIN_REACH, Memory, span

_TOLERANCE = 0.03

ADAPTIVE_CONSTANTS = (
    "weight_scale",  # weight = weight_scale * sqrt(noise) * growth; growth = (visits / A)**(1/4)
    "prior_noise",  # an infoset's summed squared surprise before its first visit
    "noise_by_policy",  # the part of that noise shared out by the policy, not evenly
    "anchor_to_past",  # the anchor's part that is own past play, not uniform play
    "optimism",  # the size of the optimistic copy of each estimate
    "optimism_fade",  # it fades by optimism_fade * growth / visits at a visit
    "trust",  # good luck may spend at most this part of the played action's weight
    "coupling",  # the part of a subtree's model that its parent takes on
)


@inlined
def _prepare(memory: Memory, start: int) -> None:
    """Zeros are right: an infoset has no weight until its first visit."""


@inlined
def _policy_at(memory: Memory, index: int, reach: float, row: int) -> float:
    infoset = memory.infosets[index]
    if infoset.visits == 0.0:
        for action in range(infoset.size):
            memory.probabilities[row, action] = 1.0 / infoset.size
        return 0.0
    return split_mass(memory, infoset, reach, predicted_price(infoset, reach), row, _TOLERANCE)[0]


@inlined
def _learn(memory: Memory) -> None:
    state = memory.state[0]
    if state.depth == 0:
        return
    unit = _track_returns(memory)
    _walk_down(memory)
    loss_to_go = 0.0
    for depth in range(int(state.depth) - 1, -1, -1):
        loss_to_go = _update_infoset(memory, depth, loss_to_go - memory.path[depth].reward, unit)


@inlined
def _track_returns(memory: Memory) -> float:
    """Takes in the episode's return; returns one over the range of those seen."""
    state, root = memory.state[0], memory.sequences[0]
    total = state.episode_return
    if state.lowest_return > state.highest_return:
        state.lowest_return = state.highest_return = total
    state.lowest_return = min(state.lowest_return, total)
    state.highest_return = max(state.highest_return, total)
    if root.plays == 0.0:
        root.baseline = -total
    update_baseline(root, -total - root.baseline)
    spread = state.highest_return - state.lowest_return
    return 1.0 / spread if spread > 1e-300 else 0.0


@inlined
def _walk_down(memory: Memory) -> None:
    """Starts infosets on their first visit, and notes the anchor's reach of each."""
    state = memory.state[0]
    anchor_reach = 1.0
    for depth in range(state.depth):
        step = memory.path[depth]
        infoset = memory.infosets[step.infoset]
        first, size = span(infoset)
        even = 1.0 / size
        if infoset.visits == 0.0:
            for action in range(size):
                sequence = memory.sequences[first + action]
                sequence.noise, sequence.past_play = state.prior_noise * even, even
                sequence.baseline = memory.sequences[0].baseline
        infoset.anchor_reach = anchor_reach
        played = memory.sequences[first + step.choice]
        anchor_reach = max(anchor_reach * _anchor(state, played, even), MIN_REACH)


@inlined
def _anchor(state: Any, sequence: Any, even: float) -> float:
    return even + state.anchor_to_past * (sequence.past_play - even)


@inlined
def _update_actions(memory: Memory, depth: int, surprise: float, unit: float) -> float:
    """Grows every action's weight and adds its baseline advantage. Returns the baseline's mean."""
    state, step = memory.state[0], memory.path[depth]
    infoset = memory.infosets[step.infoset]
    first, size = span(infoset)
    value = expected_baseline(memory, depth, first, size)
    infoset.visits += 1.0
    rate, even, scale = 1.0 / infoset.visits, 1.0 / size, unit / step.reach
    growth = math.sqrt(math.sqrt(infoset.visits * even))
    fade = min(0.5, state.optimism_fade * growth * rate)
    for action in range(size):
        sequence = memory.sequences[first + action]
        probability = memory.probabilities[depth, action]
        sequence.noise += surprise**2 * (even + state.noise_by_policy * (probability - even))
        gain = state.weight_scale * growth * math.sqrt(sequence.noise) - sequence.own_weight
        sequence.own_weight += gain
        sequence.weight += gain
        pull = gain / (infoset.anchor_reach * _anchor(state, sequence, even))
        sequence.past_play += rate * (probability - sequence.past_play)
        advantage = (sequence.baseline - value) * scale
        foresight = state.optimism * advantage - fade * sequence.foresight
        sequence.foresight += foresight
        sequence.theta += advantage + foresight + pull
    return value


@inlined
def _update_infoset(memory: Memory, depth: int, loss: float, unit: float) -> float:
    """Learns at one decision from the loss that followed it; returns the loss for its parent."""
    state, step = memory.state[0], memory.path[depth]
    infoset = memory.infosets[step.infoset]
    played = memory.sequences[span(infoset)[0] + step.choice]
    played_reach = max(step.reach * memory.probabilities[depth, step.choice], MIN_REACH)
    surprise = loss - played.baseline
    value = _update_actions(memory, depth, surprise * unit, unit)

    # Unbounded, one lucky visit to a rare sequence could starve all its rivals for good.
    trusted = max(surprise * unit, -state.trust * played.weight / (1.0 + state.optimism))
    estimate = trusted / played_reach
    played.foresight += state.optimism * estimate
    played.theta += (1.0 + state.optimism) * estimate
    if infoset.visits > 1.0:
        # The same bound on the whole move, which includes the luck passed up from below.
        lowest = (1.0 - state.trust) * played.weight / played_reach - step.hint / step.reach
        played.theta = max(played.theta, lowest)
    update_baseline(played, surprise)

    alpha_change, n_change = refit(memory, infoset, step.reach, step.hint, depth, _TOLERANCE)
    parent = memory.sequences[infoset.parent]
    parent.theta += state.coupling * alpha_change
    parent.weight += state.coupling * n_change
    # The part of the surprise that the model did not carry up goes by the parent's own estimate.
    return value + (1.0 - state.coupling) * trusted * (state.highest_return - state.lowest_return)


class AdaptiveMemory(Memory):
    state_fields = tuple((name, "f8") for name in ADAPTIVE_CONSTANTS)
    infoset_fields = (*BARRIER_INFOSET_FIELDS, ("visits", "f8"), ("anchor_reach", "f8"))
    sequence_fields = (
        *BARRIER_SEQUENCE_FIELDS,
        *BASELINE_FIELDS,
        ("own_weight", "f8"),
        ("noise", "f8"),
        ("foresight", "f8"),
        ("past_play", "f8"),
    )
    prepare, discover, policy_at, learn = _prepare, _prepare, _policy_at, _learn
