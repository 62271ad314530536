"""Bring one symbol's files in step with its bars, touching only the periods that change."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ohlcfill.arrays import Array, Mask
from ohlcfill.bars.account import Account
from ohlcfill.bars.localise import from_wall
from ohlcfill.bars.model import DATES, NO_OPEN, NO_STAMP, TIMES, Bars, join
from ohlcfill.bars.repair import repair
from ohlcfill.errors import OhlcfillError, quoted
from ohlcfill.jobs.backfill.merge import check_shift, checksums, merge, usable_only
from ohlcfill.jobs.backfill.ripe import SETTLED_BARS, ended, length_of
from ohlcfill.jobs.context import Context
from ohlcfill.jobs.fill import fill_rows
from ohlcfill.jobs.load import Loaded
from ohlcfill.jobs.plan import Plan, arrange
from ohlcfill.jobs.scaling import estimate
from ohlcfill.notation import Length, parse_length
from ohlcfill.output.typed import write_parquet
from ohlcfill.store import history
from ohlcfill.store.folder import Folder, bars_file, paths_file
from ohlcfill.store.manifest import Entry, Manifest
from ohlcfill.store.transaction import Transaction
from ohlcfill.zones import DAY

_MOST_ROWS_A_FILE = 2_000_000  # a symbol whose months could exceed this gets a file a day


class Change(NamedTuple):
    """What to do to a symbol's files. Nothing has been written yet."""

    entry: Entry
    bars: dict[str, Array | None]  # by period; None deletes the file
    paths: dict[str, Plan | None]
    account: Account | None = None
    counts: tuple[int, int, int, int] = (0, 0, 0, 0)  # added, revised, unchanged, not ended

    def stage(self, symbol: str, transaction: Transaction) -> None:
        for period, records in self.bars.items():
            if records is None:
                transaction.delete(bars_file(symbol, period))
                continue
            with transaction.write(bars_file(symbol, period)) as file:
                history.write(file, records)
        for period, plan in self.paths.items():
            if plan is None:
                transaction.delete(paths_file(symbol, period))
                continue
            with transaction.write(paths_file(symbol, period)) as file:
                write_parquet(fill_rows(plan), file)


