"""Limits on games that are read from files or arrays, or stored node by node."""

from lbmd_spiel._errors import GameTooLargeError

MAX_FILE_BYTES = 200_000_000
MAX_MATRIX_CELLS = 4_000_000
MAX_LISTED_PAYOFFS = 2 * MAX_MATRIX_CELLS
# Each player is an axis of the payoffs, and NumPy may have no more than 32.
MAX_LISTED_PLAYERS = 30
MAX_FILE_NODES = 2_000_000
# OpenSpiel's parser, best response and CFR recurse once a move on the C++ stack.
MAX_DEPTH = 5_000
# Sums and differences of payoffs must stay finite, and so must their squares.
MAX_PAYOFF = 1e150
MAX_RECORDED_NODES = 500_000
MAX_RECORDED_TENSOR_ENTRIES = 500_000_000


def check_limit(count: int, limit: int, unit: str, cure: str = "use a smaller game") -> None:
    if count > limit:
        raise GameTooLargeError(
            f"the game is too large: over the limit of {limit:,} {unit}; {cure}"
        )
