"""Payoff arrays as OpenSpiel matrix games."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import numpy.typing as npt
import pyspiel

from lbmd_spiel._errors import GameError
from lbmd_spiel._games.checks import accepted, check_payoffs
from lbmd_spiel._games.labels import distinct_labels, one_line
from lbmd_spiel._games.limits import MAX_MATRIX_CELLS, check_limit

Matrix = npt.NDArray[np.float64]

UNPLAYED_CURE = "or pass unplayed=VALUE, the row player's payoff for pairs that were never played"
_SHAPE_CURE = "pass the row player's payoffs as rows of equal length, like [[1, -1], [-1, 1]]"


def check_cells(count: int) -> None:
    check_limit(count, MAX_MATRIX_CELLS, "matrix cells")


def payoff_matrix(values: Any, allow_blanks: bool = False) -> Matrix:
    """Returns the values as a finite, real, non-empty 2-D array, with NaN for allowed blanks."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise GameError(f"the payoff array is ragged; {_SHAPE_CURE}") from None
    if array.size == 0:
        raise GameError(f"the payoff array is empty; {_SHAPE_CURE}")
    if array.ndim != 2:
        raise GameError(f"the payoff array must be 2-D, not of shape {array.shape}; {_SHAPE_CURE}")
    check_cells(array.size)
    if np.ma.is_masked(values) and not allow_blanks:
        raise GameError(f"the payoff array has masked entries; fill them in, {UNPLAYED_CURE}")
    if array.dtype.kind not in "biufO":
        raise GameError(f"payoffs must be real numbers, not {array.dtype.name}; convert them")
    try:
        matrix = array.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise GameError(f"payoffs must be real numbers: {one_line(str(error))}") from None
    if np.ma.is_masked(values):
        matrix[values.mask] = np.nan
    for row, column in np.argwhere(np.isinf(matrix) if allow_blanks else ~np.isfinite(matrix)):
        raise GameError(
            f"payoff [{row}, {column}] is {array[row, column]}; replace it with a finite number"
            + (f", {UNPLAYED_CURE}" if np.isnan(matrix[row, column]) else "")
        )
    return matrix


@np.errstate(over="ignore", invalid="ignore")
def fill_unplayed(matrices: list[Matrix], payoff: float | None) -> list[Matrix]:
    """Puts the row player's payoff in place of NaN. The column player gets the rest of the sum."""
    if payoff is None:
        return matrices
    blank = np.isnan(matrices[0])
    if blank.all():
        raise GameError("no pair of actions has a payoff; give at least one")
    for row, column in np.argwhere(blank != np.isnan(matrices[-1])):
        raise GameError(f"only one player has payoff [{row}, {column}]; give both, or neither")
    total = (matrices[0] + matrices[-1])[~blank][0]
    payoffs = payoff, total - payoff
    return [np.where(blank, own, matrix) for matrix, own in zip(matrices, payoffs, strict=False)]


def matrix_game(
    row_payoffs: Matrix,
    column_payoffs: Matrix | None = None,
    *,
    row_labels: Sequence[str] = (),
    column_labels: Sequence[str] = (),
    title: str = "",
) -> pyspiel.MatrixGame:
    """Builds a matrix game, zero-sum unless the column player's payoffs are given."""
    if column_payoffs is None:
        column_payoffs = -row_payoffs
    check_payoffs(row_payoffs, column_payoffs)
    rows, columns = row_payoffs.shape
    game = pyspiel.create_matrix_game(
        "matrix",
        one_line(title),
        distinct_labels(row_labels or [f"row{row}" for row in range(rows)]),
        distinct_labels(column_labels or [f"col{column}" for column in range(columns)]),
        # Adding 0.0 turns -0.0 into 0.0, so that equal games print alike.
        (row_payoffs + 0.0).tolist(),
        (column_payoffs + 0.0).tolist(),
    )
    accepted.set(game, True)
    return game


def matrix_fields(game: pyspiel.MatrixGame | pyspiel.TensorGame) -> dict[str, Any]:
    """Returns the arguments of `pyspiel.create_matrix_game` for this game, by name."""
    matrix = game.as_matrix_game() if isinstance(game, pyspiel.TensorGame) else game
    return {
        "short_name": game.get_type().short_name,
        "long_name": game.get_type().long_name,
        "row_names": [matrix.row_action_name(row) for row in range(matrix.num_rows())],
        "col_names": [matrix.col_action_name(column) for column in range(matrix.num_cols())],
        "row_utilities": matrix.row_utilities().tolist(),
        "col_utilities": matrix.col_utilities().tolist(),
    }


def matrix_from_fields(fields: dict[str, Any]) -> pyspiel.MatrixGame:
    names = [fields["row_names"], fields["col_names"]]
    payoffs = [payoff_matrix(fields[key]) for key in ("row_utilities", "col_utilities")]
    if any(matrix.shape != (len(names[0]), len(names[1])) for matrix in payoffs):
        raise ValueError("the payoffs do not match the action names")
    return pyspiel.create_matrix_game(
        fields["short_name"], fields["long_name"], *names, *(matrix.tolist() for matrix in payoffs)
    )
