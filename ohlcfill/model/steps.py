"""The chain's steps inside some bars, and curves that lead from them to any other time.

The steps never depend on the output's grid, so a price does not depend on which other times were
asked for.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Ints
from ohlcfill.brownian.chain.drifting import STEPS
from ohlcfill.model.points import Instants

# A *curve* is a row for each bar, with its values at these times: the minutes of New York's day.
CURVE_TIMES = np.linspace(0, 1, 391)


def curves_of(instants: Instants, function: Callable[[Floats, Floats | None], Floats]) -> Floats:
    """A method of `Clocks` as a curve."""
    by_grid = [function(CURVE_TIMES, grid.sessions) for grid in instants.grids]
    return np.array(by_grid)[instants.which]


def on_curves(curves: Floats, bar: Ints, t: Floats) -> Floats:
    cells = len(CURVE_TIMES) - 1
    cell = np.minimum((t * cells).astype(np.intp), cells - 1)
    share = t * cells - cell
    return curves[bar, cell] * (1 - share) + curves[bar, cell + 1] * share


def step_times(tau: Floats) -> Floats:
    """Bars × times, equally spaced in (t + τ)/2, so that no step is long on either clock."""
    pace = (CURVE_TIMES + tau) / 2
    offsets = 2 * np.arange(len(tau))[:, None]  # lays the rows end to end
    wanted = np.linspace(0, 1, STEPS + 1)
    times = np.interp(wanted + offsets, (pace + offsets).ravel(), np.tile(CURVE_TIMES, len(tau)))
    times[:, 0], times[:, -1] = 0, 1
    return times


def volume_weights(volume: Floats, times: Floats) -> Floats:
    """For each time, half the share of volume in the two steps beside it."""
    shares = np.diff(on_curves(volume, np.arange(len(times))[:, None], times), axis=1)
    return (np.pad(shares, ((0, 0), (1, 0))) + np.pad(shares, ((0, 0), (0, 1)))) / 2


class Between(NamedTuple):
    """Where instants lie among their bars' steps."""

    bar: Ints
    step: Ints
    share: Floats  # of the step's variance that has passed

    @classmethod
    def of(cls, instants: Instants, passed: Floats, times: Floats, by_then: Floats) -> "Between":
        """`passed` is the variance up to each instant, and `by_then` that up to each time."""
        bar = instants.bar
        offsets = 2 * np.arange(len(times))[:, None]
        found = np.searchsorted((times + offsets).ravel(), instants.t + 2 * bar, side="right")
        step = np.clip(found - 1 - bar * times.shape[1], 0, STEPS - 1)
        before, after = by_then[bar, step], by_then[bar, step + 1]
        share = np.divide(
            passed - before, after - before, out=1.0 * (instants.t == 1), where=after > before
        )
        return cls(bar, step, np.clip(share, 0, 1))

    def values(self, at_times: Floats) -> Floats:
        before, after = at_times[self.bar, self.step], at_times[self.bar, self.step + 1]
        return before * (1 - self.share) + after * self.share
