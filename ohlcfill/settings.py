"""Options, checked once and frozen. The command line and the Python functions both come here."""

import codecs
import datetime as dt
import math
import operator
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from ohlcfill.base.errors import UsageError
from ohlcfill.base.messages import quoted
from ohlcfill.base.notation import Length, Session, parse_clock, parse_length, parse_session
from ohlcfill.base.zones import zone_info

MOST_STEPS = 1_000_000
DEFAULT_STEPS = 100
LARGEST = 1e100  # of a price or a σ; its square must be finite
RAREST_QUANTILE = 1e-6  # further out, rounding in the distribution function exceeds 1e-5σ

PRICES = ("open", "high", "low", "close")
ROLES = ("symbol", "date", "time", *PRICES, "sigma")
ESTIMATORS = ("ml", "gk", "meilijson", "const")
EXTRAS = ("symbol", "sigma", "tau", "flag", "mode", "expected_price")
CHOICES = {
    "scale": ("log", "linear"),
    "given": ("hlc", "hc", "lc", "hl", "h", "l", "c"),
    "clock": ("mixture", "mean"),
    "ends": ("both", "open", "close"),
    "stamp": ("start", "end"),
    "bad_bars": ("repair", "skip", "fail"),
    "decimal": (".", ","),
}
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}

Options = Mapping[str, Any]


@dataclass(frozen=True)
class Model:
    sigma: str | float = "ml"  # an estimator, "column" or a number
    scale: str = "log"
    band: float = 1.96
    given: str = "hlc"
    profile: Any = None  # a Profile, or where to find one
    clock: str = "mixture"
    quantiles: tuple[float, ...] = ()
    add: tuple[str, ...] = ()

    @property
    def required(self) -> tuple[str, ...]:
        """The prices that a bar must have."""
        return tuple(name for name in PRICES[1:] if name[0] in self.given)


@dataclass(frozen=True)
class Grid:
    """One of the first four is set."""

    steps: int | None = None
    every: int | None = None
    fractions: tuple[float, ...] = ()
    clock_times: tuple[int, ...] = ()
    ends: str | None = None

    @property
    def timed_by(self) -> str:
        """The option that needs the trading hours, if one does."""
        return "--every" if self.every else "--at with clock times" if self.clock_times else ""


@dataclass(frozen=True)
class Time:
    session: Session | None = None
    tz: str | None = None
    input_tz: str | None = None
    calendar: str | None = None
    bar_length: Length | None = None
    stamp: str = "start"


@dataclass(frozen=True)
class Input:
    columns: Mapping[str, str] = field(default_factory=dict)
    symbol: str | None = None
    start: int | None = None  # days since 1970
    end: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_format: str | None = None
    bad_bars: str | None = None
    report: str | None = None


@dataclass(frozen=True)
class Settings:
    model: Model
    grid: Grid
    time: Time
    input: Input


def build_settings(options: Options) -> Settings:
    """Check the options, named as the Python keywords. None and "" mean that one is not given."""
    options = {
        name: value
        for name, value in options.items()
        if value is not None and not (isinstance(value, str) and not value)
    }
    for name, choices in CHOICES.items():
        if name in options:
            _choice(options[name], choices, flag(name))
    source = _input(options)
    return Settings(_model(options, source), _grid(options), _time(options), source)


def flag(name: str) -> str:
    """The command line's name for a keyword."""
    return "--" + {"start": "from", "end": "until"}.get(name, name).replace("_", "-")


def whole_number(value: Any, option: str, least: int, most: int) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        number = least - 1
    if not least <= number <= most:
        raise UsageError(f"{option} must be a whole number from {least:,} to {most:,}, not {value}")
    return number


def _choice(value: Any, choices: tuple[str, ...], option: str) -> str:
    if not isinstance(value, str) or value not in choices:
        raise UsageError(f"{option} {quoted(value)} is not known; use one of {' '.join(choices)}")
    return value


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        return math.nan


def _listed(value: Any) -> list[Any]:
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, Iterable) else [value]


def _picked(options: Options, *names: str) -> dict[str, Any]:
    return {name: options[name] for name in names if name in options}


def _model(options: Options, source: Input) -> Model:
    band = _number(options.get("band", Model.band))
    if not 0 <= band < math.inf:
        raise UsageError(f"--band must be 0 or more standard deviations, not {options['band']}")
    quantiles = [_number(p) for p in _listed(options.get("quantiles", ()))]
    if not all(RAREST_QUANTILE <= p <= 1 - RAREST_QUANTILE for p in quantiles):
        raise UsageError(
            "--quantiles takes probabilities from 0.000001 to 0.999999, like 0.025,0.5"
        )
    if "clock" in options and "profile" not in options:
        raise UsageError("--clock chooses among a profile's clocks; add --profile")
    add = [_choice(name, EXTRAS, "--add") for name in _listed(options.get("add", ()))]
    return Model(
        sigma=_sigma(options, source),
        band=band,
        quantiles=tuple(dict.fromkeys(quantiles)),
        add=tuple(dict.fromkeys(add)),
        **_picked(options, "scale", "given", "profile", "clock"),
    )


