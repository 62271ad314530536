from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from typing import Literal

import pandas as pd

from ohlcfill.api.calling import (
    Columns,
    Duration,
    Path,
    Source,
    Zone,
    listed,
    public,
    resolve,
)
from ohlcfill.jobs.twap import twap_rows
from ohlcfill.model.clock.profile import Profile
from ohlcfill.output.typed import to_frame
from ohlcfill.settings.questions import build_window


@public
def twap(
    bars: Source,
    *,
    window: str | tuple[float, float] | tuple[str, str] | None = None,
    sigma: str | float | None = "ml",
    scale: Literal["log", "linear"] | None = "log",
    band: float | None = 1.96,
    profile: Profile | Path | None = None,
    clock: Literal["mixture", "mean"] | None = "mixture",
    add: Iterable[str] | None = None,
    session: str | None = None,
    tz: Zone | None = None,
    input_tz: Zone | None = None,
    calendar: str | None = None,
    bar_length: Duration | None = None,
    stamp: Literal["start", "end"] | None = "start",
    column: Columns | None = None,
    symbol: str | None = None,
    start: str | dt.date | None = None,
    end: str | dt.date | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    date_format: str | None = None,
    bad_bars: Literal["repair", "skip", "fail"] | None = None,
    report: Path | None = None,
    threads: int | None = None,
) -> pd.DataFrame:
    """The expected time-weighted average price over each bar, or over a window of it.

    The columns are [symbol,] bar, price, variance, lower and upper. For example:

        twap("daily.csv", profile="us-stock", window="15:00-16:00")

    Parameters
    ----------
    bars
        A path, a pandas DataFrame, anything with an Arrow stream, or a list of these.

    Other Parameters
    ----------------
    window
        Average over just these clock times (15:00-16:00) or fractions of the bar (0.5-1).
    sigma
        How to get each bar's sigma: ml (maximum likelihood, the default), gk, meilijson, const, or
        a number, which is the sigma of one bar.
    scale
        Work in log prices (the default), or linear for spreads, yields and negative prices.
    band
        Standard deviations from the estimate to lower and upper. The default is 1.96, which holds
        95% of prices.
    profile
        Use the market's own pace through the day: us-stock for shares, us-equity for index funds,
        fx, crypto, or a file from the profile command. Its hours become the default.
    clock
        Average over the profile's clocks (the default), or use its mean clock alone.
    add
        Add columns: symbol.
    session
        The trading hours, like 09:30-16:00, 18:00-17:00 or 09:30-12:00,13:00-16:00.
    tz
        The zone of the session and the output, like America/New_York.
    input_tz
        The zone of stamps that carry none. The default is the session's.
    calendar
        Take hours, half days and the zone from an exchange, like XNYS.
    bar_length
        How long a bar is: 5min, 1d, 1w, 1mo... or next, for bars that each run to the next stamp.
        The default comes from the gaps between stamps.
    stamp
        Which end of its bar a stamp marks. The default is start.
    column
        Say which column has a role, by its heading or its position from 1. It may be given for
        several roles: symbol, date, time, open, high, low, close, sigma, vwap, volume, turnover,
        entry, stop, target, event_time, event_symbol. With symbol=A+B, the symbol is the text of
        both columns.
    symbol
        The symbol of inputs that have no symbol column.
    start
        Use only bars on or after this date.
    end
        Use only bars on or before this date.
    delimiter
        The separator, such as ';' or tab, if it is not detected.
    decimal
        The decimal mark, if it is not detected.
    encoding
        The text encoding, such as cp1252, if it is not detected.
    date_format
        The dates' strptime format, like %d/%m/%Y, if it is not detected.
    bad_bars
        Mend bad bars, drop them, or stop at the first. The default is to mend them, but to refuse a
        file that seems misread.
    report
        Write a CSV of every bar repaired or skipped, and every spike.
    threads
        How many threads compute. The default is one for each core, and the result is the same.
    """
    resolved = resolve(locals())
    return to_frame(twap_rows(listed(bars), resolved, build_window({"window": window})))
