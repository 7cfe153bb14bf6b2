"""Sparse sets of (body, ray) pairs, picked from arrays of shape (bodies, rays).

A set holds a mask of rays for each body that has any. Most bodies have none.
"""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from .selection import indices_of
from .vectors import Array, Index, Mask

__all__ = ["Pairs", "any_body", "below", "either", "of_rays", "where"]

Pairs: TypeAlias = dict[int, Mask]


def below(values: Array, limit: Array) -> Pairs:
    """The pairs whose values are under their body's limit."""
    least = np.fmin.reduce(values, axis=1, initial=np.inf)
    bodies = indices_of(least < np.fmax.reduce(limit, axis=1))
    return either({i: values[i] < limit[i] for i in bodies})


def where(mask: Mask, rays: Index, count: int) -> Pairs:
    """The pairs that are true in a mask, whose columns are ``rays`` of ``count``."""
    pairs = {i: np.zeros(count, dtype=bool) for i in indices_of(mask.any(axis=1))}
    for i, found in pairs.items():
        found[rays] = mask[i]
    return pairs


def either(*sets: Mapping[int, Mask]) -> Pairs:
    """The union of some sets, in order of body, and without the empty masks."""
    union: Pairs = {}
    for pairs in sets:
        union |= {
            i: union[i] | rays if i in union else rays for i, rays in pairs.items()
        }
    return {i: rays for i, rays in sorted(union.items()) if rays.any()}


def any_body(pairs: Mapping[int, Mask], count: int) -> Mask:
    """Which of ``count`` rays are in a pair with any body."""
    return np.logical_or.reduce([np.zeros(count, dtype=bool), *pairs.values()])


def of_rays(pairs: Mapping[int, Mask], rays: Index) -> Pairs:
    """The pairs of some of the rays."""
    return either({i: mask[rays] for i, mask in pairs.items()})
