"""From the manifest of an earlier version to today's. No other file needs to change its form."""

import os
import re
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.flags import RESCALED, SPIKE
from ohlcfill.bars.repair import repair
from ohlcfill.base.arrays import Array, distinct
from ohlcfill.base.messages import Message, counted, quoted
from ohlcfill.base.zones import DAY
from ohlcfill.evidence.vwap import has_a_false_one
from ohlcfill.settings import Model
from ohlcfill.store import history
from ohlcfill.store.checksums import BROKEN, seal_of, seal_of_bytes
from ohlcfill.store.folder import Folder
from ohlcfill.store.manifest import VERSION, Entry, Manifest, PeriodFiles, Stock
from ohlcfill.store.names import PERIOD_NAME, key_of, paths_file, source_file, symbol_home
from ohlcfill.store.paths import read_paths, stamps_of


def migrated(folder: Folder, old: Manifest) -> tuple[Manifest, dict[str, Message]]:
    """With a fault for each symbol that has lost rows with no trace, as when both files go."""
    if old.version == VERSION:
        return old, {}
    symbols = _surveyed(folder, old) if old.version == 1 else old.symbols
    faults = {}
    for symbol, entry in symbols.items():
        entry.provisional |= _was_filled_wrongly(folder, old, symbol, entry)
        gone = old.version_1_rows.get(symbol, 0) - entry.rows
        if gone > 0 and all(own.source != BROKEN for own in entry.periods.values()):
            cause = f"{quoted(symbol)}: {counted(gone, 'stored row')} went missing, paths and all"
            faults[symbol] = Message(cause, ("send its history again",))
    return replace(old, symbols=symbols, version=VERSION), faults


def _surveyed(folder: Folder, old: Manifest) -> dict[str, Entry]:
    """Version 1 recorded nothing about its files. One that does not open is sealed as broken."""
    filled = defaultdict(set)
    for name in os.listdir(folder.root):
        if match := re.fullmatch(rf"(.*)\.({PERIOD_NAME})\.parquet", name):
            filled[match[1]].add(match[2])
    symbols = {}
    for symbol, entry in old.symbols.items():
        sources = (folder.root / symbol_home(symbol)).glob("_*.npy")
        names = filled[key_of(symbol)] | {path.stem[1:] for path in sources}
        names = {name for name in names if re.fullmatch(PERIOD_NAME, name)}
        periods = {name: _period(folder, old, symbol, name) for name in sorted(names)}
        symbols[symbol] = replace(entry, periods=periods)
    return symbols


def _period(folder: Folder, manifest: Manifest, symbol: str, period: str) -> PeriodFiles:
    path = folder.root / paths_file(symbol, period)
    table = read_paths(path)
    paths = BROKEN if table is None else seal_of(path)
    data = folder.read(source_file(symbol, period)) or b""
    records = history.parse(data)
    runs = history.by_period(records["stamp"], "month" if len(period) == len("2024-03") else "day")
    if list(runs) != [period]:
        return PeriodFiles(0, _lost_stock(period, table), BROKEN, paths)

    stock = history.stocks_of(_bars_of([records], manifest), runs, _model_of(manifest))[period]
    if not stock.bars and not path.exists():
        paths = None
    return PeriodFiles(len(records), stock, seal_of_bytes(data), paths)


def _was_filled_wrongly(folder: Folder, old: Manifest, symbol: str, entry: Entry) -> bool:
    """Version 1 knew of no bad prints, and version 2 believed any VWAP inside its bar."""
    if old.version == 2 and not old.settings["vwap"]:
        return False
    files = (folder.read(source_file(symbol, period)) for period in entry.periods)
    bars, model = _bars_of([history.parse(data or b"") for data in files], old), _model_of(old)
    if old.version == 2:
        return has_a_false_one(repair(bars, model, old.settings["skip"]).bars, model.log)
    return bool(np.isin(repair(bars, model, skip=False).flag, (RESCALED, SPIKE)).any())


def _bars_of(parts: list[Array], manifest: Manifest) -> Bars:
    uses_sigma = manifest.settings["sigma"] == "column"
    return history.to_bars(parts, history.Series("", "", "", None, uses_sigma))


def _model_of(manifest: Manifest) -> Model:
    return Model(scale=manifest.settings["scale"], given=manifest.settings["given"])


def _lost_stock(period: str, paths: pa.Table | None) -> Stock:
    """What its paths show that a period held. With none, any bar in it will do."""
    if paths is not None and len(stamps := distinct(stamps_of(paths))):
        return Stock(len(stamps), int(stamps[0]), int(stamps[-1]))
    start = np.datetime64(period)
    first, after = (int(day.astype("M8[D]").astype(np.int64)) * DAY for day in (start, start + 1))
    return Stock(1, first, after - 1)
