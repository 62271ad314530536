"""The Python functions. Their keywords are the command line's options; see docs/reference.md."""

import datetime as dt
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ohlcfill.base.arrays import Floats, distinct
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.brownian.arguments import broadcast, check_bars
from ohlcfill.brownian.moments import MomentGrid
from ohlcfill.brownian.shape import Known
from ohlcfill.jobs.fill import fill_rows
from ohlcfill.jobs.profile import learn_profile
from ohlcfill.jobs.sample import Draws, sample_context, sample_rows
from ohlcfill.jobs.score import score_rows
from ohlcfill.jobs.sigma import sigma_rows
from ohlcfill.model.profile import Profile
from ohlcfill.output.typed import to_frame
from ohlcfill.pipeline.place import prepare
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.settings import Options, build_settings

if TYPE_CHECKING:
    import pandas as pd

_Path = str | os.PathLike[str]


class _Reading(TypedDict, total=False):
    column: Mapping[str, str | int] | Sequence[str] | None
    symbol: str | None
    start: str | dt.date | None
    end: str | dt.date | None
    delimiter: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    date_format: str | None
    bad_bars: Literal["repair", "skip", "fail"] | None
    report: _Path | None
    tz: str | dt.tzinfo | None
    input_tz: str | dt.tzinfo | None
    scale: Literal["log", "linear"] | None


class _Adding(TypedDict, total=False):
    add: Iterable[str] | None


class _Sigma(_Reading, _Adding, total=False):
    pass


class _Timing(_Reading, total=False):
    session: str | None
    calendar: str | None
    bar_length: str | dt.timedelta | None
    stamp: Literal["start", "end"] | None


class _Profiled(_Timing, _Adding, total=False):
    profile: Profile | _Path | None


class _Score(_Profiled, total=False):
    band: float | None


class _Gridded(_Profiled, total=False):
    steps: int | None
    every: str | dt.timedelta | None
    at: float | Iterable[float] | Iterable[str | dt.time] | None
    ends: Literal["both", "open", "close"] | None
    sigma: str | float | None
    clock: Literal["mixture", "mean"] | None


class _Fill(_Gridded, _Score, total=False):
    given: Literal["hlc", "hc", "lc", "hl", "h", "l", "c"] | None
    quantiles: float | str | Iterable[float] | None


class _Sample(_Gridded, total=False):
    bars: bool
    paths: int | None
    seed: int | None


def _checked(options: Options, allowed: Any) -> Options:
    if unknown := options.keys() - allowed.__optional_keys__:
        known = ", ".join(sorted(allowed.__optional_keys__))
        raise UsageError(f"unknown keyword {min(unknown)!r}; the keywords are {known}")
    return options


def _context(options: Options, allowed: Any) -> Resolved:
    return Resolved.of(build_settings(_checked(options, allowed)))


def _sources(bars: Any) -> Sequence[Any]:
    return bars if isinstance(bars, list | tuple) else [bars]


def fill(bars: Any, **options: Unpack[_Fill]) -> "pd.DataFrame":
    """The expected path and its band inside every bar.

    `bars` is a path, a pandas DataFrame, anything with an Arrow stream, or a list of these. The
    keywords are the options of `ohlcfill fill`, with `start` and `end` for --from and --until:

        fill("daily.csv", steps=390, sigma="gk")
        fill(frame, calendar="XNYS", every="5min", quantiles=[0.05, 0.95])

    The columns are [symbol,] bar, [time,] t, price, variance, lower, upper.
    """
    return to_frame(fill_rows(prepare(_sources(bars), _context(options, _Fill))))


def sigma(bars: Any, **options: Unpack[_Sigma]) -> "pd.DataFrame":
    """One row a bar: its prices as used, its σ by each estimator, p_high_first and its flag."""
    return to_frame(sigma_rows(_sources(bars), _context(options, _Sigma)))


def profile(bars: Any, **options: Unpack[_Timing]) -> Profile:
    """Learn volatility time from intraday bars. Several symbols or inputs pool into one profile."""
    return learn_profile(_sources(bars), _context(options, _Timing))


def score(bars: Any, **options: Unpack[_Score]) -> "pd.DataFrame":
    """Hide each session of intraday bars behind its daily bar, and score every estimator."""
    return to_frame(score_rows(_sources(bars), _context(options, _Score)))


def sample(source: Any, /, **options: Unpack[_Sample]) -> "pd.DataFrame":
    """Random paths that agree with every bar; with `bars=True`, finer bars that add up to it.

    sample("daily.csv", paths=100, seed=1)
    sample("daily.csv", bars=True, every="1min", session="09:30-16:00", seed=1)
    """
    draws = Draws.of(_checked(options, _Sample))
    return to_frame(sample_rows(prepare(_sources(source), sample_context(options)), draws))


def moments(
    t: ArrayLike,
    high: ArrayLike | None = None,
    low: ArrayLike | None = None,
    close: ArrayLike | None = None,
    sigma: ArrayLike = 1.0,
) -> tuple[Floats, Floats]:
    """E[B(t)] and Var[B(t)], each as bars × times, for Brownian motion on [0, 1] from B(0) = 0.

    `high`, `low` and `close` are measured from the open, as log(price / open) or price - open.
    One that is left out is not conditioned on. A single number counts as one bar or one time.
    """
    (time_shape, times), (bar_shape, values) = (
        broadcast(t=t),
        broadcast(sigma=sigma, high=high, low=low, close=close),
    )
    if len(time_shape) > 1 or len(bar_shape) > 1:
        raise OhlcfillError("times and bars must each be a number or a one-dimensional array")
    if ((times["t"] < 0) | (times["t"] > 1)).any():
        raise OhlcfillError("t is the fraction of the bar that has passed; keep it from 0 to 1")
    known = Known(values.get("high"), values.get("low"), values.get("close"))
    check_bars(known, values["sigma"])
    grid, count = distinct(times["t"]), len(values["sigma"])
    pair = MomentGrid([grid[None]]).moments(known, values["sigma"])
    mean, variance = (part.reshape(count, len(grid)) for part in pair)
    if known.close is not None:
        mean[:, grid == 1] = known.close[:, None]
    if np.array_equal(grid, times["t"]):
        return mean, variance
    columns = np.searchsorted(grid, times["t"])
    return mean[:, columns], variance[:, columns]
