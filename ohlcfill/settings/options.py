"""Every option, declared once. The help, the man pages and the Python signatures come from here."""

from typing import NamedTuple

from ohlcfill.settings import DEFAULT_STEPS, EXTRAS, ROLES, Model, Time


class Option(NamedTuple):
    keyword: str
    meaning: str  # names other options as a message does
    placeholder: str = ""  # for its value, in the help
    type: str = "str"  # in Python
    default: object = None  # as the Python signature shows it
    choices: tuple[str, ...] = ()


_LEVEL = "a price, a percentage such as -1% from the {}, or a column named with `--column`"

SECTIONS = {
    "Question": [
        Option("stop", f"The stop: {_LEVEL.format('entry')}.", "LEVEL", "float | str"),
        Option("target", f"The target: {_LEVEL.format('entry')}.", "LEVEL", "float | str"),
        Option(
            "entry",
            f"Where the position opens: {_LEVEL.format('open')}. The default is the open.",
            "LEVEL",
            "float | str",
        ),
        Option(
            "window",
            "Average over just these clock times (15:00-16:00) or fractions of the bar (0.5-1).",
            "FROM-TO",
            "str | tuple[float, float] | tuple[str, str]",
        ),
        Option(
            "events",
            "A table with a timestamp on each row, and a symbol if the bars have several.",
            "FILE",
            "Source",
        ),
    ],
    "Grid": [
        Option(
            "steps",
            f"Cut each bar into N equal steps, which gives N + 1 rows. The default is "
            f"{DEFAULT_STEPS}, but 10 for bar and 240 for simulate.",
            "N",
            "int",
        ),
        Option(
            "every",
            "Give a point each 30s, 5min, 1h... of trading time, and one at the close.",
            "LENGTH",
            "Duration",
        ),
        Option(
            "at",
            "Give only these fractions of the bar (0.25,0.5) or clock times (10:00,15:45). "
            "A time may have a zone of its own after it: 16:00 Europe/London.",
            "LIST",
            "Times",
        ),
        Option(
            "ends",
            "Which end points to keep. The default is both, but open with `--every` where one "
            "bar ends as the next begins.",
            choices=("both", "open", "close"),
        ),
    ],
    "Model": [
        Option(
            "sigma",
            "How to get each bar's sigma: ml (maximum likelihood, the default), gk, meilijson, "
            "const, or a number, which is the sigma of one bar.",
            "METHOD",
            "str | float",
            Model.sigma,
        ),
        Option(
            "scale",
            "Work in log prices (the default), or linear for spreads, yields and negative prices.",
            default=Model.scale,
            choices=("log", "linear"),
        ),
        Option(
            "band",
            f"Standard deviations from the estimate to lower and upper. The default is "
            f"{Model.band}, which holds 95% of prices.",
            "Z",
            "float",
            Model.band,
        ),
        Option(
            "profile",
            "Use the market's own pace through the day: us-stock for shares, us-equity for index "
            "funds, fx, crypto, or a file from the profile command. Its hours become the default.",
            "FILE|NAME",
            "Profile | Path",
        ),
        Option(
            "clock",
            "Average over the profile's clocks (the default), or use its mean clock alone.",
            default=Model.clock,
            choices=("mixture", "mean"),
        ),
        Option(
            "given",
            "Which of the high, low and close to use besides the open. The default is hlc.",
            default=Model.given,
            choices=("hlc", "hc", "lc", "hl", "h", "l", "c"),
        ),
        Option(
            "quantiles",
            "Add quantiles of the price: 0.025,0.5 adds the columns q2_5 and q50.",
            "LIST",
            "float | str | Iterable[float]",
        ),
        Option("add", f"Add columns: {', '.join(EXTRAS)}.", "LIST", "Iterable[str]"),
    ],
    "Evidence": [
        Option(
            "guide",
            "Follow finer bars, or plain prices, of one related market, such as an index fund's "
            "minutes. Dated bars then need trading hours.",
            "FILE",
            "Source",
        ),
        Option(
            "correlation",
            "The correlation with the guide, from -1 to 1, in place of the estimate.",
            "R",
            "float",
        ),
        Option(
            "vwap",
            "Also use each bar's volume-weighted average price, from its own column or from "
            "turnover over volume.",
            type="bool",
            default=False,
        ),
        Option(
            "known",
            "Finer bars of the same symbols, with holes. Their prices pass through, the holes are "
            "filled, and a last column says which rows were known.",
            "FILE",
            "Source",
        ),
    ],
    "Draws": [
        Option(
            "bars",
            "Give finer bars rather than prices. It needs `--every` or `--steps`.",
            type="bool",
            default=False,
        ),
        Option(
            "paths",
            "How many random paths. The default is 1 for sample, 0 for plot and 100,000 for "
            "simulate.",
            "N",
            "int",
        ),
        Option("seed", "Make the draws repeatable.", "N", "int"),
    ],
    "Time": [
        Option(
            "session",
            "The trading hours, like 09:30-16:00, 18:00-17:00 or 09:30-12:00,13:00-16:00.",
            "HOURS",
        ),
        Option(
            "tz", "The zone of the session and the output, like America/New_York.", "ZONE", "Zone"
        ),
        Option(
            "input_tz",
            "The zone of stamps that carry none. The default is the session's.",
            "ZONE",
            "Zone",
        ),
        Option(
            "calendar", "Take hours, half days and the zone from an exchange, like XNYS.", "MIC"
        ),
        Option(
            "bar_length",
            "How long a bar is: 5min, 1d, 1w, 1mo... or next, for bars that each run to the next "
            "stamp. The default comes from the gaps between stamps.",
            "LENGTH",
            "Duration",
        ),
        Option(
            "stamp",
            "Which end of its bar a stamp marks. The default is start.",
            default=Time.stamp,
            choices=("start", "end"),
        ),
    ],
    "Input": [
        Option(
            "column",
            "Say which column has a role, by its heading or its position from 1. It may be given "
            f"for several roles: {', '.join(ROLES)}. With symbol=A+B, the symbol is the text of "
            "both columns.",
            "ROLE=NAME",
            "Columns",
        ),
        Option("symbol", "The symbol of inputs that have no symbol column.", "NAME"),
        Option("start", "Use only bars on or after this date.", "DATE", "str | dt.date"),
        Option("end", "Use only bars on or before this date.", "DATE", "str | dt.date"),
        Option("delimiter", "The separator, such as ';' or tab, if it is not detected.", "CHAR"),
        Option("decimal", "The decimal mark, if it is not detected.", choices=(".", ",")),
        Option("encoding", "The text encoding, such as cp1252, if it is not detected.", "NAME"),
        Option(
            "date_format",
            "The dates' strptime format, like %d/%m/%Y, if it is not detected.",
            "FORMAT",
        ),
        Option(
            "bad_bars",
            "Mend bad bars, drop them, or stop at the first. The default is to mend them, but to "
            "refuse a file that seems misread.",
            choices=("repair", "skip", "fail"),
        ),
        Option(
            "report",
            "Write a CSV of every bar repaired or skipped, and every spike.",
            "FILE",
            "Path",
        ),
    ],
    "Running": [
        Option(
            "threads",
            "How many threads compute. The default is one for each core, and the result is the "
            "same.",
            "N",
            "int",
        ),
    ],
    # Python returns a DataFrame, so only the command line has these.
    "Output": [
        Option(
            "output", "Write this file, whole or not at all. Its name picks the format.", "FILE"
        ),
        Option(
            "to",
            "The format, whatever the name. The default is csv.",
            choices=("csv", "tsv", "parquet"),
        ),
        Option(
            "precision",
            "Significant digits in CSV. The default is 10, but a bar's own prices stay whole.",
            "DIGITS",
            "int",
        ),
        Option("quiet", "Print only errors on standard error.", type="bool"),
    ],
}
OPTIONS = {option.keyword: option for section in SECTIONS.values() for option in section}

