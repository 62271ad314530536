"""Which columns hold numbers other than the prices: a volume, a VWAP, a stop."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from ohlcfill.reading.columns.chosen import columns_called, not_one_column
from ohlcfill.reading.columns.headings import Heading, cuts, shown
from ohlcfill.reading.columns.layout import Extra, PriceSet, Request
from ohlcfill.reading.columns.names import EXTREME_TIMES, is_name_for, is_volume_in_money, rank
from ohlcfill.settings import PRICES

LEVELS = ("stop", "target", "entry")
_KNOWN_BY_NAME = ("vwap", "volume", "turnover", *EXTREME_TIMES)
_ROLES = ("sigma", *_KNOWN_BY_NAME, *LEVELS)
_VOLUME_OF_A_COIN = re.compile(r"(?i:vol|volume)[\s_(]+[A-Z0-9]{2,10}\)?")

_Fields = dict[str, list[tuple[int, str]]]  # for each qualifier, its columns and their fields


def claimed_columns(headings: Sequence[Heading], wanted: Mapping[str, str]) -> set[int]:
    """The columns that --column names outright for such numbers, and the times of extremes."""
    names = [name for role, name in wanted.items() if role in _ROLES]
    claimed = {i for name in names for i in columns_called(headings, name)}
    return claimed | {i for i, heading in enumerate(headings) if times_an_extreme(heading)}


@lru_cache(maxsize=4096)
def times_an_extreme(heading: Heading) -> bool:
    """Such a column is neither a price nor the bar's stamp."""
    return any(is_name_for(role, cut.field) for cut in cuts(heading) for role in EXTREME_TIMES)


def find_extras(
    headings: Sequence[Heading], sets: Sequence[PriceSet], request: Request, taken: Collection[int]
) -> list[Extra]:
    """Those that --column names, and the optional ones that a heading not yet `taken` names."""
    chosen = {role: name for role, name in request.options.columns.items() if role in _ROLES}
    chosen = {
        role: name
        for role, name in chosen.items()
        if role in request.optional or role not in EXTREME_TIMES
    }
    sought = [role for role in _KNOWN_BY_NAME if role in request.optional and role not in chosen]
    if not chosen and not sought:
        return []
    fields = _fields(headings)
    extras = [
        Extra(role, _chosen(headings, fields, sets, role, name), is_chosen=True)
        for role, name in chosen.items()
    ]
    taken = {*taken, *(i for extra in extras for own in extra.candidates for i in own)}
    for role in sought:
        candidates = [_named(fields, role, prices.qualifier, taken) for prices in sets]
        if len(sets) == 1 and not candidates[0]:  # such as Volume beside BidOpen
            candidates = [_named(fields, role, "", taken)]
        if len(sets) == 1 and not candidates[0] and role == "volume":
            candidates = [_volume_of_a_coin(headings, taken)]
        if any(candidates):
            extras.append(Extra(role, candidates, is_chosen=False))
    return extras


def _fields(headings: Sequence[Heading]) -> _Fields:
    fields: _Fields = defaultdict(list)
    for i, heading in enumerate(headings):
        for qualifier, field in dict.fromkeys((cut.qualifier, cut.field) for cut in cuts(heading)):
            fields[qualifier].append((i, field))
    return fields


def _chosen(
    headings: Sequence[Heading], fields: _Fields, sets: Sequence[PriceSet], role: str, name: str
) -> list[list[int]]:
    """One column for all; or, where the name is of a field such as Stop, each symbol's own."""
    outright = columns_called(headings, name)
    if len(outright) == 1:
        # In a wide table, SPY.Stop stands for each symbol's Stop.
        symbols = {prices.symbol for prices in sets}
        for cut in cuts(headings[outright[0]]):
            if len(sets) > 1 and cut.qualifier in symbols:
                own = _each_ones_own(fields, sets, cut.field)
                if all(len(columns) == 1 for columns in own):
                    return own
        return [outright for _ in sets]
    own = _each_ones_own(fields, sets, name)
    most = len(outright) or max(map(len, own))
    if most != 1:
        raise not_one_column(headings, role, name, most, found=len(PRICES))
    return own


def _each_ones_own(fields: _Fields, sets: Sequence[PriceSet], name: str) -> list[list[int]]:
    return [
        [i for i, field in fields[prices.qualifier] if field.lower() == name.lower()]
        for prices in sets
    ]


def _named(fields: _Fields, role: str, qualifier: str, taken: Collection[int]) -> list[int]:
    """The columns with a name for a role, the best first, and none from the first tie on."""
    by_rank = defaultdict(list)
    for i, field in fields[qualifier]:
        if i not in taken and (level := rank(role, field)) is not None:
            by_rank[level].append(i)
    columns = []
    for level in sorted(by_rank):
        if len(by_rank[level]) > 1:
            break
        columns += by_rank[level]
    return columns


def _volume_of_a_coin(headings: Sequence[Heading], taken: Collection[int]) -> list[int]:
    """'Volume BTC', where 'Volume USDT' is beside it."""
    names = {i: shown(heading) for i, heading in enumerate(headings)}
    in_money = {i for i, name in names.items() if is_volume_in_money(name)}
    in_coins = [
        i
        for i, name in names.items()
        if _VOLUME_OF_A_COIN.fullmatch(name) and i not in in_money and i not in taken
    ]
    return in_coins if len(in_money) == len(in_coins) == 1 else []
