from typing import Any

import click

from ohlcfill.cli.command import FILE, command
from ohlcfill.cli.shell import Shell
from ohlcfill.output.image import image_format
from ohlcfill.settings import DEFAULT_PATHS, MOST_STEPS, OWN_STEPS
from ohlcfill.settings.check import build_draws
from ohlcfill.settings.values import whole_number

_STYLES = dict.fromkeys(("simulated", "standard_error", "exact", "paper"), ".5f")


@command(
    ("The paper's Table 2", "simulate --seed 1"),
    ("A quick run, with its figures", "simulate --paths 20000 --plot figures.png"),
)
@click.option("--plot", type=FILE, metavar="IMAGE", help="Draw the paper's main figures too.")
def simulate(**values: Any) -> None:
    """Check the formulas against simulated Brownian motion.

    For each set of givens in the paper's Table 2, writes the variance left, averaged over time and
    paths: simulated by binning, exact by quadrature, and the paper's. Binning adds some variance,
    which shrinks as --paths grows.
    """
    from ohlcfill.jobs import simulate as job
    from ohlcfill.output.figures import draw_findings

    shell = Shell(values)
    shell.resolved()  # checks the shared options
    destination = shell.destination()
    draws = build_draws(values, DEFAULT_PATHS["simulate"], job.FEWEST_PATHS)
    steps = shell.options.get("steps", OWN_STEPS["simulate"])
    whole_number(steps, "steps", job.FEWEST_STEPS, MOST_STEPS)
    if values["plot"] is not None:
        image_format(values["plot"])
    with shell.progress() as progress:
        simulation = job.run_simulation(draws.paths, steps, draws.seed, progress)
    if values["plot"]:
        draw_findings(values["plot"], job.findings(simulation))
    shell.show(destination, simulation.rows, _STYLES)