class Symbol:
    def __init__(self, name: str, folder: Folder, context: Context, manifest: Manifest) -> None:
        self._name, self._folder, self._context = name, folder, context
        self._entry, self._model = manifest.symbols.get(name, Entry()), context.settings.model
        has_sigma = self._model.sigma == "column"
        self._series = history.Series(name, manifest.stamps or DATES, manifest.zone, has_sigma)
        self._skip = context.settings.input.bad_bars == "skip"
        self._periods = folder.periods(self._name)
        self._loaded: dict[str, Array] = {}

    def _stored(self, periods: list[str]) -> Bars:
        for period in set(periods) - self._loaded.keys():
            self._loaded[period] = history.read(self._folder, self._name, period)
        records = np.concatenate([np.zeros(0, history.RECORD), *(self._loaded[p] for p in periods)])
        return history.to_bars(records, self._series, f"{self._folder.name}, {quoted(self._name)}")

    def _window(self, incoming: Bars) -> tuple[list[str], set[str]]:
        """The periods to load, and those among them that are only there to be looked at.

        A bar can take its open from the one before and be cut short by the one after, so the
        nearest period with bars on each side may change, and the next is its own neighbour.
        """
        sent = list(history.by_period(np.sort(incoming.stamp), self._entry.period))
        window, edges = [p for p in self._periods if sent[0] <= p <= sent[-1]], set()
        before, after = (
            [p for p in self._periods if p < sent[0]],
            [p for p in self._periods if p > sent[-1]],
        )
        for side in (before[::-1], after):
            found = 0
            for period in side:
                window.append(period)
                found += len(usable_only(self._stored([period]), self._model)) > 0
                if found == 2:
                    edges.add(period)
                    break
        return sorted(window), edges

    def update(self, rows: Bars, usual: Length | None, replacing: bool) -> Change:
        """Add and revise bars; or with `replacing`, make `rows` the whole history."""
        entry, model = Entry() if replacing else self._entry, self._model
        stamped = rows.stamp != NO_STAMP
        incoming = rows.take(stamped)
        whole = entry.bars < SETTLED_BARS or entry.pooled_sigma or not len(incoming)
        periods, edges = (self._periods, set()) if whole else self._window(incoming)
        stored = self._stored(periods) if not replacing else self._stored_if_readable()

        stamps = usable_only(incoming, model).stamp
        if entry.bars < SETTLED_BARS and not replacing:
            stamps = np.append(stamps, usable_only(stored, model).stamp)
        length = length_of(np.unique(stamps), rows, self._context, entry, usual)
        over = ended(incoming, length, self._context)
        incoming = incoming.take(over)
        if replacing and not len(usable_only(incoming, model)):
            raise OhlcfillError(
                f"{quoted(self._name)}: no usable bar has ended, so nothing was replaced"
            )
        merged = merge(stored, incoming, model, keep_stored=not replacing)
        if not whole and self._borrows(merged.bars):
            self._entry = replace(entry, pooled_sigma=True)
            return self.update(rows, usual, replacing)
        if not replacing and merged.revised:
            check_shift(stored, merged.bars, usable_only(incoming, model).stamp.min(), model)

        unread = rows.take(~stamped)
        sums = checksums(unread).tolist()
        fresh = np.array([value not in entry.unreadable for value in sums], bool)
        account = self._account(
            stored.take(slice(0 if replacing else None)), incoming, merged.news, unread, fresh
        )
        habits = rows.origins[rows.origin[-1]].habits
        entry = replace(
            entry,
            bars=entry.bars + (len(usable_only(merged.bars, model)) if replacing else merged.added),
            length=str(length),
            unreadable=sums,
            **{name: value for name, value in habits._asdict().items() if value},
        )
        counts = (merged.added, merged.revised, merged.unchanged, int((~over).sum()))
        sent = history.by_period(usable_only(merged.bars, model).stamp, entry.period)
        if not (replacing or merged.news.any()) and all(map(self._has_paths, sent)):
            return Change(entry, {}, {}, account, counts)
        change = self._compare(
            stored, merged.bars, entry, incoming.stamp[merged.news], whole, edges
        )
        return change._replace(account=account, counts=counts)

    def rebuild(self, old_zone: str | None, rezone: bool) -> Change:
        """Refill every period. With `rezone`, stamps that came with no zone are read afresh."""
        bars, time = self._stored(self._periods), self._context.settings.time
        if rezone and bars.kind == TIMES:
            stamp = from_wall(bars, bars.wall, time.input_tz or self._context.zone or old_zone)
            stamp = np.where(bars.wall == NO_STAMP, bars.stamp, stamp)
            if (stamp == NO_STAMP).any():
                raise OhlcfillError(
                    f"{quoted(self._name)} has times that the new zone skipped; check --input-tz"
                )
            bars = replace(bars, stamp=stamp).take(np.argsort(stamp, kind="stable"))
        account = Account(bars, repair(bars, self._model, self._skip), np.ones(len(bars), bool))
        account.refuse(self._context.settings.input.bad_bars, self._model.scale == "log")
        if self._entry.bars > 1:
            account.refuse_if_nothing_is_left()
        account.warn()
        stamps = np.unique(usable_only(bars, self._model).stamp)
        usual = parse_length(self._entry.length, "--bar-length") if self._entry.length else None
        length = length_of(stamps, bars, self._context, Entry(), usual)
        entry = replace(self._entry, bars=len(stamps), length=str(length))
        change = self._compare(bars.take(slice(0)), bars, entry, bars.stamp, True, set())
        return change._replace(account=account, counts=(0, len(stamps), 0, 0))

    def _stored_if_readable(self) -> Bars:
        try:
            return self._stored(self._periods)
        except OhlcfillError:  # replacing a symbol is the way to mend it
            return self._stored([])

    def _has_paths(self, period: str) -> bool:
        return (self._folder.root / paths_file(self._name, period)).exists()

    def _borrows(self, bars: Bars) -> bool:
        """Whether any bar takes its σ from the others."""
        if self._model.sigma != "ml" or not np.isnan(bars.prices[1:]).any():
            return False
        kept = repair(bars, self._model, self._skip).bars
        return bool(estimate(kept.prices, kept.symbol, self._model)[1].any())

    def _account(
        self, stored: Bars, incoming: Bars, news: Mask, unread: Bars, fresh: Mask
    ) -> Account:
        """Warn about the rows that are new or revised, as `fill` on the latest bars would."""
        stored = stored.take(~np.isin(stored.stamp, usable_only(incoming, self._model).stamp))
        raw = join([stored, incoming, unread])
        wanted = np.concatenate([np.zeros(len(stored), bool), news, fresh])
        account = Account(raw, repair(raw, self._model, self._skip), wanted)
        # That a feed has no opens is worth saying once, not every night.
        has_open = np.array([origin.has_open for origin in raw.origins])[raw.origin]
        account.warn(has_open | (account.flag != NO_OPEN) | (not len(stored)))
        return account

    def _plans(self, raw: Bars, length: str | None, news: Array) -> Plan:
        bars = repair(raw, self._model, self._skip).bars
        lengths = [parse_length(length, "--bar-length") if length else None]
        return arrange(
            Loaded(bars, np.ones(len(bars), bool)),
            self._context,
            lengths,
            np.isin(bars.stamp, news),
        )

    def _compare(
        self, old: Bars, new: Bars, entry: Entry, news: Array, whole: bool, edges: set[str]
    ) -> Change:
        """The files whose content differs between the old bars and the new."""
        before, after = (
            self._plans(old, self._entry.length, news[:0]),
            self._plans(new, entry.length, news),
        )
        if whole:
            entry = replace(
                entry, period=_period_for(after, entry), pooled_sigma=self._borrows(new)
            )
        listed = set(self._periods) if whole else set()

        was, now = history.to_records(old), history.to_records(new)
        held = {
            p: was[rows].tobytes()
            for p, rows in history.by_period(old.stamp, self._entry.period).items()
        }
        records = {p: now[rows] for p, rows in history.by_period(new.stamp, entry.period).items()}
        bars: dict[str, Array | None] = {
            p: r for p, r in records.items() if r.tobytes() != held.get(p)
        }
        bars |= dict.fromkeys(listed - records.keys())

        filled = {
            p: _content(before.take(rows))
            for p, rows in history.by_period(before.bars.stamp, self._entry.period).items()
        }
        plans = {
            p: after.take(rows)
            for p, rows in history.by_period(after.bars.stamp, entry.period).items()
        }
        paths: dict[str, Plan | None] = {
            p: plan
            for p, plan in plans.items()
            if p not in edges and (_content(plan) != filled.get(p) or not self._has_paths(p))
        }
        paths |= {
            p: None for p in (listed | held.keys()) - plans.keys() - edges if self._has_paths(p)
        }
        return Change(entry, bars, paths)


def _content(plan: Plan) -> list[bytes]:
    """Everything that a plan's rows depend on, given the settings."""
    bars = plan.bars
    parts = (bars.stamp, bars.prices, bars.flag, plan.sigmas(), plan.start, plan.end, plan.sizes)
    return [part.tobytes() for part in parts if part is not None]


def _period_for(plan: Plan, entry: Entry) -> str:
    length = parse_length(entry.length or "1d", "--bar-length")
    bars_a_month = 31 * DAY / length.size if length.unit == "us" else 31 * (length.unit == "d")
    return "day" if bars_a_month * plan.sizes.max(initial=0) > _MOST_ROWS_A_FILE else "month"
