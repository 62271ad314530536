import math
import os
import sys
from typing import Any

import click
import numpy as np

from ohlcfill.base.atomic import replacing
from ohlcfill.base.errors import UsageError
from ohlcfill.base.messages import quoted
from ohlcfill.cli.options import Helpful, examples, options
from ohlcfill.cli.shell import Shell
from ohlcfill.output.cells import number_text
from ohlcfill.output.rows import single

_STEPS = 10
_FEW_ROWS = 5000  # Python formats this many sooner than Arrow can be imported


@click.command(
    cls=Helpful,
    context_settings={"ignore_unknown_options": True},  # so that a price can be negative
    epilog=examples(
        ("A chart and a table", "bar 100 110 95 105"),
        ("On the clock", "bar 100 110 95 105 --session 09:30-16:00 --every 30min"),
        ("Negative prices", "bar 17.7 17.9 -40.3 -37.6 --scale linear"),
        ("The low is not known", "bar 100 110 - 105"),
    ),
)
@click.argument("typed", nargs=-1, metavar="OPEN HIGH LOW CLOSE")
@options("Grid", "Model", "session", "Output")
def bar(typed: tuple[str, ...], **values: Any) -> None:
    """Show the expected path and band inside one typed bar.

    On a terminal it shows sigma, a chart and a table. Piped, it writes fill's CSV without the bar
    column. Type - for a price that is not known. Typed prices are never repaired.
    """
    from ohlcfill.jobs.bar import OneBar

    shell = Shell(values)
    prices = _prices(typed)
    if not shell.options.keys() & {"steps", "every", "at"}:
        shell.options["steps"] = _STEPS
    known = "".join(name for name, price in zip("hlc", prices[1:], strict=True) if price == price)
    shell.options.setdefault("given", known or "hlc")
    destination, context = shell.destination(), shell.context()
    if "symbol" in context.settings.model.add:
        raise UsageError("a typed bar has no symbol; leave it out of --add")
    one = OneBar(np.array(prices), context)
    if shell.for_a_person:
        plain = "utf" not in (sys.stdout.encoding or "").lower()
        click.echo(one.view(os.get_terminal_size(sys.stdout.fileno()).columns or 80, plain))
        return
    columns = one.columns()
    if destination.format != "csv" or destination.packing or len(columns["t"]) > _FEW_ROWS:
        destination.write(single({**columns})._replace(metadata=context.describe()))
        return
    cells = [
        column
        if column.dtype == object
        else [number_text(v, destination.precision) for v in column]
        for column in columns.values()
    ]
    with replacing(destination.path) as file:
        for row in [columns, *zip(*cells, strict=True)]:
            file.write((",".join(row) + "\n").encode())


def _prices(typed: tuple[str, ...]) -> list[float]:
    prices = []
    for text in typed:
        try:
            prices.append(math.nan if text == "-" else float(text))
        except ValueError:
            if text.startswith("-") and not text[1].isdigit():
                raise click.NoSuchOption(
                    text.partition("=")[0], ctx=click.get_current_context()
                ) from None
            prices.append(math.inf)
        if text != "-" and not math.isfinite(prices[-1]):
            raise UsageError(
                f"{quoted(text)} is not a price; write it like 1201.5, or - if unknown"
            )
    if len(prices) != 4:
        raise UsageError(f"bar takes four prices, OPEN HIGH LOW CLOSE, not {len(prices)}")
    return prices
