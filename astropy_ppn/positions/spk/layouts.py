"""What a segment's records cover, and whether they are laid out as their type says.

A segment's summary may advertise more dates than its records hold, as in the files that
``python -m jplephem excerpt`` writes. SPICE takes both the dates and the counts in a
segment on trust: it extrapolates silently, and a wrong count can end the process. So
every segment passes through here before it is evaluated.

Each function takes a segment's words, and returns the first and the last time that they
cover. "SPK Required Reading" draws the layouts.
"""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from math import inf
from typing import TypeAlias

import erfa
import numpy as np

from ...core.numerics.constants import DAY
from ...core.numerics.vectors import Array
from .directory import require, require_in_range

__all__ = ["TIME_TOLERANCE", "TYPES", "Span", "records_span"]

Span: TypeAlias = tuple[float, float]

#: By how many seconds two statements of one time may differ through rounding.
TIME_TOLERANCE = 1e-3

_COUNTS = "its counts disagree with its length"
_DATES = "its dates are out of order"

_DIRECTORY_STEP = 100  # A list of epochs is followed by every hundredth of them.

# The largest interpolation window and difference table that SPICE has room for.
_MOST_STATES = 28
_MOST_DIFFERENCES = 25


def records_span(data_type: int, words: Array) -> Span:
    """The first and the last time that a segment's records cover."""
    require(len(words) > 4, _COUNTS)
    with np.errstate(all="ignore"):
        first, last = TYPES[data_type](words)
    require(first <= last, _DATES)
    return float(first), float(last)


def _count(word: float, most: float, least: int = 1) -> int:
    require(least <= word <= most and float(word).is_integer(), _COUNTS)
    return int(word)


def _even_steps(start: float, step: float, steps: int) -> Span:
    end = start + step * steps
    require(step > TIME_TOLERANCE and np.isfinite(end), _DATES)
    return start, end


def _epochs(words: Array, size: int, count: int, *, full: bool = False) -> Span:
    """Check ``count`` records of ``size`` words, their epochs and their directory.

    The directory repeats every hundredth epoch. Only if ``full`` can that be the last.
    """
    entries = (count if full else count - 1) // _DIRECTORY_STEP
    require(len(words) == (size + 1) * count + entries, _COUNTS)
    epochs, directory = np.split(words[size * count :], [count])
    require(np.isfinite(epochs), _DATES)
    require(epochs[1:] >= epochs[:-1], _DATES)
    hundredths = epochs[_DIRECTORY_STEP - 1 :: _DIRECTORY_STEP]
    require(directory == hundredths[:entries], _DATES)
    return epochs[0], epochs[-1]


def _difference_lines(words: Array, dimension: int, order: int, count: float) -> Span:
    """Types 1 and 21. The file gives only the last epoch of each record.

    A record has room for ``dimension`` differences, and SPICE can take up to ``order``.
    """
    size, count = 4 * dimension + 11, _count(count, len(words))
    _, last = _epochs(words, size, count, full=True)
    # A record ends with its highest order plus 1, and the order of each coordinate.
    orders = words[: size * count].reshape(count, size)[:, -4:]
    limit, each = orders[:, :1], orders[:, 1:]
    fault = "a record's order is impossible"
    require((limit >= 2) & (limit <= order + 1), fault)
    require((each >= 0) & (each <= np.minimum(limit, dimension)), fault)
    return -inf, last


def _type_1(words: Array) -> Span:
    return _difference_lines(words[:-1], 15, 14, words[-1])


def _type_21(words: Array) -> Span:
    dimension = _count(words[-2], _MOST_DIFFERENCES)
    return _difference_lines(words[:-2], dimension, dimension, words[-1])


def _chebyshev(words: Array, series: int) -> Span:
    """Types 2 and 3."""
    size, count = _count(words[-2], len(words), 3), _count(words[-1], len(words))
    require(len(words) == size * count + 4 and (size - 2) % series == 0, _COUNTS)
    return _even_steps(words[-4], words[-3], count)


def _velocity_chebyshev(words: Array) -> Span:
    """Type 20, which gives its times in days. SPICE has room for degree 50."""
    size, count = _count(words[-2], 3 * 52, 6), _count(words[-1], len(words))
    require(len(words) == size * count + 7 and size % 3 == 0, _COUNTS)
    require(words[-7:-5] > 0, "its units are not positive")
    day, fraction, interval = words[-5:-2]
    return _even_steps((day - erfa.DJ00 + fraction) * DAY, interval * DAY, count)


