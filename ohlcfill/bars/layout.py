"""Which column holds what: from the header, the options, and a look at the first rows."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ohlcfill.bars import stamps
from ohlcfill.bars.names import rank, words
from ohlcfill.errors import OhlcfillError, quoted
from ohlcfill.settings import PRICES

Name = tuple[str, ...]  # a column's name, with one part for each row of the header
Roles = dict[str, int]

# Words that mark another version of the prices. Beside any other word, a set is a symbol's.
_MID = {"mid", "midpoint"}
_VERSIONS = _MID | {"bid", "ask", "offer", "adj", "adjusted", "split", "raw", "unadjusted"}
_DECOYS = {"prev", "previous", "pre", "prior", "52", "52w", "52wk", "week", "year", "ytd", "lag"}
_LONGEST_NAME = 100
_NAMES_SHOWN = 12


class Layout(NamedTuple):
    """Positions of columns. A wide table has a set of prices for each of several symbols."""

    sets: list[tuple[str | None, Roles]]
    symbol: int | None = None
    date: int | None = None
    time: int | None = None

    @property
    def numeric(self) -> list[int]:
        return sorted({i for _, roles in self.sets for i in roles.values()})

    @property
    def textual(self) -> list[int]:
        return [i for i in (self.symbol, self.date, self.time) if i is not None]


class NoSuchColumn(OhlcfillError):
    """These names are not a header. `found` says how close they came."""

    def __init__(self, message: str, found: int = 0) -> None:
        super().__init__(message)
        self.found = found


def shown(name: Name) -> str:
    return " ".join(filter(None, name))


def chosen_columns(names: Sequence[Name], wanted: Mapping[str, str]) -> Roles:
    """The columns that --column names. A header outranks a position."""
    chosen: Roles = {}
    texts = [shown(name) for name in names]
    for role, text in wanted.items():
        matches = [i for i, name in enumerate(texts) if name == text.strip()]
        matches = matches or [i for i, name in enumerate(texts) if name.lower() == text.lower()]
        if not matches and text.isdecimal() and len(text) < 9 and 0 < int(text) <= len(names):
            matches = [int(text) - 1]
        if len(matches) != 1:
            raise NoSuchColumn(
                f"--column {role}={text} matches {len(matches) or 'no'} columns among "
                f"{_listing(names)}; give one name, or a position from 1",
                len(chosen) + sum(any(rank(r, name) is not None for name in texts) for r in PRICES),
            )
        chosen[role] = matches[0]
    return chosen


def price_sets(
    names: Sequence[Name], chosen: Roles, required: Sequence[str]
) -> list[tuple[str | None, Roles]]:
    """The sets of prices to read, each with the symbol that its names carry, if any."""
    candidates = _candidates(names, set(chosen.values()))
    picked = {role: i for role, i in chosen.items() if role in (*PRICES, "sigma")}
    plain = candidates.pop("", {})
    full = {
        key: roles
        for key, roles in candidates.items()
        if all(role in roles for role in required) and not _DECOYS & set(words(key))
    }
    tickers = [key for key in full if not set(words(key)) & _VERSIONS]

    def settle(roles: dict[str, list[int]]) -> Roles:
        for role, columns in roles.items():
            if len(columns) > 1 and role not in picked:
                raise OhlcfillError(
                    f"columns {columns[0] + 1} and {columns[1] + 1} "
                    f"({_listing([names[i] for i in columns[:2]])}) could both be the {role}; "
                    f"choose with --column {role}=NAME, or a position"
                )
        return {role: columns[0] for role, columns in roles.items()} | picked

    # A chosen column brings its own set along: --column close=BidClose means BidOpen too.
    owners = {key for i in picked.values() for key, _, _ in _readings(names[i]) if key}
    for key in sorted(owners):
        roles = candidates.get(key, {})
        if roles and all(role in roles or role in picked for role in required):
            return [(None if set(words(key)) & _VERSIONS else key, settle(roles))]
    if all(role in plain or role in picked for role in required):
        return [(None, settle(plain))]
    if tickers and picked.keys() & set(PRICES):
        raise OhlcfillError("--column cannot give one price to the many symbols of a wide table")
    if tickers:
        return [(key, settle(roles)) for key, roles in _wide(candidates, tickers, required).items()]
    mids = [key for key in full if set(words(key)) <= _MID]
    if len(mids or full) == 1:
        return [(None, settle(full[next(iter(mids or full))]))]
    if full:
        example = names[next(iter(full.values()))[required[-1]][0]]
        raise OhlcfillError(
            f"there are several sets of prices ({', '.join(map(quoted, full))}) and no mid; "
            f"choose one with --column {required[-1]}={shown(example)}"
        )
    absent = [role for role in required if role not in plain and role not in picked]
    raise NoSuchColumn(
        f"no column for the {' or '.join(absent)} among {_listing(names)}; "
        f"name it with --column {absent[0]}=NAME"
        + (", or say which prices there are with --given" if len(absent) < len(required) else ""),
        max([len(plain) + len(picked), *(len(r) for r in candidates.values() if len(r) > 1)]),
    )


def _wide(
    candidates: dict[str, dict[str, list[int]]], tickers: list[str], required: Sequence[str]
) -> dict[str, dict[str, list[int]]]:
    """The symbols' sets. A symbol that lacks a price is refused, not left out."""
    taken = {i for key in tickers for columns in candidates[key].values() for i in columns}
    sets = {}
    for key, roles in candidates.items():
        own = {columns[0] for columns in roles.values()} - taken
        versioned = set(words(key)) & (_VERSIONS | _DECOYS)
        if key in tickers or (
            len(own) > 1 and (not versioned or (key.isupper() and key.isalpha()))
        ):
            if absent := [role for role in required if role not in roles]:
                raise OhlcfillError(
                    f"{quoted(key)} has no column for its {absent[0]}; add it, or drop the rest"
                )
            sets[key] = roles
    return dict(sorted(sets.items(), key=lambda item: min(item[1].values())))


