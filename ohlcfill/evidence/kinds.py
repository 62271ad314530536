"""Every kind of evidence. Commands loop over these, and name none."""

from importlib import import_module

from ohlcfill.bars.bars import Bars
from ohlcfill.base.findings import Finding
from ohlcfill.base.messages import Message
from ohlcfill.evidence import overnight
from ohlcfill.evidence.kind import Case, Kind
from ohlcfill.model.given import Evidence
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.settings import Model

# Each sees the bars, and later the prior, as those before it left them.
_IN_ORDER = ("vwap", "overnight", "known", "extreme_times", "guide")


def kinds_of(model: Model) -> dict[str, Kind]:
    """Those in use, by keyword. Only they are imported, so that a plain `fill` starts quickly."""
    used = sorted(model.evidence, key=_IN_ORDER.index)
    return {keyword: import_module(f"ohlcfill.evidence.{keyword}").KIND for keyword in used}


def check_input(case: Case) -> None:
    for kind in kinds_of(case.resolved.settings.model).values():
        kind.check(case)


def notes_on_settings(resolved: Resolved) -> list[Message]:
    kinds = kinds_of(resolved.settings.model).values()
    return [note for kind in kinds for note in kind.notes(resolved)]


def hints(case: Case) -> list[Finding]:
    """Where a kind that is not in use would help."""
    return overnight.hints(case)


def fit_all(case: Case) -> tuple[Bars, dict[str, Evidence], list[Finding]]:
    """The bars as the evidence leaves them, the evidence by keyword, and what was found."""
    evidence, findings = {}, hints(case)
    for keyword, kind in kinds_of(case.resolved.settings.model).items():
        evidence[keyword], found, bars = kind.fit(case)
        case = case._replace(bars=bars)
        findings += found
    return case.bars, evidence, findings
