from typing import Any

from ohlcfill.cli.command import command, files_argument
from ohlcfill.cli.shell import Shell


@command(
    ("Learn from intraday bars", "profile intraday.csv --calendar XNYS -o market.json"),
    ("Then use it on daily bars", "fill daily.csv --profile market.json --every 5min"),
)
@files_argument
def profile(files: tuple[str, ...], **values: Any) -> None:
    """Learn volatility time from intraday bars.

    Writes JSON for --profile: the mean clock, and quantiles of the days' own clocks. All symbols
    and files pool into one profile. Half days are left out. With no --session or --calendar, the
    session is inferred from the stamps.
    """
    from ohlcfill.jobs.profile import learn_profile
    from ohlcfill.output.destination import require_json

    shell = Shell(values, files)
    require_json(shell.output)
    learn_profile(shell.files, shell.resolved()).save(shell.output)
