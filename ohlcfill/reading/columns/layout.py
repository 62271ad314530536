"""Which columns hold the prices: from the header and the options."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ohlcfill.base.errors import OhlcfillError
from ohlcfill.base.messages import quoted
from ohlcfill.reading.columns.names import rank, words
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
    # The date and time columns: none, one pair for all the sets, or a pair for each.
    stamps: Sequence[tuple[int, int | None]] = ()
    passed_over: str | None = None  # a column that may have been meant as the date

    @property
    def first_stamp(self) -> list[int]:
        """The date column of the first set, and its time column if it has one."""
        return [i for pair in self.stamps[:1] for i in pair if i is not None]

    @property
    def numeric(self) -> list[int]:
        return sorted({i for _, roles in self.sets for i in roles.values()})

    @property
    def textual(self) -> list[int]:
        columns = (self.symbol, *(i for pair in self.stamps for i in pair))
        return [i for i in columns if i is not None]


class _Reading(NamedTuple):
    key: str  # what qualifies the price: a symbol, a word such as Bid, or nothing
    role: str
    rank: int
    place: int  # which part of the name gives the role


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
        if all(role in roles for role in required) and not _is_marked(key, _DECOYS)
    }
    tickers = [key for key in full if not _is_marked(key, _VERSIONS)]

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
    owners = {key for i in picked.values() for key, *_ in _readings(names[i]) if key}
    for key in sorted(owners):
        roles = candidates.get(key, {})
        if roles and all(role in roles or role in picked for role in required):
            return [(None if _is_marked(key, _VERSIONS) else key, settle(roles))]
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
        versioned = _is_marked(key, _VERSIONS | _DECOYS)
        if key in tickers or (
            len(own) > 1 and (not versioned or (key.isupper() and key.isalpha()))
        ):
            if absent := [role for role in required if role not in roles]:
                raise OhlcfillError(
                    f"{quoted(key)} has no column for its {absent[0]}; add it, or drop the rest"
                )
            sets[key] = roles
    return dict(sorted(sets.items(), key=lambda item: min(item[1].values())))


def _is_marked(key: str, marks: set[str]) -> bool:
    """Whether a qualifier has one of these words. ADJ.DE is a ticker all the same."""
    return bool(marks & set(words(key))) and not re.fullmatch(r"[A-Z0-9]+\.[A-Z]{1,3}", key)


def splits(name: Name) -> list[tuple[str, str, int]]:
    """Each way to cut a name into a qualifier and the rest, with the place of the rest."""
    parts = [part for part in name if part]
    if len(parts) > 1:
        return [(" ".join(parts[:i] + parts[i + 1 :]), part, i) for i, part in enumerate(parts)]
    text = shown(name)[:_LONGEST_NAME]
    found = [("", text, 0)]
    for gap in re.finditer(r"[\s._:/-]+|(?<=[a-z])(?=[A-Z])|(?i:(?<=^bid)|(?<=^ask))", text):
        before, after = text[: gap.start()], text[gap.end() :]
        found += [(before, after, 1), (after, before, 0)] if before and after else []
    return found


def _readings(name: Name) -> list[_Reading]:
    """Each way to take a name as a price: 'SPY.Open' is the open of SPY."""
    readings = [
        _Reading(key, role, level, place)
        for key, text, place in splits(name)
        for role in PRICES
        if (level := rank(role, text)) is not None
    ]
    # 'Open Price' is the open. But PX.Open, in capitals and with a point, may be a symbol's.
    if readings and not readings[0].key and not re.match(r"[A-Z]+\.[A-Z][a-z]", shown(name)):
        return [reading for reading in readings if not reading.key]
    return [reading for reading in readings if reading.key]


def _candidates(names: Sequence[Name], taken: set[int]) -> dict[str, dict[str, list[int]]]:
    """For each qualifier and role, the columns with the best name."""
    readings = {i: dict.fromkeys(_readings(n)) for i, n in enumerate(names) if i not in taken}
    # Tickers such as C and LOW name prices too. The header as a whole shows which part is which.
    places = Counter(reading.place for own in readings.values() for reading in own if reading.key)
    ranked: dict[tuple[str, str], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for i, own in readings.items():
        likeliest = max((places[reading.place] for reading in own), default=0)
        for key, role, level, place in own:
            # FIRST or START is the open only if it is not a time.
            timelike = (role, level) == ("open", 1) and rank("stamp", shown(names[i])) is not None
            if places[place] == likeliest and not timelike and i not in ranked[key, role][level]:
                ranked[key, role][level].append(i)
    candidates: dict[str, dict[str, list[int]]] = defaultdict(dict)
    for (key, role), levels in ranked.items():
        candidates[key][role] = levels[min(levels)]
    return dict(candidates)


def _listing(names: Sequence[Name]) -> str:
    listed = ", ".join(quoted(shown(name)) for name in names[:_NAMES_SHOWN])
    return listed + ", ..." * (len(names) > _NAMES_SHOWN)
