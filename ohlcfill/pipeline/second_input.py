"""Read a second input, such as a guide. No option for reading applies to it but --input-tz."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ohlcfill.bars.bars import COUNTS, DATES, NO_STAMP, TIMES, Bars
from ohlcfill.bars.flags import FLAT
from ohlcfill.bars.repair import repair
from ohlcfill.bars.report import Report
from ohlcfill.bars.revisions import refuse_namesakes
from ohlcfill.base.arrays import Ints, Mask
from ohlcfill.base.errors import OhlcfillError, UsageError, show, warn
from ohlcfill.base.messages import Message, option
from ohlcfill.base.zones import to_wall
from ohlcfill.output.destination import protect
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.time_warnings import warn_of_utc
from ohlcfill.reading.localise import Zoning, localise
from ohlcfill.reading.read import path_of, read_source
from ohlcfill.settings import Input, Model

_APPLYING = ("input_tz", "tz", "scale")


def for_second_input(resolved: Resolved) -> Resolved:
    """The same hours, without the options that describe the first input's stamps."""
    time = replace(resolved.settings.time, bar_length=None, stamp="start")
    return resolved._replace(settings=replace(resolved.settings, time=time))


def show_about_second(*notes: Message, also_offering: tuple[str, ...] = ()) -> None:
    show(*(note.offering(_APPLYING + also_offering) for note in notes))


@contextmanager
def as_second_input(also_offering: tuple[str, ...] = ()) -> Iterator[None]:
    """Refusals then say how to rewrite the file, rather than which option to give."""
    try:
        yield
    except OhlcfillError as error:
        error.saying(error.message.offering(_APPLYING + also_offering))
        raise


def read_second(
    source: Any, keyword: str, resolved: Resolved, zone: str | None, required: tuple[str, ...]
) -> Bars:
    """Its rows as they were written, in `zone` if there is one. `keyword` is its option."""
    sources = source if isinstance(source, list | tuple) else [source]
    if not sources:
        raise UsageError(f"{option(keyword)} is an empty list", "give a file or a frame")
    protect(filter(None, map(path_of, sources)), [resolved.settings.input.report])
    lone_price = required == ("close",)
    with as_second_input():
        inputs = [
            read_source(each, Input(), required, lone_price=lone_price, frame_name=keyword)
            for each in sources
        ]
        refuse_namesakes([each.bars for each in inputs], Input())
        zoning = Zoning(zone, resolved.settings.time.input_tz, has_session=False)
        bars, notes = localise(inputs, zoning)
    show_about_second(*notes)
    if bars.kind == COUNTS and len(bars):
        raise OhlcfillError(
            f"{bars.origins[0].name}: {option(keyword)} needs the time of each row",
            "head that column time",
        )
    return bars


def checked(raw: Bars, model: Model, among: Mask | bool = True) -> Bars:
    """The rows that can be used, mended, with a note on any others `among` them."""
    repaired = repair(raw, model, skip=False)
    report = Report(raw, repaired, np.full(len(raw), True))
    with as_second_input():
        report.refuse(None, model.log)
        report.refuse_if_nothing_is_left()
    show_about_second(*report.notes(among & (report.flag != FLAT)))
    return repaired.bars


def warn_of_bare_times(second: Bars, keyword: str, bars: Bars, resolved: Resolved) -> None:
    if (second.wall != NO_STAMP).any() and not resolved.settings.time.input_tz:
        warn_of_utc(bars, option(keyword))


def on_the_clock_of(second: Bars, keyword: str, kind: str, zone: str | None) -> Bars:
    """A second input on the clock of bars with that kind of stamp, which may have no zone."""
    if zone is not None or second.zone is None:
        return second
    if second.kind == DATES:
        return replace(second, zone=None)
    if kind == TIMES:
        raise OhlcfillError(
            f"only {option(keyword)} says its time zone", "give the bars' with `--input-tz`"
        )
    warn(
        f"the trading hours are taken to be in {second.zone}, the zone of {option(keyword)}",
        "if they are not, give `--tz`",
    )
    stamp = second.stamp.copy()
    readable = stamp != NO_STAMP
    stamp[readable] = to_wall(second.zone, stamp[readable])
    return replace(second, stamp=stamp, zone=None)


def matching_symbols(symbols: tuple[str, ...], named: bool, bars: Bars) -> Ints:
    """For each symbol of a second input, its place among the bars' symbols, or -1.

    One series matches another whatever their files are called, unless both name their symbol.
    """
    if len(symbols) == len(bars.symbols) == 1 and not (named and bars.named):
        return np.zeros(1, np.intp)
    places = {name: place for place, name in enumerate(bars.symbols)}
    return np.array([places.get(name, -1) for name in symbols], np.intp)
