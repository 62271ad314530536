"""The expected path inside open, high, low, close bars.

The names in `__all__` are the whole public interface. They load on first use, so that the command
line starts fast.
"""

import importlib
from typing import TYPE_CHECKING, Any

from ohlcfill.base.errors import OhlcfillError, OhlcfillWarning
from ohlcfill.base.version import VERSION

if TYPE_CHECKING:
    from ohlcfill import densities
    from ohlcfill.api.fill import fill
    from ohlcfill.api.lookup import lookup
    from ohlcfill.api.moments import moments
    from ohlcfill.api.profile import profile
    from ohlcfill.api.sample import sample
    from ohlcfill.api.score import score
    from ohlcfill.api.sigma import sigma
    from ohlcfill.api.touch import touch
    from ohlcfill.api.twap import twap
    from ohlcfill.model.clock.profile import Profile

__version__ = VERSION
__all__ = [
    "OhlcfillError",
    "OhlcfillWarning",
    "Profile",
    "densities",
    "fill",
    "lookup",
    "moments",
    "profile",
    "sample",
    "score",
    "sigma",
    "touch",
    "twap",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'ohlcfill' has no attribute {name!r}")
    if name == "densities":
        return importlib.import_module("ohlcfill.densities")
    home = "ohlcfill.model.clock.profile" if name == "Profile" else f"ohlcfill.api.{name}"
    return getattr(importlib.import_module(home), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
