"""The first pass: every body on every ray, at first order and with its motion.

It is the start for every ray, and for nearly all (body, ray) pairs it is the answer.
The heaviest body gets its second order too, and a body that fills much of the sky gets
its shape. A pair is flagged as *near* if a bound on what was left out is too large, and
the solver then refines that pair alone.

The formulas use a body's potential ``a = (1 + gamma) m / r`` and the *gap*, which is
``1 - cos(theta)`` for a star at an angle theta from it, and the line's ``closure / r``
in general. The body bends the ray by at most ``a sqrt(2 / gap)``. That changes by its
*shear*, ``a / gap``, for each radian that the ray is turned.
"""

from .bending import Terms, bend, finite_gap, finite_logarithm, on_the_way, point_masses
from .field import Field

__all__ = [
    "Field",
    "Terms",
    "bend",
    "finite_gap",
    "finite_logarithm",
    "on_the_way",
    "point_masses",
]
