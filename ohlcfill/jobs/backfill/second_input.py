"""The named series that a folder keeps beside its symbols, which are its guides."""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.revisions import look_unrelated
from ohlcfill.base.arrays import Ints, Mask
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import quoted, verbatim
from ohlcfill.base.notation import Length
from ohlcfill.evidence.guide.paths import KeptSeries, paths_inside
from ohlcfill.evidence.guide.series import (
    NO_GUIDE_PRICES,
    guide_model,
    read_guides,
    refuse_too_many,
)
from ohlcfill.jobs.backfill.change import Change, dropping
from ohlcfill.jobs.backfill.finished import margin_for
from ohlcfill.jobs.backfill.notes import Notes
from ohlcfill.jobs.backfill.recorded import STORED_GUIDE
from ohlcfill.jobs.backfill.second_series import SecondSeries
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.pipeline.place import lay_out
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.reading.formats.source import stem
from ohlcfill.store.folder import Folder
from ohlcfill.store.manifest import Entry, Manifest
from ohlcfill.store.names import unused_guide_home

NAMELESS = ""
_UNKNOWN_FILE = "guide"


class SecondInput:
    """It keeps the manifest's list of guides in step. Their files follow from `changes`."""

    def __init__(self, folder: Folder, manifest: Manifest, resolved: Resolved) -> None:
        self._folder, self._manifest, self._resolved = folder, manifest, resolved
        self.by_name = {name: self._guide(name, own) for name, own in manifest.guides.items()}
        self._homes = {entry.home for entry in manifest.guides.values()}
        self._dropped: list[Change] = []
        self._spanned: dict[tuple[Length, bytes], Mask] = {}
        self._prices = lru_cache(maxsize=4)(self._load_prices)

    def _guide(self, name: str, entry: Entry) -> SecondSeries:
        stored = Stored(name, entry, self._folder, self._manifest, guide_model(self._resolved))
        return SecondSeries(stored, self._resolved)

    @property
    def lost(self) -> bool:
        return any(guide.lost for guide in self.by_name.values())

    @property
    def changed(self) -> list[int]:
        """The first and the last time at which each that changed tonight did so."""
        return [time for guide in self.by_name.values() for time in guide.changed or ()]

    def changes(self) -> Iterator[Change]:
        yield from self._dropped
        for guide in self.by_name.values():
            entry = replace(guide.entry, lone_file=guide.lone_file)
            yield replace(guide.change, entry=entry)

    def prices(self, stamps: Ints, length: Length | None, before_tonight: bool) -> KeptSeries:
        """Enough of each for bars with these stamps, in order."""
        if not len(stamps) or length is None:
            return KeptSeries(dict.fromkeys(self.by_name, NO_GUIDE_PRICES))
        margin = margin_for(length)
        return self._prices(int(stamps[0]) - margin, int(stamps[-1]) + margin, before_tonight)

    def _load_prices(self, start: int, end: int, before_tonight: bool) -> KeptSeries:
        guides = self.by_name.items()
        return KeptSeries({name: own.prices(start, end, before_tonight) for name, own in guides})

    def spans(self, bars: Bars, length: Length) -> Mask:
        """Which of a symbol's bars one spans and moves in. Many symbols ask about the same days."""
        key = length, bars.stamp.tobytes()
        if key not in self._spanned:
            prices = self.prices(bars.stamp, length, before_tonight=False)
            runs = lay_out(bars, [length], self._resolved)
            paths, span = paths_inside(len(bars), runs, prices, self._resolved.settings.model.log)
            self._spanned[key] = paths.can_guide[span]
        return self._spanned[key]

    def record_losses(self, notes: Notes) -> None:
        for name, guide in self.by_name.items():
            if guide.lost and name in self._manifest.guides:
                self._manifest.guides[name] = replace(self._manifest.guides[name], lost=guide.lost)
                notes.fail(guide.stored.loss_note(guide.lost))

    def rebuild(self, rezone: bool, notes: Notes) -> None:
        """Guides that are given take the place of all the stored ones."""
        sources = self._resolved.settings.model.guide
        if sources is None:
            self._keep_only(set())
        elif sources != STORED_GUIDE:
            self._take_in(sources, notes, replacing=True)
        elif rezone:
            cause = "the guide must be read again in the new zone"
            raise OhlcfillError(cause, "give `--guide FILE`")
        else:
            for guide in self.by_name.values():
                guide.stored.intact("nothing was rebuilt")

    def update(self, notes: Notes) -> None:
        """Take in tonight's guides. One that is refused stops only a folder's first run."""
        sources = self._resolved.settings.model.guide
        if sources not in (None, STORED_GUIDE):
            with notes.going_on() if self._manifest.symbols else nullcontext():
                self._take_in(sources, notes, replacing=False)

    def _take_in(self, sources: Any, notes: Notes, replacing: bool) -> None:
        manifest = self._manifest
        if manifest.stamps is None:
            raise OhlcfillError("a new folder has no bars for `--guide`", "send some with it")
        lone_file = stem(sources[0]) if len(sources) == 1 else _UNKNOWN_FILE
        tonight = read_guides(sources, self._resolved, manifest.stamps, manifest.zone)
        tonight = self._matched(tonight, lone_file, replacing)
        for name, raw in tonight.items():
            with (
                notes.going_on() if manifest.symbols and not replacing else nullcontext(),
                notes.gathering(raw) if len(tonight) > 1 else nullcontext(),
            ):
                self.receive(name, raw, replacing)
        for guide in self.by_name.values():
            if len(self.by_name) > 1:
                guide.lone_file = None
            elif replacing or not self._manifest.guides or guide.lone_file:
                # Only a nameless one has a use for the name, which may change every night.
                guide.lone_file = lone_file if NAMELESS in tonight else _UNKNOWN_FILE

    def _matched(self, tonight: dict[str, Bars], file: str, replacing: bool) -> dict[str, Bars]:
        """Tonight's guides, under the names that they have in the folder."""
        if not tonight:
            return tonight
        if replacing:
            self._keep_only(set(tonight))
        elif tonight.keys() == {NAMELESS}:
            return {self._name_of_lone_file(file): tonight[NAMELESS]}
        name = None
        if NAMELESS in self.by_name and not replacing:
            name = self._name_for_the_nameless(tonight)
        count = len({name or own for own in self.by_name} | tonight.keys())
        refuse_too_many(count)
        if count > 1 and self._resolved.settings.model.correlation is not None:
            raise OhlcfillError(
                f"`--correlation` is that with one guide, but the folder would have {count}",
                "send only its own",
                "clear both with `--rebuild` and `--guide ''`, then rebuild with all the guides",
            )
        if name:
            self.rename(NAMELESS, name)
        if name and name not in tonight:
            joining = f"`--rename guide:{verbatim(name)}=NAME`"
            warn(
                f"other guides join the folder's, which is now called {quoted(name)}",
                f"if it is one of them, join the two with {joining}",
            )
        return tonight

    def receive(self, name: str, raw: Bars, replacing: bool = False) -> None:
        guide = self.by_name.get(name)
        if guide is None:
            home = unused_guide_home(self._homes)
            self._homes.add(home)
            guide = self._guide(name, Entry(home=home, stamps=raw.kind))
        guide.receive(replace(raw, symbols=(name,), symbol=np.zeros_like(raw.symbol)), replacing)
        if name not in self.by_name and len(self.by_name) == 1:  # one guide is no blend
            self._manifest.doubt_all_paths()
        self.by_name[name] = guide

    def _keep_only(self, names: set[str]) -> None:
        for name in self.by_name.keys() - names:
            self.drop(dropping(self.by_name[name].stored, cause=""))

    def drop(self, change: Change) -> None:
        del self.by_name[change.stored.name]
        self._dropped.append(change)

    def rename(self, old: str, new: str) -> None:
        """Its files stay where they are."""
        del self.by_name[old]
        self._manifest.guides[new] = self._manifest.guides.pop(old)
        self.by_name[new] = self._guide(new, self._manifest.guides[new])
        if "guide" in self._resolved.settings.model.add:
            self._manifest.doubt_all_paths()

    def _name_of_lone_file(self, file: str) -> str:
        """A folder that has only ever had one guide takes any file for it."""
        only = [name for name, guide in self.by_name.items() if guide.lone_file]
        if only or not self.by_name:
            return only[0] if only else NAMELESS
        if file not in self.by_name:
            raise OhlcfillError(
                f"`--guide` has no symbol, and its name, {quoted(file)}, is that of none of the "
                f"folder's guides, such as {quoted(next(iter(self.by_name)))}",
                "name the file after its guide",
                "give it a symbol column",
            )
        return file

    def _name_for_the_nameless(self, tonight: dict[str, Bars]) -> str:
        """That of tonight's guide which repeats or continues it, or else that of its last file."""
        stored = self.by_name[NAMELESS].stored
        old = stored.whole().bars
        for name, raw in tonight.items():
            _, was, now = np.intersect1d(old.stamp, raw.stamp, return_indices=True)
            differs = look_unrelated(old.prices[:, was], raw.prices[:, now])
            if differs.mean() < 0.5 if len(was) else len(tonight) == 1:
                return name
        return stored.entry.lone_file or _UNKNOWN_FILE
