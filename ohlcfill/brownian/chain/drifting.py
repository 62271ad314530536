"""A chain for a path with a known drift, such as a guide's, between a given high and low.

In units of the range, with the low at 0 and the high at 1, a step from x to y has the weights

    g·S_h·S_l,   g·∂S_h/∂h·S_l,   g·S_h·(-∂S_l/∂l),   g·∂S_h/∂h·(-∂S_l/∂l).

g is Gaussian in y - x - drift. S_h = 1 - exp(-2(1 - x)(1 - y)/w) is a bridge's chance of staying
under the high, and S_l likewise. The product is near enough for steps that are short beside the
range. `w` includes the variance of the drift itself, which also wanders within a step.
"""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, chunks
from ohlcfill.brownian.chain.passes import Chain, ChainMoments, chain_moments

STEPS, _CELLS = 13, 16  # twice as many steps, and 24 cells, did no better on real markets
_LEAST_VARIANCE = (0.55 / _CELLS) ** 2  # a smaller step could not leave its cell
_LIFT = 1e-4  # of an open or a close off a wall, where the weights are 0
_TAIL = 1e-9  # of g, so that a wild drift cannot rule out every path
_BARS_AT_ONCE = 48  # keeps the weights in the processor's cache

_PLACES = (np.arange(_CELLS) + 0.5) / _CELLS
_MOVES = np.arange(1 - _CELLS, _CELLS) / _CELLS  # the few values that y - x can take
_FROM, _TO = np.divmod(np.arange(_CELLS**2), _CELLS)


class Steps(NamedTuple):
    """Each is bars × steps."""

    drift: Floats
    variance: Floats  # about the drift
    wander: Floats  # the variance of the drift itself


def drifting_moments(
    high: Floats, low: Floats, close: Floats, steps: Steps, average: Floats | None = None
) -> tuple[Floats, Floats, Floats]:
    """The mean, the variance and the covariance with Σ average·B, at both ends of every step.

    Each is bars × times, as `average` is. No bar may be flat.
    """
    width = (high - low)[:, None]
    mean, variance, covariance = np.zeros((3, len(high), steps.drift.shape[1] + 1))
    mean[:, -1] = close
    start = np.clip(-low[:, None] / width, _LIFT, 1 - _LIFT)
    end = np.clip((close - low)[:, None] / width, _LIFT, 1 - _LIFT)
    unit_steps = Steps(steps.drift / width, steps.variance / width**2, steps.wander / width**2)
    for bars in chunks(len(high), _BARS_AT_ONCE):
        chain = _chain(start[bars], end[bars], Steps(*(part[bars] for part in unit_steps)))
        weights = None if average is None else average[bars, None, 1:-1]
        found: ChainMoments = chain_moments(chain, weights)
        mean[bars, 1:-1] = low[bars, None] + width[bars] * found.mean
        variance[bars, 1:-1] = width[bars] ** 2 * found.variance
        covariance[bars, 1:-1] = width[bars] ** 2 * found.covariance.sum(axis=1)
    return mean, variance, covariance


def _chain(start: Floats, end: Floats, steps: Steps) -> Chain:
    drift = steps.drift.T[:, :, None]  # steps × bars × 1
    v = np.maximum(steps.variance.T, _LEAST_VARIANCE)[:, :, None]
    w = np.maximum((steps.variance + steps.wander).T, _LEAST_VARIANCE)[:, :, None]

    def from_an_end(x: Floats, step: int, direction: int) -> Floats:
        g = _gaussian(direction * (_PLACES - x) - drift[step], v[step])
        return _weights(g, _wall(1 - x, 1 - _PLACES, w[step]), _wall(x, _PLACES, w[step]))

    def between_cells(step: int) -> Floats:
        g = _gaussian(_MOVES - drift[step], v[step])[:, _TO - _FROM + _CELLS - 1]
        stays, touches = _wall(_PLACES[_FROM], _PLACES[_TO], w[step])
        at_high = stays[:, ::-1], touches[:, ::-1]  # the cells are symmetric
        return _weights(g, at_high, (stays, touches)).reshape(-1, 4, _CELLS, _CELLS)

    return Chain(
        places=np.broadcast_to(_PLACES, (len(start), _CELLS)),
        first=from_an_end(start, step=0, direction=1),
        steps=[between_cells(step) for step in range(1, len(v) - 1)],
        last=from_an_end(end, step=-1, direction=-1),
    )


def _gaussian(surprise: Floats, variance: Floats) -> Floats:
    z_squared = np.minimum(surprise**2 / variance, 1e20)
    return np.exp(-np.minimum(z_squared / 2, 100)) + _TAIL / (1 + z_squared**2)


def _wall(a: Floats, b: Floats, w: Floats) -> tuple[Floats, Floats]:
    """For ends at distances a and b from a wall: the chance of staying off it, and its slope."""
    rate = 2 / np.minimum(w, 1e8)  # beyond that, rounding would leave no chance at all
    reaches = np.exp(np.maximum(-(a * b) * rate, -100))
    return 1 - reaches, (a + b) * rate * reaches


def _weights(g: Floats, high: tuple[Floats, Floats], low: tuple[Floats, Floats]) -> Floats:
    """As bars × touched × the rest."""
    weights = np.empty((len(g), 4, g.shape[1]))
    under_high, at_high = g * high[0], g * high[1]
    np.multiply(under_high, low[0], out=weights[:, 0])
    np.multiply(at_high, low[0], out=weights[:, 1])
    np.multiply(under_high, low[1], out=weights[:, 2])
    np.multiply(at_high, low[1], out=weights[:, 3])
    return weights
