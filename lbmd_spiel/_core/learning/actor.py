"""Plays one episode at a time for a learner, which may have many such actors."""

import functools
from typing import Any

import numpy as np

from lbmd_spiel._core.kernels.jit import typed_for
from lbmd_spiel._core.learning import steps
from lbmd_spiel._core.learning.cells import WIDTH
from lbmd_spiel._core.learning.learner import Learner
from lbmd_spiel._core.learning.trajectory import Trajectory, new_trajectory
from lbmd_spiel._core.snapshot import Snapshot


class Actor:
    """Owns a trajectory, and hands it to the learner's table when the episode ends.

    Other actors may have changed the table meanwhile. The estimates stay unbiased, because they
    are weighted by the probabilities that the episode was played with.
    """

    def __init__(self, learner: Learner) -> None:
        self.learner, self.trajectory = learner, new_trajectory()
        self.make_room()

    def make_room(self) -> None:
        """Grows the trajectory to the depth and the width that the learner's treeplex has now."""
        self._room_for = self.learner.num_infosets
        progress, taken, probabilities = self.trajectory
        treeplex = self.learner.treeplex
        shape = treeplex.depth + 1, treeplex.width + -treeplex.width % WIDTH  # Rows are in blocks.
        if shape != probabilities.shape:
            self.trajectory = Trajectory(progress, np.zeros(shape[0], taken.dtype), np.zeros(shape))
            self.trajectory.steps[: len(taken)] = taken
            self.trajectory.probabilities[: len(taken), : probabilities.shape[1]] = probabilities

    @property
    def last_sequence(self) -> int:
        """The own sequence played so far in this episode."""
        if not (depth := self.trajectory.progress[0]["depth"]):
            return 0
        step = self.trajectory.steps[depth - 1]
        return self.learner.treeplex.starts[step["infoset"]] + int(step["choice"])

    def act(self, infoset: int, reward: float) -> int:
        """Takes the reward since the last decision, and returns a position among the actions."""
        learner = self.learner
        if infoset >= self._room_for:
            if infoset >= learner.num_infosets:
                learner.add_new_infosets()
            self.make_room()
        return self._act(learner.table, self.trajectory, infoset, reward)

    def played_probabilities(self, infoset: int) -> np.ndarray:
        """Returns the distribution that the latest `act` drew from."""
        treeplex = self.learner.treeplex
        size = treeplex.starts[infoset + 1] - treeplex.starts[infoset]
        return self.trajectory.probabilities[treeplex.lengths[treeplex.parents[infoset]], :size]

    def finish(self, reward: float) -> None:
        self._finish(self.learner.table, self.trajectory, reward)

    def abandon(self) -> None:
        """Forgets the episode under way, which has taught nothing yet."""
        self.trajectory.progress[0] = 0, 1.0, 0.0

    def snapshot(self) -> Snapshot:
        depth, reach, episode_return = self.trajectory.progress[0].item()
        arrays = {
            "path": self.trajectory.steps[:depth],
            "probabilities": self.trajectory.probabilities[:depth],
            "reach": np.array(reach),
            "episode_return": np.array(episode_return),
        }
        return Snapshot({}, arrays if depth else {})

    def restore(self, snapshot: Snapshot) -> None:
        """Checks the stored episode against the treeplex, since kernels do not check bounds."""
        if not snapshot.arrays:
            return
        names = "path", "probabilities", "reach", "episode_return"
        path, probabilities, *numbers = (snapshot.arrays[name] for name in names)
        values = probabilities, *numbers, *(path[name] for name in path.dtype.names or ())
        if not all(np.isfinite(each).all() for each in values):
            raise ValueError("it holds a value that is not finite")
        treeplex, sequence = self.learner.treeplex, 0
        self.make_room()
        for depth, (infoset, choice) in enumerate(path[["infoset", "choice"]].tolist()):
            size = treeplex.starts[infoset + 1] - treeplex.starts[infoset]
            row = probabilities[depth, :size]
            if treeplex.parents[infoset] != sequence or choice >= size or row[choice] <= 0:
                raise ValueError("its episode leaves its tree")
            sequence = treeplex.starts[infoset] + choice
            self.trajectory.probabilities[depth, :size] = row
        self.trajectory.steps[: len(path)] = path
        self.trajectory.progress[0] = len(path), *numbers

    @functools.cached_property
    def _act(self) -> Any:
        return typed_for(steps.act, self.learner.table, self.trajectory, 0, 0.0)

    @functools.cached_property
    def _finish(self) -> Any:
        return typed_for(steps.finish, self.learner.table, self.trajectory, 0.0)
