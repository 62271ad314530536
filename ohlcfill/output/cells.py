"""Single values as CSV text, in plain Python. `arrow_text` does the same for whole columns."""

import math
import re
from typing import NamedTuple

import numpy as np

from ohlcfill.base.escaping import escape

DEFAULT_PRECISION = 10
EVERY_DIGIT = 17


class Style(NamedTuple):
    delimiter: str
    precision: int | None  # None for the default, under which a user's own prices stay whole

    @property
    def digits(self) -> int:
        return self.precision or DEFAULT_PRECISION


class Number(str):
    """A number among text. Its minus sign is no formula."""


def number_text(value: float, precision: int) -> str:
    """Rounded to significant digits, then as short as possible, in Arrow's style."""
    if math.isnan(value):
        return ""
    value = float(f"{value:.{precision}g}") + 0.0
    if value == 0 or 1e-6 <= abs(value) < 1e10:
        return np.format_float_positional(value, trim="-")
    return np.format_float_scientific(value, trim="-", exp_digits=1)


def cell_text(text: str, delimiter: str) -> str:
    """Text that a spreadsheet will not run, in quotes only if it needs them."""
    text = text if isinstance(text, Number) else escape(text)
    if delimiter in text or re.search(r'["\r\n]', text):
        return '"' + text.replace('"', '""') + '"'
    return text
