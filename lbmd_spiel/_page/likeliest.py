"""Visits a tree from its likeliest nodes on, and keeps as many as a page has room and time for."""

import dataclasses
import heapq
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from lbmd_spiel._page.document import Record, packed
from lbmd_spiel._reporting.progress import report

# The rest of 5 MB is for the scripts, the curve and the leaks.
MOST_BYTES = 4_000_000
_BYTES_A_LINK = len(',"to":1000000')


class Branch(NamedTuple):
    """Attributes:
    move: its place among its node's moves.
    interest: at most 1. The product along a line decides what is visited first.
    place: what the tree's `visit` needs to make the node behind it.
    """

    move: int
    interest: float
    place: Any


@dataclasses.dataclass
class Node:
    """Attributes:
    facts: have a record for each move under "moves", if it has branches.
    work: the share of a page's time that it took, by count and never by the clock.
    """

    facts: Record
    branches: list[Branch]
    work: float

    def record(self) -> Record:
        return self.facts


# Each node comes with its parent's place in the order, and the move from there.
Visits = Iterator[tuple[Node, int, int]]


def likeliest_first(
    root: Any, visit: Callable[[list[Any]], Sequence[Node]], batch: int = 1
) -> Visits:
    """`visit` turns up to `batch` places into nodes at a time. It stops when time is up."""
    ties, visited, work = itertools.count(), 0, 0.0
    waiting = [(-1.0, next(ties), -1, -1, root)]
    while waiting and work < 1.0:
        taken = [heapq.heappop(waiting) for _ in range(min(batch, len(waiting)))]
        nodes = visit([place for *_, place in taken])
        for (rank, _, parent, move, _), node in zip(taken, nodes, strict=True):
            yield node, parent, move
            for each in node.branches:
                entry = rank * each.interest, next(ties), visited, each.move, each.place
                heapq.heappush(waiting, entry)
            visited, work = visited + 1, work + node.work


def what_fits(visits: Visits) -> Record:
    """Returns the records. A move has the number of its node under "to", if that is among them."""
    records: list[Record] = []
    size, work, branches = 0, 0.0, 0
    for node, parent, move in visits:
        record = node.record()
        size += len(packed(record)) + _BYTES_A_LINK
        if size > MOST_BYTES:
            break
        if records:
            records[parent]["moves"][move]["to"] = len(records)
        records.append(record)
        work, branches = work + node.work, branches + len(node.branches)
        report("Drawing the policy", max(size / MOST_BYTES, work))
    return {"nodes": records, "whole": len(records) > branches}


def likeliest_few(probabilities: Sequence[float] | np.ndarray, count: int) -> list[int]:
    """Returns all places in their own order or, of more than that many, the likeliest first."""
    if len(probabilities) <= count:
        return list(range(len(probabilities)))
    return np.argsort(-np.asarray(probabilities), kind="stable")[:count].tolist()
