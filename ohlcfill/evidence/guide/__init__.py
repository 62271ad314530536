"""Guides: related markets whose paths are known. A bar is β times their blend, plus a residual.

`series` reads them, `paths` finds each one's path inside each bar, `regression` finds how a bar
follows them, `blend` joins them into one, and `following` makes that the prior's drift.
"""

from dataclasses import replace

import numpy as np

from ohlcfill.bars.bars import TIMES
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.evidence.guide.following import Guided
from ohlcfill.evidence.guide.paths import paths_inside
from ohlcfill.evidence.guide.regression import FEWEST_BARS, WINDOW, History
from ohlcfill.evidence.guide.series import load_guides
from ohlcfill.evidence.kind import Case, Fitted, Kind
from ohlcfill.pipeline.findings import finding
from ohlcfill.pipeline.place import needs_times


def _fit(case: Case) -> Fitted:
    bars, series, model = case.bars, case.series, case.resolved.settings.model
    if series is None:
        as_read = replace(bars, kind=TIMES) if case.hides_finer_bars else bars
        series = load_guides(case.resolved, as_read)
    if model.correlation is not None and len(series) > 1:
        raise UsageError(
            f"`--correlation` is that with one guide, but there are {len(series)}",
            "leave it out",
            "keep one guide",
        )
    if len(bars) and not case.runs:
        raise needs_times("`--guide`", bars)
    paths, span = paths_inside(len(bars), case.runs, series, model.log)
    is_spanned = paths.are_covered[span]
    if len(bars) and not is_spanned.any() and case.series is None:  # a keeper may get more later
        raise OhlcfillError(
            "`--guide` spans no bar",
            "check that its bars are shorter and its dates overlap theirs",
            "give its zone with `--input-tz`",
        )

    moves = bars.high > bars.low
    is_guided = moves & paths.can_guide[span]
    history = History.of(bars, is_guided, span, paths)
    too_few = np.zeros(len(bars), bool)
    if model.correlation is None:
        too_few[is_guided] = ~history.have_enough()
    without = "filled without the guide"
    findings = [
        finding(
            bars,
            moves & ~is_spanned,
            "guide",
            f"{without}, whose prices cover under 90% of the bar, or none of it",
            recurs=True,
        ),
        finding(bars, moves & is_spanned & ~is_guided, "guide", f"{without}, which is flat"),
        finding(
            bars,
            too_few,
            "guide",
            f"the guide lends only its clock, since under {FEWEST_BARS} bars in common cannot show "
            "a correlation",
            "give more bars",
            *["`--correlation`"] * (len(series) == 1),
        ),
    ]
    row = np.where(is_guided, np.cumsum(is_guided) - 1, -1)
    return Fitted(Guided(history, row), findings, bars)


KIND = Kind(_fit, reach=WINDOW)
