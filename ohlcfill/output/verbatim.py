"""A user's own column as the cells of a CSV file, with nothing rounded and no formula left live."""

import json
import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ohlcfill.base.arrow import from_numpy, from_texts, text_scalar, to_numpy, zone_of
from ohlcfill.base.escaping import FORMULA_START, FUTURES_TICKER, SIGNED_NUMBER
from ohlcfill.output.iso_times import iso_times


def verbatim_cells(column: pa.Array, delimiter: str, unit: str) -> pa.Array:
    """`unit` is the unit that the whole column needs, if it holds times."""
    text = _as_text(column, unit)
    is_harmless = _matches(text, f"^({SIGNED_NUMBER}|{FUTURES_TICKER})$")
    is_formula = pc.and_not(_matches(text, f"^{FORMULA_START}"), is_harmless)
    if pc.any(is_formula).as_py():
        text = pc.if_else(is_formula, _between("'", text, ""), text)
    needs_quotes = _matches(text, f'["\r\n]|{re.escape(delimiter)}')
    if pc.any(needs_quotes).as_py():
        in_quotes = _between('"', pc.replace_substring(text, '"', '""'), '"')
        text = pc.if_else(needs_quotes, in_quotes, text)
    return text


def _as_text(column: pa.Array, unit: str) -> pa.Array:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_timestamp(column.type) and unit != "ns":
        micros = column.cast(pa.timestamp("us", column.type.tz))
        text = iso_times(to_numpy(micros, np.int64), zone_of(column.type), unit)
        present = to_numpy(column.is_valid(), bool)
        return text.take(from_numpy(np.arange(len(column)), valid=present))
    if not pa.types.is_duration(column.type):  # which would lose its unit
        try:
            return column.cast(pa.string())
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # lists, structs and raw bytes
            pass
    return from_texts([_spelled(value) for value in column.to_pylist()])


def _spelled(value: object) -> str:
    if value is None:
        return ""
    return json.dumps(value, default=str) if isinstance(value, list | dict) else str(value)


def _matches(text: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(text, pattern)


def _between(before: str, text: pa.Array, after: str) -> pa.Array:
    parts = text_scalar(before), text, text_scalar(after)
    return pc.binary_join_element_wise(*parts, text_scalar(""))