def _sigma(options: Options, source: Input) -> str | float:
    if "sigma" in source.columns:
        if "sigma" in options:
            raise UsageError("--sigma and --column sigma=NAME both set sigma; keep one")
        return "column"
    value = options.get("sigma", "ml")
    if isinstance(value, str):
        value = value.lower().replace("meillijson", "meilijson")
        if value in ESTIMATORS:
            return value
    if not 0 < _number(value) <= LARGEST:
        choices = ", ".join(ESTIMATORS)
        raise UsageError(
            f"--sigma {quoted(value)} is not known; use {choices} or a number above 0, up to 1e100"
        )
    return _number(value)


def _grid(options: Options) -> Grid:
    chosen, ends = _picked(options, "steps", "every", "at"), options.get("ends")
    if len(chosen) > 1:
        raise UsageError(f"{' and '.join(map(flag, chosen))} each set the grid; keep one")
    if "every" in chosen:
        length = _length(chosen["every"], "--every")
        if length.unit != "us":
            raise UsageError("--every counts trading time, so keep it under a day, like 390min")
        return Grid(every=length.size, ends=ends)
    if "at" not in chosen:
        steps = whole_number(chosen.get("steps", DEFAULT_STEPS), "--steps", 1, MOST_STEPS)
        return Grid(steps=steps, ends=ends)
    items = _listed(chosen["at"])
    if items and all(":" in str(item) for item in items):
        times = {parse_clock(str(item), "--at") for item in items}
        return Grid(clock_times=tuple(sorted(times)), ends=ends)
    fractions = {_number(item) + 0.0 for item in items}
    if not 0 < len(items) <= MOST_STEPS + 1 or not all(0 <= t <= 1 for t in fractions):
        raise UsageError(
            "--at takes fractions from 0 to 1 (0.25,0.5) or clock times (10:00,15:45), not both"
        )
    return Grid(fractions=tuple(sorted(fractions)), ends=ends)


def _length(value: Any, option: str) -> Length:
    if isinstance(value, dt.timedelta):
        value = f"{value // dt.timedelta(microseconds=1)}us"
    return parse_length(str(value), option)


def _time(options: Options) -> Time:
    values = {
        name: str(value)
        for name, value in _picked(options, "tz", "input_tz", "calendar", "stamp").items()
    }
    for name in values.keys() & {"tz", "input_tz"}:
        values[name] = "UTC" if values[name].upper() == "UTC" else values[name]
        zone_info(values[name])
    length = options.get("bar_length")
    return Time(
        session=parse_session(str(options["session"])) if "session" in options else None,
        bar_length=None if length is None else _length(length, "--bar-length"),
        **values,
    )


def _input(options: Options) -> Input:
    start, end = (_day(options.get(name), flag(name)) for name in ("start", "end"))
    if start is not None and end is not None and start > end:
        raise UsageError("--from is later than --until; swap them")
    delimiter = options.get("delimiter")
    if delimiter is not None:
        delimiter = _DELIMITER_NAMES.get(delimiter, str(delimiter))
        if len(delimiter) != 1 or delimiter in '"\r\n\0' or delimiter.isalnum():
            raise UsageError("--delimiter takes one separating character, such as ';' or tab")
    if "encoding" in options:
        try:
            "".encode(codecs.lookup(options["encoding"]).name)
        except (LookupError, UnicodeError):
            raise UsageError(
                f"--encoding {quoted(options['encoding'])} is not known; try cp1252, gbk or utf-16"
            ) from None
    if "%" not in options.get("date_format", "%"):
        raise UsageError("--date-format takes strptime's codes, like %d/%m/%Y or %m/%d/%Y")
    return Input(
        columns=_columns(options.get("column", ())),
        symbol=str(options["symbol"]) if "symbol" in options else None,
        start=start,
        end=end,
        delimiter=delimiter,
        report=os.fspath(options["report"]) if "report" in options else None,
        **_picked(options, "decimal", "encoding", "date_format", "bad_bars"),
    )


def _day(value: Any, option: str) -> int | None:
    if value is None:
        return None
    try:
        moment = dt.datetime.fromisoformat(str(value))
    except ValueError:
        raise UsageError(f"{option} {quoted(value)} is not a date like 2024-03-15") from None
    if moment.time() != dt.time():
        raise UsageError(f"{option} takes whole days; leave out the time: {moment.date()}")
    return moment.toordinal() - dt.date(1970, 1, 1).toordinal()


def _columns(value: Any) -> dict[str, str]:
    if isinstance(value, Mapping):
        value = [f"{role}={name}" for role, name in value.items()]
    columns: dict[str, str] = {}
    for item in [value] if isinstance(value, str) else value:
        if not item:
            continue
        role, _, name = str(item).partition("=")
        role = role.strip().lower()
        if role not in ROLES or not name:
            raise UsageError(
                f"--column {quoted(item)} is not ROLE=NAME; the roles are {', '.join(ROLES)}"
            )
        if columns.setdefault(role, name) != name:
            raise UsageError(f"--column names two columns for {role}; keep one")
    return columns
