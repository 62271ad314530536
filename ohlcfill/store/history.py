"""A symbol's source bars as they were read, which the folder keeps so that it can be refilled."""

import io
from itertools import pairwise
from typing import IO, NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars, Origin
from ohlcfill.bars.flags import CLEAN
from ohlcfill.bars.repair import unusable
from ohlcfill.base.arrays import Array, Ints
from ohlcfill.base.zones import DAY
from ohlcfill.settings import Model
from ohlcfill.store.manifest import Stock

_FIELDS = [
    ("stamp", "<i8"),
    ("wall", "<i8"),
    ("open", "<f8"),
    ("high", "<f8"),
    ("low", "<f8"),
    ("close", "<f8"),
    ("sigma", "<f8"),
    ("has_open", "<i8"),
]
_VWAP_FIELDS = [("vwap", "<f8"), ("volume", "<f8"), ("turnover", "<f8")]
RECORD = np.dtype(_FIELDS + _VWAP_FIELDS)
_SHORT_RECORD = np.dtype(_FIELDS)  # for a file with none of the last three, as all of version 1 are
_PRICES = ("open", "high", "low", "close")
_EXTRAS = ("sigma", "vwap", "volume", "turnover")
_UNITS = {"month": "M8[M]", "day": "M8[D]"}


class Series(NamedTuple):
    """What stored bars do not say about themselves."""

    name: str
    where: str  # for messages
    kind: str
    zone: str | None
    extras: tuple[str, ...] = ()  # the other numbers that are in use


def to_records(bars: Bars) -> Array:
    records = np.empty(len(bars), RECORD)
    records["stamp"], records["wall"] = bars.stamp, bars.wall
    records["has_open"] = bars.has_open
    numbers = dict(zip(_PRICES, bars.prices, strict=True))
    for name, values in (numbers | {role: bars.extra(role) for role in _EXTRAS}).items():
        records[name] = np.where(np.isnan(values), np.nan, values + 0.0)  # one pattern of bits each
    return records


def to_bars(records: Array, series: Series) -> Bars:
    count = len(records)
    origin = Origin(series.where, "stored bar")
    return Bars(
        symbols=(series.name,),
        named=True,
        kind=series.kind,
        zone=series.zone,
        origins=(origin._replace(has_open=False), origin),
        symbol=np.zeros(count, np.int32),
        stamp=records["stamp"].copy(),
        wall=records["wall"].copy(),
        prices=np.array([records[name] for name in _PRICES]),
        extras={role: records[role].copy() for role in series.extras},
        flag=np.zeros(count, np.uint8),
        origin=records["has_open"].astype(np.int32),
        line=np.arange(1, count + 1),
    )


def usable_only(bars: Bars, model: Model) -> Bars:
    return bars.take(unusable(bars, model) == CLEAN)


def stock_of(bars: Bars, model: Model) -> Stock:
    """For the rows of one period, by stamp."""
    return Stock(len(usable_only(bars, model)), int(bars.stamp[0]), int(bars.stamp[-1]))


def period_of(stamp: int, period: str) -> str:
    return str(np.datetime64(int(stamp) // DAY, "D").astype(_UNITS[period]))


def by_period(stamps: Ints, period: str) -> dict[str, slice]:
    """Runs of sorted stamps, by the month or day of each: its own date, or its date in UTC."""
    keys = (stamps // DAY).astype("M8[D]").astype(_UNITS[period])
    edges = [0, *(np.flatnonzero(keys[1:] != keys[:-1]) + 1).tolist(), len(keys)]
    return {str(keys[start]): slice(start, stop) for start, stop in pairwise(edges) if start < stop}


def parse(data: bytes) -> Array | None:
    """The records of a file, or None if it does not open."""
    try:
        stored = np.load(io.BytesIO(data), allow_pickle=False)
    except Exception:  # NumPy hands a damaged header to Python's parser, which may raise anything
        return None
    if not isinstance(stored, np.ndarray) or stored.ndim != 1 or not len(stored):
        return None
    if stored.dtype != _SHORT_RECORD:
        return stored if stored.dtype == RECORD else None
    records = np.empty(len(stored), RECORD)
    for name, _ in _FIELDS:
        records[name] = stored[name]
    for name, _ in _VWAP_FIELDS:
        records[name] = np.nan
    return records


def write(records: Array, file: IO[bytes]) -> None:
    if all(np.isnan(records[name]).all() for name, _ in _VWAP_FIELDS):
        records = records[[name for name, _ in _FIELDS]].astype(_SHORT_RECORD)
    # np.save writes through the descriptor, and would report a full disk without its cause.
    np.lib.format.write_array_header_1_0(file, np.lib.format.header_data_from_array_1_0(records))
    file.write(records.tobytes())
