"""The `ohlcfill` command, which loads only the subcommand that is asked for."""

import importlib

import click

from ohlcfill.base.version import VERSION
from ohlcfill.cli.command import Helpful, epilog

COMMANDS = ("fill", "bar", "sigma", "profile", "score", "sample", "plot", "backfill", "simulate")


class _Lazy(Helpful, click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        self.format_commands(ctx, formatter)
        super().format_options(ctx, formatter)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        module = importlib.import_module(f"ohlcfill.cli.{cmd_name}")
        return getattr(module, cmd_name)


@click.group(
    cls=_Lazy,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=epilog(
        ("Fill every bar of a file", "fill daily.csv --steps 390 -o paths.parquet"),
        ("Look at one bar", "bar 100 110 95 105"),
        ("A point a minute, in volatility time", "fill daily.csv --profile us-equity --every 1min"),
    ),
)
@click.version_option(VERSION, prog_name="ohlcfill", message="%(prog)s %(version)s")
def ohlcfill() -> None:
    """Estimate the path inside open, high, low, close bars.

    Each bar is taken as Brownian motion given its open, high, low and close, after Riedel (2020).
    The expected path is an average: it is smoother than real prices, never reaches the high or the
    low, and uses the whole bar, so it looks ahead.
    """
