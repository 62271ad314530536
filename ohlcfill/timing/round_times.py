"""Round clock times inside bars, to mark on a picture's axis."""

import numpy as np

from ohlcfill.base.arrays import Ints
from ohlcfill.base.zones import HOUR, LONGEST_DAY, MINUTE, to_instant, to_wall

_STEPS = [minutes * MINUTE for minutes in (1, 2, 5, 10, 15, 30)]
_STEPS += [hours * HOUR for hours in (1, 2, 3, 4, 6, 12)]


def round_times(start: Ints, end: Ints, zone: str | None, most: float) -> tuple[Ints, Ints]:
    """The bar and the instant of each time, at the finest step that gives a bar `most` or fewer.

    There are none unless a bar has room for two, and none for bars of several days.
    """
    longest = (end - start).max()
    steps = [step for step in _STEPS if 2 <= longest / step <= most]
    if not steps or longest > LONGEST_DAY:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    step = steps[0]
    first = to_wall(zone, start) // step * step
    walls = first[:, None] + np.arange(longest // step + 2) * step
    instants = to_instant(zone, walls.ravel()).reshape(walls.shape)
    inside = (start[:, None] <= instants) & (instants < end[:, None])
    return np.nonzero(inside)[0], instants[inside]
