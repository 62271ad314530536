"""Warnings as data: what was found about some rows, for a caller to show or not."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ohlcfill.base.arrays import Ints, Mask
from ohlcfill.base.messages import Message


class Finding(NamedTuple):
    rows: Mask
    note: Callable[[Ints], Message]  # words it for some of those rows
    recurs: bool = False  # whether it is news each night, even if it held for the bars before


def notes_of(findings: Iterable[Finding], among: Mask | bool = True) -> list[Message]:
    """A note for each finding that concerns any of the rows of interest."""
    notes = []
    for finding in findings:
        rows = np.flatnonzero(finding.rows & among)
        if len(rows):
            notes.append(finding.note(rows))
    return notes
