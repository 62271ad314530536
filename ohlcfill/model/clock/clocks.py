"""Volatility time τ inside a bar: the share of the bar's variance that has passed at t."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats
from ohlcfill.timing.grids import WHOLE_SESSION

if TYPE_CHECKING:
    from ohlcfill.model.clock.profile import Profile

_ROUNDING = 1e-10  # a clock this near to t is t, so that short bars can share their work


class Clocks(NamedTuple):
    """The clocks of a run. `sessions`, in each method, is that of the bar's `TimeGrid`."""

    profile: "Profile | None"
    mixture: bool

    def at(self, t: Floats, sessions: Floats | None) -> Floats:
        """τ as clocks × times. Only a bar that is one whole session has more than one clock."""
        if self.profile and self.mixture and _is_whole(sessions):
            return self.profile._curves.mixture_at(t)
        return self.mean_at(t, sessions)[None]

    def mean_at(self, t: Floats, sessions: Floats | None) -> Floats:
        if self.profile is None:
            return t
        return _share_of_bar(self.profile._curves.mean_at, t, sessions)

    def volume_at(self, t: Floats, sessions: Floats | None) -> Floats:
        """The share of the bar's volume traded by t. With no curve for it, trading is even."""
        if self.profile is None or self.profile._curves.volume is None:
            return t
        return _share_of_bar(self.profile._curves.volume.at, t, sessions)


def _is_whole(sessions: Floats | None) -> bool:
    return sessions is not None and np.array_equal(sessions, WHOLE_SESSION)


def _share_of_bar(curve: Callable[[Floats], Floats], t: Floats, sessions: Floats | None) -> Floats:
    """A bar's own part of a curve that every session runs through once, scaled from 0 to 1."""
    if sessions is None:
        return t
    if _is_whole(sessions):
        return curve(t)

    def running(times: Floats) -> Floats:
        passed = np.interp(times, sessions, np.arange(len(sessions)))
        return np.floor(passed) + curve(passed % 1)

    start, end = running(np.array([0.0, 1.0]))
    if end <= start:  # the profile has no movement here, yet the bar may have
        return t
    share = np.clip((running(t) - start) / (end - start), 0, 1)
    return t if np.allclose(share, t, rtol=0, atol=_ROUNDING) else share
