"""The built-in mixture of clocks, read from its file."""

import json

import numpy as np

from tests.support import ROOT


def us_equity_clocks(t):
    """Clocks × times."""
    profile = json.loads((ROOT / "ohlcfill" / "data" / "us-equity.json").read_text())
    return np.array([np.interp(t, profile["t"], clock) for clock in profile["quantiles"]])
