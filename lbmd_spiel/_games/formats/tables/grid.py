"""A table's cells, parsed once into arrays that the layout rules slice and test."""

import array
import dataclasses
import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lbmd_spiel._games.formats.tables.cells import Cell, parse_cell
from lbmd_spiel._games.labels import quoted
from lbmd_spiel._games.limits import MAX_MATRIX_CELLS, check_limit

Rows = dict[str, Sequence[Any]]  # The cells of each row, by its place, such as "line 3".

_DECIMAL = Cell(0.0, 0.0, None, bare=True, numeric=True, blank=False, empty=False, has_comma=False)
_FIELDS = np.dtype(list(zip(Cell._fields, "ddO?????", strict=True)))


@dataclasses.dataclass
class Reading:
    """The user's options, and what the rules have to tell the user."""

    row_labels: bool | None = None
    column_labels: bool | None = None
    unplayed: float | None = None
    payoff_column: str | None = None
    doubts: list[str] = dataclasses.field(default_factory=list)  # Each becomes a warning.
    changes: list[str] = dataclasses.field(default_factory=list)  # What was dropped or filled in.
    used: list[np.ndarray] = dataclasses.field(default_factory=list)  # The `ids` of cells.

    def labels(self, axis: str) -> bool | None:
        return self.row_labels if axis == "row" else self.column_labels

    def use(self, cells: "Grid") -> None:
        """Accounts for cells as payoffs, labels, titles or totals. Any others get a warning."""
        self.used.append(cells.ids)


@dataclasses.dataclass(frozen=True)
class Grid:
    """Arrays of one shape, indexed together. Those without a comment are the fields of `Cell`."""

    source: np.ndarray  # Text, or a number from a data frame or a workbook.
    places: np.ndarray
    ids: np.ndarray  # Each cell's number in the grid that was parsed.
    absent: np.ndarray  # The cell's line ended before it.
    payoff: np.ndarray  # Numeric, and of a kind that this table's payoffs are.
    value: np.ndarray
    comma_value: np.ndarray
    pair: np.ndarray
    bare: np.ndarray
    numeric: np.ndarray
    blank: np.ndarray
    empty: np.ndarray
    has_comma: np.ndarray

    def __getitem__(self, key: Any) -> "Grid":
        return Grid(*(getattr(self, name)[key] for name in self.__dataclass_fields__))

    def __len__(self) -> int:
        return len(self.source)

    @property
    def transposed(self) -> "Grid":
        return Grid(*(getattr(self, name).T for name in self.__dataclass_fields__))

    @property
    def width(self) -> int:
        return self.source.shape[1]

    @property
    def place(self) -> str:
        return self.places.flat[0]

    @functools.cached_property
    def texts(self) -> list[str]:
        return list(map(str, self.source.flat))

    @functools.cached_property
    def lengths(self) -> np.ndarray:
        """Of each row, without the empty cells at its end."""
        return ends(~self.empty)

    def row(self, index: int) -> "Grid":
        return self[index, : self.lengths[index]]

    def trimmed(self) -> "Grid":
        return self[:, self.empty.all(axis=0).argmin() : self.lengths.max()]


def ends(mask: np.ndarray) -> np.ndarray:
    """Returns the position after the last true entry of each row."""
    return (mask.shape[1] - mask[:, ::-1].argmax(axis=1)) * mask.any(axis=1)


def check_area(cells: int) -> None:
    """Long form takes three cells for a payoff. The payoffs themselves are counted later."""
    check_limit(cells, 3 * MAX_MATRIX_CELLS, "table cells", "remove stray cells, or rows")


def parse_rows(rows: Rows) -> Grid:
    lengths = np.array([len(cells) for cells in rows.values()])
    check_area(len(rows) * int(lengths.max()))
    absent = np.arange(lengths.max()) >= lengths[:, None]
    source = np.full(absent.shape, "", dtype=object)
    source[~absent] = np.fromiter(itertools.chain.from_iterable(rows.values()), object)
    return dataclasses.replace(parse_grid(source, list(rows)), absent=absent)


def parse_grid(source: np.ndarray, places: Sequence[str]) -> Grid:
    """Plain decimals are read in bulk, and each other spelling once, however often it comes."""
    value = _decimals(source)
    is_decimal = np.isfinite(value)
    spellings: dict[str, int] = {}
    codes = np.full(source.shape, -1)
    codes[~is_decimal] = [spellings.setdefault(str(x), len(spellings)) for x in source[~is_decimal]]
    cells = np.array([*map(parse_cell, spellings), _DECIMAL], dtype=_FIELDS)
    fields = {name: cells[name][codes] for name in Cell._fields}
    for name in ("value", "comma_value"):
        np.copyto(fields[name], value, where=is_decimal)
    row_places = np.broadcast_to(np.array(places, dtype=object)[:, None], source.shape)
    ids = np.arange(source.size, dtype=np.int32).reshape(source.shape)
    return Grid(source, row_places, ids, np.zeros_like(is_decimal), fields["numeric"], **fields)


def _decimals(source: np.ndarray) -> np.ndarray:
    # Words would each cost an exception, and float() would read the label '1_2' as 12.
    remaining = (math.nan if type(x) is str and (x >= "A" or "_" in x) else x for x in source.flat)
    values = array.array("d")
    while len(values) < source.size:
        try:
            values.extend(map(float, remaining))
        except ValueError:
            values.append(math.nan)
    return np.array(values).reshape(source.shape)


@dataclasses.dataclass(frozen=True)
class Table:
    """Cells under their column labels. Either list of labels may be empty."""

    cells: Grid
    columns: list[str]
    rows: list[str] = dataclasses.field(default_factory=list)
    label_columns: int | None = None  # How many still hold row labels, if the source says so.
    header_place: str = ""

    def name(self, index: int) -> str:
        return self.columns[index] if self.columns else ""

    def key(self, index: int) -> str:
        """Without a header, columns are counted from 0, as pandas names them."""
        return self.name(index) if self.columns else str(index - (self.label_columns or 0))

    def heading(self, index: int) -> str:
        name = self.name(index)
        return quoted(name) if name else f"{self.key(index) or index} (from 0)"

    def without(self, rows: Sequence[int] = (), columns: Sequence[int] = ()) -> "Table":
        if not rows and not columns:
            return self
        kept_rows = np.delete(np.arange(len(self.cells)), list(rows))
        kept_columns = np.delete(np.arange(self.cells.width), list(columns))
        return Table(
            self.cells[np.ix_(kept_rows, kept_columns)],
            self.columns and [self.columns[index] for index in kept_columns],
            self.rows and [self.rows[index] for index in kept_rows],
        )


def joined_levels(levels: Sequence[Sequence[str]]) -> list[str]:
    """Makes one label of each action's levels, without a level that tells none apart."""
    telling = [level for level in levels if len(set(level)) > 1] or levels[-1:]
    return [" / ".join(filter(None, parts)) for parts in zip(*telling, strict=True)]
