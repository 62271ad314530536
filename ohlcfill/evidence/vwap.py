"""Each bar's VWAP, from its own column or from turnover over volume, unless it is false."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.base.arrays import Floats, Index, Ints, Mask, over_ranges, ratio, windows
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import Message
from ohlcfill.evidence.kind import Case, Fitted, Kind
from ohlcfill.model.given import bits
from ohlcfill.model.prior import Prior
from ohlcfill.model.scale import measure, move
from ohlcfill.pipeline.findings import finding
from ohlcfill.pipeline.resolved import Resolved

_NO_POWER = 99
_MOST_POWER = 12  # turnover comes in thousands, lakhs or billions, and volume in lots
_ROUNDING = 1e-9  # of a price: an average this near an extreme is not outside it

_WINDOW, _LONG_WINDOW = 20, 60  # the bars that show whether a VWAP is false
# Each of the four prices, their plain means, and the weighted close, as rows of the prices.
_FORMULAS = [list(own) for n in (1, 2, 3, 4) for own in combinations(range(4), n)] + [[1, 2, 3, 3]]
_NEAR = 0.005  # of the range: this near to a formula is equal, however many digits there are
_SPREAD = 0.1  # of the range: a true VWAP is about this far from the nearest formula
_MOST_BIAS = 0.11  # of the range. On 15 real markets, a window's mean never passed 0.083.


class Vwaps(NamedTuple):
    price: Floats  # NaN for a bar without one

    def take(self, index: Index) -> "Vwaps":
        return Vwaps(self.price[index])

    def fingerprints(self) -> list[Ints]:
        return [bits(self.price)]

    def apply(self, prior: Prior) -> Prior:
        return prior._replace(average=self.price)


def _check(case: Case) -> None:
    bars = case.bars
    if len(bars) and not ("vwap" in bars.extras or bars.extras.keys() >= {"turnover", "volume"}):
        name = bars.origins[0].name
        if case.hides_finer_bars:
            raise OhlcfillError(
                f"{name}: `--vwap` needs the volume of the bars that are hidden",
                "name its column with `--column volume=NAME`",
            )
        raise OhlcfillError(
            f"{name}: `--vwap` finds no column for it, nor for both turnover and volume",
            "name it by its heading or its position, as in `--column vwap=6`",
            "give `--column turnover=NAME` and `--column volume=NAME`",
        )


def _notes(resolved: Resolved) -> list[Message]:
    profile = resolved.profile
    if profile and profile._curves.volume:
        return []
    cause = "`--vwap` weights time evenly, and a profile with a volume curve would help"
    return [Message(cause, ("learn the profile again" if profile else "give `--profile`",))]


def _fit(case: Case) -> Fitted:
    bars = case.bars
    price = _as_written(bars)
    moves, missing, inside = bars.high > bars.low, np.isnan(price), _inside(price, bars)
    by_formula = _come_from_a_formula(bars, price) & inside
    on_another_basis = _are_biased(bars, price, case.resolved.settings.model.log) & inside
    usable = moves & inside & ~by_formula & ~on_another_basis

    without = "filled without the VWAP, which"
    adjust = "check that it is adjusted as the prices are"
    rename = "name its column with `--column vwap=NAME` or `--column turnover=NAME`"
    findings = [
        finding(bars, moves & missing, "vwap", f"{without} is missing", recurs=True),
        finding(
            bars,
            moves & ~missing & ~inside,
            "vwap",
            f"{without} lies outside the bar",
            adjust,
            rename,
        ),
        finding(
            bars,
            moves & by_formula,
            "vwap",
            f"{without} is false: most of the last {_WINDOW} are a formula of the bar's own prices",
            "find one that comes from trades",
            "leave out `--vwap`",
        ),
        finding(
            bars,
            moves & on_another_basis & ~by_formula,
            "vwap",
            f"{without} is false: the last {_WINDOW} lie to one side of their bars",
            adjust,
        ),
    ]
    vwaps = Vwaps(np.where(usable, np.clip(price, bars.low, bars.high), np.nan))
    return Fitted(vwaps, findings, bars)


def has_a_false_one(bars: Bars, log: bool) -> bool:
    price = _as_written(bars)
    is_false = _come_from_a_formula(bars, price) | _are_biased(bars, price, log)
    return bool((is_false & _inside(price, bars)).any())


def _as_written(bars: Bars) -> Floats:
    """A bar's own VWAP outranks its turnover. A symbol's turnovers all share one unit."""
    power, own = _commonest_powers(bars)[bars.symbol], bars.extra("vwap")
    from_turnover = _ratios(bars) * 10.0 ** np.where(power == _NO_POWER, 0, power)
    return np.where(np.isnan(own), from_turnover, own)


def _come_from_a_formula(bars: Bars, price: Floats) -> Mask:
    """Whether most of the window equals one formula, beyond what its rounding would explain."""
    width, turnover = bars.high - bars.low, bars.extra("turnover")
    of_turnover = np.abs(price) * ratio(_last_digit(turnover), turnover)
    rounding = np.where(np.isnan(bars.extra("vwap")), of_turnover, _last_digit(price)) / 2
    tolerance = np.fmax(rounding * (1 + 1e-6), _NEAR * width)
    by_chance = np.minimum(ratio(tolerance, _SPREAD * width), 1)
    needed = (1 + _window_means(bars, by_chance)) / 2
    found = np.zeros(len(bars), bool)
    for rows in _FORMULAS:
        is_equal = (np.abs(price - bars.prices[rows].mean(axis=0)) <= tolerance) & (width > 0)
        found |= _window_means(bars, 1.0 * is_equal) > needed
    return found


def _are_biased(bars: Bars, price: Floats, log: bool) -> Mask:
    """Whether the window's VWAPs lie too far to one side of the mean of high, low and close."""
    high, low, close = measure(bars.prices, log)
    price = np.maximum(price, bars.low / 2) if log else price
    offset = ratio(move(price, bars.open, log) - (high + low + close) / 3, high - low)
    offset = np.nan_to_num(np.clip(offset, -0.5, 0.5))
    recent = _window_means(bars, offset)

    # A smaller bias shows if it has lasted, since a mean's noise falls as the root of its length.
    first, stop = windows(bars.symbol, _LONG_WINDOW)
    has_lasted = (stop - first == _LONG_WINDOW) & (stop == np.arange(len(bars)) + 1)
    lasting = has_lasted * over_ranges(offset, first, stop) / _LONG_WINDOW
    least = np.minimum(np.abs(recent), lasting * np.sign(recent))
    return (np.abs(recent) > _MOST_BIAS) | (least > _MOST_BIAS * np.sqrt(_WINDOW / _LONG_WINDOW))


