"""The refusals and notes that account for every row that was not used as it stood."""

from typing import NamedTuple

import numpy as np

from ohlcfill.bars.bars import DATES, Bars
from ohlcfill.bars.flags import (
    CLEAN,
    DUPLICATE,
    FLAGS,
    FLAT,
    INCONSISTENT,
    MISSING,
    NO_OPEN,
    NONPOSITIVE,
    WIDENED,
)
from ohlcfill.bars.repair import Repaired
from ohlcfill.base.arrays import Ints, Mask, groups
from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import Message, counted, quoted, verbatim

# A file this long with more than this share of impossible bars is misread, not dirty.
_MISREAD_BARS, _MISREAD_SHARE = 5, 0.2


class _Wording(NamedTuple):
    cause: str
    mended: str = ""  # what became of the bars that were kept
    remedies: tuple[str, ...] = ()
    rewrite: str = ""


_WORDING = {
    MISSING: _Wording("a price, the stamp or the symbol is empty or unreadable"),
    NONPOSITIVE: _Wording(
        "a price is 0 or less",
        remedies=("`--scale linear` takes such prices",),
        rewrite="mend or remove such rows",
    ),
    INCONSISTENT: _Wording("the high is below the low, or the close far outside them"),
    DUPLICATE: _Wording(
        "a later row has the same stamp",
        remedies=(
            "if a column tells them apart, give `--column symbol=NAME` or `--column time=NAME`",
        ),
        rewrite="if a column tells them apart, head it symbol or time",
    ),
    NO_OPEN: _Wording(
        "the open is empty, 0 or far outside the range", mended="opened at the previous close"
    ),
    WIDENED: _Wording("the open or close lies just outside the range", mended="widened"),
    FLAT: _Wording(
        "all prices are equal, which often means that only the close is known", mended="flat"
    ),
}


