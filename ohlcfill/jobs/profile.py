"""`profile`: learn volatility time from intraday bars."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ohlcfill.errors import counted, warn
from ohlcfill.jobs.context import Context
from ohlcfill.jobs.intraday import ENOUGH_DAYS, Sessions, collapse
from ohlcfill.timing.profile import Profile, learn


def learn_profile(sources: Sequence[Any], context: Context) -> Profile:
    sessions = collapse(sources, context)
    if len(sessions.day) < ENOUGH_DAYS:
        warn(
            f"only {counted(len(sessions.day), 'day')} to learn from, which is too few for a "
            f"steady profile; give {ENOUGH_DAYS} or more"
        )
    return profile_of(sessions)


def profile_of(sessions: Sessions) -> Profile:
    """Each symbol is scaled to the same mean variance, so that the liveliest does not rule."""
    squares, symbol = sessions.squares, sessions.symbol
    variance = np.bincount(symbol, squares.sum(axis=1))[symbol] / np.bincount(symbol)[symbol]
    squares /= variance[:, None]
    return learn(sessions.t, squares, sessions.session, sessions.zone, sessions.names)
