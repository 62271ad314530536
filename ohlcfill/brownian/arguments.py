"""Checks on the arrays that `moments` and `densities` are given."""

import numpy as np
from numpy.typing import ArrayLike

from ohlcfill.base.arrays import Floats
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import reason
from ohlcfill.brownian.kernel.shape import Statistics
from ohlcfill.settings import LARGEST


def broadcast(**arguments: ArrayLike | None) -> tuple[tuple[int, ...], dict[str, Floats]]:
    """The common shape of the arguments that are not None, and each of them flat."""
    given = {name: value for name, value in arguments.items() if value is not None}
    try:
        arrays = np.broadcast_arrays(*(np.asarray(value, float) for value in given.values()))
    except (TypeError, ValueError) as error:
        raise OhlcfillError(
            f"{', '.join(given)} must be numbers, in shapes that fit together: {reason(error)}"
        ) from None
    for name, array in zip(given, arrays, strict=True):
        if not (np.abs(array) <= LARGEST).all():
            raise OhlcfillError(f"{name} has a value that is not finite, or is over 1e100; mend it")
    return arrays[0].shape, {name: a.ravel() for name, a in zip(given, arrays, strict=True)}


def check_bars(statistics: Statistics, sigma: Floats) -> None:
    high = np.inf if statistics.high is None else statistics.high
    low = -np.inf if statistics.low is None else statistics.low
    close = np.zeros(len(sigma)) if statistics.close is None else statistics.close
    wrong = (high < np.maximum(close, 0)) | (low > np.minimum(close, 0))
    if wrong.any():
        raise OhlcfillError(
            f"bar {wrong.argmax()} is not measured from its open: it needs low <= 0 <= high, with "
            "the close between; pass log(price / open) or price - open, not raw prices"
        )
    if ((sigma < 0) | ((sigma == 0) & (high != low))).any():
        raise OhlcfillError("sigma must be above 0, except for a flat bar")
