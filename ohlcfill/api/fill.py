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
    Times,
    Zone,
    listed,
    public,
    resolve,
)
from ohlcfill.jobs.fill import fill_rows
from ohlcfill.model.clock.profile import Profile
from ohlcfill.output.typed import to_frame
from ohlcfill.pipeline.prepare import prepare


@public
def fill(
    bars: Source,
    *,
    steps: int | None = None,
    every: Duration | None = None,
    at: Times | None = None,
    ends: Literal["both", "open", "close"] | None = None,
    sigma: str | float | None = "ml",
    scale: Literal["log", "linear"] | None = "log",
    band: float | None = 1.96,
    profile: Profile | Path | None = None,
    clock: Literal["mixture", "mean"] | None = "mixture",
    given: Literal["hlc", "hc", "lc", "hl", "h", "l", "c"] | None = "hlc",
    quantiles: float | str | Iterable[float] | None = None,
    add: Iterable[str] | None = None,
    guide: Source | None = None,
    correlation: float | None = None,
    vwap: bool = False,
    known: Source | None = None,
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
    """The expected path and its band inside every bar.

    The columns are [symbol,] bar, [time,] t, price, variance, lower and upper. For example:

        fill("daily.csv", steps=390)
        fill(frame, calendar="XNYS", profile="us-equity", every="5min", quantiles=[0.05, 0.95])

    Parameters
    ----------
    bars
        A path, a pandas DataFrame, anything with an Arrow stream, or a list of these.

    Other Parameters
    ----------------
    steps
        Cut each bar into N equal steps, which gives N + 1 rows. The default is 100, but 10 for bar
        and 240 for simulate.
    every
        Give a point each 30s, 5min, 1h... of trading time, and one at the close.
    at
        Give only these fractions of the bar (0.25,0.5) or clock times (10:00,15:45). A time may
        have a zone of its own after it: 16:00 Europe/London.
    ends
        Which end points to keep. The default is both, but open with every= where one bar ends as
        the next begins.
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
    given
        Which of the high, low and close to use besides the open. The default is hlc.
    quantiles
        Add quantiles of the price: 0.025,0.5 adds the columns q2_5 and q50.
    add
        Add columns: symbol, sigma, tau, flag, mode, expected_price, beta, correlation.
    guide
        Follow finer bars, or plain prices, of one related market, such as an index fund's minutes.
        Dated bars then need trading hours.
    correlation
        The correlation with the guide, from -1 to 1, in place of the estimate.
    vwap
        Also use each bar's volume-weighted average price, from its own column or from turnover over
        volume.
    known
        Finer bars of the same symbols, with holes. Their prices pass through, the holes are filled,
        and a last column says which rows were known.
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
    return to_frame(fill_rows(prepare(listed(bars), resolved)))
