"""What the first pass needs of a scene, worked out once for all directions."""

from functools import lru_cache
from typing import Any

import numpy as np

from ...numerics.constants import NANOARCSECOND
from ...numerics.lazy import lazy
from ...numerics.lorentz import light_time, lorentz_factor
from ...numerics.pairs import Pairs, where
from ...numerics.selection import ALL
from ...numerics.vectors import Array, Mask, Real, dot, norm, project
from ...one_body.deflector import Deflector
from ...one_body.metric import Metric
from ..scene import Scene

__all__ = ["SMALLEST_GAP", "TOLERANCE", "Field"]

#: The most that a pair may lose to the coupling and the higher orders together, and
#: again to any one zonal or spin term. The lighter bodies get half of the former.
TOLERANCE = 0.25 * NANOARCSECOND

#: Below this, the gap has too few digits to serve as the answer.
SMALLEST_GAP = 1e-9

_ROUNDING = 1e-15  # A smaller gap has no digits at all.
_LARGEST_LOGARITHM = 100  # Of Shapiro's.
_CLOSE = 3.0  # A body may be close within this many times its critical distance.


class Field:
    """The bodies as one observer, or each ray's own, finds them.

    Arrays have the shape (bodies, rays), with 1 for the rays of a single observer.

    Attributes
    ----------
    given, scene
        The scene, and the form of it that bends the light.
    present, heaviest
        The bodies that count, and the index of one.
    r, outward
        The distance and the unit vector to the observer from each retarded position.
    tolerance, spread
        `TOLERANCE`, and an angle by which no ray is turned. It widens every cone.
    """

    def __init__(self, scene: Scene) -> None:
        self.given = scene
        self.scene = scene = scene.as_modelled()
        self.present, self.tolerance = scene.present(), TOLERANCE
        mass = scene.column("mass")
        self.heaviest = int(np.argmax(mass)) if scene.bodies else 0
        self.r = np.maximum(light_time(scene.offset, scene.velocity), 1e-3)
        self.outward = scene.offset / self.r
        self.outward += scene.velocity
        self.outward *= self.present
        self._mu = abs(1 + scene.metric.gamma) * mass
        self.spread = 1e-7 + 3 * float(np.sum(self._mu / scene.column("polar_radius")))
        self._critical, self._close_within = _distances(
            scene.bodies, scene.metric, self.heaviest, TOLERANCE
        )

    @lazy
    def doppler(self) -> Array:
        """A length toward each body in its rest frame, over the barycentric one."""
        v = self.scene.velocity
        return lorentz_factor(v) * (1 - dot(v, self.outward))

    @lazy
    def potential(self) -> Array:
        """Each body's ``a`` in its rest frame, times its `doppler` squared."""
        mu = (1 + self.scene.metric.gamma) * self.scene.column("mass")
        return mu * self.present * self.doppler / self.r

    @lazy
    def close(self) -> Pairs:
        """The bodies whose shape matters over much of the sky, as the Earth's does."""
        close = self.present & (self.r < self._close_within)
        return where(close, ALL, close.shape[1])

    @lazy
    def near_gap(self) -> Array:
        """The gap below which a body's own further terms matter, unless it is close.

        One of them is the drag's second order in the speed, at most ``4 a v**2``.
        """
        drag_range = 4 * self._mu / self.tolerance * self._speed_squared
        clearance = np.maximum(self._critical, drag_range)
        return self.cone(clearance) * (self.r >= self._close_within)

    @lazy
    def limb_gap(self) -> Array:
        """The gap of a ray at each body's limb."""
        limb = (self.scene.column("polar_radius") / self.r) ** 2 / 2
        return np.minimum(limb + _ROUNDING, 1)

    @lazy
    def moving(self) -> Pairs:
        """The bodies, other than `close` ones, that need more than `doppler` of motion.

        The change in that factor over the sky, with the dragging of the light, turns a
        ray by at most ``2 a v``.
        """
        moving = self._speed_squared * self.potential**2 > (self.tolerance / 16) ** 2
        return where(moving & (self.r >= self._close_within), ALL, moving.shape[1])

    @lazy
    def remote(self) -> Array:
        """The distance beyond which a source differs little from a star.

        There the gap is linear in one over the distance, for an offset of at most
        ``2 mu / b``, and the delay drags the source by nothing to speak of.
        """
        scale = 10 / self.tolerance
        curvature = (2 * self._mu / self._critical * self.r**2).sum(axis=0)
        drag = (_LARGEST_LOGARITHM * self._mu * norm(self.scene.velocity)).sum(axis=0)
        return np.maximum(np.sqrt(curvature * scale), drag * scale)

    @lazy
    def sums(self) -> tuple[Array, Array]:
        """What turns weights into their offset and the lighter bodies' summed shear.

        With it comes twice the sum of those bodies' potentials.
        """
        light = np.full(self.r.shape, np.sign(1 + self.scene.metric.gamma))
        light[self.heaviest] = 0
        vectors = np.concatenate([-self.outward, light[None]])
        return vectors, 2 * (light * self.potential).sum(axis=0)

    @lazy
    def _speed_squared(self) -> Array:
        return dot(self.scene.velocity, self.scene.velocity)

    def gaps(self, direction: Array, bodies: Any = ALL) -> Array:
        """Each body's gap for stars, but for the change in its Doppler factor."""
        outward = self.outward[:, bodies]
        return project(outward, direction, np.ones((outward.shape[1], 1)))

    def shear(self, weight: Array) -> Array:
        """The size of some weights, which is the same array unless gravity repels."""
        return weight if self.scene.metric.gamma >= -1 else -weight

    def cone(self, clearance: Array) -> Array:
        """The gap below which a bent ray may pass so near each body."""
        square = (clearance / self.r + self.spread) ** 2
        # This exceeds 1 - cos(theta), and exceeds 2 once the observer is that near.
        return (square * (0.503 + 2 * square * square) + SMALLEST_GAP) * self.present

    def may_pass(self, body: int, direction: Array, clearance: Real) -> Mask:
        """Whether rays from about this direction may pass so near one body."""
        # The chord of the cone's angle is less than its sine over 1 - sine.
        sine = 1.001 * clearance / self.r[body] + self.spread
        chord = norm(self.outward[:, body] + direction)
        return self.present[body] & (chord * (1 - sine) <= sine)


@lru_cache(maxsize=64)
def _distances(
    bodies: tuple[Deflector, ...], metric: Metric, heaviest: int, tolerance: float
) -> tuple[Array, Array]:
    """Each body's critical distance, and that within which it is close.

    A ray that passes within the first needs the body's further terms. Only a body whose
    spin and second order never matter can be close.
    """
    distances = np.zeros((2, len(bodies), 1))
    for i, body in enumerate(bodies):
        critical = max(
            1.01 * body.radius,
            body.multipole_range(metric, tolerance),
            body.second_order_range(metric, tolerance) * (i != heaviest),
        )
        is_weak = body.second_order_range(metric, tolerance / 50) < body.polar_radius
        distances[:, i, 0] = critical, _CLOSE * critical * (is_weak and not body.spin)
    return distances[0], distances[1]
