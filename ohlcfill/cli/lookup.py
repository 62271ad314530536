from typing import Any

from ohlcfill.cli.command import command, files_argument
from ohlcfill.cli.shell import Shell


@command(
    ("The price at each trade", "lookup daily.csv --events trades.csv --profile us-stock"),
    (
        "Sharper, with a guide",
        "lookup daily.csv --events trades.csv --profile us-stock --guide guide.csv",
    ),
)
@files_argument
def lookup(files: tuple[str, ...], **values: Any) -> None:
    """Estimate the price at your own timestamps.

    Writes the events' own columns, unchanged and in their order, and then est_bar, est_t,
    est_price, est_variance, est_lower and est_upper. The events need a timestamp, and a symbol if
    the bars have several. An event in no bar, such as one at night, gets empty cells.
    """
    from ohlcfill.jobs.lookup import lookup_rows

    shell = Shell(values, files)
    destination, resolved = shell.destination(), shell.resolved()
    shell.write(destination, lookup_rows(shell.files, values["events"], resolved))
