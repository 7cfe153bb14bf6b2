"""The first pass: every body on every ray, at first order and with its motion.

It is the start for every ray, and for nearly all (body, ray) pairs it is the answer.
The heaviest body gets its second order too, and a body that fills much of the sky gets
its shape. If a bound on what was left out for a pair is too large, the pair is flagged
``to_refine``, and the solver then refines that pair alone.

The formulas use a body's potential ``a = (1 + gamma) m / r`` and the *versine*, which
is ``1 - cos(theta)`` for a star at an angle theta from the body. For a source at any
distance, it stands for the line's ``denominator / r``. The body bends the ray by at
most ``a sqrt(2 / versine)``. That angle changes by the *shear*, ``a / versine``, for
each radian that the ray is turned.
"""

from .bending import (
    Terms,
    bend,
    finite_logarithm,
    finite_versine,
    on_the_way,
    point_masses,
)
from .field import Field

__all__ = [
    "Field",
    "Terms",
    "bend",
    "finite_logarithm",
    "finite_versine",
    "on_the_way",
    "point_masses",
]
