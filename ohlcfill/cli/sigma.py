from typing import Any

from ohlcfill.cli.command import command, files_argument
from ohlcfill.cli.shell import Shell


@command(
    ("Each bar's sigma", "sigma daily.csv"),
    (
        "See how a file is read, and what is wrong in it",
        "sigma daily.csv --report bad.csv -o bars.csv",
    ),
)
@files_argument
def sigma(files: tuple[str, ...], **values: Any) -> None:
    """Write each bar's sigma by each estimator.

    The columns are [symbol,] bar, the prices as used, sigma_gk, sigma_ml, sigma_meilijson,
    p_high_first and flag. Sigma leaves out the overnight gap, and is for one bar, not for a year.
    p_high_first is the probability that the high came before the low.
    """
    from ohlcfill.jobs.sigma import sigma_rows

    shell = Shell(values, files)
    destination = shell.destination()
    shell.write(destination, sigma_rows(shell.files, shell.resolved()))
