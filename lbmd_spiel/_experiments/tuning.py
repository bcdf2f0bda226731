"""Finds good constants in a wide grid without running all of its points."""

import itertools
from collections.abc import Mapping, Sequence

from lbmd_spiel._peers.grids import Grid

# A position on each axis of a grid.
Point = tuple[int, ...]

_SOLVED = 1e-12


class Search:
    """Runs the axes' starts and every second value, then moves to better neighbours until none is.

    A short search, for a game that is dear to score, begins with the starts alone.

    Attributes:
      scores: the final NashConv of each point that was run, or infinity if it failed.
    """

    def __init__(self, grid: Grid, is_short: bool) -> None:
        self._grid = grid
        self._sizes = [len(axis.values) for axis in grid.values()]
        starts = [tuple(axis.values.index(axis.start) for axis in grid.values())]
        if not is_short:
            starts += [tuple(a.values.index(a.default or a.start) for a in grid.values())]
            starts += itertools.product(*(range(1, size, 2) for size in self._sizes))
        self._starts = list(dict.fromkeys(starts))
        self.scores: dict[Point, float] = {}

    @property
    def best(self) -> Point:
        """A tie goes to the earlier point, so the search does not drift across a plateau."""
        return min(self.scores, key=self.scores.__getitem__, default=self._starts[0])

    def constants(self, point: Point) -> Mapping[str, float]:
        axes = zip(self._grid.items(), point, strict=True)
        return {name: axis.values[position] for (name, axis), position in axes}

    def pending(self) -> list[Point]:
        """Returns the points to run next, or none when the search is over."""
        if not self._grid:
            return []
        axes = range(len(self._grid))
        # A larger step often needs more regularisation, and only a diagonal move finds that.
        moves = [*([axis] for axis in axes), axes[:2]]
        batches = [self._starts, *map(self._neighbours, moves)]
        untried = ([point for point in batch if point not in self.scores] for batch in batches)
        return next(filter(None, untried), [])

    def raised(self, point: Point) -> Point:
        """Returns the next point up in the constants that rise, as far as the grid goes."""
        axes = zip(self._grid.values(), point, strict=True)
        return tuple(min(at + axis.rises, len(axis.values) - 1) for axis, at in axes)

    def _neighbours(self, moving_axes: Sequence[int]) -> list[Point]:
        positions = (
            [k for k in (at - 1, at + 1) if 0 <= k < size] if axis in moving_axes else [at]
            for axis, (at, size) in enumerate(zip(self.best, self._sizes, strict=True))
        )
        return list(itertools.product(*positions))

    def on_edge(self, choice: Point) -> list[str]:
        """Returns the constants that might have done better beyond their grid."""
        scores = self.scores.values()
        # Where all score alike, or the best solves the game, no other value would show more.
        if not scores or not _SOLVED < min(scores) < max(scores):
            return []
        chosen = self.constants(choice)
        return [name for name, axis in self._grid.items() if axis.is_edge(chosen[name])]


class Recheck:
    """Follows a search on part of the budget, whose winner may be too greedy for all of it.

    It runs the winner for the whole budget, and raises its caution for as long as that helps.
    """

    def __init__(self, search: Search) -> None:
        self._search = search
        self.scores: dict[Point, float] = {}

    @property
    def best(self) -> Point:
        return min(self.scores, key=self.scores.__getitem__, default=self._search.best)

    def pending(self) -> list[Point]:
        if self._search.pending():
            return []
        points = dict.fromkeys([self.best, self._search.raised(self.best)])
        return [point for point in points if point not in self.scores]
