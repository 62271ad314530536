from typing import Any

import click

from ohlcfill.base.errors import UsageError
from ohlcfill.cli.options import Helpful, examples, files_argument, options
from ohlcfill.cli.shell import Shell
from ohlcfill.output.cells import EVERY_DIGIT


@click.command(
    cls=Helpful,
    epilog=examples(
        ("Five random paths through each bar", "sample daily.csv --paths 5 --seed 1"),
        (
            "Daily bars in, five-minute bars out",
            "sample daily.csv --bars --every 5min --profile us-equity --seed 1",
        ),
    ),
)
@files_argument
@click.option(
    "--bars", is_flag=True, help="Write finer bars, not prices. Needs --every or --steps."
)
@options("Grid", "sigma", "scale", "profile", "clock", "add", "Draws", "Time", "Input", "Output")
def sample(files: tuple[str, ...], **values: Any) -> None:
    """Draw random paths, or finer bars, that agree with every bar.

    The draws have the exact law of Brownian motion given the bar. Finer bars add up to their
    parent to the last bit, and their CSV keeps every digit. With --seed, a bar's draws do not
    depend on the other bars. --add takes symbol, sigma, tau and flag.
    """
    from ohlcfill.jobs.sample import Draws, sample_context, sample_rows
    from ohlcfill.pipeline.place import prepare

    shell = Shell(values, files)
    draws = Draws.of(shell.options)
    if draws.bars:
        if shell.precision not in (None, EVERY_DIGIT):
            raise UsageError("--bars keeps every digit, so that they add up; leave out --precision")
        shell.precision = EVERY_DIGIT
    destination, context = shell.destination(), sample_context(shell.options)
    shell.write(destination, sample_rows(prepare(shell.files, context), draws))
