"""What the steps of the table reader hand to each other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

IsPayoff = Callable[[str], bool]


@dataclass
class Reading:
    """The user's options, and what the steps have to tell the user."""

    row_labels: bool | None = None
    column_labels: bool | None = None
    doubts: list[str] = field(default_factory=list)  # Each becomes a warning.
    changes: list[str] = field(default_factory=list)  # What was dropped, filled in or reshaped.


class Row(NamedTuple):
    place: str  # Such as "line 3".
    cells: list[str]


class Sheet(NamedTuple):
    """Rows of equal length under their header. Any row labels are still among the cells."""

    header: list[str]  # Empty, or one name a column.
    rows: list[Row]
    is_payoff: IsPayoff
    label_columns: int | None = None  # Where the source itself says how many there are.
    header_place: str = ""

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    def column(self, index: int) -> list[str]:
        return [row.cells[index] for row in self.rows]

    def name(self, index: int) -> str:
        return self.header[index] if self.header else ""


class Table(NamedTuple):
    """Cells of payoffs, with their labels apart. A list of labels may be empty."""

    row_labels: list[str]
    column_labels: list[str]
    rows: list[Row]

    def without_columns(self, dropped: set[int]) -> "Table":
        def kept(cells: list[str]) -> list[str]:
            return [cell for index, cell in enumerate(cells) if index not in dropped]

        rows = [Row(row.place, kept(row.cells)) for row in self.rows] if dropped else self.rows
        return Table(self.row_labels, kept(self.column_labels), rows)

    def without_rows(self, dropped: set[int]) -> "Table":
        labels = [label for index, label in enumerate(self.row_labels) if index not in dropped]
        rows = [row for index, row in enumerate(self.rows) if index not in dropped]
        return Table(labels, self.column_labels, rows)


def joined_levels(levels: Sequence[Sequence[str]]) -> list[str]:
    """Makes one label of each action's levels, without a level that tells none apart."""
    telling = [level for level in levels if len(set(level)) > 1] or levels[-1:]
    return [" / ".join(filter(None, parts)) for parts in zip(*telling, strict=True)]