def _window_means(bars: Bars, values: Floats) -> Floats:
    """They are 0 for a symbol with too few bars, so that nothing of it is doubted."""
    first, stop = windows(bars.symbol, _WINDOW)
    return np.where(stop - first == _WINDOW, over_ranges(values, first, stop) / _WINDOW, 0)


def _last_digit(values: Floats) -> Floats:
    """What the last decimal of each is worth, or 0 if it has over six."""
    worth = np.zeros(len(values))
    for decimals in range(6, -1, -1):
        worth[np.abs(values.round(decimals) - values) <= 1e-13 * np.abs(values)] = 10.0**-decimals
    return worth


def _own_powers(bars: Bars) -> Ints:
    """The power of ten that puts each bar's turnover over volume inside it, if one does."""
    ratio, middle = _ratios(bars), (bars.high + bars.low) / 2
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        power = np.round(np.log10(middle / ratio))
        fits = (np.abs(power) <= _MOST_POWER) & _inside(ratio * 10.0**power, bars)
    return np.where(fits, power, _NO_POWER).astype(np.intp)


def _commonest_powers(bars: Bars) -> Ints:
    """For each symbol, the power that fits most of its bars."""
    power = _own_powers(bars)
    fits, choices = power != _NO_POWER, 2 * _MOST_POWER + 1
    cells = bars.symbol[fits] * choices + power[fits] + _MOST_POWER
    votes = np.bincount(cells, minlength=len(bars.symbols) * choices).reshape(-1, choices)
    return np.where(votes.any(axis=1), votes.argmax(axis=1) - _MOST_POWER, _NO_POWER)


def _powers_voted_for(bars: Bars) -> list[int]:
    powers = dict.fromkeys([*_commonest_powers(bars).tolist(), *_own_powers(bars).tolist()])
    return [power for power in powers if power != _NO_POWER]


def _ratios(bars: Bars) -> Floats:
    volume = bars.extra("volume")
    return bars.extra("turnover") / np.where(volume > 0, volume, np.nan)


def _inside(price: Floats, bars: Bars) -> Mask:
    slack = _ROUNDING * np.abs(bars.high)
    return (price >= bars.low - slack) & (price <= bars.high + slack)


KIND = Kind(
    _fit, reach=_LONG_WINDOW, check=_check, notes=_notes, columns="a VWAP", votes=_powers_voted_for
)
