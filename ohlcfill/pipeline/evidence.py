"""Give bars their guide and their VWAP, and say which had to go without."""

from ohlcfill.bars.bars import COUNTS, TIMES, Bars
from ohlcfill.base.arrays import Floats, Ints, Mask
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.findings import Finding
from ohlcfill.base.messages import Message
from ohlcfill.model.guide import FEWEST_BARS, Guide, fit_guide
from ohlcfill.model.turnover import has_vwap, vwaps_of
from ohlcfill.pipeline.guide import GuidePrices, paths_inside
from ohlcfill.pipeline.place import UNKNOWN_LENGTH, Run, needs_hours
from ohlcfill.pipeline.time_warnings import some_bars
from ohlcfill.settings import Model


def guide_for(
    bars: Bars, runs: list[Run], prices: GuidePrices, model: Model
) -> tuple[Guide, list[Finding]]:
    if len(bars) and not runs:
        raise needs_times("`--guide`", bars)
    paths, path = paths_inside(len(bars), runs, prices, model.log)
    guide = fit_guide(bars.prices, bars.symbol, path, paths, model.correlation, model.log)
    unguided = ~guide.guided & (bars.high > bars.low)
    findings = [
        finding(
            bars,
            unguided & (path < 0),
            "guide",
            "filled without the guide, whose prices cover under 90% of the bar",
        )._replace(recurs=True),
        finding(bars, unguided & (path >= 0), "guide", "filled without the guide, which is flat"),
        finding(
            bars,
            guide.lends_only_its_clock,
            "guide",
            f"the guide lends only its clock, since under {FEWEST_BARS} bars in common cannot show "
            "a correlation",
            "give more bars",
            "`--correlation`",
        ),
    ]
    return guide, findings


def refuse_an_idle_guide(guide: Guide, bars: Bars) -> None:
    if len(bars) and not len(guide.paths.sigma):
        raise OhlcfillError(
            "`--guide` spans no bar",
            "check that its bars are shorter and its dates overlap theirs",
            "give its zone with `--input-tz`",
        )


def needs_times(what: str, bars: Bars) -> UsageError:
    if bars.kind == COUNTS:
        return UsageError(f"{what} needs bars with stamps", "name them with `--column date=NAME`")
    if bars.kind == TIMES:
        return UsageError(UNKNOWN_LENGTH, "give `--bar-length`")
    return needs_hours(what, bars)


def require_vwap(bars: Bars) -> None:
    if len(bars) and not has_vwap(bars):
        raise OhlcfillError(
            f"{bars.origins[0].name}: `--vwap` finds no column for it, nor for both turnover and "
            "volume",
            "name it with `--column vwap=NAME`",
            "give `--column turnover=NAME` and `--column volume=NAME`",
        )


def vwap_for(bars: Bars) -> tuple[Floats, list[Finding]]:
    vwaps, moves = vwaps_of(bars), bars.high > bars.low
    return vwaps.price, [
        finding(bars, vwaps.missing & moves, "vwap", "filled without the VWAP, which is missing"),
        finding(
            bars,
            vwaps.outside & moves,
            "vwap",
            "filled without the VWAP, which lies outside the bar",
            "check that it is adjusted as the prices are",
            "name its column with `--column vwap=NAME` or `--column turnover=NAME`",
        ),
    ]


def finding(bars: Bars, rows: Mask, topic: str, what: str, *remedies: str) -> Finding:
    def note(shown: Ints) -> Message:
        return Message(f"{topic}: {some_bars(bars, shown)}: {what}", remedies)

    return Finding(rows, note)
