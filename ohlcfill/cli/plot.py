from typing import Any

import click

from ohlcfill.cli.options import FILE, Helpful, examples, files_argument, options
from ohlcfill.cli.shell import Shell
from ohlcfill.output.image import image_format


@click.command(
    cls=Helpful,
    epilog=examples(
        ("The last 10 bars", "plot daily.csv -o bars.png"),
        (
            "Against what happened",
            "plot daily.csv --last 5 --actual intraday.csv --profile us-equity -o bars.svg",
        ),
        ("With random paths", "plot daily.csv --last 3 --paths 4 --seed 1 -o bars.pdf"),
    ),
)
@files_argument
@click.option(
    "--last",
    type=click.IntRange(1),
    metavar="N",
    help="The last N bars. Default 10, or all from --from to --until.",
)
@click.option(
    "--actual", type=FILE, metavar="FILE", help="Lay these intraday bars over the candles."
)
@options(
    "Grid",
    "sigma",
    "scale",
    "band",
    "profile",
    "clock",
    "given",
    "Draws",
    "Time",
    "Input",
    "output",
    "quiet",
)
def plot(files: tuple[str, ...], **values: Any) -> None:
    """Draw candles with the path and band inside each.

    -o names a .png, .svg or .pdf image. Each of the first six symbols gets a panel. It needs
    matplotlib, the plot extra.
    """
    from ohlcfill.jobs.plot import panels
    from ohlcfill.jobs.sample import Draws
    from ohlcfill.output.candles import draw_candles

    shell = Shell(values, files)
    image_format(shell.output)
    context, draws = shell.context(), Draws.of(shell.options, paths=0, least=0)
    found = panels(shell.files, context, values["last"], values["actual"], draws)
    draw_candles(shell.output, found, context.settings.model.band)
