"""The curves of a profile, each of which rises from 0 to 1 over a session."""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats

# The mixture has the clocks at the middles of this many equal slices of probability.
_CLOCKS = 20
_DIGITS = 9  # a curve is rounded as its file is, so that saving changes nothing


class VolumeCurve(NamedTuple):
    """The share of a session's volume that has been traded. It has times of its own."""

    t: Floats
    share: Floats

    @classmethod
    def learn(cls, t: Floats, volumes: Floats) -> "VolumeCurve | None":
        """From days × steps. Each day that has volume counts equally."""
        totals = volumes.sum(axis=1)
        if not (totals > 0).any():
            return None
        shares = volumes[totals > 0] / totals[totals > 0, None]
        running = np.append(0, np.cumsum(shares.mean(axis=0)))
        return cls(t, _tidy(running / running[-1]))

    def at(self, t: Floats) -> Floats:
        return _along(t, self.t, self.share)


class Curves(NamedTuple):
    t: Floats
    mean: Floats  # the mean clock
    quantiles: Floats  # the mixture, as clocks × t
    volume: VolumeCurve | None = None

    @classmethod
    def learn(cls, t: Floats, squares: Floats) -> "Curves":
        """From squared returns as days × steps, where step i ends at t[i + 1]. Each day moves."""
        running = np.pad(np.cumsum(squares, axis=1), ((0, 0), (1, 0)))
        total = running.sum(axis=0)
        levels = (np.arange(_CLOCKS) + 0.5) / _CLOCKS
        quantiles = np.quantile(running / running[:, -1:], levels, axis=0)
        return cls(t, _tidy(total / total[-1]), _tidy(quantiles))

    def mean_at(self, t: Floats) -> Floats:
        return _along(t, self.t, self.mean)

    def mixture_at(self, t: Floats) -> Floats:
        return np.array([_along(t, self.t, clock) for clock in self.quantiles])

    def rise(self) -> bool:
        """Whether the times rise, no curve falls, and all run from 0 to 1."""
        clocks_rise = _rise(self.t, self.mean, self.quantiles)
        return clocks_rise and (self.volume is None or _rise(self.volume.t, self.volume.share))


def _rise(t: Floats, *curves: Floats) -> bool:
    table = np.vstack([t, *curves])
    in_order = t.ndim == 1 and len(t) > 1 and (np.diff(t) > 0).all() and (np.diff(table) >= 0).all()
    return bool(in_order and (table[:, [0, -1]] == [0, 1]).all())


def _along(times: Floats, t: Floats, curve: Floats) -> Floats:
    return np.clip(np.interp(times, t, curve), 0, 1)


def _tidy(curve: Floats) -> Floats:
    return np.maximum.accumulate(curve.round(_DIGITS), axis=-1)