def _propagated(words: Array) -> Span:
    """An orbit that SPICE propagates is meant to serve at any time."""
    require_in_range(words)
    return -inf, inf


def _conic(words: Array, size: int) -> Span:
    """Types 15 and 17, which hold one set of elements."""
    require(len(words) == size, _COUNTS)
    return _propagated(words)


def _two_body_states(words: Array) -> Span:
    """Type 5."""
    _epochs(words[:-2], 6, _count(words[-1], len(words)), full=True)
    return _propagated(words)


def _even_states(words: Array) -> Span:
    """Types 8 and 12."""
    count = _count(words[-1], len(words))
    _count(words[-2] + 1, _MOST_STATES)
    require(len(words) == 6 * count + 4, _COUNTS)
    return _even_steps(words[-4], words[-3], count - 1)


def _uneven_states(words: Array) -> Span:
    """Types 9 and 13."""
    count = _count(words[-1], len(words))
    _count(words[-2] + 1, _MOST_STATES)
    return _epochs(words[:-2], 6, count)


def _packets(words: Array, last_subtype: int = 1) -> Span:
    """Type 18, and each piece of type 19. SPICE checks the window's size itself."""
    require(len(words) > 3, _COUNTS)
    size = 6 if _count(words[-3], last_subtype, 0) else 12
    _count(words[-2], _MOST_STATES)
    return _epochs(words[:-3], size, _count(words[-1], len(words)))


def _pieces(words: Array) -> Span:
    """Type 19: pieces, the times that bound them, and then their addresses."""
    count = _count(words[-1], len(words) // 2 - 2)
    addresses = [_count(word, len(words)) - 1 for word in words[-count - 3 : -2]]
    bounds = words[addresses[-1] : -count - 3]
    span = _epochs(bounds, 0, count + 1)
    for i, (start, stop) in enumerate(pairwise(addresses)):
        first, last = _packets(words[start:stop], last_subtype=2)
        # Only the last piece may end early, and then so does the segment.
        require(
            first <= bounds[i] and (i == count - 1 or bounds[i + 1] <= last), _DATES
        )
    return span[0], min(span[1], last)


def _generic(words: Array, constants: int, size: int) -> Array:
    """The packets of a "generic segment", each led by its epoch.

    The last 17 words give the place and the size of each of the segment's parts.
    """
    require(len(words) > 17 + constants, _COUNTS)
    count = _count(words[-6], len(words))
    epochs_at = constants + (size + 1) * count
    parts = [
        *(0, constants),
        *(epochs_at + count, (count - 1) // _DIRECTORY_STEP, words[-13]),  # Directory.
        *(epochs_at, count),
        *(words[-10], 0, 0),  # Packets of one size have no directory.
        *(constants, count),
        *words[-5:-3],  # A reserved part.
        *(size, 1, 17),
    ]
    require(words[-17:] == parts, _COUNTS)
    _epochs(words[constants:-17], size + 1, count)
    return words[constants:epochs_at].reshape(count, size + 1)


def _two_line_elements(words: Array) -> Span:
    """Type 10."""
    _generic(words, 8, _count(words[-3], 14, 10))
    return _propagated(words)


def _uneven_chebyshev(words: Array) -> Span:
    """Type 14. After its epoch, a packet has its middle and its half length."""
    packets = _generic(words, 1, 2 + 6 * _count(words[0], len(words)))
    return packets[0, 0], packets[-1, 1] + packets[-1, 2]


#: The types that SPICE defines. It keeps the other numbers in reserve.
TYPES: dict[int, Callable[[Array], Span]] = {
    1: _type_1,
    2: partial(_chebyshev, series=3),
    3: partial(_chebyshev, series=6),
    5: _two_body_states,
    8: _even_states,
    9: _uneven_states,
    10: _two_line_elements,
    12: _even_states,
    13: _uneven_states,
    14: _uneven_chebyshev,
    15: partial(_conic, size=16),
    17: partial(_conic, size=12),
    18: _packets,
    19: _pieces,
    20: _velocity_chebyshev,
    21: _type_21,
}
