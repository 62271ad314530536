"""Tonight's files, read one at a time so that a bad one does not stop the others."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ohlcfill.bars.account import Account
from ohlcfill.bars.localise import localise
from ohlcfill.bars.model import CLEAN, COUNTS, TIMES, Bars, Habits, join
from ohlcfill.bars.read import read_source
from ohlcfill.bars.repair import repair, unusable
from ohlcfill.bars.source import stem
from ohlcfill.errors import OhlcfillError, UsageError
from ohlcfill.jobs.context import Context
from ohlcfill.jobs.load import within_dates, zoning
from ohlcfill.store.manifest import Manifest


def read_inputs(
    files: Sequence[str], context: Context, manifest: Manifest, fail: Callable[[str], None]
) -> Bars | None:
    """The rows of all the readable files, as written. The first of a new folder sets its stamps."""
    parts = []
    for path in files:
        try:
            bars = _read(path, context, manifest)
        except UsageError:
            raise
        except OhlcfillError as error:
            fail(str(error))
            continue
        if len(bars):
            if manifest.stamps is None:
                manifest.stamps, manifest.zone = bars.kind, bars.zone
            parts.append(replace(bars, zone=manifest.zone, named=True))
    return join(parts) if parts else None


def _habits(manifest: Manifest, symbol: str) -> Habits:
    """What the symbol's earlier files showed; for another file, what all of the folder's did."""
    entries = (
        [manifest.symbols[symbol]] if symbol in manifest.symbols else manifest.symbols.values()
    )
    seen = ({getattr(entry, name) for entry in entries} - {None} for name in Habits._fields)
    return Habits(*(values.pop() if len(values) == 1 else None for values in seen))


def _read(path: str, context: Context, manifest: Manifest) -> Bars:
    model, options = context.settings.model, context.settings.input
    written = read_source(
        path, options, model.required, _habits(manifest, options.symbol or stem(path))
    )
    bars = localise([written], zoning(context, intraday=manifest.stamps == TIMES))
    name = bars.origins[0].name
    if not len(bars):
        return bars
    if bars.kind == COUNTS:
        raise OhlcfillError(f"{name}: backfill needs stamps; name them with --column date=NAME")
    if path == "-" and not bars.named:
        raise UsageError("standard input has no name to serve as its symbol; give --symbol")
    if manifest.stamps not in (None, bars.kind):
        raise OhlcfillError(
            f"{name}: it has {bars.kind} but the folder has {manifest.stamps}; use another folder"
        )
    if manifest.stamps == TIMES and (bars.zone is None) != (manifest.zone is None):
        raise OhlcfillError(
            f"{name}: only one of it and the folder has a time zone; "
            "set one for both with --rebuild --input-tz ZONE"
        )
    bars = bars.take(within_dates(bars, options))
    account = Account(bars, repair(bars, model, skip=False), within_dates(bars, options))
    account.refuse(options.bad_bars, model.scale == "log")
    # A bar that lacks only its open is not lost: the folder may have the close before it.
    if (unusable(bars, model) != CLEAN).all():
        account.refuse_if_nothing_is_left()
    return bars
