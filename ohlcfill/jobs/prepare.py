"""Checked bars, with their points and all that the model is given: where most commands start."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.base.arrays import Floats, Index, Ints, Mask
from ohlcfill.base.errors import show
from ohlcfill.base.findings import Finding, notes_of
from ohlcfill.base.messages import Message, counted
from ohlcfill.evidence.kind import Case
from ohlcfill.evidence.kinds import check_input, fit_all, notes_on_settings
from ohlcfill.model.clock.clocks import Clock, Clocks
from ohlcfill.model.given import Evidence, Given
from ohlcfill.model.points import GridPoints
from ohlcfill.model.sigma import estimate_sigma, is_pooled, no_sigma
from ohlcfill.output.rows import Block, Rows, time_unit
from ohlcfill.pipeline.load import Loaded, load
from ohlcfill.pipeline.place import Placement, Run, give_points, runs_of
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.time_warnings import time_findings
from ohlcfill.settings import Model


class AllBars(NamedTuple):
    """With those that --from and --until leave out, which still tell of the others."""

    bars: Bars
    wanted: Mask
    evidence: tuple[Evidence, ...]

    def given(self, model: Model) -> Given:
        """With each bar's own σ, and no profile."""
        clocks = Clocks.alike(Clock(), len(self.bars))
        return Given.of(replace(model, sigma="ml"), self.bars.prices, None, clocks, self.evidence)


class PlacedBars(NamedTuple):
    resolved: Resolved
    bars: Bars
    given: Given
    placement: Placement
    among: AllBars

    def take(self, index: Index) -> "PlacedBars":
        return self._replace(
            bars=self.bars.take(index),
            given=self.given.take(index),
            placement=self.placement.take(index),
        )

    def points(self, window: slice = slice(None)) -> GridPoints:
        return GridPoints(self.placement.grids, self.placement.which, window)

    def rows(self, blocks: Sequence[Callable[[], Block]]) -> Rows:
        """A table about these bars."""
        times = [self.placement.start, *(grid.elapsed for grid in self.placement.grids)]
        known = [part for part in times if part is not None]
        return Rows(
            blocks,
            zone=self.bars.zone,
            time_units={"bar": time_unit(self.bars.stamp), "time": time_unit(*known)},
            metadata=self.resolved.describe(),
            threads=self.resolved.settings.threads,
        )


def prepare(sources: Sequence[Any], resolved: Resolved) -> PlacedBars:
    """Read the bars and arrange them, with a note on each thing assumed."""
    loaded = load(sources, resolved)
    return arrange_and_warn(loaded, runs_of(loaded.bars, resolved), resolved, among=loaded.wanted)


def arrange_and_warn(
    loaded: Loaded, runs: list[Run], resolved: Resolved, among: Mask
) -> PlacedBars:
    """Notes are only on the bars `among`."""
    check_input(Case(loaded.bars, runs, resolved))
    show(*notes_on_settings(resolved))
    placed, findings = arrange(loaded, runs, resolved)
    show(*notes_of(findings, among))
    return placed


def arrange(
    loaded: Loaded, runs: list[Run], resolved: Resolved, series: Mapping[str, Any] | None = None
) -> tuple[PlacedBars, list[Finding]]:
    """The wanted bars, ready for the model; and findings, whose rows are those of all the bars."""
    model, wanted = resolved.settings.model, loaded.wanted
    placement = give_points(loaded.bars, runs, wanted, resolved)
    about_time = time_findings(loaded.bars, runs, placement, resolved)
    everything, evidence, about_evidence = fit_all(Case(loaded.bars, runs, resolved, series))
    sigma, borrowed = _pooled_sigma(Loaded(everything, wanted), model)

    bars, among = everything.take(wanted), AllBars(everything, wanted, tuple(evidence.values()))
    clocks = Clocks.on(placement.grids, placement.which, resolved.clock)
    of_wanted = tuple(own.take(wanted) for own in among.evidence)
    given = Given.of(model, bars.prices, sigma, clocks, of_wanted)
    placed = PlacedBars(resolved, bars, given, placement, among)
    return placed, [borrowed, *about_time, *about_evidence]


def _pooled_sigma(loaded: Loaded, model: Model) -> tuple[Floats | None, Finding]:
    """σ for the wanted bars, unless each gives its own whatever the others are."""
    bars = loaded.selected
    sigma = bars.extras.get("sigma")
    borrowed: Mask = np.zeros(len(loaded.bars), bool)
    if sigma is None and is_pooled(bars.prices, model):
        sigma, borrowed[loaded.wanted], absent = estimate_sigma(bars.prices, bars.symbol, model)
        if absent.any():
            raise no_sigma(f"{bars.place(int(absent.argmax()))}: ", model)

    def note(rows: Ints) -> Message:
        return Message(
            f"sigma: {counted(len(rows), 'bar')} took the symbol's root-mean-square sigma, "
            f"first at {loaded.bars.place(int(rows[0]))}: its own prices give 0"
        )

    return sigma, Finding(borrowed, note)
