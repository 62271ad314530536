"""Check the options of `touch` and `twap`: an order's levels, and a window of time."""

import math
from typing import Any

from ohlcfill.base.errors import UsageError
from ohlcfill.base.messages import option, quoted
from ohlcfill.base.notation import parse_clock
from ohlcfill.base.zones import DAY
from ohlcfill.settings import LARGEST, LEVELS, Input, Level, Options, Window


def build_levels(options: Options, source: Input) -> dict[str, Level]:
    """The levels that options give. Any others come from columns, or are left out."""
    levels = {}
    for role in LEVELS:
        if options.get(role) is None or options[role] == "":
            continue
        if role in source.columns:
            raise UsageError(
                f"{option(role)} and `--column {role}=NAME` both set the {role}", "keep one"
            )
        levels[role] = _level(options[role], role)
    if not {"stop", "target"} & {*levels, *source.columns}:
        raise UsageError("there is no level to reach", "give `--stop -1%`", "`--target 2%`")
    return levels


def _level(value: Any, role: str) -> Level:
    text = str(value).strip()
    try:
        number = float(text.removesuffix("%"))
    except ValueError:
        number = math.nan
    if not abs(number) < LARGEST:
        raise UsageError(
            f"{option(role, quoted(value))} is not a level",
            "write a price like 98.5 or a percentage like -1%",
            f"name a column with `--column {role}=NAME`",
        )
    return Level(number, is_percentage=text.endswith("%"))


def build_window(options: Options) -> Window:
    value = options.get("window")
    if value is None or value == "":
        return Window(0.0, 1.0, on_the_clock=False)
    if isinstance(value, tuple | list):
        ends = [str(end) for end in value]
    else:
        ends = str(value).replace("\N{EN DASH}", "-").split("-")
    if len(ends) == 2 and all(":" in end for end in ends):
        start, end = (parse_clock(text, "window") for text in ends)
        return Window(start, start + ((end - start) % DAY or DAY), on_the_clock=True)
    try:
        first, last = map(float, ends)
        if 0 <= first < last <= 1:
            return Window(first, last, on_the_clock=False)
    except ValueError:
        pass
    raise UsageError(
        f"`--window {quoted(value)}` is not a part of the bar",
        "write clock times like 15:00-16:00, or rising fractions like 0.5-1",
    )
