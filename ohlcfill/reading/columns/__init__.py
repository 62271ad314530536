"""Which cells are what."""

from ohlcfill.reading.columns.chosen import ChosenColumnAbsent

__all__ = ["ChosenColumnAbsent"]
