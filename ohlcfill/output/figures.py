"""The paper's main figures, from a simulation."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ohlcfill.base.arrays import Floats
from ohlcfill.output.image import drawing


class Comparison(NamedTuple):
    label: str
    simulated: tuple[Floats, Floats]  # mean and variance over time
    exact: tuple[Floats, Floats]


class Findings(NamedTuple):
    t: Floats
    comparisons: Sequence[Comparison]
    curves: Mapping[str, Floats]
    ranges: Floats
    r: Floats
    feller: Floats


def draw_findings(path: str, found: Findings) -> None:
    with drawing(path, 11, 8) as figure:
        (means, variances), (ensemble, ranges) = figure.subplots(2, 2)
        for part, (axes, name) in enumerate(((means, "Mean"), (variances, "Variance"))):
            for i, (label, simulated, exact) in enumerate(found.comparisons):
                axes.plot(found.t, exact[part], color=f"C{i}", label=label)
                axes.plot(found.t, simulated[part], ".", color=f"C{i}")
            axes.set(
                title=f"{name} of B(t) in a bin: exact (line) and simulated (dots)", xlabel="t"
            )
        if found.comparisons:
            means.legend()

        for given, curve in found.curves.items():
            style = {"color": "black"} if given == "none" else {}
            ensemble.plot(found.t, curve, "--" if "arg" in given else "-", label=given, **style)
        ensemble.set(title="Variance over all paths, by what is given", xlabel="t", ylim=(0, 0.62))
        ensemble.legend(ncols=2, loc="upper left", fontsize=8)

        span = (0, found.r[-1])
        ranges.hist(found.ranges, 70, span, density=True, color="#b9c9de", label="simulated")
        ranges.plot(found.r, found.feller, color="#1d4e89", label="Feller's density")
        ranges.set(title="The range", xlabel="high - low, in units of σ")
        ranges.legend()
