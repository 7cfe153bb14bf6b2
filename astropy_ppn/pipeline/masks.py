"""Masks, with `None` for input that is not of a masked type."""

from functools import reduce
from typing import Any

import numpy as np
from astropy.time import Time
from astropy.utils.masked import Masked

from ..core.numerics.vectors import Mask

__all__ = ["masked", "time_mask", "union"]


def union(*masks: Mask | None) -> Mask | None:
    """The union of those masks that exist, as a new array."""
    found = [mask for mask in masks if mask is not None]
    return reduce(np.logical_or, found[1:], found[0].copy()) if found else None


def time_mask(time: Time) -> Mask | None:
    """The mask of some epochs, if they are of a masked type."""
    return np.array(time.mask) if time.masked else None


def masked(values: Any, mask: Mask | None) -> Any:
    """The values, masked if there is a mask."""
    if mask is None:
        return values
    result = Masked(values, mask=np.broadcast_to(mask, values.shape).copy())
    return result.view(MaskedFlags) if values.dtype == bool else result


class MaskedFlags(Masked(np.ndarray)):  # type: ignore[misc]
    """Astropy's masked array, which by itself loses its mask in a pickle."""

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return Masked, (np.array(self.unmasked), np.array(self.mask))
