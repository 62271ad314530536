"""The checksums that a folder records. They are part of its format, and must never change."""

import numpy as np

from ohlcfill.base.arrays import Array

_ROW_FIELDS = ("stamp", "open", "high", "low", "close", "sigma")


def row_checksums(records: Array) -> Array:
    """A 64-bit checksum for each source record: SplitMix64's finaliser, folded over its fields."""
    total = np.zeros(len(records), np.uint64)
    for field in _ROW_FIELDS:
        bits = np.ascontiguousarray(records[field]).view(np.uint64)
        total += (bits + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
        total = (total ^ (total >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
        total = (total ^ (total >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
        total ^= total >> np.uint64(31)
    return total
