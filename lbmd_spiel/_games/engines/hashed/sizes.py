"""Estimates the size of a compiled game's tree, from a sample of the nodes at each depth."""

import math
from typing import NamedTuple

import numpy as np

from lbmd_spiel._core.kernels.jit import compiled
from lbmd_spiel._core.kernels.random import scrambled
from lbmd_spiel._games.compiled.calls import MOVE_TYPE, Calls, GameCode, move
from lbmd_spiel._games.compiled.moves import COUNT, KEY, MOVER

# Two of the larger sample's nodes share an infoset often enough to count 1e8 of those.
_SAMPLES = 2_000, 60_000
_MOST_SAMPLE_BYTES = 1 << 26
# These limits go by the game alone, so that every machine picks the same engine.
MOST_NODES, MOST_SEQUENCES = 5e9, 2e7
# A sample misses most of a deeper tree, whose long episodes are rare.
_MOST_DEPTH = 200


class TreeSize(NamedTuple):
    nodes: float
    sequences: float  # over all players; where infosets differ in size, about a third of the truth

    @property
    def can_be_walked(self) -> bool:
        return self.nodes <= MOST_NODES and self.sequences <= MOST_SEQUENCES


def estimated_size(code: GameCode) -> TreeSize:
    """Counts exactly where no depth has more nodes than a sample. Past the limits it gives up."""
    for samples in _SAMPLES:
        size = _estimate(code, min(samples, _MOST_SAMPLE_BYTES // code.root.nbytes))
        if not MOST_SEQUENCES < size.nodes <= MOST_NODES:
            break
    return size


def _estimate(code: GameCode, samples: int) -> TreeSize:
    nodes, moves = code.root[None], np.zeros((1, 0), MOVE_TYPE)
    weight, total, sequences = 1.0, 1.0, 0.0  # Each sampled node stands for `weight` nodes.
    with code.calls() as calls:
        while children := int((counts := nodes[:, COUNT]).sum()):
            sequences += _sequences_at(nodes, weight)
            total += weight * children
            if total > MOST_NODES or moves.shape[1] > _MOST_DEPTH:
                return TreeSize(math.inf, math.inf)
            kept = min(children, samples)
            parents, choices = _spread_over(counts, kept, moves.shape[1])
            weight, moves = weight * children / kept, np.pad(moves[parents], ((0, 0), (0, 1)))
            compiled(_move_all)(calls, nodes := nodes[parents], choices, moves)
    return TreeSize(total, sequences)


def _spread_over(counts: np.ndarray, kept: int, depth: int) -> tuple[np.ndarray, np.ndarray]:
    """Picks a child at random from each of `kept` equal parts of all the children."""
    stops, draws = np.cumsum(counts), np.arange(kept, dtype=np.uint64) + np.uint64(depth * kept + 1)
    uniforms = getattr(scrambled, "py_func", scrambled)(draws) % np.uint64(1 << 20) / (1 << 20)
    picks = ((np.arange(kept) + uniforms) * (stops[-1] / kept)).astype(np.int64)
    parents = np.searchsorted(stops, picks, side="right")
    return parents, picks - (stops - counts)[parents]


def _sequences_at(nodes: np.ndarray, weight: float) -> float:
    """Estimates the infosets at one depth from how many pairs of sampled nodes share one."""
    decisions = nodes[nodes[:, MOVER] >= 0, : KEY + 1]
    if not (count := len(decisions)):
        return 0.0
    repeats = np.unique(decisions[:, KEY], return_counts=True)[1]
    pairs = float(repeats @ (repeats - 1)) + count / weight
    return max(count * count / pairs, len(repeats)) * float(decisions[:, COUNT].mean())


def _move_all(calls: Calls, nodes: np.ndarray, choices: np.ndarray, moves: np.ndarray) -> None:
    for row in range(len(nodes)):
        move(calls, nodes[row], nodes[row], choices[row], moves[row], moves.shape[1] - 1)
