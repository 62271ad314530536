"""What the heading of a column that is not in use says: which instrument, or which version."""

from ohlcfill.reading.columns.names import is_name_for_a_measure, rank
from ohlcfill.reading.values.strings import words

_OF_A_CONTRACT = frozenset("expiry expiration expire expires xpry maturity strike strk".split())
# These say which instrument only by themselves: Exchange Code does, but Exchange Rate does not.
_OF_AN_INSTRUMENT = frozenset(
    """series srs exp delivery option optn opt right cp put call exchange exch venue mic market
    board boardid segment publisher isin cusip sedol figi permno contract instrument currency ccy
    interval timeframe 到期月份 履約價 買賣權 交易時段""".split()
)
_FILLER = frozenset("id code name type typ tp flag month date dt scty 週別".split())
_OF_A_VERSION = frozenset(
    """update updated modified revised revision rev version status state final complete confirm
    confirmed closed asof ingest ingested ingestion load loaded fetch fetched retrieved download
    downloaded received recv created inserted snapshot batch run seq sequence row unnamed tz zone
    timezone offset trades transactions count oi interest spread change chg dividend dividends
    split splits""".split()
)


def names_an_instrument(heading: str) -> bool:
    telling = set(words(heading)) - _FILLER
    if telling & _OF_A_CONTRACT or rank("symbol", heading) in (0, 1):
        return True
    return bool(telling) and telling <= _OF_AN_INSTRUMENT


def changes_with_a_revision(heading: str) -> bool:
    return is_name_for_a_measure(heading) or not _OF_A_VERSION.isdisjoint(words(heading))
