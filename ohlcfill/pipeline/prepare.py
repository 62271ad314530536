"""Checked bars, with their points and all that the model is given: where most commands start."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.base.arrays import Floats, Index, Ints, Mask
from ohlcfill.base.errors import show
from ohlcfill.base.findings import Finding, notes_of
from ohlcfill.base.messages import Message, counted
from ohlcfill.model.given import Given
from ohlcfill.model.points import Points
from ohlcfill.model.sigma import estimate_sigma, is_pooled, no_sigma
from ohlcfill.output.rows import Block, Rows, time_unit
from ohlcfill.pipeline.load import Loaded, load
from ohlcfill.pipeline.place import Lengths, Placement, give_points, lay_out, lengths_of
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.pipeline.time_warnings import time_findings
from ohlcfill.settings import Model


class PlacedBars(NamedTuple):
    resolved: Resolved
    bars: Bars
    given: Given
    placement: Placement

    def take(self, index: Index) -> "PlacedBars":
        return PlacedBars(
            self.resolved, self.bars.take(index), self.given.take(index), self.placement.take(index)
        )

    def points(self, window: slice = slice(None)) -> Points:
        return Points(self.placement.grids, self.placement.which, window)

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
    placed, findings = arrange(loaded, resolved, lengths_of(loaded.bars, resolved))
    show(*notes_of(findings, among=loaded.wanted))
    return placed


def arrange(
    loaded: Loaded, resolved: Resolved, lengths: Lengths
) -> tuple[PlacedBars, list[Finding]]:
    """The wanted bars, ready for the model; and findings, whose rows are those of all the bars."""
    bars = loaded.selected
    sigma, borrowed = _pooled_sigma(loaded, resolved.settings.model)
    runs = lay_out(loaded.bars, lengths, resolved)
    placement = give_points(loaded.bars, runs, loaded.wanted, resolved)
    findings = [borrowed, *time_findings(loaded.bars, runs, placement, resolved)]
    return PlacedBars(resolved, bars, Given(bars.prices, sigma), placement), findings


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
