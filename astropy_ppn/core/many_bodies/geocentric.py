"""From geocentric events, in TT, to barycentric ones, in TDB.

The frames add a station's GCRS position to the Earth's, as astropy does, which is
enough for a direction. A light time needs the whole transformation: the potential and
the Earth's motion shorten the station's position by 20 cm, and shift its clock by 2 us.

As elsewhere in the core, times are lengths and velocities are fractions of c.
"""

from dataclasses import dataclass, replace
from typing import Self

import erfa
import numpy as np

from ..numerics.constants import ROTATION_RATE, C
from ..numerics.vectors import Array, Real, dot, norm
from .scene import Scene

__all__ = ["MAX_DISTANCE", "Geocentre", "displaced", "site_height"]

#: How far from the Earth, in m, the terms that `Geocentre` omits stay under 1 ps.
MAX_DISTANCE = 3e9

# L_C: the mean of U + V**2 / 2 at the geocentre, which TDB's rate is defined to remove.
_MEAN_RATE = (erfa.ELB - erfa.ELG) / (1 - erfa.ELG)


@dataclass(frozen=True, slots=True)
class Geocentre:
    """The Earth's centre at some epochs, as the origin of the GCRS.

    Attributes
    ----------
    velocity, acceleration
        Barycentric, of shape (3, epochs).
    potential, gamma
        The sum U of ``m / r`` over the other bodies, and the metric's parameter.
    clock_rate
        The rate of TDB - TT.
    """

    velocity: Array
    acceleration: Array
    potential: Array
    gamma: float
    clock_rate: Array

    @classmethod
    def of(cls, scene: Scene) -> Self:
        """The geocentre from the scene there, which must hold its acceleration."""
        distance = np.where(scene.present(), norm(scene.offset), np.inf)
        potential = (scene.column("mass") / distance).sum(axis=0)
        velocity = scene.observer_velocity
        rate = potential + dot(velocity, velocity) / 2 - _MEAN_RATE
        return cls(
            velocity, scene.earth_acceleration, potential, scene.metric.gamma, rate
        )

    def event(self, interval: Real, position: Array) -> tuple[Array, Array]:
        """Transform the event at a GCRS ``position``, ``interval`` after the epoch.

        This is the transformation behind the consensus model of VLBI (IERS Conventions
        2010, chapter 11). That model omits the potential in ``simultaneity``, and the
        acceleration. They add under 0.1 ps on the ground, and tens of picoseconds at
        the Moon's distance.

        Returns
        -------
        lead
            The interval in TDB since the epoch, less ``interval``. As a difference it
            keeps its digits.
        offset
            The barycentric position, less that of the geocentre at the epoch.
        """
        gamma, potential, acceleration = self.gamma, self.potential, self.acceleration
        velocity = self.velocity + acceleration * interval
        along = dot(velocity, position)
        simultaneity = along * (1 + (1 + gamma) * potential)
        lead = simultaneity + self.clock_rate * (interval + simultaneity)

        shrinking = _MEAN_RATE + gamma * (potential + dot(acceleration, position))
        correction = (
            gamma / 2 * dot(position, position) * acceleration
            - shrinking * position
            - along / 2 * velocity
        )
        elapsed = interval + lead
        travel = (self.velocity + acceleration * elapsed / 2) * elapsed
        return lead, position + correction + travel


def displaced(scene: Scene, interval: Real, offset: Array) -> Scene:
    """The scene of an observer who is ``offset`` further on, ``interval`` later.

    The bodies stay on their tangents, which is good for some seconds of light time.
    """
    return replace(
        scene,
        offset=scene.offset + (offset[:, None] - scene.velocity * interval),
        observer_position=scene.observer_position + offset,
    )


def site_height(scene: Scene, earth: int) -> Array:
    """The height above sea level, if the observer turns with the Earth.

    The model's Earth has the mean pole, and so its surface rises and falls by a metre
    against a site. That would lower the horizon by 2 arcminutes. But a site's speed
    gives its distance from the true axis, and so its place on the WGS 84 ellipsoid.

    The height is in a space stretched to make that a sphere. Polar motion leaves an
    error of 5 cm. So a site under 10 cm is put below sea level, which gives it a level
    horizon.
    """
    radius, flattening = erfa.eform(erfa.WGS84)
    x, v = scene.offset[:, earth], scene.observer_velocity - scene.velocity[:, earth]
    across = dot(v, v) * (C / ROTATION_RATE) ** 2
    height = (
        np.sqrt(np.abs(across + (dot(x, x) - across) / (1 - flattening) ** 2)) - radius
    )
    return np.minimum(height, 2 * (height - 0.1))
