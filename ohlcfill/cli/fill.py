from typing import Any

from ohlcfill.cli.command import command, files_argument
from ohlcfill.cli.shell import Shell


@command(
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
)
@files_argument
def fill(files: tuple[str, ...], **values: Any) -> None:
    """Write the expected path and band inside every bar.

    Reads CSV or Parquet from each FILE, or from standard input, and writes the columns [symbol,]
    bar, [time,] t, price, variance, lower, upper. The path uses the whole bar, so it looks ahead.
    """
    from ohlcfill.jobs.fill import fill_rows
    from ohlcfill.pipeline.prepare import prepare

    shell = Shell(values, files)
    destination = shell.destination()
    shell.write(destination, fill_rows(prepare(shell.files, shell.resolved())))
