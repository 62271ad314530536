"""From a version 1 folder, which recorded nothing about its files, to a manifest that does."""

import os
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.flags import RESCALED, SPIKE
from ohlcfill.bars.repair import repair
from ohlcfill.base.arrays import Array, distinct
from ohlcfill.base.zones import DAY
from ohlcfill.settings import Model
from ohlcfill.store import history
from ohlcfill.store.checksums import BROKEN, seal_of, seal_of_bytes
from ohlcfill.store.decoding import PERIOD_NAME
from ohlcfill.store.folder import Folder
from ohlcfill.store.manifest import Entry, Manifest, Period, Stock
from ohlcfill.store.names import key_of, paths_file, source_file, source_folder
from ohlcfill.store.paths import read_paths, stamps_of


def surveyed(folder: Folder, old: Manifest) -> Manifest:
    """The manifest with every file in it. One that does not open is sealed as broken."""
    filled = defaultdict(set)
    for name in os.listdir(folder.root):
        if match := re.fullmatch(rf"(.*)\.({PERIOD_NAME})\.parquet", name):
            filled[match[1]].add(match[2])
    symbols = {}
    for symbol, entry in old.symbols.items():
        names = sorted(filled[key_of(symbol)] | _source_periods(folder, symbol))
        periods = {name: _period(folder, old, symbol, name) for name in names}
        provisional = _has_bad_prints(folder, old, symbol, names)
        symbols[symbol] = replace(entry, periods=periods, provisional=provisional)
    return replace(old, symbols=symbols, version_1_rows=None)


def unaccounted_rows(old: Manifest, symbol: str, entry: Entry) -> int:
    """How many source rows are gone with no trace, as when a month lost both its files."""
    if old.version_1_rows is None or any(own.source == BROKEN for own in entry.periods.values()):
        return 0
    return max(old.version_1_rows[symbol] - entry.rows, 0)


def _source_periods(folder: Folder, symbol: str) -> set[str]:
    try:
        names = os.listdir(folder.root / source_folder(symbol))
    except FileNotFoundError:
        return set()
    matches = (re.fullmatch(rf"_({PERIOD_NAME})\.npy", name) for name in names)
    return {match[1] for match in matches if match}


def _period(folder: Folder, manifest: Manifest, symbol: str, period: str) -> Period:
    path = folder.root / paths_file(symbol, period)
    table = read_paths(path)
    paths = BROKEN if table is None else seal_of(path)
    data = folder.read(source_file(symbol, period)) or b""
    records = history.parse(data)
    if records is None or list(history.by_period(records["stamp"], _unit(period))) != [period]:
        stamps = np.zeros(0, np.int64) if table is None else distinct(stamps_of(table))
        if len(stamps):
            return Period(0, Stock(len(stamps), int(stamps[0]), int(stamps[-1])), BROKEN, paths)
        return Period(0, _whole_of(period), BROKEN, paths)

    stock = history.stock_of(_bars_of(records, manifest), _model_of(manifest))
    if not stock.bars and not path.exists():
        paths = None
    return Period(len(records), stock, seal_of_bytes(data), paths)


def _has_bad_prints(folder: Folder, manifest: Manifest, symbol: str, periods: list[str]) -> bool:
    """Version 1 knew of none, so such a symbol's paths are not yet those of one `fill`."""
    files = (history.parse(folder.read(source_file(symbol, period)) or b"") for period in periods)
    records = [np.zeros(0, history.RECORD), *(own for own in files if own is not None)]
    bars = _bars_of(np.concatenate(records), manifest)
    flags = repair(bars, _model_of(manifest), skip=False).flag
    return bool(np.isin(flags, (RESCALED, SPIKE)).any())


def _bars_of(records: Array, manifest: Manifest) -> Bars:
    extras = ("sigma",) if manifest.settings["sigma"] == "column" else ()
    return history.to_bars(records, history.Series("", "", "", None, extras))


def _model_of(manifest: Manifest) -> Model:
    return Model(scale=manifest.settings["scale"], given=manifest.settings["given"])


def _unit(period: str) -> str:
    return "month" if len(period) == len("2024-03") else "day"


def _whole_of(period: str) -> Stock:
    """For a period of which nothing is known: any bar in it will do."""
    start = np.datetime64(period)
    first, after = (int(day.astype("M8[D]").astype(np.int64)) * DAY for day in (start, start + 1))
    return Stock(1, first, after - 1)
