"""Limits on a forecast's size, well above real use, so that a slip of the finger fails at once."""

from bayespop.errors import InputError

MAX_HORIZON = 300
MAX_DRAWS = 100_000
MAX_DRAW_YEARS = 5_000_000  # about 17 GB of results


def check_size(horizon: int, draws: int) -> None:
    """Refuse a forecast that is empty or far too large."""
    if not 1 <= horizon <= MAX_HORIZON:
        raise InputError(f"The horizon is {horizon}.\nGive a number of years from 1 to {MAX_HORIZON}.")
    if not 1 <= draws <= MAX_DRAWS:
        raise InputError(f"{draws:,} draws were asked for.\nAsk for 1 to {MAX_DRAWS:,}; 2,000 serve most uses.")
    if horizon * draws > MAX_DRAW_YEARS:
        raise InputError(
            f"{draws:,} draws of {horizon} years would not fit in memory.\n"
            f"Keep draws times horizon at or below {MAX_DRAW_YEARS:,}."
        )
