"""Check the options once. The command line and the Python functions both come here."""

import codecs
import datetime as dt
import math
import operator
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any

from ohlcfill.base.errors import UsageError
from ohlcfill.base.messages import did_you_mean, option, quoted
from ohlcfill.base.notation import Length, parse_clock, parse_length, parse_session
from ohlcfill.base.zones import zone_info
from ohlcfill.settings import (
    DEFAULT_STEPS,
    ESTIMATORS,
    EXTRAS,
    LARGEST,
    MOST_STEPS,
    ROLES,
    ClockTime,
    Draws,
    Grid,
    Input,
    Model,
    Options,
    Settings,
    Time,
)
from ohlcfill.settings.options import OPTIONS

_RAREST_QUANTILE = 1e-6  # further out, rounding in the distribution function exceeds 1e-5σ
_MOST_PATHS = 10**9
_MOST_THREADS = 1024
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def build_settings(options: Options) -> Settings:
    """None and "" mean that an option is not given."""
    options = {name: value for name, value in options.items() if _is_given(value)}
    for name, value in options.items():
        if name in OPTIONS and OPTIONS[name].choices:
            _choice(value, OPTIONS[name].choices, name)
    source = _input(options)
    threads = None
    if "threads" in options:
        threads = whole_number(options["threads"], "threads", 1, _MOST_THREADS)
    return Settings(_model(options, source), _grid(options), _time(options), source, threads)


def build_draws(options: Options, default_paths: int = 1, fewest_paths: int = 1) -> Draws:
    paths, seed = options.get("paths"), options.get("seed")
    if paths is None:
        paths = default_paths
    if seed is None:
        seed = int.from_bytes(os.urandom(7))
    return Draws(
        paths=whole_number(paths, "paths", fewest_paths, _MOST_PATHS),
        seed=whole_number(seed, "seed", 0, 2**64 - 1),
        bars=bool(options.get("bars")),
    )


def whole_number(value: Any, keyword: str, least: int, most: int) -> int:
    try:
        if least <= operator.index(value) <= most:
            return operator.index(value)
    except TypeError:
        pass
    raise UsageError(
        f"{option(keyword)} must be a whole number from {least:,} to {most:,}, not {quoted(value)}"
    )


def _is_given(value: Any) -> bool:
    return bool(value) if isinstance(value, str) else value is not None


