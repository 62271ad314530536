"""`--drop` and `--rename`: changes to the list of a folder's series."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.bars.revisions import differ
from ohlcfill.base.errors import OhlcfillError, UsageError
from ohlcfill.base.messages import did_you_mean, quoted, verbatim
from ohlcfill.jobs.backfill.change import Change, dropping
from ohlcfill.jobs.backfill.finished import is_settled
from ohlcfill.jobs.backfill.refill import Refiller
from ohlcfill.jobs.backfill.sessions import one_a_session
from ohlcfill.jobs.backfill.stored import Stored, typed_name
from ohlcfill.jobs.backfill.update import update
from ohlcfill.store.folder import Folder
from ohlcfill.store.history import usable_only
from ohlcfill.store.manifest import Manifest


class Edit(NamedTuple):
    keyword: str  # of the second input whose series it is; empty for a symbol
    name: str
    new_name: str | None = None  # None drops it


def edits_of(drops: Sequence[str], renames: Sequence[str], manifest: Manifest) -> list[Edit]:
    """From the options as they were typed. Those of a second input come first."""
    series = reversed(manifest.all_series())  # a symbol outranks what is typed like it
    stored = {typed_name(name, entry): Edit(entry.keyword, name) for name, entry in series}
    edits = [_stored(name, stored) for name in dict.fromkeys(drops)]
    edits += [_renaming(pair, stored) for pair in dict.fromkeys(renames)]
    uses = Counter((edit.keyword, name) for edit in edits for name in edit[1:] if name is not None)
    if repeated := [name for (_, name), count in uses.items() if count > 1]:
        raise UsageError(f"{quoted(repeated[0])} is named twice", "make one change to it in a run")
    return sorted(edits, key=lambda edit: not edit.keyword)


def _stored(name: str, stored: dict[str, Edit]) -> Edit:
    if name not in stored:
        near = next((typed for typed in stored if stored[typed].name == name), name)
        remedy = verbatim(did_you_mean(near, stored)) or "`--check` lists its symbols"
        raise OhlcfillError(f"the folder has no {quoted(name)}, so nothing was changed", remedy)
    return stored[name]


def _renaming(pair: str, stored: dict[str, Edit]) -> Edit:
    """A symbol may hold an equals sign itself, as ES=F does."""
    readings = [(pair[:i], pair[i + 1 :].strip()) for i, sign in enumerate(pair) if sign == "="]
    readings = [(old, new) for old, new in readings if old and new.rpartition(":")[2]]
    if not readings:
        raise UsageError(f"`--rename` takes OLD=NEW, like FB=META, not {quoted(pair)}")
    fitting = [(old, new) for old, new in readings if old in stored] or readings[:1]
    old, new = fitting[-1]  # of ES and ES=F, the longer is meant
    edit = _stored(old, stored)
    return edit._replace(new_name=new.removeprefix(f"{edit.keyword}:") if edit.keyword else new)


def cleared_by(edits: list[Edit], manifest: Manifest) -> dict[str, str]:
    """As options, any second input whose every series is dropped."""
    dropped = {(edit.keyword, edit.name) for edit in edits if edit.new_name is None}
    series = {(entry.keyword, name) for name, entry in manifest.all_series()}
    left = {keyword for keyword, _ in series - dropped}
    return {keyword: "" for keyword, _ in dropped if keyword and keyword not in left}


def edited(
    edits: list[Edit], refiller: Refiller, folder: Folder, manifest: Manifest
) -> Iterator[Change]:
    """The changes to symbols. Those to the second input are left with it."""
    second, model = refiller.second, refiller.resolved.settings.model
    for keyword, name, new_name in edits:
        if keyword:
            manifest.doubt_all_paths()
            old = second.by_name[name].stored
            if new_name is None:
                second.drop(dropping(old, "`--drop`"))
            elif new_name in second.by_name:
                moving, rest = _handed_over(old, second.by_name[new_name].stored, refiller)
                second.drop(rest)
                second.receive(new_name, moving)
            else:
                second.rename(name, new_name)
            continue
        old = Stored(name, manifest.symbols[name], folder, manifest, model)
        if new_name is None:
            yield dropping(old, "`--drop`")
            continue
        entry = manifest.symbols.get(new_name) or replace(old.entry, periods={}, lost={})
        new = Stored(new_name, entry, folder, manifest, model)
        moving, rest = _handed_over(old, new, refiller)
        yield update(new, moving, refiller, old.entry.bar_length, noting=False)
        yield rest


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
    outranked = bars.take(is_held).take(differ(bars.prices[:, is_held], held.prices[:, twins]))
    rest = dropping(old, "`--rename`", outranked)
    return replace(bars.take(~is_held), symbols=(new.name,)), rest
