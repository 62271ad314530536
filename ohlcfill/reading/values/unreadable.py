"""Why no stamp in a column can be read, where their looks show it."""

import datetime as dt
import re
from collections.abc import Sequence
from itertools import pairwise
from statistics import median

from ohlcfill.reading.values.dates import lacks_a_year

# Digits with no separators, by their count. Only a year of four digits in front shows the order.
_PACKED_FORMATS = {
    6: ("%y%m%d", "%d%m%y", "%m%d%y", "%Y%m"),
    8: ("%d%m%Y", "%m%d%Y"),
    10: ("%y%m%d%H%M", "%d%m%y%H%M"),
    12: ("%y%m%d%H%M%S", "%d%m%y%H%M%S", "%d%m%Y%H%M"),
}
_CLEARLY_WIDER = 10  # times the usual gap under the best format: such a one swaps day and year


def have_no_year(texts: Sequence[str]) -> bool:
    return bool(texts) and all(map(lacks_a_year, texts))


def packed_formats(texts: Sequence[str]) -> list[str]:
    """The formats that read all these runs of digits, with the one that puts them closest first."""
    texts = [text for text in dict.fromkeys(texts) if re.fullmatch(r"[0-9]+", text)]
    gaps = {}
    for form in _PACKED_FORMATS.get(max(map(len, texts), default=0), ()):
        try:
            times = [dt.datetime.strptime(text, form) for text in texts]
        except ValueError:
            continue
        steps = [abs(later - earlier).total_seconds() for earlier, later in pairwise(times)]
        gaps[form] = median(steps or [0])
    likely = [form for form in gaps if gaps[form] <= _CLEARLY_WIDER * min(gaps.values())]
    return sorted(likely, key=lambda form: gaps[form])
