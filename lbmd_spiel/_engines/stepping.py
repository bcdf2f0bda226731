"""The two ways to play episodes. They draw the same numbers, so they learn the same policy."""

import contextlib
import signal
import threading
from collections.abc import Iterator, Sequence

import pyspiel

from lbmd_spiel._engines.flat.self_play import self_play
from lbmd_spiel._engines.flat.tree import Tree
from lbmd_spiel._games.states import (
    infoset_key,
    pays_mid_game,
    play_episode,
)
from lbmd_spiel._kernels.jit import compiled
from lbmd_spiel._learning.learner import Learner, RandomStream
from lbmd_spiel._validation import finite_number


def play_flattened(
    tree: Tree, learners: Sequence[Learner], chance: RandomStream, episodes: int
) -> None:
    first, second = (learner.memory for learner in learners)
    kernel = compiled(self_play, learners[0].memory_class)
    kernel(first, second, tree.nodes, tree.thresholds, chance.state, episodes)


def play_sampled(
    game: pyspiel.Game, learners: Sequence[Learner], chance: RandomStream, episodes: int
) -> None:
    """Steps OpenSpiel states, adding each infoset to its player's treeplex when first met."""
    key, mid_game = infoset_key(game), pays_mid_game(game)
    sequences, paid = [0, 0], [0.0, 0.0]

    def collect(state: pyspiel.State, player: int) -> float:
        earned = finite_number("A return", state.player_return(player))
        reward, paid[player] = earned - paid[player], earned
        return reward

    def choose(state: pyspiel.State, player: int) -> int:
        learner, legal_actions = learners[player], state.legal_actions(player)
        infoset = learner.treeplex._visit(key(state, player), sequences[player], legal_actions)
        choice = learner.act(infoset, collect(state, player) if mid_game else 0.0)
        sequences[player] = learner.treeplex.starts[infoset] + choice
        return legal_actions[choice]

    with _whole_episodes(learners):
        for _ in range(episodes):
            sequences[:], paid[:] = (0, 0), (0.0, 0.0)
            terminal = play_episode(game, choose, chance.uniform)
            for player, learner in enumerate(learners):
                learner.finish(collect(terminal, player))


@contextlib.contextmanager
def _whole_episodes(learners: Sequence[Learner]) -> Iterator[None]:
    """Holds Ctrl-C back until the block ends, and leaves no episode half played."""
    held: list[int] = []
    handler = signal.getsignal(signal.SIGINT)
    hold = callable(handler) and threading.current_thread() is threading.main_thread()
    if hold:
        signal.signal(signal.SIGINT, lambda number, frame: held.append(number))
    try:
        yield
    finally:
        for learner in learners:
            learner.abandon()
        if hold:
            signal.signal(signal.SIGINT, handler)
        if held:
            signal.raise_signal(signal.SIGINT)
