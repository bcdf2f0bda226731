"""One player's frozen policy."""

import abc
import dataclasses
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pyspiel

from lbmd_spiel._core.snapshot import Snapshot
from lbmd_spiel._core.spiel.naming import infoset_key, observed_view
from lbmd_spiel._core.treeplex.keyed import KeyedTreeplex

# Up to this many, a game's infosets can all be listed in an export.
FEW_INFOSETS = 500_000
# Checkpoints and exported policies keep an abstraction under this key.
ABSTRACTION_KEY = "buckets"

ActionProbabilities = list[tuple[int, float]]
Rows = Mapping[str, ActionProbabilities]
# JSON data, or None for uniform play.
Unlisted = dict[str, Any] | None


class PolicyTable(abc.ABC):
    """One player's frozen policy, in the form that suits its engine.

    Attributes:
      naming: how the keys of `rows` name infosets.
      complete: whether `rows` lists every infoset of the game.
    """

    naming: str
    complete: bool

    @property
    def abstraction(self) -> np.ndarray | None:
        """The stored form of the abstraction that its infosets go by, if they do."""
        return None

    @abc.abstractmethod
    def at(self, state: pyspiel.State, player: int) -> ActionProbabilities:
        """Returns (action, probability) pairs, or none if its game lacks the state's infoset."""

    @abc.abstractmethod
    def rows(self) -> Iterator[tuple[str, ActionProbabilities]]: ...

    @abc.abstractmethod
    def unlisted(self) -> Unlisted:
        """Says what is played where `rows` is silent, as docs/checkpoints.md describes."""

    def rows_by_number(self, engine: Any) -> Callable[[np.ndarray], np.ndarray] | None:
        """Returns what gives [infosets, actions] for that engine's numbers, if it needs no tree."""
        return None

    def listing_all_if_few(self) -> "PolicyTable":
        """Returns an equal table that is complete, if the game is small enough for that."""
        return self

    @abc.abstractmethod
    def snapshot(self) -> Snapshot:
        """Returns it as plain data. The header's "kind" says which class reads that back."""

    @abc.abstractmethod
    def check(self) -> None:
        """Raises ValueError or LookupError if it came from a damaged snapshot."""


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class KeyedTable(PolicyTable):
    """A policy whose infosets are looked up by name. If it is not complete, they may still grow.

    An infoset that it does not list plays by its view, else by its number of actions, and else
    uniformly.
    """

    treeplex: KeyedTreeplex
    behaviour: np.ndarray  # [sequences]
    naming: str
    complete: bool
    views: Mapping[str, list[float]] = dataclasses.field(default_factory=dict)
    by_size: Mapping[int, list[float]] = dataclasses.field(default_factory=dict)

    @classmethod
    def from_rows(
        cls, rows: Rows, naming: str, complete: bool, unlisted: Unlisted = None
    ) -> "KeyedTable":
        """Builds a table from rows. Every infoset gets the empty parent, which look-ups ignore."""
        treeplex, behaviour = KeyedTreeplex(), [1.0]
        for key, row in rows.items():
            treeplex.visit(key, 0, [action for action, _ in row])
            behaviour += [probability for _, probability in row]
        return cls(
            treeplex,
            np.array(behaviour),
            naming,
            complete,
            checked_views(unlisted),
            checked_sizes(unlisted),
        )

    def at(self, state: pyspiel.State, player: int) -> ActionProbabilities:
        infoset = self.treeplex.index.get(infoset_key(self.naming)(state, player))
        row = [] if infoset is None else self.row(infoset)
        if row or self.complete:
            return row
        view = observed_view(state, player) if self.views else ""
        return self.unlisted_row(view, state.legal_actions(player))

    def unlisted_row(self, view: str, legal_actions: list[int]) -> ActionProbabilities:
        size = len(legal_actions)
        probabilities = self.views.get(view) or self.by_size.get(size) or [1.0 / size] * size
        return list(zip(legal_actions, probabilities, strict=True))

    def unlisted(self) -> Unlisted:
        sizes = {"sizes": list(self.by_size.values())} if self.by_size else {}
        return {"views": dict(self.views), **sizes} if self.views or sizes else None

    def row(self, infoset: int) -> ActionProbabilities:
        """Returns an infoset's pairs, or none if it was found after the policy was read."""
        sequences = self.treeplex.sequences(infoset)
        probabilities = self.behaviour[sequences].tolist()
        return list(zip(self.treeplex.actions[sequences], probabilities, strict=False))

    def rows(self) -> Iterator[tuple[str, ActionProbabilities]]:
        for infoset, key in enumerate(self.treeplex.keys):
            if row := self.row(infoset):
                yield key, row

    def snapshot(self) -> Snapshot:
        header = {"kind": "keyed", "naming": self.naming, "complete": self.complete}
        header |= self.unlisted() or {"views": {}}
        snapshot = Snapshot(header, {"behaviour": self.behaviour})
        snapshot.attach("treeplex", self.treeplex.snapshot())
        return snapshot

    @classmethod
    def from_snapshot(cls, snapshot: Snapshot) -> "KeyedTable":
        treeplex, header = KeyedTreeplex.from_snapshot(snapshot.part("treeplex")), snapshot.header
        behaviour, views = snapshot.arrays["behaviour"], header["views"]
        return cls(
            treeplex, behaviour, header["naming"], header["complete"], views, checked_sizes(header)
        )

    def check(self) -> None:
        infoset_key(self.naming)
        checked_views(self.unlisted())
        starts = np.asarray(self.treeplex.starts)
        # A treeplex that is still growing has infosets that came after the policy was read.
        check_rows(
            starts if self.complete else starts[starts <= len(self.behaviour)], self.behaviour
        )


def check_rows(starts: np.ndarray, behaviour: np.ndarray) -> None:
    """Raises ValueError unless each infoset has a distribution. `starts` must rise from 1."""
    if behaviour.dtype != float or behaviour.shape != (starts[-1],) or not behaviour.min() >= 0.0:
        raise ValueError("its probabilities do not fit its infosets")
    if not (abs(np.add.reduceat(behaviour, np.r_[0, starts[:-1]]) - 1.0) < 1e-6).all():
        raise ValueError("one of its rows is no distribution over actions")


def checked_views(unlisted: Unlisted) -> dict[str, list[float]]:
    views = unlisted["views"] if unlisted else {}
    for row in views.values():
        if not (min(row) >= 0.0 and abs(sum(row) - 1.0) < 1e-9):
            raise ValueError("the policy of one of its views is no distribution")
    return views


def checked_sizes(unlisted: Unlisted) -> dict[int, list[float]]:
    rows = {len(row): row for row in (unlisted or {}).get("sizes", ())}
    return checked_views({"views": rows})  # type: ignore[return-value]
