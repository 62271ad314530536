"""The settings that a folder records, each with what it means when an older folder lacks it."""

from collections.abc import Mapping
from typing import Any

# These shape the output, so only a rebuild changes them. They are in the form that the Python
# keywords take. A new one needs the default under which earlier releases behaved.
SHAPING: dict[str, Any] = {
    "sigma": "ml",
    "scale": "log",
    "band": 1.96,
    "given": "hlc",
    "profile": None,  # its whole content
    "clock": None,
    "quantiles": None,
    "add": None,
    "steps": None,
    "every": None,
    "at": None,
    "ends": None,
    "session": None,
    "tz": None,
    "input_tz": None,
    "calendar": None,
    "bar_length": None,
    "stamp": "start",
    "skip": False,  # whether --bad-bars is skip
    "guide": False,  # whether there is one; the folder keeps its bars
    "correlation": None,
    "vwap": False,
}
# These describe the input files. They are only defaults, which a run may override for itself.
READING: dict[str, Any] = {
    "column": {},
    "delimiter": None,
    "decimal": None,
    "encoding": None,
    "date_format": None,
    "bad_bars": None,
}


def completed(recorded: Mapping[str, Any], table: Mapping[str, Any]) -> dict[str, Any]:
    """Just the table's settings, with its default for each that is not recorded."""
    return {name: recorded.get(name, default) for name, default in table.items()}
