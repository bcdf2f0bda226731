"""Episodes in step on a flattened tree."""

import numpy as np

from lbmd_spiel._engines.flat.self_play import CHANCE, TERMINAL, chance_child
from lbmd_spiel._engines.lockstep.compiled import EPISODE_FIELDS, START
from lbmd_spiel._games.stepper import OVER
from lbmd_spiel._kernels.jit import inlined
from lbmd_spiel._kernels.random import draw_uniform

RECORD = np.dtype([*EPISODE_FIELDS, ("node", "i8")], align=True)


@inlined
def advance(
    world: tuple[np.ndarray, np.ndarray, np.ndarray],
    episodes: np.ndarray,
    rows: np.ndarray,
    actions: np.ndarray,
) -> None:
    nodes, thresholds, node_actions = world
    for index in range(len(rows)):
        episode, number = episodes[rows[index]], 0
        if actions[index] != START:
            number = int(nodes[episode.node].first)
            while node_actions[number] != actions[index]:
                number += 1
        while True:
            node = nodes[number]
            episode.earned[0] += node.reward0
            episode.earned[1] += node.reward1
            if node.mover != CHANCE:
                break
            first, size = np.int64(node.first), np.int64(node.size)
            number = chance_child(thresholds, first, size, draw_uniform(episode))
        episode.node, episode.infoset = number, node.infoset
        episode.mover = OVER if node.mover == TERMINAL else np.int64(node.mover)
