"""Files that name the same symbols, but may hold other instruments, such as one expiry each."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ohlcfill.bars.bars import COUNTS, NO_STAMP, Bars, join
from ohlcfill.bars.order import in_order, superseded
from ohlcfill.bars.revisions import differ
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import counted, verbatim
from ohlcfill.reading.columns.chosen import column_option
from ohlcfill.reading.read import can_be_read_again, read_source
from ohlcfill.settings import Input


def refuse_instruments_across(
    files: Sequence[tuple[Any, Bars]], options: Input, required: Sequence[str]
) -> None:
    """Each source comes with its bars. They are read again only if rows of two files clash."""
    if options.bad_bars is not None:
        return
    alike = defaultdict(list)
    for source, bars in files:
        if bars.origins[0].fuller_symbol and bars.kind != COUNTS and can_be_read_again(source):
            alike[bars.origins[0].fuller_symbol].append((source, bars))
    for fuller, own in alike.items():
        if len(own) < 2 or not (clashes := _clashes([bars for _, bars in own])):
            continue
        told_apart = replace(options, columns={**options.columns, "symbol": fuller})
        left = _clashes([read_source(source, told_apart, required).bars for source, _ in own])
        if len(left) < len(clashes):
            one, other = next((pair for pair in clashes if pair not in set(left)), clashes[0])
            raise OhlcfillError(
                f"{verbatim(one)} and {verbatim(other)} hold different instruments under one "
                f"symbol, and {counted(len(clashes) - len(left), 'row')} would be lost",
                f"tell them apart with {column_option('symbol', fuller)}",
                "keep only the last of each with `--bad-bars repair`",
            )


def _clashes(files: list[Bars]) -> list[tuple[str, str]]:
    """The two files' names, for each row that a later file replaces with other prices."""
    bars = join(files)
    bars = bars.take(bars.stamp != NO_STAMP)
    bars = bars.take(in_order(bars.symbol, bars.stamp))
    rows = np.flatnonzero(superseded(bars.symbol, bars.stamp))
    rows = rows[bars.origin[rows] != bars.origin[rows + 1]]
    rows = rows[differ(bars.prices[:, rows], bars.prices[:, rows + 1])]
    names = np.array([origin.name for origin in bars.origins], object)
    return list(zip(names[bars.origin[rows]], names[bars.origin[rows + 1]], strict=True))
