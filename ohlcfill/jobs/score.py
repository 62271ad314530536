"""`score`: hide each session behind its daily bar, and compare the estimates with what happened."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ohlcfill.base.arrays import Floats, Index, Mask, groups
from ohlcfill.base.errors import OhlcfillError, show, warn
from ohlcfill.base.findings import notes_of
from ohlcfill.base.messages import counted, quoted
from ohlcfill.jobs.profile import profile_of
from ohlcfill.model.clock.profile import Profile
from ohlcfill.model.given import Given
from ohlcfill.model.law import Law
from ohlcfill.model.points import Points
from ohlcfill.model.scale import measure
from ohlcfill.model.sigma import estimate_sigma
from ohlcfill.output.rows import Block, Rows
from ohlcfill.pipeline.evidence import guide_for, refuse_an_idle_guide, vwap_for
from ohlcfill.pipeline.guide import load_guide
from ohlcfill.pipeline.place import lay_out
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.second_input import for_second_input
from ohlcfill.pipeline.sessions import ENOUGH_DAYS, Sessions, collapse
from ohlcfill.settings import Model
from ohlcfill.timing.grids import TimeGrid
from ohlcfill.timing.lengths import ONE_DAY

_CLOCKS = ("clock", "mean", "mixture")  # the first is the wall clock, with no profile
_SIGMAS = ("gk", "ml", "meilijson", "const")
_ROUNDING = 1e-9  # of the range: a price this near the band is in it


class Fold(NamedTuple):
    days: Index
    profile: Profile  # learned from none of them


class Estimate(NamedTuple):
    estimator: str
    clock: str
    sigma: str
    mean: Floats  # days × t
    variance: Floats | None


def score_rows(sources: Sequence[Any], resolved: Resolved) -> Rows:
    model, sessions = resolved.settings.model, collapse(sources, resolved)
    unseen = _unseen(sessions, resolved.profile)
    evidence = _evidence(sessions, resolved)
    records = []
    for code, rows in groups(sessions.symbol):
        symbol, every_day = sessions.bars.symbols[code], sessions.take(rows)
        days = every_day.take(unseen[rows])
        folds = _folds(days, symbol, resolved.profile)
        weights = every_day.squares.mean(axis=0)
        given = evidence.take(rows).take(unseen[rows])
        for estimate in _estimates(days, given, folds, model) if folds else ():
            records.append({"symbol": symbol, **_scores(days, estimate, weights, model.band)})
    if not records:
        raise OhlcfillError("one session cannot score itself", "give more days", "`--profile`")

    block: Block = {}
    for name, example in records[0].items():
        kind = object if isinstance(example, str) else None
        block[name] = np.array([record[name] for record in records], kind)
    if not (sessions.bars.named or "symbol" in model.add):
        del block["symbol"]
    return Rows([lambda: block], metadata=resolved.describe())


def _unseen(sessions: Sessions, profile: Profile | None) -> Mask:
    """The days that the profile was not learned from."""
    learned_from = profile._learned_from if profile else ()
    seen = np.array([name in learned_from for name in sessions.names])
    if seen.all():
        raise OhlcfillError(
            "the profile was learned from these very days, which would flatter it",
            "leave out `--profile`, and even days will serve odd ones",
        )
    if seen.any():
        warn(f"left out {counted(np.count_nonzero(seen), 'day')} that the profile was learned from")
    return ~seen


def _evidence(sessions: Sessions, resolved: Resolved) -> Given:
    """Every session's prices, with its guide and its VWAP if the options ask for them."""
    model, given = resolved.settings.model, Given(sessions.prices)
    days = sessions.as_bars()
    if model.guide is not None:
        resolved = resolved._replace(hours=sessions.hours)
        days = replace(days, zone=sessions.hours.zone)
        prices = load_guide(model.guide, resolved, replace(days, kind=sessions.bars.kind))
        runs = lay_out(days, [ONE_DAY] * len(days.symbols), for_second_input(resolved))
        guide, findings = guide_for(days, runs, prices, model)
        refuse_an_idle_guide(guide, days)
        show(*notes_of(findings))
        given = given._replace(guide=guide)
    if model.vwap:
        if np.isnan(sessions.vwap).all():
            raise OhlcfillError(
                f"{days.origins[0].name}: `--vwap` needs the volume of the bars that are hidden",
                "name its column with `--column volume=NAME`",
            )
        vwap, findings = vwap_for(replace(days, extras={"vwap": sessions.vwap}))
        show(*notes_of(findings), *(resolved.vwap_notes() if resolved.profile else ()))
        given = given._replace(vwap=vwap)
    return given


