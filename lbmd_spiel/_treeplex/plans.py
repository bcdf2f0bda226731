"""Converts between behaviour policies and sequence-form plans, both indexed by sequence."""

import numpy as np

from lbmd_spiel._treeplex.keyed import Treeplex


def behaviour_to_plan(treeplex: Treeplex, behaviour: np.ndarray) -> np.ndarray:
    plan = behaviour.copy()
    plan[0] = 1.0
    for infoset, parent in enumerate(treeplex.parents):
        plan[treeplex.sequences(infoset)] *= plan[parent]
    return plan


def infoset_totals(treeplex: Treeplex, values: np.ndarray) -> np.ndarray:
    return np.add.reduceat(values, np.array(treeplex.starts[:-1], dtype=np.intp))


def plan_to_behaviour(treeplex: Treeplex, plan: np.ndarray) -> np.ndarray:
    """Plays uniformly at the infosets that the plan never reaches."""
    sizes = np.diff(treeplex.starts)
    totals = np.repeat(infoset_totals(treeplex, plan), sizes)
    behaviour = np.concatenate([[1.0], 1.0 / np.repeat(sizes, sizes)])
    np.divide(plan[1:], totals, out=behaviour[1:], where=totals > 0)
    return behaviour
