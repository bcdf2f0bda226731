"""Self-play on a dark board. Each learner is told only whether its own tries succeeded."""

import numpy as np

from lbmd_spiel._engines.shaped.seat import Seat, decide, expect, has_room
from lbmd_spiel._kernels.jit import inlined
from lbmd_spiel._learning.episode import finish


@inlined
def play(
    seat0: Seat, seat1: Seat, world: tuple[np.ndarray, bool], chance: np.ndarray, episodes: int
) -> int:
    """Returns how many it played before a learner ran out of room."""
    wins, abrupt = world
    full = wins.shape[1] - 1
    for episode in range(episodes):
        if not (has_room(seat0) and has_room(seat1)):
            return episode
        place0 = place1 = (0, 0)
        stones0 = stones1 = placed0 = placed1 = mover = 0
        while not (wins[0, stones0] or wins[1, stones1] or stones0 | stones1 == full):
            if mover == 0:
                place0, _ = decide(seat0, place0, placed0)
                cell = seat0.graph.actions[place0[1]]
                placed0 = ~stones1 >> cell & 1
                expect(seat0, place0, placed0)
                stones0 |= placed0 << cell
                mover = placed0 | abrupt
            else:
                place1, _ = decide(seat1, place1, placed1)
                cell = seat1.graph.actions[place1[1]]
                placed1 = ~stones0 >> cell & 1
                expect(seat1, place1, placed1)
                stones1 |= placed1 << cell
                mover = 1 - (placed1 | abrupt)
        payoff = 1.0 * wins[0, stones0] - wins[1, stones1]
        finish(seat0.memory, payoff)
        finish(seat1.memory, -payoff)
    return episodes
