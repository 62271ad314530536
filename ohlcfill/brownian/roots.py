"""Newton's method inside brackets, for many rising functions at once."""

from collections.abc import Callable

import numpy as np

from ohlcfill.base.arrays import Floats, Ints

_MOST_STEPS = 80  # enough for halving alone to exhaust a float


def solve(
    function: Callable[[Floats, Ints], tuple[Floats, Floats]],
    guess: Floats,
    lower: Floats,
    upper: Floats,
    tolerance: Floats | float,
) -> Floats:
    """The roots. `function(x, rows)` gives the value and slope of those rows at x.

    Each root stops at its own first step under `tolerance`, so it does not depend on the others.
    """
    roots = guess.copy()
    rows: Ints = np.arange(len(guess))
    x = guess
    small = np.broadcast_to(tolerance, guess.shape)
    last = before = 2 * (upper - lower)
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        value, slope = function(x, rows)
        lower, upper = np.where(value < 0, x, lower), np.where(value < 0, upper, x)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            newton = x - value / slope
        sound = (newton >= lower) & (newton <= upper) & (np.abs(newton - x) <= before / 2)
        moved = np.where(sound, newton, (lower + upper) / 2)
        before, last = last, np.abs(moved - x)
        roots[rows] = moved
        going = np.flatnonzero(np.where(sound, last, 1e3 * last) > small)
        state = (moved, lower, upper, small, last, before)
        x, lower, upper, small, last, before = (part[going] for part in state)
        rows = rows[going]
    return roots
