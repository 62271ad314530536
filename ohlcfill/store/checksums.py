"""The checksums that a folder records. They are part of its format, and must never change."""

import zlib
from pathlib import Path

import numpy as np

from ohlcfill.base.arrays import Array

Seal = tuple[int, int]  # a file's size in bytes, and its CRC-32
BROKEN: Seal = (-1, 0)  # no file has it

_ROW_FIELDS = ("stamp", "open", "high", "low", "close", "sigma")
_LATER_FIELDS = ("vwap", "volume", "turnover")  # these count only where they are known


def seal_of_bytes(data: bytes) -> Seal:
    return len(data), zlib.crc32(data)


def seal_of(path: Path) -> Seal | None:
    """None if there is no such file."""
    size = checksum = 0
    try:
        with path.open("rb") as file:
            while piece := file.read(1 << 20):
                size, checksum = size + len(piece), zlib.crc32(piece, checksum)
    except FileNotFoundError:
        return None
    return size, checksum


def row_checksums(records: Array) -> Array:
    """A 64-bit checksum for each source record."""
    total = np.zeros(len(records), np.uint64)
    for field in _ROW_FIELDS:
        total = _fold(total, records[field])
    has_later = np.any([~np.isnan(records[field]) for field in _LATER_FIELDS], axis=0)
    for field in _LATER_FIELDS if has_later.any() else ():
        total = np.where(has_later, _fold(total, records[field]), total)
    return total


def _fold(total: Array, values: Array) -> Array:
    """SplitMix64's finaliser (Steele, Lea and Flood, 2014)."""
    bits = np.ascontiguousarray(values).view(np.uint64)
    total = total + (bits + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    total = (total ^ (total >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    total = (total ^ (total >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return total ^ (total >> np.uint64(31))
