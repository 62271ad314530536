"""Every option, declared once. Values are checked in `settings`, as they are for Python."""

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import click

from ohlcfill.settings import CHOICES, DEFAULT_STEPS, EXTRAS, ROLES, flag

Function = TypeVar("Function", bound=Callable[..., Any])

FILE = click.Path(readable=False)
# For each section of the help: keyword, placeholder and help.
_SECTIONS: dict[str, list[tuple[str, str, str]]] = {
    "Grid": [
        (
            "steps",
            "N",
            f"N equal steps, so N + 1 rows a bar. "
            f"Default {DEFAULT_STEPS}; 10 for bar, 240 for simulate.",
        ),
        ("every", "LENGTH", "A point each 30s, 5min, 1h... of trading time, and the close."),
        ("at", "LIST", "Only these fractions (0.25,0.5) or clock times (10:00,15:45)."),
        ("ends", "", "Which end points to keep. Default both; open with --every where bars touch."),
    ],
    "Model": [
        (
            "sigma",
            "METHOD",
            "ml (the default), gk, meilijson, const, or a number: sigma for one bar.",
        ),
        ("scale", "", "Default log. linear serves spreads, yields and negative prices."),
        ("band", "Z", "Standard deviations from the path to lower and upper. Default 1.96."),
        (
            "profile",
            "FILE|us-equity",
            "Work in volatility time, with this profile's hours as the default.",
        ),
        ("clock", "", "Average over the profile's clocks (the default), or use its mean clock."),
        ("given", "", "The prices to condition on besides the open. Default hlc."),
        ("quantiles", "LIST", "Add exact price quantiles: 0.025,0.5 adds q2_5 and q50."),
        ("add", "LIST", f"Add columns: {', '.join(EXTRAS)}."),
    ],
    "Draws": [
        (
            "paths",
            "N",
            "How many random paths. Default 1 for sample, 0 for plot, 100,000 for simulate.",
        ),
        ("seed", "N", "Make the draws repeatable."),
    ],
    "Time": [
        ("session", "HOURS", "Trading hours: 09:30-16:00, 18:00-17:00, 09:30-12:00,13:00-16:00."),
        ("tz", "ZONE", "The zone of the session and the output, like America/New_York."),
        ("input_tz", "ZONE", "The zone of stamps that carry none. Default: the session's."),
        ("calendar", "MIC", "An exchange's sessions, half days and zone, like XNYS."),
        ("bar_length", "LENGTH", "5min, 1d, 1w, 1mo... Default: the commonest gap between stamps."),
        ("stamp", "", "Which end of its bar a stamp marks. Default start."),
    ],
    "Input": [
        (
            "column",
            "ROLE=NAME",
            f"Name a column, by header or by position from 1. Repeatable. "
            f"Roles: {', '.join(ROLES)}.",
        ),
        ("symbol", "NAME", "The symbol of files that have no symbol column."),
        ("start", "DATE", "Only bars on or after this date."),
        ("end", "DATE", "Only bars on or before this date."),
        ("delimiter", "CHAR", "The separator, such as ';' or tab. Default: detected."),
        ("decimal", "", "The decimal mark. Default: detected."),
        ("encoding", "NAME", "The text encoding, such as cp1252. Default: detected."),
        ("date_format", "FORMAT", "The dates' strptime format, like %d/%m/%Y. Default: detected."),
        ("bad_bars", "", "Mend bad bars (the default), drop them, or stop at the first."),
        ("report", "FILE", "Write a CSV of every bar that was repaired or skipped."),
    ],
    "Output": [
        ("output", "FILE", "Write this file, whole or not at all. Its name picks the format."),
        ("to", "", "The format, whatever the name. Default csv."),
        ("precision", "DIGITS", "Significant digits in CSV. Default 10."),
        ("quiet", "", "Print only errors on standard error."),
    ],
}
_SPECIAL: dict[str, dict[str, Any]] = {
    **{name: {"type": click.Choice(choices)} for name, choices in CHOICES.items()},
    **{name: {"type": int} for name in ("steps", "paths", "seed")},
    **{name: {"type": FILE} for name in ("profile", "report", "output")},
    **{name: {"multiple": True} for name in ("column", "add", "quantiles", "at")},
    "band": {"type": float},
    "to": {"type": click.Choice(("csv", "tsv", "parquet"))},
    "precision": {"type": click.IntRange(1, 17)},
    "quiet": {"is_flag": True},
}
_SHORT = {"output": ["-o"], "quiet": ["-q"]}
_SECTION_OF = {name: title for title, entries in _SECTIONS.items() for name, _, _ in entries}

files_argument = click.argument("files", nargs=-1, type=FILE, metavar="[FILE]...")


def options(*names: str) -> Callable[[Function], Function]:
    """Add shared options by keyword, or whole sections of them by title."""

    def decorate(function: Function) -> Function:
        for title, entries in reversed(_SECTIONS.items()):
            for name, metavar, text in reversed(entries):
                if title in names or name in names:
                    spellings = (*_SHORT.get(name, []), flag(name), name)
                    details = {"metavar": metavar or None, "help": text, **_SPECIAL.get(name, {})}
                    function = click.option(*spellings, **details)(function)
        return function

    return decorate


def examples(*pairs: tuple[str, str]) -> str:
    """An epilog from (what it does, arguments) pairs."""
    return "\n\n".join(f"# {what}\nohlcfill {arguments}" for what, arguments in pairs)


class Helpful(click.Command):
    """Help with the options in sections, and examples at the end."""

    def sections(self, ctx: click.Context) -> Iterator[tuple[str, list[tuple[str, str]]]]:
        for title in ("Options", *_SECTIONS):
            mine = [
                p for p in self.get_params(ctx) if _SECTION_OF.get(p.name or "", "Options") == title
            ]
            records = [(_usage(p), p.help or "") for p in mine if isinstance(p, click.Option)]
            if records:
                yield title, records

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if isinstance(self, click.Group):
            self.format_commands(ctx, formatter)
        for title, records in self.sections(ctx):
            with formatter.section(title):
                formatter.write_dl(records)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Examples"):
            for line in (self.epilog or "").splitlines():
                formatter.write(f"  {line}".rstrip() + "\n")


def _usage(option: click.Option) -> str:
    choices = "|".join(option.type.choices) if isinstance(option.type, click.Choice) else ""
    return f"{', '.join(sorted(option.opts, key=len))} {option.metavar or choices}".rstrip()
