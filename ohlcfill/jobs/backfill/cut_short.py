"""A download that was cut inside its last price must not overwrite the whole one."""

import re
from dataclasses import replace

import numpy as np

from ohlcfill.bars.bars import Bars
from ohlcfill.base.errors import warn
from ohlcfill.base.messages import quoted
from ohlcfill.settings import PRICES, Model
from ohlcfill.store.history import usable_only


def uncut(incoming: Bars, stored: Bars, model: Model) -> Bars:
    """A price at the end of a line with no line end gives way to a stored one that it begins."""
    for number, origin in enumerate(incoming.origins):
        if origin.unended_text is None:
            continue
        role, text = origin.unended_text
        place, usable = PRICES.index(role), usable_only(stored, model)
        is_last_line = (incoming.origin == number) & (incoming.line == origin.unended_line)
        for row in np.flatnonzero(is_last_line).tolist():
            for whole in usable.prices[place, usable.stamp == incoming.stamp[row]].tolist():
                if incoming.prices[place, row] != whole and _begins(whole, text):
                    warn(
                        f"{incoming.place(row)}: the file ends with no line end in the {role} "
                        f"{quoted(text)}, so it seems cut short, and the stored {whole} was kept",
                        "if it is whole, end the line",
                    )
                    prices = incoming.prices.copy()
                    prices[place, row] = whole
                    incoming = replace(incoming, prices=prices)
    return incoming


def _begins(price: float, text: str) -> bool:
    """Whether the digits of the text are the first of the price's."""
    written, whole = (re.sub(r"\D", "", own) for own in (text, np.format_float_positional(price)))
    return whole.lstrip("0").ljust(len(written), "0").startswith(written.lstrip("0"))
