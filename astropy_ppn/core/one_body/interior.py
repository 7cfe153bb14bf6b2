"""The transparent interior that gives a ray through a body a finite deflection.

The core is a uniform sphere of the polar radius, so no ray that clears the ellipsoid
is affected. It shrinks to keep both ends of the ray outside, so that the rays to a site
below the ellipsoid are not affected either. A ray through the core is bent as by a body
whose mass and size are scaled by ``mass_fraction``, the share of the mass that lies
nearer the axis than the ray. The deflection and its slope are then continuous at the
limb, and the deflection vanishes at the centre.
"""

import numpy as np

from ..numerics.vectors import Array, Real
from .line import Line
from .monopole import first_order_delay

__all__ = [
    "core_radius",
    "enclosed_mass",
    "excess_path",
    "mass_fraction",
    "shapiro_logarithm",
]


def core_radius(line: Line, polar_radius: Real) -> Array:
    """The radius of the core for this line."""
    return np.minimum(np.minimum(line.r, polar_radius), line.far_distance)


def enclosed_mass(q_squared: Array) -> Array:
    """``1 - (1 - q**2)**1.5``: a uniform sphere's mass within q radii of its axis."""
    chord = np.sqrt(1 - q_squared)
    return q_squared * (1 + chord * chord / (1 + chord))


def _q_squared(line: Line, core: Array) -> Array | None:
    """The miss distance in core radii, squared and at most 1; `None` if 1 for all."""
    through = line.miss_squared < core**2
    if not through.any():
        return None
    return np.maximum(np.minimum(line.miss_squared / core**2, 1.0), ~line.passes)


def mass_fraction(line: Line, core: Array) -> Real:
    """The factor on the body's mass and size: exactly 1 outside the core."""
    q_squared = _q_squared(line, core)
    return 1.0 if q_squared is None else enclosed_mass(q_squared)


def excess_path(line: Line, core: Array) -> Real:
    """What to add to ``line.excess_path`` to get the delay through the sphere."""
    if (q_squared := _q_squared(line, core)) is None:
        return 0.0
    chord = np.sqrt(1 - q_squared)
    # The miss distance, in radii, at which a point mass has the sphere's potential.
    equivalent = (1 + chord) * np.exp(-chord - chord**3 / 3)
    widening = core**2 * (equivalent**2 - q_squared)
    return widening / (2 * line.r * line.far_ratio)


def shapiro_logarithm(line: Line, core: Array) -> Array:
    """`first_order_delay`, for a line that may pass through the core."""
    return first_order_delay(line, line.excess_path + excess_path(line, core))
