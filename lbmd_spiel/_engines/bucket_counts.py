"""How many card buckets a user may ask for."""

from lbmd_spiel._errors import InputError
from lbmd_spiel._validation import whole_number

DEFAULT_BUCKETS, MOST_BUCKETS = 60, 256


def checked_buckets(count: object) -> int | None:
    if count is None:
        return None
    if (number := whole_number("buckets", count)) > MOST_BUCKETS:
        raise InputError(f"buckets must be at most {MOST_BUCKETS}, not {number}.")
    return number
