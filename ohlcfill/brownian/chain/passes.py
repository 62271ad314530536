"""Moments of B at a few times, by a forward-backward pass over a grid of places.

There is no closed form with a drift, or for covariances. A state is a place, and a *layer*: which
of the extremes have been reached, NEITHER, the HIGH, the LOW or BOTH. A path starts in the first
layer and ends in the last. Each step has four weights, one for each set of extremes that it
touches, and each extreme is touched once.
"""

from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats

# _JOIN[new layer, 4 × touched + old layer] is 1 where the step adds just what the layer lacked.
_JOIN = np.array(
    [
        [old & touched == 0 and old | touched == new for touched in range(4) for old in range(4)]
        for new in range(4)
    ],
    float,
)


class Chain(NamedTuple):
    """The weights of many bars' steps. Each may be off by a factor for each bar."""

    places: Floats  # bars × places
    first: Floats  # bars × touched × places: from the open to the first time
    steps: list[Floats]  # each bars × touched × places × places: from one time to the next
    last: Floats  # bars × touched × places: from the last time to the close


class ChainMoments(NamedTuple):
    mean: Floats  # bars × times
    variance: Floats
    covariance: Floats  # bars × averages × times: of B(t) with each average


def chain_moments(chain: Chain, averages: Floats | None = None) -> ChainMoments:
    """`averages` are the weights aₖ of sums A = Σ aₖB(tₖ), as bars × averages × times.

    With f and b the forward and backward weights, and F and G those times the parts of A that lie
    before and after tₖ:  E[B(tₖ)·A] = Σ x·(F·b + f·G + aₖ·x·f·b) / Σ f·b.
    """
    if averages is None:
        averages = np.zeros((len(chain.places), 0, len(chain.steps) + 1))
    centre = chain.places.mean(axis=1, keepdims=True)
    x = chain.places - centre
    forward = _sweep(chain.first, chain.steps, x, averages)
    backward_steps = [step.swapaxes(2, 3) for step in reversed(chain.steps)]
    backward = _sweep(chain.last, backward_steps, x, averages[:, :, ::-1])
    backward = backward[::-1, :, :, ::-1]  # each layer meets its complement

    density = (forward[:, :, 0] * backward[:, :, 0]).sum(axis=2)  # times × bars × places
    mass = density.sum(axis=2)
    mean = (density * x).sum(axis=2) / mass
    offset = x - mean[:, :, None]
    variance = (density * offset**2).sum(axis=2) / mass
    gathered = forward[:, :, 1:] * backward[:, :, :1] + forward[:, :, :1] * backward[:, :, 1:]
    with_others = np.einsum("tbalp,tbp->bat", gathered, offset / mass[:, :, None])
    return ChainMoments(centre + mean.T, variance.T, with_others + averages * variance.T[:, None])


def _sweep(start: Floats, steps: list[Floats], x: Floats, averages: Floats) -> Floats:
    """The weights at each time, as times × bars × vectors × layers × places.

    Vector 0 is the weight itself. The others are the weight times each average's part so far.
    """
    bars, places = x.shape
    vectors = 1 + averages.shape[1]
    states = np.zeros((len(steps) + 1, bars, vectors, 4, places))
    states[0, :, 0] = start / start.max(axis=(1, 2), keepdims=True)
    for time, step in enumerate(steps):
        state = states[time].copy()
        state[:, 1:] += state[:, :1] * (averages[:, :, time, None, None] * x[:, None, None])
        moved = state.reshape(bars, 1, vectors * 4, places) @ step
        moved = moved.reshape(bars, 4, vectors, 4, places).swapaxes(1, 2)
        state = _JOIN @ moved.reshape(bars, vectors, 16, places)
        states[time + 1] = state / state[:, :1].max(axis=(2, 3), keepdims=True)
    return states