def _choice(value: Any, choices: tuple[str, ...], keyword: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise UsageError(
            f"{option(keyword, quoted(value))} is not known",
            did_you_mean(str(value), choices) or f"use one of {' '.join(choices)}",
        )
    return value


def to_number(value: Any) -> float:
    """NaN for what is no number, which fails every check of a range."""
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def listed(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, Iterable) else [value]


def _picked(options: Options, *names: str) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def _model(options: Options, source: Input) -> Model:
    band = to_number(options.get("band", Model.band))
    if not 0 <= band < math.inf:
        raise UsageError(
            f"`--band` must be 0 or more standard deviations, not {quoted(options['band'])}"
        )
    quantiles = [to_number(p) for p in listed(options.get("quantiles", ()))]
    if not all(_RAREST_QUANTILE <= p <= 1 - _RAREST_QUANTILE for p in quantiles):
        raise UsageError(
            "`--quantiles` takes probabilities from 0.000001 to 0.999999, like 0.025,0.5"
        )
    if "clock" in options and "profile" not in options:
        raise UsageError("`--clock` chooses among a profile's clocks", "add `--profile`")
    add = [_choice(name, EXTRAS, "add") for name in listed(options.get("add", ()))]
    model = Model(
        sigma=_sigma(options, source),
        band=band,
        quantiles=tuple(dict.fromkeys(quantiles)),
        add=tuple(dict.fromkeys(add)),
        correlation=_correlation(options),
        vwap=bool(options.get("vwap")),
        **_picked(options, "scale", "given", "profile", "clock", "guide", "known"),
    )
    _check_evidence(model)
    return model


def _correlation(options: Options) -> float | None:
    if "correlation" not in options:
        return None
    if "guide" not in options:
        raise UsageError("`--correlation` is that with a guide", "add `--guide FILE`")
    correlation = to_number(options["correlation"])
    if not -1 <= correlation <= 1:
        raise UsageError(
            f"`--correlation` runs from -1 to 1, so {quoted(options['correlation'])} is none"
        )
    return correlation


def _check_evidence(model: Model) -> None:
    uses = {"guide": model.guide is not None, "vwap": model.vwap, "known": model.known is not None}
    used = [option(name) for name, is_used in uses.items() if is_used]
    if not used:
        return
    evidence = used[0]
    if uses["known"] and len(used) > 1:
        raise UsageError(f"`--known` cannot be used with {evidence}", "keep one")
    if model.given != "hlc":
        raise UsageError(f"{evidence} needs the high, low and close", "leave out `--given`")
    if model.needs_whole_law and not uses["known"]:
        raise UsageError(
            f"{evidence} gives a mean and a variance, but no quantiles, mode or expected_price",
            "leave those out, and set the band's width with `--band`",
        )


def _sigma(options: Options, source: Input) -> str | float:
    if "sigma" in source.columns:
        if "sigma" in options:
            raise UsageError("`--sigma` and `--column sigma=NAME` both set sigma", "keep one")
        return "column"
    value = options.get("sigma", Model.sigma)
    if isinstance(value, str):
        value = value.lower().replace("meillijson", "meilijson")  # the paper's spelling
        if value in ESTIMATORS:
            return value
    if not 0 < to_number(value) <= LARGEST:
        raise UsageError(
            f"`--sigma {quoted(value)}` is not known",
            did_you_mean(str(value), ESTIMATORS)
            or f"use {', '.join(ESTIMATORS)} or a number above 0, up to 1e100",
        )
    return to_number(value)


def _grid(options: Options) -> Grid:
    chosen = _picked(options, "steps", "every", "at")
    ends = options.get("ends")
    if len(chosen) > 1:
        raise UsageError(f"{' and '.join(map(option, chosen))} each set the grid", "keep one")
    if "every" in chosen:
        length = _length(chosen["every"], "every")
        if length.unit != "us":
            raise UsageError("`--every` counts trading time, so keep it under a day, like 390min")
        return Grid(every=length.size, ends=ends)
    if "at" in chosen:
        return _listed_grid(listed(chosen["at"]), ends)
    steps = whole_number(chosen.get("steps", DEFAULT_STEPS), "steps", 1, MOST_STEPS)
    return Grid(steps=steps, ends=ends)


def _listed_grid(items: list[Any], ends: str | None) -> Grid:
    if items and all(":" in str(item) for item in items):
        times = {_clock_time(item) for item in items}
        return Grid(clock_times=tuple(sorted(times)), ends=ends)
    fractions = {to_number(item) + 0.0 for item in items}  # adding 0 turns -0 into 0
    if not 0 < len(items) <= MOST_STEPS + 1 or not all(0 <= t <= 1 for t in fractions):
        raise UsageError(
            "`--at` takes fractions from 0 to 1 (0.25,0.5) or clock times (10:00,15:45), not both",
            *_as_clock_times(items),
        )
    return Grid(fractions=tuple(sorted(fractions)), ends=ends)


def _as_clock_times(items: list[Any]) -> list[str]:
    """A remedy, if the items are times with another mark than a colon, such as 15.45."""
    times = []
    for item in items:
        text = f"{item:.2f}" if isinstance(item, float) else str(item)
        match = re.fullmatch(r"([01]?\d|2[0-4])(?:[.:h]?([0-5]\d))?", text)
        if not match or 0 <= to_number(text) <= 1:
            return []
        times.append(f"{int(match[1]):02}:{match[2] or '00'}")
    return [f"did you mean `--at {','.join(times)}`?"] if times else []


def _clock_time(item: Any) -> ClockTime:
    """'16:00', or '16:00 Europe/London' in a zone of its own."""
    if isinstance(item, dt.time) and item.tzinfo:
        item = f"{item.replace(tzinfo=None)} {item.tzinfo}"
    time, _, zone = str(item).strip().partition(" ")
    return ClockTime(parse_clock(time, "at"), _zone(zone.strip() or None) or "")


def _length(value: Any, keyword: str) -> Length:
    if isinstance(value, dt.timedelta):
        value = f"{value // dt.timedelta(microseconds=1)}us"
    return parse_length(str(value), keyword)


def _zone(value: Any) -> str | None:
    if value is None:
        return None
    name = "UTC" if str(value).upper() == "UTC" else str(value)
    zone_info(name)  # refuses one that is not known
    return name


def _time(options: Options) -> Time:
    length = options.get("bar_length")
    return Time(
        tz=_zone(options.get("tz")),
        input_tz=_zone(options.get("input_tz")),
        session=parse_session(str(options["session"])) if "session" in options else None,
        calendar=str(options["calendar"]) if "calendar" in options else None,
        bar_length=None if length is None else _length(length, "bar_length"),
        stamp=options.get("stamp", Time.stamp),
    )


def _input(options: Options) -> Input:
    start, end = _day(options, "start"), _day(options, "end")
    if start is not None and end is not None and start > end:
        raise UsageError("`--from` is later than `--until`", "swap them")
    if "%" not in options.get("date_format", "%"):
        raise UsageError("`--date-format` takes strptime's codes, like %d/%m/%Y or %m/%d/%Y")
    return Input(
        columns=chosen_columns(options.get("column", ())),
        symbol=str(options["symbol"]) if "symbol" in options else None,
        start=start,
        end=end,
        delimiter=_delimiter(options.get("delimiter")),
        encoding=_encoding(options.get("encoding")),
        report=os.fspath(options["report"]) if "report" in options else None,
        **_picked(options, "decimal", "date_format", "bad_bars"),
    )


def _delimiter(value: Any) -> str | None:
    if value is None:
        return None
    delimiter = _DELIMITER_NAMES.get(value, str(value))
    if len(delimiter) != 1 or delimiter in '"\r\n\0' or delimiter.isalnum():
        raise UsageError("`--delimiter` takes one separating character, such as ';' or tab")
    return delimiter


def _encoding(name: str | None) -> str | None:
    try:
        if name is not None:
            "".encode(codecs.lookup(name).name)  # refuses codecs that are not for text
    except (LookupError, UnicodeError):
        raise UsageError(
            f"`--encoding {quoted(name)}` is not known", "try cp1252, gbk or utf-16"
        ) from None
    return name


def _day(options: Options, keyword: str) -> int | None:
    if keyword not in options:
        return None
    try:
        moment = dt.datetime.fromisoformat(str(options[keyword]))
    except ValueError:
        raise UsageError(
            f"{option(keyword, quoted(options[keyword]))} is not a date like 2024-03-15"
        ) from None
    if moment.time() != dt.time():
        raise UsageError(
            f"{option(keyword)} takes whole days", f"leave out the time: {moment.date()}"
        )
    return moment.toordinal() - dt.date(1970, 1, 1).toordinal()


def chosen_columns(value: Any) -> dict[str, str]:
    """The name for each role, from a mapping or from ROLE=NAME texts."""
    if isinstance(value, Mapping):
        value = [f"{role}={name}" for role, name in value.items()]
    items = [value] if isinstance(value, str) else value
    columns: dict[str, str] = {}
    for item in filter(None, items):
        role, _, name = str(item).partition("=")
        role = role.strip().lower()
        if role not in ROLES or not name:
            raise UsageError(
                f"`--column {quoted(item)}` is not ROLE=NAME", f"the roles are {', '.join(ROLES)}"
            )
        if columns.setdefault(role, name) != name:
            raise UsageError(f"`--column` names two columns for {role}", "keep one")
    return columns
