"""`--drop` and `--rename`: changes to the list of a folder's symbols and guides."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.revisions import differ
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import did_you_mean, quoted, verbatim
from ohlcfill.jobs.backfill.change import Change, dropping, setting_aside
from ohlcfill.jobs.backfill.finished import is_settled
from ohlcfill.jobs.backfill.refill import Refiller
from ohlcfill.jobs.backfill.sessions import one_a_session
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.jobs.backfill.update import update
from ohlcfill.store.folder import Folder
from ohlcfill.store.history import usable_only
from ohlcfill.store.manifest import Manifest

_GUIDE = "guide:"


class Edit(NamedTuple):
    is_guide: bool
    name: str
    new_name: str | None = None  # None drops it


def edits_of(drops: Sequence[str], renames: Sequence[str], manifest: Manifest) -> list[Edit]:
    """From the options as they were typed. Those of guides come first."""
    stored = {_GUIDE + name: Edit(True, name) for name in manifest.guides}
    stored |= {name: Edit(False, name) for name in manifest.symbols}
    edits = [_stored(name, stored) for name in dict.fromkeys(drops)]
    edits += [_renaming(pair, stored) for pair in dict.fromkeys(renames)]
    uses = Counter((edit.is_guide, name) for edit in edits for name in edit[1:] if name is not None)
    if repeated := [name for (_, name), count in uses.items() if count > 1]:
        raise UsageError(f"{quoted(repeated[0])} is named twice", "make one change to it in a run")
    return sorted(edits, key=lambda edit: not edit.is_guide)


def _stored(name: str, stored: dict[str, Edit]) -> Edit:
    if name not in stored:
        near = _GUIDE + name if _GUIDE + name in stored else name
        remedy = verbatim(did_you_mean(near, stored)) or "`--check` lists its symbols"
        raise OhlcfillError(f"the folder has no {quoted(name)}, so nothing was changed", remedy)
    return stored[name]


def _renaming(pair: str, stored: dict[str, Edit]) -> Edit:
    """A symbol may hold an equals sign itself, as ES=F does."""
    readings = [(pair[:i], pair[i + 1 :].strip()) for i, sign in enumerate(pair) if sign == "="]
    readings = [(old, new) for old, new in readings if old and new.removeprefix(_GUIDE)]
    if not readings:
        raise UsageError(f"`--rename` takes OLD=NEW, like FB=META, not {quoted(pair)}")
    fitting = [(old, new) for old, new in readings if old in stored] or readings[:1]
    old, new = fitting[-1]  # of ES and ES=F, the longer is meant
    edit = _stored(old, stored)
    if new.startswith(_GUIDE) and not edit.is_guide:
        raise UsageError(f"{quoted(old)} is a symbol, and cannot become a guide")
    return edit._replace(new_name=new.removeprefix(_GUIDE))


def edited(
    edits: list[Edit], refiller: Refiller, folder: Folder, manifest: Manifest
) -> Iterator[Change]:
    """The changes to symbols. Those to guides are left with the refiller's guides."""
    guides, model = refiller.guides, refiller.resolved.settings.model
    for is_guide, name, new_name in edits:
        if is_guide:
            manifest.doubt_all_paths()
            old = guides.by_name[name].stored
            if new_name is None:
                guides.drop(_dropped(old))
            elif new_name in guides.by_name:
                moving, rest = _handed_over(old, guides.by_name[new_name].stored, refiller)
                guides.drop(rest)
                guides.receive_one(new_name, moving)
            else:
                guides.rename(name, new_name)
            continue
        old = Stored(name, manifest.symbols[name], folder, manifest, model)
        if new_name is None:
            yield _dropped(old)
            continue
        entry = manifest.symbols.get(new_name) or replace(old.entry, periods={}, lost={})
        new = Stored(new_name, entry, folder, manifest, model)
        moving, rest = _handed_over(old, new, refiller)
        yield update(new, moving, refiller, old.entry.bar_length, noting=False)
        yield rest


def _dropped(stored: Stored) -> Change:
    bars = stored.whole().bars
    return setting_aside(dropping(stored), bars, bars.take(slice(0)), "`--drop`")


def _handed_over(old: Stored, new: Stored, refiller: Refiller) -> tuple[Bars, Change]:
    """The old series' bars that the new one lacks, under its name; and the old one's end."""
    bars, held = (own.intact("nothing was renamed").bars for own in (old, new))
    lengths = {own.entry.length for own in (old, new) if is_settled(own.entry)}
    if len(lengths) > 1 or bars.kind != held.kind:
        raise OhlcfillError(
            f"nothing was renamed: {old.title} has {bars.kind} {old.entry.length} apart, but "
            f"{new.title} has {held.kind} {new.entry.length} apart",
            "keep them apart",
            "`--drop` one",
        )
    held = usable_only(held, new.model)
    bars, _ = one_a_session(new, bars, held, new.entry.bar_length, refiller.resolved)
    is_held = np.isin(bars.stamp, held.stamp)
    twins = np.searchsorted(held.stamp, bars.stamp[is_held])
    is_outranked = is_held.copy()
    is_outranked[is_held] = differ(bars.prices[:, is_held], held.prices[:, twins])
    rest = setting_aside(dropping(old), bars, bars.take(~is_outranked), "`--rename`")
    return replace(bars.take(~is_held), symbols=(new.name,)), rest
