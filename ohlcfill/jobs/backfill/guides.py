"""The guides of a folder, and which of them each of tonight's is."""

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
from ohlcfill.jobs.backfill.change import Change, dropping, setting_aside
from ohlcfill.jobs.backfill.finished import margin_for
from ohlcfill.jobs.backfill.guide import StoredGuide
from ohlcfill.jobs.backfill.notes import Notes
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.pipeline.place import lay_out
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.reading.formats.source import stem
from ohlcfill.store.folder import Folder
from ohlcfill.store.manifest import Entry, Manifest
from ohlcfill.store.names import unused_guide_home

NAMELESS = ""
_UNKNOWN_FILE = "guide"


class Guides:
    """It keeps the manifest's list of guides in step. Their files follow from `changes`."""

    def __init__(self, folder: Folder, manifest: Manifest, resolved: Resolved) -> None:
        self._folder, self._manifest, self._resolved = folder, manifest, resolved
        self.by_name = {name: self._guide(name, own) for name, own in manifest.guides.items()}
        self._homes = {entry.home for entry in manifest.guides.values()}
        self._dropped: list[Change] = []
        self._spanned: dict[tuple[Length, bytes], Mask] = {}
        self._prices = lru_cache(maxsize=4)(self._load_prices)

    def _guide(self, name: str, entry: Entry) -> StoredGuide:
        stored = Stored(name, entry, self._folder, self._manifest, guide_model(self._resolved))
        return StoredGuide(stored, self._resolved)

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

    def receive(self, sources: Any, replacing: bool, notes: Notes) -> list[OhlcfillError]:
        """Take in tonight's guides, and give the refusals of any that could not be.

        With `replacing`, they are all that the folder keeps.
        """
        lone_file = stem(sources[0]) if len(sources) == 1 else _UNKNOWN_FILE
        try:
            tonight = self._matched(self._read(sources), lone_file, replacing)
        except OhlcfillError as error:
            return [error]
        refusals = []
        for name, raw in tonight.items():
            try:
                with notes.gathering(raw) if len(tonight) > 1 else nullcontext():
                    self.receive_one(name, raw, replacing)
            except OhlcfillError as error:
                refusals.append(error)
        for guide in self.by_name.values():
            if len(self.by_name) > 1:
                guide.lone_file = None
            elif replacing or not self._manifest.guides or guide.lone_file:
                # Only a nameless one has a use for the name, which may change every night.
                guide.lone_file = lone_file if NAMELESS in tonight else _UNKNOWN_FILE
        return refusals

    def _read(self, sources: Any) -> dict[str, Bars]:
        manifest = self._manifest
        assert manifest.stamps
        return read_guides(sources, self._resolved, manifest.stamps, manifest.zone)

    def _matched(self, tonight: dict[str, Bars], file: str, replacing: bool) -> dict[str, Bars]:
        """Tonight's guides, under the names that they have in the folder."""
        if not tonight:
            return tonight
        if replacing:
            self.keep_only(set(tonight))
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

    def receive_one(self, name: str, raw: Bars, replacing: bool = False) -> None:
        guide = self.by_name.get(name)
        if guide is None:
            home = unused_guide_home(self._homes)
            self._homes.add(home)
            guide = self._guide(name, Entry(home=home, stamps=raw.kind))
        guide.receive(replace(raw, symbols=(name,), symbol=np.zeros_like(raw.symbol)), replacing)
        if name not in self.by_name and len(self.by_name) == 1:  # one guide is no blend
            self._manifest.doubt_all_paths()
        self.by_name[name] = guide

    def keep_only(self, names: set[str]) -> None:
        """For a rebuild, which was asked to change its guides and so needs no note."""
        for name in self.by_name.keys() - names:
            stored = self.by_name[name].stored
            bars = stored.whole().bars
            saved = setting_aside(dropping(stored), bars, bars.take(slice(0)), "").set_aside
            self.drop(replace(dropping(stored), set_aside=saved))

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
