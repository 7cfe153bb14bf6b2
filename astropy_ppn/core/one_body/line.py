"""The geometry of a straight line of sight past a body at rest."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ..numerics.selection import any_of, take
from ..numerics.vectors import Array, Index, Mask, Real, dot

__all__ = ["Line"]

# This avoids 0/0 for a ray through the very centre, or pointing straight away from it.
_SMALLEST_MISS_SQUARED = 1e-20

_UNKNOWN = np.full((3, 1), np.nan)


@dataclass(slots=True)
class Line:
    """A line from an observer at ``x`` to a far end at ``x + length * direction``.

    Whatever grows with the length is divided by it, so a star at infinity is the
    ordinary case ``inverse_length = 0``. Below, psi is the angle between the two ends
    as seen from the body.

    Attributes
    ----------
    direction
        Unit vector from the observer toward the far end.
    inverse_length
        One over the length.
    impact, miss_squared
        The vector from the body to the nearest point of the unbounded line, and its
        square.
    along
        ``x . direction``, negative if the body is ahead.
    r
        The observer's distance from the body.
    far_ratio
        The far end's distance from the body, over the length. It is 1 for a star.
    ends_dot
        The scalar product of the two ends' positions, over the length. That is
        ``r far_ratio cos(psi)``.
    denominator
        ``r far_ratio (1 + cos(psi))``, the denominator of the first-order deflection.
        That sum loses all its digits for a grazing ray. So it is formed from
        ``r far_ratio (1 - abs(cos(psi)))``, which is ``miss**2`` over a sum that does
        not cancel.
    """

    direction: Array
    inverse_length: Real
    impact: Array
    miss_squared: Array
    along: Array
    r: Array
    far_ratio: Array
    ends_dot: Array
    denominator: Array

    @classmethod
    def of(cls, x: Array, direction: Array, inverse_length: Real) -> Self:
        """The line from ``x``, which is relative to the body."""
        along = dot(x, direction)
        return cls.from_impact(x - along * direction, along, direction, inverse_length)

    @classmethod
    def from_impact(
        cls,
        impact: Array,
        along: Array,
        direction: Array,
        inverse_length: Real,
        r: Array | None = None,
    ) -> Self:
        """The line from ``impact + along * direction``; give ``r`` if it is known."""
        return cls.from_scalars(
            dot(impact, impact), along, r, direction, inverse_length, impact
        )

    @classmethod
    def from_scalars(
        cls,
        miss_squared: Array,
        along: Array,
        r: Array | None,
        direction: Array,
        inverse_length: Real,
        impact: Array = _UNKNOWN,
    ) -> Self:
        """The line from its distances alone, for formulas that need no ``impact``."""
        miss_squared = np.maximum(miss_squared, _SMALLEST_MISS_SQUARED)
        if r is None:
            r = np.sqrt(miss_squared + along * along)
        if isinstance(inverse_length, float) and inverse_length == 0:
            far_ratio, ends_dot = np.ones(r.shape), along  # A short cut for stars.
        else:
            beyond = 1 + along * inverse_length
            sideways = miss_squared * inverse_length
            far_ratio = np.sqrt(sideways * inverse_length + beyond * beyond)
            ends_dot = along * beyond + sideways
        size = np.abs(ends_dot)
        denominator = miss_squared / (r * far_ratio + size) + (ends_dot + size)
        return cls(
            direction,
            inverse_length,
            impact,
            miss_squared,
            along,
            r,
            far_ratio,
            ends_dot,
            denominator,
        )

    def take(self, rays: Index) -> Self:
        """The lines of some rays."""
        return type(self)(*(take(getattr(self, name), rays) for name in self.__slots__))

    @property
    def start(self) -> Array:
        """The observer's position ``x``."""
        return self.impact + self.along * self.direction

    @property
    def passes(self) -> Mask:
        """Whether the point nearest the body lies between the two ends."""
        return (self.along < 0) & (self.along * self.inverse_length > -1)

    @property
    def far_distance(self) -> Array:
        """The far end's distance from the body; 1e100 m stands for infinity."""
        return self.far_ratio / np.maximum(self.inverse_length, 1e-100)

    @property
    def clearance(self) -> Array:
        """The least distance from the body between the two ends."""
        overshoot = np.maximum(self.along, 0)
        if any_of(self.inverse_length):
            overshoot += np.minimum(
                self.along + 1 / np.maximum(self.inverse_length, 1e-100), 0
            )
        return np.sqrt(self.miss_squared + overshoot * overshoot)

    @property
    def perimeter(self) -> Array:
        """Perimeter of the triangle of the body and the two ends, over the length."""
        return self.r * self.inverse_length + self.far_ratio + 1

    @property
    def excess_path(self) -> Array:
        """How much longer the way between the ends is if it goes by the body."""
        return 2 * self.denominator / self.perimeter
