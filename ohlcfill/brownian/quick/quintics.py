"""Functions known at evenly spaced places, and served between them by polynomials of degree five.

A table is rows × places. Cell i runs from place i to the next, and its quintic passes through the
six nearest places. A quintic's variable is 0 at the start of its cell, and 1 at the end. Many
quintics are held as coefficients × quintics, with the constant term first.
"""

from functools import cache

import numpy as np

from ohlcfill.base.arrays import Floats, Ints, distinct
from ohlcfill.brownian.kernel.roots import solve

_STENCIL = 6
_BEFORE = 2  # a stencil starts this many places before its cell, except by an end of the table
_FIFTH_DIFFERENCES = np.diff(np.eye(_STENCIL + 2), n=5, axis=0)
_TOLERANCE = 1e-3  # of the last Newton step, in cells; the error is its square


def through(table: Floats, row: Ints, cell: Ints) -> Floats:
    """The quintics of some cells."""
    first = _first(cell, table.shape[1])
    values = _runs(table, row, first, _STENCIL)
    coefficients = _to_coefficients(_BEFORE) @ values
    before = cell - first
    for shifted in distinct(before[before != _BEFORE]).tolist():
        some = before == shifted
        coefficients[:, some] = _to_coefficients(shifted) @ values[:, some]
    return coefficients


def roughness(table: Floats, row: Ints, cell: Ints) -> Floats:
    """The largest of three fifth differences around each cell. One alone could be 0 by chance."""
    first = np.clip(cell - _BEFORE - 1, 0, table.shape[1] - (_STENCIL + 2))
    return np.abs(_FIFTH_DIFFERENCES @ _runs(table, row, first, _STENCIL + 2)).max(axis=0)


@cache
def running_integral(places: int) -> Floats:
    """The matrix that takes a table to its integrals from the first place to each."""
    of_powers = 1 / np.arange(1, _STENCIL + 1)
    each_cell = np.zeros((places, places))
    for cell, first in enumerate(_first(np.arange(places - 1), places).tolist()):
        each_cell[first : first + _STENCIL, cell + 1] = of_powers @ _to_coefficients(cell - first)
    return np.cumsum(each_cell, axis=1, out=each_cell)


def at(coefficients: Floats, s: Floats) -> Floats:
    """The polynomials' values, by Horner's rule."""
    value = coefficients[-1].copy()
    for coefficient in coefficients[-2::-1]:
        value *= s
        value += coefficient
    return value


def slopes(coefficients: Floats) -> Floats:
    """The coefficients of the derivatives."""
    return coefficients[1:] * np.arange(1.0, len(coefficients))[:, None]


def root(coefficients: Floats, lower: float, upper: float) -> Floats:
    """Where each polynomial rises through 0, between two bounds."""
    derivatives = slopes(coefficients)

    def value_and_slope(s: Floats, rows: Ints) -> tuple[Floats, Floats]:
        if len(rows) == coefficients.shape[1]:
            return at(coefficients, s), at(derivatives, s)
        return at(coefficients.take(rows, axis=1), s), at(derivatives.take(rows, axis=1), s)

    ones = np.ones(coefficients.shape[1])
    middle = (lower + upper) / 2
    return solve(value_and_slope, middle * ones, lower * ones, upper * ones, _TOLERANCE)


def _first(cell: Ints, places: int) -> Ints:
    """The first place of each cell's stencil."""
    return np.clip(cell - _BEFORE, 0, places - _STENCIL)


def _runs(table: Floats, row: Ints, first: Ints, length: int) -> Floats:
    """The values at so many places from `first` on, as those places × rows."""
    return table.take(row * table.shape[1] + first + np.arange(length)[:, None])


@cache
def _to_coefficients(before: int) -> Floats:
    """From the values of a stencil that starts so many places before its cell, to their quintic."""
    return np.linalg.inv(np.vander(np.arange(_STENCIL) - before, increasing=True)).astype(float)
