"""One symbol's source bars in the folder, loaded a period at a time."""

import numpy as np

from ohlcfill.bars.bars import DATES, Bars
from ohlcfill.base.arrays import Array, Ints
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import quoted
from ohlcfill.jobs.backfill.merge import usable_only
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.store import history
from ohlcfill.store.folder import Folder, paths_file
from ohlcfill.store.manifest import Entry, Manifest


class Stored:
    def __init__(self, name: str, folder: Folder, resolved: Resolved, manifest: Manifest) -> None:
        self.name, self.folder, self.resolved = name, folder, resolved
        self.entry = manifest.symbols.get(name, Entry())
        self.periods = folder.periods(name)
        has_sigma = resolved.settings.model.sigma == "column"
        self._series = history.Series(name, manifest.stamps or DATES, manifest.zone, has_sigma)
        self._loaded: dict[str, Array] = {}

    def bars(self, periods: list[str]) -> Bars:
        for period in set(periods) - self._loaded.keys():
            self._loaded[period] = history.read(self.folder, self.name, period)
        records = np.concatenate([np.zeros(0, history.RECORD), *(self._loaded[p] for p in periods)])
        return history.to_bars(records, self._series, f"{self.folder.name}, {quoted(self.name)}")

    def whole(self) -> Bars:
        bars = self.bars(self.periods)
        if len(bars) != self.entry.rows:
            raise OhlcfillError(
                f"{self.folder.name} should have {self.entry.rows:,} source rows of "
                f"{quoted(self.name)} but has {len(bars):,}; resend its history with --replace"
            )
        return bars

    def around(self, stamps: Ints) -> tuple[Bars, set[str]]:
        """The bars that these stamps could affect, and the periods that are there only as context.

        A bar can take its open from the one before and be cut short by the one after. So the
        nearest period with bars on each side may change, and the next is its neighbour in turn.
        """
        sent = list(history.by_period(np.sort(stamps), self.entry.period))
        window, edges = [p for p in self.periods if sent[0] <= p <= sent[-1]], set()
        before = [p for p in reversed(self.periods) if p < sent[0]]
        for side in (before, [p for p in self.periods if p > sent[-1]]):
            found = 0
            for period in side:
                window.append(period)
                found += len(usable_only(self.bars([period]), self.resolved.settings.model)) > 0
                if found == 2:
                    edges.add(period)
                    break
        return self.bars(sorted(window)), edges

    def has_paths(self, period: str) -> bool:
        return (self.folder.root / paths_file(self.name, period)).exists()