class Report:
    """What became of the `wanted` rows of an input."""

    def __init__(self, raw: Bars, repaired: Repaired, wanted: Mask) -> None:
        self.raw = raw
        self.flag = repaired.flag
        self._wanted = wanted
        self._kept = np.zeros(len(raw), bool)
        self._kept[repaired.rows] = True
        self._flagged = np.flatnonzero((self.flag != CLEAN) & wanted)

    def _lacks_open_column(self, rows: Ints) -> Mask:
        """Which rows are flagged only because their file has no opens."""
        return (self.flag[rows] == NO_OPEN) & ~self.raw.take(rows).has_open

    @property
    def reported(self) -> Ints:
        """The rows that were repaired or skipped."""
        rows = self._flagged
        is_routine = (self.flag[rows] == FLAT) | (self._lacks_open_column(rows) & self._kept[rows])
        return rows[~is_routine]

    def refuse(self, policy: str | None, log: bool) -> None:
        """Stop at what `--bad-bars fail` forbids; with no policy, at a likely misreading."""
        if policy is None:
            for _, of_one_file in groups(self.raw.origin[self._flagged]):
                if log:
                    self._refuse_negative(self._flagged[of_one_file])
                self._refuse_misread(self._flagged[of_one_file])
        elif policy == "fail":
            self._refuse_any_fault()

    def _refuse_any_fault(self) -> None:
        rows = self._flagged
        faults = rows[(self.flag[rows] != FLAT) & ~self._lacks_open_column(rows)]
        if len(faults):
            flag = self.flag[faults[0]]
            raise OhlcfillError(
                f"{self.raw.place(faults[0])}: {FLAGS[flag]}: {_WORDING[flag].cause}",
                "mend it",
                "use `--bad-bars repair` or `--bad-bars skip`",
            )

    def _refuse_negative(self, rows: Ints) -> None:
        prices = self.raw.prices[:, rows]
        negative = ((prices < 0) & np.isfinite(prices)).any(axis=0)
        if not negative.any():
            return
        first = rows[negative.argmax()]
        # Beside a positive low the sign is a mark, as CRSP's is for the midpoint of a quote.
        is_a_mark = self.raw.low[first] > 0
        raise OhlcfillError(
            f"{self.raw.place(first)}: a negative price has no logarithm",
            "remove its sign if it is a mark" if is_a_mark else "use `--scale linear`",
            "use `--bad-bars skip` to drop such bars",
            rewrite="remove such rows",
        )

    def _refuse_misread(self, rows: Ints) -> None:
        """`rows` are the flagged ones of one file."""
        raw = self.raw
        _, high, low, close = raw.prices[:, rows]
        usable = ~np.isin(self.flag[rows], (MISSING, NONPOSITIVE))
        upside_down = usable & (high < low)
        impossible = upside_down | (usable & ((close > high) | (close < low)))
        total = np.count_nonzero((raw.origin == raw.origin[rows[0]]) & self._wanted)
        if total < _MISREAD_BARS or impossible.sum() <= _MISREAD_SHARE * total:
            return
        if upside_down.sum() > impossible.sum() / 2:
            fault = "the high below the low, so the columns may be swapped"
        else:
            fault = "the close outside the range, so it may be adjusted while the rest are not"
        raise OhlcfillError(
            f"{raw.place(rows[impossible.argmax()])}: "
            f"{impossible.sum():,} of {total:,} bars have {fault}",
            "set them with `--column`",
            "go on with `--bad-bars repair`",
            rewrite="head the right columns open, high, low and close",
        )

    def refuse_if_nothing_is_left(self) -> None:
        if not self._wanted.any() or (self._kept & self._wanted).any():
            return
        row = self._flagged[0]
        flag = self.flag[row]
        wording = _WORDING[flag]
        cause = wording.cause
        if flag == MISSING:
            cause = self._unread_cell(row) or cause
        raise OhlcfillError(
            f"{self.raw.place(row)}: every bar was skipped, the first as {FLAGS[flag]}: {cause}",
            *(wording.remedies or ["check the columns with `--column`"]),
            rewrite=wording.rewrite or "check that each heading stands above the right column",
        )

    def _unread_cell(self, row: int) -> str | None:
        for (origin, line, _, role), text in self.raw.unread.items():
            if origin == self.raw.origin[row] and line == self.raw.line[row]:
                return f"the {role} is {quoted(text)}"
        return None

    def notes(self, among: Mask | None = None) -> list[Message]:
        """One for each flag `among` the rows, with its count and its first row."""
        rows = self._flagged if among is None else self._flagged[among[self._flagged]]
        lacks_open_column = self._lacks_open_column(rows)
        notes = []
        if lacks_open_column.any():
            notes.append(self._no_open_column_note(rows[lacks_open_column]))
        rows = rows[~lacks_open_column]
        for flag, alike in groups(self.flag[rows]):
            if flag != FLAT or self.raw.kind == DATES:  # a flat minute is nothing unusual
                notes.append(self._flag_note(flag, rows[alike]))
        return notes

    def _no_open_column_note(self, rows: Ints) -> Message:
        name = verbatim(self.raw.origins[self.raw.origin[rows[0]]].name)
        cause = f"{name}: there is no open column, so each bar opens at the previous close"
        if skipped := int((~self._kept[rows]).sum()):
            cause += f" ({counted(skipped, 'bar')} with none before skipped)"
        return Message(
            cause,
            ("if there is one, name it with `--column open=NAME`",),
            rewrite="if there is one, head it open",
        )

    def _flag_note(self, flag: int, rows: Ints) -> Message:
        wording = _WORDING[flag]
        outcomes = []
        if kept := int(self._kept[rows].sum()):
            outcomes.append(f"{counted(kept, 'bar')} {wording.mended}")
        if skipped := len(rows) - kept:
            outcomes.append(f"{counted(skipped, 'bar')} skipped")
        cause = (
            f"{FLAGS[flag]}: {' and '.join(outcomes)}, "
            f"first at {self.raw.place(rows[0])}: {wording.cause}"
        )
        return Message(cause, wording.remedies, wording.rewrite)
