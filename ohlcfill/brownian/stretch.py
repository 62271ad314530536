"""The one building block: a stretch of path that stays between two walls.

Q is the density of going from `start` to `end` in a time s without leaving [l, h]. Then Q, ∂Q/∂h,
-∂Q/∂l and -∂²Q/∂h∂l are the densities of doing so with NEITHER wall, the HIGH, the LOW or BOTH as
the stretch's own extremes. Each has two series, and each series is fast where the other is slow:
images (the paper's) when Δ/√s is large, and sine modes when it is small.

Walls, start and time have one value a bar. The end may have more axes in front.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Array, Floats, Mask
from ohlcfill.brownian.modes import Modes, modes_at

# Δ/√s at which the series change over. Here ten images, or four modes, leave under 1e-9.
_CROSSOVER = 1.7
_MODES = 4
# Images of the free end leave exp(-k²Δ²/2s) after k reflections: 1e-15 at the crossover.
_FREE_IMAGES = 6
# A correction under exp(-45) changes nothing, and stopping there keeps its powers from underflow.
_NEGLIGIBLE = -45.0


class Stretch(NamedTuple):
    """Function i is values[i] · exp(logs[i] - decay), which keeps all four from underflow."""

    values: Floats
    logs: Floats
    decay: Floats  # the same for all four and for every end, so it cancels in most ratios

    def log(self) -> Floats:
        """The logs of the four functions."""
        return np.log(np.maximum(self.values, 1e-300)) + self.logs - self.decay


def pinned(start: Floats, end: Floats, high: Floats, low: Floats, time: Floats) -> Stretch:
    """The four functions for a stretch with both ends known."""
    return _by_width(_pinned_images, _pinned_modes, high, low, time, start, end)


def free(start: Floats, high: Floats, low: Floats, time: Floats) -> Stretch:
    """The four functions integrated over the end. Here it is `start` that may have more axes."""
    return _by_width(_free_images, _free_modes, high, low, time, start)


def is_narrow(width: Floats, time: Floats) -> Mask:
    """Whether sine modes serve a stretch, rather than images."""
    return width * width < _CROSSOVER**2 * time


def _by_width(
    images: Callable[..., Stretch], modes: Callable[..., Stretch], *arguments: Floats
) -> Stretch:
    high, low, time = arguments[:3]
    narrow = is_narrow(high - low, time)
    if not narrow.any():
        return images(*arguments)
    if narrow.all():
        return modes(*arguments)
    rows = np.flatnonzero(~narrow), np.flatnonzero(narrow)
    first, second = (
        series(*(argument.take(part, axis=-1) for argument in arguments))
        for series, part in zip((images, modes), rows, strict=True)
    )
    back = np.empty(len(narrow), dtype=np.intp)
    back[np.concatenate(rows)] = np.arange(len(narrow))
    pairs = zip(first, second, strict=True)
    return Stretch(*(np.concatenate(pair, axis=-1).take(back, axis=-1) for pair in pairs))


def _fade(exponent: Floats) -> Floats:
    return np.exp(np.maximum(exponent, _NEGLIGIBLE))


def _pinned_images(high: Floats, low: Floats, time: Floats, start: Floats, end: Floats) -> Stretch:
    """Over the free Gaussian, every image is a product of powers of four exponentials."""
    scale = 1 / np.sqrt(time)
    up, down = (high - start) * scale, (start - low) * scale
    end_up, end_down = (high - end) * scale, (end - low) * scale
    move, trip = np.abs(end - start) * scale, 2 * (up + down)
    log_a, log_b = -2 * up * end_up, -2 * down * end_down
    log_g = -4 * np.minimum(down * end_up, up * end_down)
    a, b, g, r = _fade(log_a), _fade(log_b), _fade(log_g), _fade(-2 * trip * move)
    via_high, via_low = up + end_up, down + end_down

    # The nearest image beyond both walls weighs `lead`; the further ones are relative to it.
    ag, bg, gr = a * g, b * g, g * r
    lead = a * bg
    twice = lead * lead * lead * r
    high_once, low_once = a * a * a * gr, b * b * b * gr
    # In a corner the images cancel in pairs. The last image is the one whose partner is here.
    top = up <= down
    last = twice * r * g * np.where(top, high_once * a * a, low_once * b * b)
    # An image with i reflections in the high and j in the low is (weight, distance, i, j).
    even = [
        (r, trip + move, 1),
        (twice, 2 * trip - move, 2),
        (twice * r * r, 2 * trip + move, 2),
    ]
    odd: list[tuple[Floats, Floats, Array | int, Array | int]] = [
        (high_once, trip + via_high, 2, 1),
        (low_once, trip + via_low, 1, 2),
        (last, 2 * trip + np.where(top, via_high, via_low), 2.0 + top, 3.0 - top),
    ]
    nearest = trip - move
    plain, shared, mixed = np.ones_like(move), -nearest, nearest * nearest - 1
    for weight, distance, k in even:
        pull = weight * distance
        plain += weight
        shared -= k * pull
        mixed += k * k * (pull * distance - weight)
    by_high, by_low = shared, shared.copy()
    for weight, distance, i, j in odd:
        pull = weight * distance
        plain -= weight
        by_high += i * pull
        by_low += j * pull
        mixed -= i * j * (pull * distance - weight)

    values, logs = np.empty((2, 4, *move.shape))
    np.add(1 - a - b, lead * plain, out=values[0])
    np.multiply(via_high + bg * by_high, 2 * scale, out=values[1])
    np.multiply(via_low + ag * by_low, 2 * scale, out=values[2])
    np.multiply(mixed, 4 / time, out=values[3])
    np.subtract(-0.5 * np.log(2 * np.pi * time), 0.5 * move * move, out=logs[0])
    np.add(logs[0], log_a, out=logs[1])
    np.add(logs[0], log_b, out=logs[2])
    np.add(logs[1], log_b + log_g, out=logs[3])
    return Stretch(values, logs, np.zeros_like(time))


def _pinned_modes(high: Floats, low: Floats, time: Floats, start: Floats, end: Floats) -> Stretch:
    width = high - low
    slowest = np.pi**2 * time / (2 * width**2)
    decay = np.arange(1.0, _MODES + 1)[:, None] ** 2 * slowest
    weight = 2 / width * _fade(slowest - decay)
    jet = [part * weight for part in modes_at(start, high, low, _MODES).jet(decay, power=1)]
    return _mode_sum(jet, modes_at(end, high, low, _MODES), width, slowest)


def _free_modes(high: Floats, low: Floats, time: Floats, start: Floats) -> Stretch:
    width = high - low
    slowest = np.pi**2 * time / (2 * width**2)
    n = np.arange(1.0, _MODES + 1)[:, None]
    decay = n**2 * slowest
    weight = n % 2 * 4 / (n * np.pi) * _fade(slowest - decay)
    jet = [weight, 2 * decay * weight, 2 * decay * weight, (4 * decay - 6) * decay * weight]
    return _mode_sum(jet, modes_at(start, high, low, _MODES), width, slowest)


def _mode_sum(jet: list[Floats], modes: Modes, width: Floats, slowest: Floats) -> Stretch:
    """The sum over modes of a bar's jet times the jet of the modes at many points."""

    def total(weights: Floats, waves: Floats) -> Floats:
        result = weights[0] * waves[0]
        for weight, wave in zip(weights[1:], waves[1:], strict=True):
            result += weight * wave
        return result

    _, sin, slope, below, above = modes
    omega = modes.omega.reshape(-1, 1)
    tilt = total(jet[0], slope)
    values = np.empty((4, *below.shape))
    values[0] = total(jet[0], sin)
    values[1] = (total(jet[1], sin) - below * tilt) / width
    values[2] = (total(jet[2], sin) + above * tilt) / width
    values[3] = (
        total(jet[3], sin)
        + above * total(jet[1] - jet[0], slope)
        - below * (total(jet[2] - jet[0], slope) - above * total(jet[0] * omega**2, sin))
    ) / width**2
    return Stretch(values, np.zeros_like(values), slowest)


