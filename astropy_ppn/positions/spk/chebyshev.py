"""Segments of types 2 and 3, in which the planetary ephemerides come.

NumPy evaluates these much faster than SPICE does, and on many threads at once. A few
epochs are faster still as Python floats. Both ways make the same operations in the
same order, so an epoch's state does not depend, by one bit, on the epochs beside it.
"""

from typing import Any

import numpy as np

from ...core.numerics.interpolation import clenshaw
from ...core.numerics.vectors import Array
from .directory import require
from .layouts import SLACK

__all__ = ["ChebyshevSeries", "argument"]

_FEW = 10  # Up to this many epochs, Python's floats beat NumPy's overheads.
_IN_CACHE = 4096  # Epochs in one pass, whose working arrays fit a processor's cache.


class ChebyshevSeries:
    """The records of one segment, whose layout has been checked.

    A record holds its middle and its half length in time, and then a series for each
    coordinate. In type 3 the velocity has three series of its own.
    """

    def __init__(self, words: Array, data_type: int) -> None:
        self._words = words
        self._origin, self._interval, size, count = words[-4:].tolist()
        self._grid = self._origin, self._interval
        self._size, self._last = int(size), int(count) - 1
        self._terms = (self._size - 2) // (3 if data_type == 2 else 6)
        self._starts = range(2, self._size, self._terms)

    def state(self, whole: Array, part: Array) -> Array:
        """Position in km and velocity in km/s, with shape (6, epochs)."""
        if len(whole) <= _FEW:
            return np.array(list(map(self._one, whole.tolist(), part.tolist()))).T
        state = np.empty((6, len(whole)))
        with np.errstate(all="ignore"):  # The caller refuses what is not finite.
            for start in range(0, len(whole), _IN_CACHE):
                rows = slice(start, start + _IN_CACHE)
                state[:3, rows], state[3:, rows] = self._many(whole[rows], part[rows])
        return state

    def _one(self, whole: float, part: float) -> list[float]:
        index = min(int((whole + part - self._origin) / self._interval), self._last)
        record = self._words[index * self._size : (index + 1) * self._size].tolist()
        x = argument(self._grid, index, record[0], record[1], whole, part)
        values, slopes = [], []
        for start in self._starts:
            series = record[start : start + self._terms]
            value, slope = clenshaw(series.__getitem__, self._terms, x)
            values.append(value)
            slopes.append(slope / record[1])
        return values if len(values) == 6 else values + slopes

    def _many(self, whole: Array, part: Array) -> tuple[Array, Array]:
        index = ((whole + part - self._origin) / self._interval).astype(np.intp)
        index = np.minimum(index, self._last)
        first = index * self._size
        middle, radius = self._words.take(first), self._words.take(first + 1)
        x = argument(self._grid, index, middle, radius, whole, part)
        constants = np.add.outer(self._starts, first)
        values, slopes = clenshaw(
            lambda degree: self._words[degree:].take(constants),
            self._terms,
            np.tile(x, (len(constants), 1)),
        )
        return values[:3], values[3:] if len(values) == 6 else slopes / radius


def argument(
    grid: Any, index: Any, middle: Any, radius: Any, whole: Any, part: Any
) -> Any:
    """Where epochs lie in their records, from -1 to 1.

    ``grid`` holds the start of the segment's first record, and the length of each.
    """
    origin, interval = grid
    require(
        (abs(origin + (index + 0.5) * interval - middle) < SLACK)
        & (abs(2 * radius - interval) < SLACK),
        "a record's dates disagree with its place in the segment",
    )
    return (whole - middle + part) / radius
