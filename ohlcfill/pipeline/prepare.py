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
from ohlcfill.pipeline.evidence import guide_for, refuse_an_idle_guide, require_vwap, vwap_for
from ohlcfill.pipeline.guide import GuidePrices, load_guide
from ohlcfill.pipeline.load import Loaded, load
from ohlcfill.pipeline.place import Placement, Run, give_points, runs_of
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
    return arrange_and_warn(loaded, runs_of(loaded.bars, resolved), resolved, among=loaded.wanted)


def arrange_and_warn(
    loaded: Loaded, runs: list[Run], resolved: Resolved, among: Mask
) -> PlacedBars:
    """With any second input that the options name. Notes are only on the bars `among`."""
    bars, model = loaded.bars, resolved.settings.model
    guide = None
    if model.vwap:
        require_vwap(bars)
        show(*resolved.vwap_notes())
    if model.guide is not None:
        guide = load_guide(model.guide, resolved, bars)
    known = None
    about_known: list[Finding] = []
    if model.known is not None:
        from ohlcfill.pipeline.known import held_by, load_known

        known = load_known(model.known, bars, runs, resolved)
        widened, about_known = held_by(bars, known)
        loaded = loaded._replace(bars=widened)
    placed, findings = arrange(loaded, runs, resolved, guide)
    if known is not None:
        placed = placed._replace(given=placed.given._replace(known=known.take(loaded.wanted)))
    if placed.given.guide is not None:
        refuse_an_idle_guide(placed.given.guide, bars)
    show(*notes_of(findings + about_known, among))
    return placed


def arrange(
    loaded: Loaded, runs: list[Run], resolved: Resolved, guide: GuidePrices | None
) -> tuple[PlacedBars, list[Finding]]:
    """The wanted bars, ready for the model; and findings, whose rows are those of all the bars."""
    everything, model = loaded.bars, resolved.settings.model
    sigma, borrowed = _pooled_sigma(loaded, model)
    placement = give_points(everything, runs, loaded.wanted, resolved)
    findings = [borrowed, *time_findings(everything, runs, placement, resolved)]

    # Bars outside --from and --until still show β, and the unit of turnover.
    bars = loaded.selected
    given = Given(bars.prices, sigma)
    if guide is not None:
        fitted, found = guide_for(everything, runs, guide, model)
        given = given._replace(guide=fitted.take(loaded.wanted))
        findings += found
    if model.vwap:
        vwap, found = vwap_for(everything)
        given = given._replace(vwap=vwap[loaded.wanted])
        findings += found
    return PlacedBars(resolved, bars, given, placement), findings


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
