"""One bar a session: a feed may stamp a day with its last trade, and later with its open."""

from dataclasses import replace

import numpy as np

from ohlcfill.bars.bars import TIMES, Bars, join
from ohlcfill.bars.flags import CLEAN
from ohlcfill.bars.repair import unusable
from ohlcfill.bars.revisions import look_unrelated
from ohlcfill.base.arrays import Ints
from ohlcfill.base.notation import Length
from ohlcfill.jobs.backfill.stored import Stored
from ohlcfill.pipeline.place import lay_out
from ohlcfill.pipeline.resolved import Resolved
from ohlcfill.timing.lengths import ONE_DAY


def one_a_session(
    stored: Stored, old: Bars, incoming: Bars, length: Length | None
) -> tuple[Bars, Bars]:
    """The old rows and tonight's, each with the stamp that the latest file gives its session.

    A row then gives way as any that is sent again does. Rows of one file keep their own stamps, as
    they would in `fill`.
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
    if not (
        stored.resolved.hours and stored.entry.is_settled
    ):  # the session or the length is a guess
        gives_way &= ~look_unrelated(both.prices, both.prices[:, latest])
    stamp = np.where(gives_way, both.stamp[latest], both.stamp)
    old_stamp, sent_stamp = np.split(stamp, [len(old)])
    old = replace(old, stamp=old_stamp).take(np.argsort(old_stamp, kind="stable"))
    return old, replace(incoming, stamp=sent_stamp)


def _sessions(bars: Bars, resolved: Resolved) -> Ints:
    """A number for each bar's session: its start, or with no trading hours its date."""
    return lay_out(bars, [ONE_DAY], resolved)[0].spans.start if resolved.hours else bars.days
