"""Report for every row that was not used as it stood: refusals and warnings."""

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
from ohlcfill.base.errors import OhlcfillError, warn
from ohlcfill.base.messages import counted, quoted

# A file this long with more than this share of impossible bars is misread, not dirty.
_MISREAD_BARS, _MISREAD_SHARE = 5, 0.2

# For each flag: the cause, what a repair does, and a hint.
_WORDING = {
    MISSING: ("a price, the stamp or the symbol is empty or unreadable", "", ""),
    NONPOSITIVE: ("a price is 0 or less", "", "; --scale linear takes such prices"),
    INCONSISTENT: ("the high is below the low, or the close far outside them", "", ""),
    DUPLICATE: (
        "a later row has the same stamp",
        "",
        "; if a column tells them apart, give --column symbol=NAME or time=NAME",
    ),
    NO_OPEN: ("the open is empty, 0 or far outside the range", "opened at the previous close", ""),
    WIDENED: ("the open or close lies just outside the range", "widened", ""),
    FLAT: ("all prices are equal, which often means that only the close is known", "flat", ""),
}


class Report:
    """What became of the `wanted` rows of an input."""

    def __init__(self, raw: Bars, repaired: Repaired, wanted: Mask) -> None:
        self.raw, self.flag, self._wanted = raw, repaired.flag, wanted
        self._kept = np.zeros(len(raw), bool)
        self._kept[repaired.rows] = True
        self._rows = rows = np.flatnonzero((self.flag != CLEAN) & wanted)
        self._openless = (self.flag[rows] == NO_OPEN) & ~raw.take(rows).has_open

    @property
    def reported(self) -> Ints:
        """The rows that were repaired or skipped."""
        rows = self._rows
        return rows[(self.flag[rows] != FLAT) & ~(self._openless & self._kept[rows])]

    def refuse(self, policy: str | None, log: bool) -> None:
        """Stop at what `--bad-bars fail` forbids; with no policy, at a likely misreading."""
        if policy is None:
            for _, rows in groups(self.raw.origin[self._rows]):
                self._refuse_misread(self._rows[rows], log)
        faults = self._rows[(self.flag[self._rows] != FLAT) & ~self._openless]
        if policy == "fail" and len(faults):
            flag = self.flag[faults[0]]
            raise OhlcfillError(
                f"{self.raw.place(faults[0])}: {FLAGS[flag]}: {_WORDING[flag][0]}; "
                "mend it, or use --bad-bars repair or skip"
            )

    def _refuse_misread(self, rows: Ints, log: bool) -> None:
        raw = self.raw
        prices = raw.prices[:, rows]
        negative = ((prices < 0) & np.isfinite(prices)).any(axis=0)
        if log and negative.any():
            # Beside a positive low the sign is a mark, as CRSP's is for the midpoint of a quote.
            first = negative.argmax()
            remedy = (
                "remove its sign if it is a mark" if prices[2, first] > 0 else "use --scale linear"
            )
            raise OhlcfillError(
                f"{raw.place(rows[first])}: a negative price has no logarithm; "
                f"{remedy}, or --bad-bars skip to drop such bars"
            )
        _, high, low, close = prices
        usable = ~np.isin(self.flag[rows], (MISSING, NONPOSITIVE))
        upside_down = usable & (high < low)
        impossible = upside_down | (usable & ((close > high) | (close < low)))
        total = np.count_nonzero((raw.origin == raw.origin[rows[0]]) & self._wanted)
        if total >= _MISREAD_BARS and impossible.sum() > _MISREAD_SHARE * total:
            cause = (
                "the high below the low, so the columns may be swapped"
                if upside_down.sum() > impossible.sum() / 2
                else "the close outside the range, so it may be adjusted while the rest are not"
            )
            raise OhlcfillError(
                f"{raw.place(rows[impossible.argmax()])}: {impossible.sum():,} of {total:,} bars "
                f"have {cause}; set them with --column, or go on with --bad-bars repair"
            )

    def refuse_if_nothing_is_left(self) -> None:
        if self._wanted.any() and not (self._kept & self._wanted).any():
            row = self._rows[0]
            cause, _, hint = _WORDING[self.flag[row]]
            place = (int(self.raw.origin[row]), int(self.raw.line[row]))
            cells = (
                f"the {key[3]} is {quoted(text)}"
                for key, text in self.raw.unread.items()
                if key[:2] == place
            )
            cause = next(cells, cause) if self.flag[row] == MISSING else cause
            raise OhlcfillError(
                f"{self.raw.place(row)}: every bar was skipped, the first as "
                f"{FLAGS[self.flag[row]]}: {cause}{hint or '; check the columns with --column'}"
            )

    def warn(self, among: Mask | None = None) -> None:
        """One line for each flag, with its count and its first row."""
        chosen = np.ones(len(self._rows), bool) if among is None else among[self._rows]
        openless, rows = self._rows[chosen & self._openless], self._rows[chosen & ~self._openless]
        if len(openless):
            skipped = int((~self._kept[openless]).sum())
            warn(
                f"{self.raw.origins[self.raw.origin[openless[0]]].name}: there is no open column, "
                "so each bar opens at the previous close"
                + f" ({counted(skipped, 'bar')} with none before skipped)" * (skipped > 0)
                + "; if there is one, name it with --column open=NAME"
            )
        for flag, alike in groups(self.flag[rows]):
            if flag == FLAT and self.raw.kind != DATES:
                continue
            cause, mended, hint = _WORDING[flag]
            kept = int(self._kept[rows[alike]].sum())
            counts = ((kept, mended), (len(rows[alike]) - kept, "skipped"))
            done = " and ".join(f"{counted(n, 'bar')} {what}" for n, what in counts if n)
            warn(f"{FLAGS[flag]}: {done}, first at {self.raw.place(rows[alike][0])}: {cause}{hint}")