# What each command takes besides --threads: whole sections by title, single options by keyword.
_TAKEN = {
    "fill": "Grid Model Evidence Time Input Output",
    "bar": "Grid Model session Output",
    "sigma": "scale add Time Input Output",
    "touch": "stop target entry scale add Time Input Output",
    "twap": "window sigma scale band profile clock add Time Input Output",
    "lookup": "events sigma scale band profile clock given guide correlation vwap "
    "Time Input Output",
    "profile": "scale Time Input output quiet",
    "score": "scale band profile add guide correlation vwap Time Input Output",
    "sample": "Grid sigma scale profile clock add known Draws Time Input Output",
    "plot": "Grid sigma scale band profile clock given guide correlation vwap paths seed "
    "Time Input output quiet",
    "backfill": "Grid Model guide correlation vwap Time Input quiet",
    "simulate": "steps paths seed Output",
}
# The columns that --add gives to each command that does not take them all.
ADDED = {
    "sample": ("symbol", "sigma", "tau", "flag"),
    **dict.fromkeys(("sigma", "score", "touch", "twap"), ("symbol",)),
}


def options_of(command: str) -> list[Option]:
    taken = [*_TAKEN[command].split(), "Running"]
    add = OPTIONS["add"]._replace(meaning=f"Add columns: {', '.join(ADDED.get(command, EXTRAS))}.")
    return [
        add if option.keyword == "add" else option
        for title, section in SECTIONS.items()
        for option in section
        if title in taken or option.keyword in taken
    ]


def commands_that_take(keyword: str) -> list[str]:
    return [name for name in _TAKEN if keyword in (own.keyword for own in options_of(name))]