def _free_images(high: Floats, low: Floats, time: Floats, start: Floats) -> Stretch:
    from scipy.special import erf, erfc  # slow to import, and needed only without a close

    scale = 1 / np.sqrt(time)
    up, down, width = (high - start) * scale, (start - low) * scale, (high - low) * scale
    near, far = np.minimum(up, down), np.maximum(up, down)
    values, logs = np.zeros((2, 4, *up.shape))
    leading = (up, down, width + near)
    for i, distance in enumerate(leading, 1):
        logs[i] = -0.5 * distance**2 - 0.5 * np.log(2 * np.pi)

    def relative(distance: Floats, lead: Floats) -> Floats:
        return _fade(0.5 * (lead - distance) * (lead + distance))

    values[0] = erf(near / np.sqrt(2)) - erfc(far / np.sqrt(2))
    values[1:3] = 1
    # Further images matter only while the walls are within reach of each other.
    for k in range(1, _FREE_IMAGES if width.min(initial=np.inf) < 10 else 2):
        sign, over, under = (-1) ** k, up + k * width, down + k * width
        values[0] -= sign * (erfc(over / np.sqrt(2)) + erfc(under / np.sqrt(2)))
        values[1] += sign * ((k + 1) * relative(over, up) + k * relative(under, up))
        values[2] += sign * ((k + 1) * relative(under, down) + k * relative(over, down))
        pulls = over * relative(over, leading[2]) + under * relative(under, leading[2])
        values[3] -= sign * k * (k + 1) * pulls
    values[1:3] *= 2 * scale
    values[3] *= 2 / time
    return Stretch(values, logs, np.zeros_like(time))
