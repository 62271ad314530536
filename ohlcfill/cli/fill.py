from typing import Any

import click

from ohlcfill.cli.options import Helpful, examples, files_argument, options
from ohlcfill.cli.shell import Shell


@click.command(
    cls=Helpful,
    epilog=examples(
        ("390 steps inside each bar, as Parquet", "fill daily.csv --steps 390 -o paths.parquet"),
        (
            "Every five minutes of New York's sessions",
            "fill daily.csv --calendar XNYS --every 5min",
        ),
        (
            "Noon only, with exact quantiles",
            "fill daily.csv --profile us-equity --at 12:00 --quantiles 0.05,0.95",
        ),
        ("In a pipeline", "fill --steps 4 < daily.csv | head"),
    ),
)
@files_argument
@options("Grid", "Model", "Time", "Input", "Output")
def fill(files: tuple[str, ...], **values: Any) -> None:
    """Write the expected path and band inside every bar.

    Reads CSV or Parquet from each FILE, or from standard input, and writes the columns [symbol,]
    bar, [time,] t, price, variance, lower, upper. The path uses the whole bar, so it looks ahead.
    """
    from ohlcfill.jobs.fill import fill_rows
    from ohlcfill.pipeline.place import prepare

    shell = Shell(values, files)
    destination = shell.destination()
    shell.write(destination, fill_rows(prepare(shell.files, shell.context())))
