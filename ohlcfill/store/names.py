"""What the files of a backfill folder are called."""

import hashlib
import re

MANIFEST, BACKUP, LOCK = "_ohlcfill.json", "_ohlcfill.backup", "_ohlcfill.lock"
STAGING, COMMITTED = "_ohlcfill.staging", "_ohlcfill.committed"
# What other programs leave about, which no reader minds.
HARMLESS = {"lost+found", ".DS_Store", ".gitkeep", "Thumbs.db"}
GUIDE = None  # in place of a symbol


def key_of(symbol: str) -> str:
    """A name that any file system takes, and that differs for symbols differing only in case."""
    slug = re.sub(r"[^A-Za-z0-9]+", "-", symbol)[:32].strip("-") or "symbol"
    return f"{slug}-{hashlib.sha256(symbol.encode(errors='replace')).hexdigest()[:12]}"


def paths_file(symbol: str, period: str) -> str:
    return f"{key_of(symbol)}.{period}.parquet"


def source_folder(symbol: str | None) -> str:
    return "_guide" if symbol is None else f"_bars/{key_of(symbol)}"


def source_file(symbol: str | None, period: str) -> str:
    return f"{source_folder(symbol)}/_{period}.npy"