def _readings(name: Name) -> list[tuple[str, str, int]]:
    """Each (qualifier, role, rank) that a name could be: 'SPY.Open' is ('SPY', 'open', 0)."""
    parts = [part for part in name if part]
    if len(parts) > 1:
        splits = [(" ".join(parts[:i] + parts[i + 1 :]), part) for i, part in enumerate(parts)]
    else:
        text = shown(name)[:_LONGEST_NAME]
        splits = [("", text)]
        for gap in re.finditer(r"[\s._:/-]+|(?<=[a-z])(?=[A-Z])|(?i:(?<=^bid)|(?<=^ask))", text):
            before, after = text[: gap.start()], text[gap.end() :]
            splits += [(before, after), (after, before)] if before and after else []
    found = [(key, role, rank(role, text)) for key, text in splits for role in PRICES]
    readings = [(key, role, level) for key, role, level in found if level is not None]
    # 'Open Price' is the open. But PX.Open, in capitals and with a point, may be a symbol's.
    if readings and not readings[0][0] and not re.match(r"[A-Z]+\.[A-Z][a-z]", shown(name)):
        return [reading for reading in readings if not reading[0]]
    return [reading for reading in readings if reading[0]]


def _candidates(names: Sequence[Name], taken: set[int]) -> dict[str, dict[str, list[int]]]:
    """For each qualifier and role, the columns with the best name."""
    ranked: dict[tuple[str, str], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for i, name in enumerate(names):
        for key, role, level in dict.fromkeys(_readings(name)) if i not in taken else ():
            # FIRST or START is the open only beside LAST or END; otherwise it is likely a time.
            if (role, level) != ("open", 1) or rank("stamp", shown(name)) is None:
                ranked[key, role][level].append(i)
    candidates: dict[str, dict[str, list[int]]] = defaultdict(dict)
    for (key, role), levels in ranked.items():
        candidates[key][role] = levels[min(levels)]
    return dict(candidates)


def complete(
    names: Sequence[Name],
    sets: list[tuple[str | None, Roles]],
    chosen: Roles,
    sample: Callable[[int], pa.Array],
) -> Layout:
    """Add the columns of the symbol and the stamp. `sample` gives the first values of a column."""
    taken = {*chosen.values(), *Layout(sets).numeric}
    free = [i for i in range(len(names)) if i not in taken]

    def named(role: str) -> list[int]:
        levels = ((rank(role, shown(names[i])), i) for i in free)
        return [i for _, i in sorted((level, i) for level, i in levels if level is not None)]

    symbol = chosen.get("symbol", next(iter(named("symbol") if len(sets) == 1 else []), None))
    if len(sets) > 1 and symbol is not None:
        raise OhlcfillError("the header names the symbols already; leave out --column symbol")
    free = [i for i in free if i != symbol]
    return Layout(sets, symbol, *_stamp_columns(names, named("stamp"), free, chosen, sample))


def _stamp_columns(
    names: Sequence[Name],
    named: list[int],
    free: list[int],
    chosen: Roles,
    sample: Callable[[int], pa.Array],
) -> tuple[int | None, int | None]:
    """The column with the date or the whole stamp, and the one with the time of day."""
    date, time = chosen.get("date"), chosen.get("time")
    if date is not None and time is not None:
        return date, time
    if time is not None and stamps.looks_like(sample(time)) in stamps.DATED:
        return time, None
    looks = {i: stamps.looks_like(sample(i)) for i in named}
    if date is None:
        date = _date_column(names, looks, free, sample)
    if date is None:
        return time, None
    if time is None and stamps.looks_like(sample(date)) not in (stamps.MOMENT, stamps.EPOCH):
        clocks = (i for i in named if i != date and stamps.holds_clock_times(sample(i)))
        time = next((i for i in clocks if rank("stamp", shown(names[i])) in (1, 3)), None)
    return date, time


def _date_column(
    names: Sequence[Name],
    looks: dict[int, str | None],
    free: list[int],
    sample: Callable[[int], pa.Array],
) -> int | None:
    dated = [i for i, look in looks.items() if look in stamps.DATED]
    if not dated:
        # A column called Date is the date even if it cannot be read: that must be an error.
        unread = [i for i, look in looks.items() if look is None]
        if strong := [i for i in unread if rank("stamp", shown(names[i])) in (0, 1)]:
            return strong[0]
        # With no such name, numbers count only where an index would be: a volume is no epoch.
        for i in free[:_NAMES_SHOWN] + free[-2:]:
            look = stamps.looks_like(sample(i))
            index = re.fullmatch(r"(?i)(index|unnamed.*|bar|_*index_level.*)?", shown(names[i]))
            if look in stamps.DATED and (index or stamps.is_written(sample(i))):
                return i
        return None
    best = dated[0]
    for other in dated[1:]:
        if looks[best] == stamps.MOMENT and looks[other] == stamps.EPOCH:
            # The same instants as an epoch say what bare text does not: that they are UTC.
            text, epoch = (stamps.rough_values(sample(i)) for i in (best, other))
            if np.array_equal(text, epoch):
                return other
        # A date beside timestamps that tell its rows apart is only their day.
        finer = looks[best] == stamps.DATE and looks[other] != stamps.DATE
        if finer and len(sample(other).unique()) > len(sample(best).unique()):
            return other
    return best


def _listing(names: Sequence[Name]) -> str:
    listed = ", ".join(quoted(shown(name)) for name in names[:_NAMES_SHOWN])
    return listed + ", ..." * (len(names) > _NAMES_SHOWN)
