"""A symbol's source bars as they were read, which the folder keeps so that it can be refilled."""

from itertools import pairwise
from typing import IO, NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars, Origin
from ohlcfill.base.arrays import Array, Ints
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.zones import DAY
from ohlcfill.settings import PRICES
from ohlcfill.store.folder import Folder, bars_file

RECORD = np.dtype(
    [
        ("stamp", "<i8"),
        ("wall", "<i8"),
        *((name, "<f8") for name in (*PRICES, "sigma")),
        ("has_open", "<i8"),
    ]
)
_UNITS = {"month": "M8[M]", "day": "M8[D]"}


def to_records(bars: Bars) -> Array:
    records = np.empty(len(bars), RECORD)
    records["stamp"], records["wall"] = bars.stamp, bars.wall
    sigma = bars.extra("sigma")
    for name, values in zip((*PRICES, "sigma"), (*bars.prices, sigma), strict=True):
        records[name] = np.where(np.isnan(values), np.nan, values + 0.0)  # one pattern of bits each
    records["has_open"] = bars.has_open
    return records


class Series(NamedTuple):
    """What stored bars do not say about themselves."""

    symbol: str
    kind: str
    zone: str | None
    has_sigma: bool


def to_bars(records: Array, series: Series, where: str) -> Bars:
    count = len(records)
    return Bars(
        symbols=(series.symbol,),
        named=True,
        kind=series.kind,
        zone=series.zone,
        origins=(Origin(where, "stored bar", False), Origin(where, "stored bar", True)),
        symbol=np.zeros(count, np.int32),
        stamp=records["stamp"].copy(),
        wall=records["wall"].copy(),
        prices=np.array([records[name] for name in PRICES]),
        extras={"sigma": records["sigma"].copy()} if series.has_sigma else {},
        flag=np.zeros(count, np.uint8),
        origin=records["has_open"].astype(np.int32),
        line=np.arange(1, count + 1),
    )


def by_period(stamps: Ints, period: str) -> dict[str, slice]:
    """Runs of sorted stamps, by the month or day of each: its own date, or its date in UTC."""
    keys = (stamps // DAY).astype("M8[D]").astype(_UNITS[period])
    edges = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist(), len(keys)]
    return {str(keys[a]): slice(a, b) for a, b in pairwise(edges) if a < b}


def read(folder: Folder, symbol: str, period: str) -> Array:
    path = folder.root / bars_file(symbol, period)
    try:
        return np.load(path, allow_pickle=False).astype(RECORD, casting="no")
    except (ValueError, TypeError, EOFError):
        raise OhlcfillError(
            f"{path} is damaged; restore it, or resend the symbol with --replace"
        ) from None


def write(file: IO[bytes], records: Array) -> None:
    # np.save writes through the descriptor, and would report a full disk without its cause.
    np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(records))
    file.write(records.tobytes())
