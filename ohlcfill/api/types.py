"""The types of the keywords."""

import datetime as dt
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

Path: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = Any  # a path, a DataFrame, anything with an Arrow stream, or a list of these
Duration: TypeAlias = str | dt.timedelta
Times: TypeAlias = float | Iterable[float] | Iterable[str | dt.time]
Zone: TypeAlias = str | dt.tzinfo
Columns: TypeAlias = Mapping[str, str | int] | Sequence[str]
