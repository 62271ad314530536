"""Tonight's rows for one series, laid over the stored ones."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import TIMES, Bars, join
from ohlcfill.bars.flags import CLEAN, INCONSISTENT
from ohlcfill.bars.order import superseded
from ohlcfill.bars.repair import unusable
from ohlcfill.bars.revisions import look_unrelated
from ohlcfill.base.arrays import Array, Floats, Ints, Mask, distinct
from ohlcfill.base.errors import warn
from ohlcfill.base.notation import Length
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.pipeline.place import lay_out
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.settings import PRICES, Model
from ohlcfill.store.history import checksums_of
from ohlcfill.timing.lengths import ONE_DAY


class Merged(NamedTuple):
    old: Bars  # the stored rows, with the stamps that tonight's give their sessions
    staying: Bars  # the same, unless tonight's replace them all
    sent: Bars  # tonight's rows
    changed: Mask  # of those: whose stamp now holds something else than it did
    bars: Bars  # to store: for each stamp its last usable row, and the last bad rows after it
    counts: dict[str, int]


def _totals(bars: Bars, stamps: Ints) -> Array:
    """For each of the stamps, a checksum of its rows; 0 if it has none."""
    if not (len(bars) and len(stamps)) or bars.stamp[-1] < stamps.min():  # as on most nights
        return np.zeros(len(stamps), np.uint64)
    running = np.append(np.zeros(1, np.uint64), np.cumsum(checksums_of(bars), dtype=np.uint64))
    first = np.searchsorted(bars.stamp, stamps)
    return running[np.searchsorted(bars.stamp, stamps, side="right")] - running[first]


def merge(
    stored: Stored, as_stored: Bars, incoming: Bars, length: Length, replacing: bool = False
) -> Merged:
    """Lay tonight's rows over some of the stored ones, or with `replacing` in their place."""
    old, sent = one_a_session(stored, as_stored, incoming, length)
    sent = _uncut(sent, stored.usable(old))
    bars = _latest(sent if replacing else join([old, sent]), stored.model)
    changed = _totals(bars, sent.stamp) != _totals(as_stored, sent.stamp)
    if not replacing:  # a twin that was stored beside a bar goes, though the bar is as it was
        changed |= np.isin(sent.stamp, old.stamp[old.stamp != as_stored.stamp])

    stamps = distinct(stored.usable(sent).stamp)
    before, after = (_totals(stored.usable(side), stamps) for side in (as_stored, bars))
    added = int(np.count_nonzero(~np.isin(stamps, stored.usable(old).stamp)))
    unchanged = int(np.count_nonzero(before == after))
    counts = {"added": added, "revised": len(stamps) - added - unchanged, "unchanged": unchanged}
    return Merged(old, stored.bars() if replacing else old, sent, changed, bars, counts)


def _latest(rows: Bars, model: Model) -> Bars:
    rows = rows.take(np.argsort(rows.stamp, kind="stable"))
    fault, keep = unusable(rows, model), ~superseded(rows.symbol, rows.stamp)
    # An inconsistent row may be a slipped decimal, which its neighbours can make usable.
    for is_hopeful in (fault == CLEAN, np.isin(fault, (CLEAN, INCONSISTENT))):
        hopeful = np.flatnonzero(is_hopeful)
        keep[hopeful] |= ~superseded(rows.symbol[hopeful], rows.stamp[hopeful])
    return rows.take(keep)


def one_a_session(
    stored: Stored, old: Bars, incoming: Bars, length: Length | None
) -> tuple[Bars, Bars]:
    """The old rows and tonight's, each with the stamp that the latest file gives its session.

    A feed may stamp a day with its last trade, and later with its open. The earlier row then gives
    way as any that is sent again does. Rows of one file keep their own stamps, as in `fill`.
    """
    usable = len(old) + np.flatnonzero(unusable(incoming, stored.model) == CLEAN)
    if length != ONE_DAY or incoming.kind != TIMES or not len(usable):
        return old, incoming
    both = join([old, incoming])
    _, first_rows, of_stamp = np.unique(both.stamp, return_index=True, return_inverse=True)
    session = _sessions(both.take(first_rows), stored.resolved)[of_stamp]
    file = np.append(np.full(len(old), -1), incoming.origin)
    last_file = np.full(len(first_rows), -1)
    np.maximum.at(last_file, of_stamp, file)

    usable = usable[np.lexsort((file[usable], session[usable]))]
    latest = usable[np.searchsorted(session[usable], session, side="right") - 1]
    gives_way = (session[latest] == session) & (last_file[of_stamp] < file[latest])
    if not (stored.resolved.hours and stored.entry.is_settled):  # the sessions are only a guess
        gives_way &= ~look_unrelated(both.prices, both.prices[:, latest])
    stamp = np.where(gives_way, both.stamp[latest], both.stamp)
    old_stamp, sent_stamp = np.split(stamp, [len(old)])
    old = replace(old, stamp=old_stamp).take(np.argsort(old_stamp, kind="stable"))
    return old, replace(incoming, stamp=sent_stamp)


def _sessions(bars: Bars, resolved: Resolved) -> Ints:
    """A number for each bar's session: its start, or with no trading hours its date."""
    return lay_out(bars, [ONE_DAY], resolved)[0].spans.start if resolved.hours else bars.days


def _uncut(incoming: Bars, stored: Bars) -> Bars:
    """A download may be cut inside its last number, which then gives way to the stored one."""
    unended = np.array([origin.unended_line or -1 for origin in incoming.origins])
    for row in np.flatnonzero(incoming.line == unended[incoming.origin]).tolist():
        for twin in np.flatnonzero(stored.stamp == incoming.stamp[row]).tolist():
            incoming = _mended(incoming, row, stored.take(slice(twin, twin + 1)))
    return incoming


def _numbers(bars: Bars) -> dict[str, Floats]:
    return dict(zip(PRICES, bars.prices, strict=True)) | bars.extras


def _mended(incoming: Bars, row: int, stored: Bars) -> Bars:
    last_role, text = incoming.origins[incoming.origin[row]].unended_text or ("", "")
    sent = _numbers(incoming)
    kept = {}
    for role, (whole,) in _numbers(stored).items():
        if role not in sent or np.isnan(whole) or sent[role][row] == whole:
            continue
        is_cut_off = role not in PRICES and np.isnan(sent[role][row])
        if is_cut_off or (role == last_role and _begins(whole, text)):
            kept[role] = float(whole)
    if not kept:
        return incoming
    listed = ", ".join(f"{role} {whole}" for role, whole in kept.items())
    warn(
        f"{incoming.place(row)}: the file has no last line end and seems cut short, so this bar "
        f"keeps its stored {listed}",
        "if it is whole, end the line",
    )
    extras = {role: values.copy() for role, values in incoming.extras.items()}
    incoming = replace(incoming, prices=incoming.prices.copy(), extras=extras)
    for role, whole in kept.items():
        _numbers(incoming)[role][row] = whole
    return incoming


def _begins(price: float, text: str) -> bool:
    """Whether the digits of the text are the first of the price's."""
    written, whole = (re.sub(r"\D", "", own) for own in (text, np.format_float_positional(price)))
    return whole.lstrip("0").ljust(len(written), "0").startswith(written.lstrip("0"))