def _folds(days: Sessions, symbol: str, profile: Profile | None) -> list[Fold]:
    """With no profile, even days serve odd ones, and the reverse."""
    count = len(days.day)
    if profile:
        return [Fold(slice(None), profile)] if count else []
    if count == 1:
        warn(f"left out {quoted(symbol)}, which has only one whole session")
        return []
    if count < 2 * ENOUGH_DAYS:
        warn(
            f"{quoted(symbol)} has only {count} days, which is too few for steady clocks from "
            "half of them",
            f"give {2 * ENOUGH_DAYS} or more",
        )
    even, odd = slice(0, None, 2), slice(1, None, 2)
    return [Fold(odd, profile_of(days.take(even))), Fold(even, profile_of(days.take(odd)))]


def _estimates(
    days: Sessions, evidence: Given, folds: list[Fold], model: Model
) -> Iterator[Estimate]:
    alone = Given(days.prices)

    def filled(given: Given, clock: str, sigma: str, prices: str = "hlc") -> tuple[Floats, Floats]:
        """As `fill` would, with these options."""
        own = replace(model, clock=clock, sigma=sigma, given=prices)
        given = given._replace(sigma=estimate_sigma(days.prices, days.symbol, own).sigma)
        mean, variance = np.empty((2, *days.path.shape))
        for rows, profile in folds:
            law, some = Law(own, None if clock == "clock" else profile), given.take(rows)
            found = law.moments(some, Points.on(TimeGrid(days.t), some.prices.shape[1]))
            mean[rows] = found.mean.reshape(-1, len(days.t))
            variance[rows] = found.variance.reshape(-1, len(days.t))
        return mean, variance

    for clock in ("clock", "mean"):
        yield Estimate("line", clock, "", *filled(alone, clock, "const", prices="c"))
    yield Estimate("zigzag", "clock", "", _zigzag(days, model.log), None)
    for sigma in _SIGMAS:
        for clock in _CLOCKS:
            yield Estimate("hlc", clock, sigma, *filled(alone, clock, sigma))

    choices = {}
    if evidence.guide is not None:
        choices["guide"] = evidence._replace(vwap=None)
    if evidence.vwap is not None:
        choices["vwap"] = evidence._replace(guide=None)
    if len(choices) == 2:
        choices["guide+vwap"] = evidence
    for name, given in choices.items():
        yield Estimate(name, "mixture", "ml", *filled(given, "mixture", "ml"))


def _zigzag(days: Sessions, log: bool) -> Floats:
    """Straight lines to the nearer extreme, the other and the close, in equal times."""
    high, low, close = measure(days.prices, log)
    high_is_nearer = high < -low
    corners = [np.where(high_is_nearer, high, low), np.where(high_is_nearer, low, high), close]
    tents = [np.interp(3 * days.t, np.arange(4), peak) for peak in np.eye(4)[1:]]
    return np.array(corners).T @ np.array(tents)


def _scores(days: Sessions, estimate: Estimate, weights: Floats, band: float) -> dict[str, Any]:
    """The paper's MSE, RMSE and MRSE, and the band's coverage of the inner points."""
    miss = days.path - estimate.mean
    error = miss[:, 1:] ** 2 @ weights
    size = days.path[:, 1:] ** 2 @ weights
    coverage = np.nan
    if estimate.variance is not None:
        slack = _ROUNDING * np.ptp(days.path, axis=1, keepdims=True)
        inside = np.abs(miss) <= band * np.sqrt(estimate.variance) + slack
        coverage = inside[:, 1:-1].mean()
    return {
        "estimator": estimate.estimator,
        "clock": estimate.clock,
        "sigma": estimate.sigma,
        "mse": error.mean() / len(weights),
        "relative_mse": error.sum() / size.sum(),
        "mean_relative_mse": (error / size).mean(),
        "coverage": coverage,
        "days": len(error),
    }
