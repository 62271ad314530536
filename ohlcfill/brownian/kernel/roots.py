"""Newton's method inside brackets, for many rising functions at once."""

from collections.abc import Callable

import numpy as np

from ohlcfill.base.arrays import Floats, Ints

_MOST_STEPS = 80  # enough for halving alone to exhaust a float
# After a Newton step the error is about the step's square, but after halving it is the step itself.
_HALVING_PENALTY = 1e3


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
    tolerances = np.broadcast_to(tolerance, guess.shape)
    last_step = step_before = 2 * (upper - lower)
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        value, slope = function(x, rows)
        lower = np.where(value < 0, x, lower)
        upper = np.where(value < 0, upper, x)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            newton = x - value / slope
        # A step that leaves the bracket, or does not shrink, gives way to halving the bracket.
        sound = (newton >= lower) & (newton <= upper) & (np.abs(newton - x) <= step_before / 2)
        moved = np.where(sound, newton, (lower + upper) / 2)
        step = np.abs(moved - x)
        roots[rows] = moved

        going = np.flatnonzero(np.where(sound, step, _HALVING_PENALTY * step) > tolerances)
        rows, x, tolerances = rows[going], moved[going], tolerances[going]
        lower, upper = lower[going], upper[going]
        step_before, last_step = last_step[going], step[going]
    return roots
