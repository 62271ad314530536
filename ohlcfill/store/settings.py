"""The settings that a folder records, each with what it means when an older folder lacks it.

That is the option's default, so a new option must default to what earlier releases did.
"""

from collections.abc import Mapping
from typing import Any

from ohlcfill.settings.option import Recorded
from ohlcfill.settings.options import OPTIONS
from ohlcfill.settings.recording import DEFAULTS, record, shaping

# These shape the output, so only a rebuild changes them. They are in the form that the Python
# keywords take, but `profile` is its whole content, and `guide` is whether there is one.
SHAPING: dict[str, Any] = {
    keyword: default
    for keyword, default in (shaping(DEFAULTS) | record(DEFAULTS, Recorded.IF_USED)).items()
    if "backfill" in OPTIONS[keyword].commands
}
SHAPING["skip"] = False  # whether --bad-bars is skip
# These describe the input files. They are only defaults, which a run may override for itself.
READING = record(DEFAULTS, Recorded.FOR_READING)


def completed(recorded: Mapping[str, Any], table: Mapping[str, Any]) -> dict[str, Any]:
    """Just the table's settings, with its default for each that is not recorded."""
    return {name: recorded.get(name, default) for name, default in table.items()}
