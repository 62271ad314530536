"""The guides that a folder keeps beside its symbols, and which of them tonight's are."""

from contextlib import nullcontext
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.revisions import look_unrelated
from ohlcfill.base.arrays import Ints, Mask
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import quoted, verbatim
from ohlcfill.base.notation import Length
from ohlcfill.evidence.guide.paths import KeptSeries, paths_inside
from ohlcfill.evidence.guide.series import NO_GUIDE_PRICES, read_guides, refuse_too_many
from ohlcfill.jobs.backfill.change import Change
from ohlcfill.jobs.backfill.finished import margin_for
from ohlcfill.jobs.backfill.guide import Guide
from ohlcfill.jobs.backfill.notes import Notes
from ohlcfill.jobs.backfill.recorded import STORED_GUIDE
from ohlcfill.jobs.backfill.stored import Night, Stored
from ohlcfill.pipeline.place import lay_out
from ohlcfill.reading.formats.source import stem
from ohlcfill.store.manifest import Entry
from ohlcfill.store.names import unused_guide_home

_NAMELESS = ""
_UNKNOWN_FILE = "guide"


class Guides:
    """They are brought in step before any symbol is. Their files follow from `changes`."""

    def __init__(self, night: Night) -> None:
        self._night, self._model = night, night.resolved.settings.model
        entries = night.manifest.guides.items()
        self.by_name = {name: Guide(Stored(night, name, entry)) for name, entry in entries}
        self.changes: list[Change] = []
        self._homes = {entry.home for _, entry in entries}
        self._spanned: dict[tuple[Length, bytes], Mask] = {}
        self._prices = lru_cache(maxsize=4)(self._load_prices)

    def as_now(self) -> list[Stored]:
        return [guide.now for guide in self.by_name.values()]

    @property
    def lost(self) -> bool:
        """More may be found to be, as the symbols ask for prices."""
        return any(stored.lost for stored in self.as_now())

    @property
    def changed(self) -> list[int]:
        return [time for guide in self.by_name.values() for time in guide.changed]

    def changed_for(self, length: Length) -> Ints:
        """The first and last stamps at which bars of this length may meet a change, if any."""
        changed, margin = self.changed, margin_for(length)
        return np.array([min(changed) - margin, max(changed) + margin] if changed else [], np.int64)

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
            runs = lay_out(bars, [length], self._night.resolved)
            paths, span = paths_inside(len(bars), runs, prices, self._model.log)
            self._spanned[key] = paths.can_guide[span]
        return self._spanned[key]

    def receive(self, name: str, raw: Bars) -> None:
        guide = self.by_name.get(name)
        if guide is None:
            entry = Entry(home=unused_guide_home(self._homes), stamps=raw.kind)
            self._homes.add(entry.home)
            guide = Guide(Stored(self._night, name, entry))
        self.changes.append(guide.receive(replace(raw, symbols=(name,))))
        if name not in self.by_name and len(self.by_name) == 1:  # one guide is no blend
            self._night.manifest.doubt_all_paths()
        self.by_name[name] = guide

    def drop(self, change: Change) -> None:
        del self.by_name[change.stored.name]
        self.changes.append(change)
        self._night.manifest.doubt_all_paths()

    def rename(self, old: str, new: str) -> None:
        """Its files stay where they are."""
        self.by_name[new] = Guide(Stored(self._night, new, self.by_name.pop(old).now.entry))
        if "guide" in self._model.add or len(self.by_name) > 1:
            self._night.manifest.doubt_all_paths()

    def take_in(self, notes: Notes, are_vital: bool) -> None:
        """Tonight's files. Unless they `are_vital`, the run goes on without any that is refused."""
        files, manifest = self._model.guide, self._night.manifest
        if files in (None, STORED_GUIDE):
            return
        file = stem(files[0]) if len(files) == 1 else _UNKNOWN_FILE
        going_on = nullcontext if are_vital else notes.going_on
        with going_on():
            if manifest.stamps is None:
                raise OhlcfillError("a new folder has no bars for `--guide`", "send some with it")
            tonight = read_guides(files, self._night.resolved, manifest.stamps, manifest.zone)
            if tonight.keys() == {_NAMELESS}:
                tonight = {self._name_of_lone_file(file): tonight[_NAMELESS]}
            elif tonight:
                self._make_room_for(tonight)
            was_alone = all(stored.entry.lone_file for stored in self.as_now())
            for name, raw in tonight.items():
                with going_on(), notes.about(raw) if len(tonight) > 1 else nullcontext():
                    self.receive(name, raw)
            # Only a nameless one has a use for its file's name, which may change every night.
            file = file if _NAMELESS in tonight else _UNKNOWN_FILE
            for stored in self.as_now():
                stored.entry.lone_file = file if was_alone and len(self.by_name) == 1 else None

    def _name_of_lone_file(self, file: str) -> str:
        """A folder that has only ever had one guide takes any file for it."""
        only = [stored.name for stored in self.as_now() if stored.entry.lone_file]
        if only or not self.by_name:
            return only[0] if only else _NAMELESS
        if file not in self.by_name:
            raise OhlcfillError(
                f"`--guide` has no symbol, and its name, {quoted(file)}, is that of none of the "
                f"folder's guides, such as {quoted(next(iter(self.by_name)))}",
                "name the file after its guide",
                "give it a symbol column",
            )
        return file

    def _make_room_for(self, named: dict[str, Bars]) -> None:
        """Refuse too many. A nameless guide needs a name from now on."""
        name = self._name_for_the_nameless(named) if _NAMELESS in self.by_name else None
        count = len({own or name for own in self.by_name} | named.keys())
        refuse_too_many(count)
        if count > 1 and self._model.correlation is not None:
            raise OhlcfillError(
                f"`--correlation` is that with one guide, but the folder would have {count}",
                "send only its own",
                "clear both with `--rebuild` and `--guide ''`, then rebuild with all the guides",
            )
        if name:
            self.rename(_NAMELESS, name)
        if name and name not in named:
            joining = f"`--rename guide:{verbatim(name)}=NAME`"
            warn(
                f"other guides join the folder's, which {self._night.is_or_would_be} now called "
                f"{quoted(name)}",
                f"if it is one of them, join the two with {joining}",
            )

    def _name_for_the_nameless(self, named: dict[str, Bars]) -> str:
        """That of tonight's guide which repeats or continues it, or else that of its last file."""
        stored = self.by_name[_NAMELESS].now
        old = stored.whole().bars
        for name, raw in named.items():
            _, was, now = np.intersect1d(old.stamp, raw.stamp, return_indices=True)
            differs = look_unrelated(old.prices[:, was], raw.prices[:, now])
            if differs.mean() < 0.5 if len(was) else len(named) == 1:
                return name
        return stored.entry.lone_file or _UNKNOWN_FILE
