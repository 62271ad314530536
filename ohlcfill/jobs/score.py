"""`score`: hide each session behind its daily bar, and compare the estimates with what happened."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Index, groups
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import counted, quoted
from ohlcfill.brownian.moments import MomentGrid
from ohlcfill.brownian.shape import Known
from ohlcfill.jobs.profile import profile_of
from ohlcfill.model.profile import Profile
from ohlcfill.model.scale import estimate, measure
from ohlcfill.output.rows import Rows, single
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.sessions import ENOUGH_DAYS, Sessions, collapse
from ohlcfill.settings import Model

_CLOCKS = ("clock", "mean", "mixture")
_SIGMAS = ("gk", "ml", "meilijson", "const")
_TEXT = ("symbol", "estimator", "clock", "sigma")
_COLUMNS = (*_TEXT, "mse", "relative_mse", "mean_relative_mse", "coverage", "days")
_ROUNDING = 1e-9  # of the range: a price this near the band is in it

Folds = list[tuple[Index, Profile]]  # days, and the profile that serves them


class Guess(NamedTuple):
    estimator: str
    clock: str
    sigma: str
    mean: Floats
    variance: Floats | None


def score_rows(sources: Sequence[Any], context: Resolved) -> Rows:
    model, sessions = context.settings.model, collapse(sources, context)
    weights = {
        code: sessions.take(rows).squares.mean(axis=0) for code, rows in groups(sessions.symbol)
    }
    if context.profile:
        sessions = _unseen(sessions, context.profile)
    records = []
    for code, rows in groups(sessions.symbol):
        days, symbol = sessions.take(rows), sessions.bars.symbols[code]
        if context.profile:
            folds: Folds = [(slice(None), context.profile)]
        elif len(days.day) > 1:
            folds = _cross_fitted(days, symbol)
        else:
            warn(f"left out {quoted(symbol)}, which has only one whole session")
            continue
        records += [
            (symbol, *g[:3], *_scores(days, g, weights[code], model))
            for g in _guesses(days, folds, model)
        ]
    if not records:
        raise OhlcfillError("one session cannot score itself; give more days, or --profile")
    columns = {
        name: np.array(values, object if name in _TEXT else None)
        for name, values in zip(_COLUMNS, zip(*records, strict=True), strict=True)
    }
    if not (sessions.bars.named or "symbol" in model.add):
        del columns["symbol"]
    return single({**columns})._replace(metadata=context.describe())


def _unseen(sessions: Sessions, profile: Profile) -> Sessions:
    seen = np.array([name in profile._learned_from for name in sessions.names])
    if seen.all():
        raise OhlcfillError(
            "the profile was learned from these very days, which would flatter it; "
            "leave out --profile, and even days will serve odd ones"
        )
    if seen.any():
        warn(f"left out {counted(int(seen.sum()), 'day')} that the profile was learned from")
    return sessions.take(~seen)


def _cross_fitted(days: Sessions, symbol: str) -> Folds:
    if len(days.day) < 2 * ENOUGH_DAYS:
        warn(
            f"{quoted(symbol)} has only {len(days.day)} days, which is too few for steady clocks "
            f"from half of them; give {2 * ENOUGH_DAYS} or more"
        )
    even, odd = slice(0, None, 2), slice(1, None, 2)
    return [(odd, profile_of(days.take(even))), (even, profile_of(days.take(odd)))]


def _guesses(days: Sessions, folds: Folds, model: Model) -> Iterator[Guess]:
    high, low, close = measure(days.prices, model.scale == "log")
    sigmas = {
        name: estimate(days.prices, days.symbol, replace(model, sigma=name))[0] for name in _SIGMAS
    }

    def guess(estimator: str, clock: str, sigma: str) -> Guess:
        known = Known(high, low, close) if estimator == "hlc" else Known(None, None, close)
        mean, variance = np.empty((2, *days.path.shape))
        for rows, profile in folds:
            grid = days.t[None] if clock == "clock" else profile._clocks(days.t, clock == "mixture")
            pair = MomentGrid([grid]).moments(known.take(rows), sigmas[sigma or "const"][rows])
            mean[rows], variance[rows] = (part.reshape(-1, len(days.t)) for part in pair)
        return Guess(estimator, clock, sigma, mean, variance)

    yield from (guess("line", clock, "") for clock in _CLOCKS[:2])
    nearer, further = np.where(high < -low, high, low), np.where(high < -low, low, high)
    tents = np.array([np.interp(3 * days.t, np.arange(4), corner) for corner in np.eye(4)[1:]])
    yield Guess("zigzag", "clock", "", np.array([nearer, further, close]).T @ tents, None)
    yield from (guess("hlc", clock, sigma) for sigma in _SIGMAS for clock in _CLOCKS)


def _scores(
    days: Sessions, guess: Guess, weights: Floats, model: Model
) -> tuple[float, float, float, float, int]:
    """The paper's MSE, RMSE and MRSE, the band's coverage of the inner points, and the days."""
    miss = days.path - guess.mean
    error, size = miss[:, 1:] ** 2 @ weights, days.path[:, 1:] ** 2 @ weights
    coverage = np.nan
    if guess.variance is not None:
        slack = _ROUNDING * np.ptp(days.path, axis=1, keepdims=True)
        coverage = (np.abs(miss) <= model.band * np.sqrt(guess.variance) + slack)[:, 1:-1].mean()
    return (
        error.mean() / len(weights),
        error.sum() / size.sum(),
        (error / size).mean(),
        coverage,
        len(error),
    )
