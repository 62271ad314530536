"""Random numbers that depend only on a key and a counter, so that any path can be drawn alone."""

import numpy as np
from numpy.typing import NDArray

from ohlcfill.base.arrays import Floats, Ints

Keys = NDArray[np.uint64]


def mix(keys: Keys, values: NDArray[np.generic]) -> Keys:
    """Fold 64-bit values into keys with the finaliser of SplitMix64 (Steele, Lea and Flood, 2014).

    NumPy's generators cannot give each of a million paths a stream of its own at array speed.
    """
    z = keys + (values.view(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


def uniform(keys: Keys, counter: Ints) -> Floats:
    """A draw from (0, 1) that depends on its key and counter alone."""
    top_52_bits = mix(keys, counter.astype(np.int64)) >> np.uint64(12)
    return (top_52_bits + 0.5) / 2.0**52
