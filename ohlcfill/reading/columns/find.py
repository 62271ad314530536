"""From the headings and first values of a table of bars to its layout."""

from collections.abc import Collection, Sequence

from ohlcfill.reading.columns.chosen import ColumnNotFound, chosen_columns
from ohlcfill.reading.columns.extras import claimed_columns, find_extras
from ohlcfill.reading.columns.headings import Heading, shown
from ohlcfill.reading.columns.labels import INDEX_NAME, find_labels
from ohlcfill.reading.columns.layout import Layout, PriceSet, Request, Roles, Sampler
from ohlcfill.reading.columns.names import rank
from ohlcfill.reading.columns.prices import price_sets
from ohlcfill.reading.values.kinds import holds_numbers
from ohlcfill.reading.values.strings import all_match, filled
from ohlcfill.settings import PRICES

_BAR_ROLES = ("symbol", "date", "time", *PRICES)


def chosen_for_bars(headings: Sequence[Heading], request: Request) -> Roles:
    """The labels and prices that --column names."""
    return chosen_columns(headings, request.options.columns, _BAR_ROLES)


def find_prices(headings: Sequence[Heading], request: Request, chosen: Roles) -> list[PriceSet]:
    claimed = claimed_columns(headings, request.options.columns)
    return price_sets(headings, chosen, request.required, claimed)


def find_layout(
    headings: Sequence[Heading],
    sample: Sampler,
    request: Request,
    assumed: Roles | None = None,
    outranked: Collection[int] = (),
) -> Layout:
    """`assumed` has the roles of columns with no heading. Those `outranked` get none."""
    chosen = (assumed or {}) | chosen_for_bars(headings, request)
    claimed = claimed_columns(headings, request.options.columns).union(outranked)
    try:
        sets = find_prices(headings, request, chosen)
    except ColumnNotFound:
        lone = _lone_price(headings, sample, chosen, claimed) if request.lone_price else None
        if lone is None:
            raise
        sets = [PriceSet({"close": lone})]
    layout = Layout(sets, find_labels(headings, sample, chosen, sets, claimed))
    return layout._replace(extras=find_extras(headings, sets, request, taken=layout.essential))


def _lone_price(
    headings: Sequence[Heading], sample: Sampler, chosen: Roles, claimed: set[int]
) -> int | None:
    """The one column of numbers beside the stamps."""
    labels = find_labels(headings, sample, chosen, claimed=claimed)
    if not labels.stamps:
        return None
    taken = {*labels.stamps[0].positions, *chosen.values(), *claimed}
    names = {i: shown(heading) for i, heading in enumerate(headings) if i not in taken}
    numeric = [
        i for i in names if holds_numbers(sample(i)) and not _counts_rows(names[i], sample, i)
    ]
    if len(numeric) > 1:  # a name is held against a column only now: V is a ticker too
        numeric = [i for i in numeric if i not in labels.symbol and not _names_no_price(names[i])]
    return numeric[0] if len(numeric) == 1 else None


def _counts_rows(name: str, sample: Sampler, i: int) -> bool:
    """Whether a column is the index that pandas leaves in a table."""
    is_unnamed = not name or name.startswith(("Unnamed", "__index_level"))
    return is_unnamed and all_match(filled(sample(i)), r"^\d+$")


def _names_no_price(name: str) -> bool:
    return rank("volume", name) == 0 or INDEX_NAME.fullmatch(name) is not None
