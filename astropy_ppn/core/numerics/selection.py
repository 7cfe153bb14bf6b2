"""Picking some of the rays, which lie on the last axis of every array.

An array that is the same for all rays has a last axis of length 1, or is a number.
"""

from typing import Any, TypeVar

import numpy as np

from .vectors import Index, Mask

__all__ = ["ALL", "add_at", "any_of", "indices_of", "narrow", "put", "select", "take"]

Values = TypeVar("Values")

ALL = slice(None)


def any_of(values: Any) -> bool:
    """`numpy.any` of a number or an array, without its microseconds of overhead."""
    return bool(values if isinstance(values, float) else values.any())


def indices_of(mask: Any) -> list[int]:
    """The indices at which a short mask is true, as a list of Python integers."""
    return mask.nonzero()[0].tolist()


def select(mask: Mask) -> Index:
    """The rays where ``mask`` is true; a slice if that is all, so nothing is copied."""
    return ALL if np.count_nonzero(mask) == mask.size else mask.nonzero()[0]


def narrow(rays: Index, some: Index) -> Index:
    """Turn indices into the selection ``rays`` into indices into all the rays."""
    return some if isinstance(rays, slice) else rays[some]


def take(values: Values, rays: Index) -> Values:
    """The values of some rays."""
    array: Any = values
    if rays is ALL or getattr(array, "shape", ())[-1:] in ((), (1,)):
        return values
    return array[..., rays] if isinstance(rays, slice) else array.take(rays, axis=-1)


def put(array: Any, rays: Index, values: Any) -> None:
    """Store the values of some rays. Row by row is much faster than all at once."""
    if isinstance(rays, slice) or array.ndim == 1:
        array[..., rays] = values
    else:
        for row, part in zip(array, values, strict=True):
            put(row, rays, part)


def add_at(array: Any, rays: Index, values: Any) -> None:
    """Add to the values of some rays."""
    if isinstance(rays, slice):
        array[..., rays] += values
    else:
        put(array, rays, array.take(rays, axis=-1) + values)
