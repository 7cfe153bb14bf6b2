"""Interpolated scenes, for many epochs that lie close together."""

from dataclasses import replace
from typing import Self

import numpy as np
from astropy.time import Time

from ..core.many_bodies import bulk
from ..core.many_bodies.points import Points
from ..core.many_bodies.ray import Ray
from ..core.many_bodies.scene import Scene
from ..core.numerics.constants import DAY, C
from ..core.numerics.interpolation import (
    chebyshev_fit,
    chebyshev_nodes,
    chebyshev_values,
)
from ..core.numerics.selection import select
from ..core.numerics.vectors import Array, Index, Mask, dot, norm
from .blocks import indices, slices
from .observers import Observers

__all__ = ["SceneInterpolator"]

# Panels start at midnight on even days, so that none straddles a join between the
# polynomials of a JPL ephemeris. The Earth's velocity is then good to 1e-8 m/s.
_ORIGIN = 2451544.5
_DAYS = 2.0
_NODES = 8

_MOST_PANELS = 15_000  # 82 years, and 63 MB with ten bodies.
_LEAST_BLUR = 0.01  # m; a smaller error in a body's place moves no contact by 1 ms.
_LOCAL_CLOCK = 3e-6 * C  # The most that a Time's location adds to its TDB.

# The interpolated Earth is good enough for a source beyond these, in m. The second is
# for a Time with a location, whose clock moves the Earth by up to 9 cm.
_NEARBY = 1e13
_NEARBY_IF_LOCATED = 4e14


class SceneInterpolator:
    """The scene at the geocentre as Chebyshev series in time.

    Each body's interpolation error, its *blur*, is estimated from its last
    coefficients. The rays that it could harm are `doubtful`, and must be given the
    exact scene.
    """

    def __init__(self, observers: Observers, scale: str, panels: Array) -> None:
        self._observers, self._scale, self._panels = observers, scale, panels
        within = _DAYS / 2 * (1 + chebyshev_nodes(_NODES))
        self._table = np.empty(
            (len(panels), _NODES, 6 * (len(observers.solar_system.bodies) + 1) + 1)
        )
        for part in slices(len(panels), weight=8 * _NODES):
            days = np.broadcast_arrays(_ORIGIN + _DAYS * panels[part, None], within)
            scene = observers.geocentric_scene(Time(*days, format="jd", scale=scale))
            earth = np.array([scene.observer_position, scene.observer_velocity])
            bodies = np.array([scene.offset, scene.velocity])
            states = np.concatenate([earth[:, :, None], bodies], axis=2)
            to_tdb = (scene.date - np.reshape(days, (2, -1))).sum(axis=0)
            samples = np.vstack([states.reshape(-1, to_tdb.size), to_tdb])
            self._table[part] = chebyshev_fit(samples.T.reshape(*days[0].shape, -1))
        self._template = scene
        sizes = np.abs(self._table[..., :-1]).max(axis=0).reshape(_NODES, 2, 3, -1, 1)
        self._located = observers.time.location is not None
        self._blur = norm(sizes[-2:, 0, :, 1:].max(axis=0))
        if self._located:
            mean = self._table[:, 0, :-1].T.reshape(2, 3, -1, len(panels))[1]
            speed = norm(mean[:, 1:] - mean[:, :1]).max(axis=1, keepdims=True)
            self._blur += _LOCAL_CLOCK * speed
        # By Markov's inequality, the slope of the k-th polynomial is at most k**2.
        slopes = np.tensordot(
            np.arange(_NODES, dtype=float) ** 2, sizes[:, 1, :, 1:], axes=1
        )
        self._acceleration = norm(slopes) / (_DAYS / 2 * DAY * C)

    @classmethod
    def if_worthwhile(cls, observers: Observers) -> Self | None:
        """An interpolator, unless evaluating the epochs themselves is about as quick."""
        time = observers.time
        # The moons turn too fast for these panels.
        if time.size < 4 * _NODES or observers.solar_system.systems.longest_lived:
            return None
        scale = "tdb" if time.scale in ("tdb", "tcb") else "tt"
        # Converting every epoch twice would be slow, so allow for the scales' offset.
        slack = 0.0 if time.scale == scale else 0.01
        jd1, jd2 = time.jd1.reshape(-1), time.jd2.reshape(-1)
        panels = np.empty(0)
        for part in slices(time.size):
            days = jd1[part] - _ORIGIN + jd2[part]
            found = np.floor(np.r_[days - slack, days + slack] / _DAYS)
            panels = np.union1d(panels, found)
            if len(panels) > min(time.size / (2 * _NODES), _MOST_PANELS):
                return None
        try:
            return cls(observers, scale, panels)
        except ValueError:  # The panels overhang an ephemeris that covers the epochs.
            return None

    def scene(self, rays: Index) -> tuple[Scene, Array]:
        """The scene of some rays, and each body's blur in it."""
        time = getattr(self._observers.times(rays), self._scale)
        days = time.jd1 - _ORIGIN
        panel = np.floor((days + time.jd2) / _DAYS)
        row = np.minimum(np.searchsorted(self._panels, panel), len(self._panels) - 1)
        x = (days - _DAYS * panel + time.jd2) * (2 / _DAYS) - 1
        values = chebyshev_values(self._table, row, x)
        positions, velocities = values[:-1].reshape(2, 3, -1, len(x))
        position, velocity = self._observers.geocentric(rays)
        positions += position[:, None]
        scene = replace(
            self._template,
            offset=positions[:, 1:],
            velocity=velocities[:, 1:],
            observer_position=positions[:, 0],
            observer_velocity=velocities[:, 0] + velocity / C,
            earth_acceleration=np.zeros((3, 1)),
            date=np.array([time.jd1, time.jd2 + values[-1]]),
        )
        # Each body is on the tangent at the geocentre's retarded time, which differs
        # from the observer's by at most the light time between the two.
        lever = np.where(self._panels[row] == panel, dot(position, position), 1e100)
        return scene, self._blur + self._acceleration / 2 * lever

    def sharpened(self, scene: Scene, rays: Index, points: Points) -> Scene:
        """The scene with the exact observer wherever the source's parallax needs it."""
        limit = _NEARBY_IF_LOCATED if self._located else _NEARBY
        if points.distance is None or not (nearby := points.distance < limit).any():
            return scene
        date, position = scene.date.copy(), scene.observer_position.copy()
        which = indices(rays)[some := select(nearby)]
        if self._located:
            tdb = self._observers.times(which).tdb
            date[:, some] = tdb.jd1, tdb.jd2
        earth = self._observers.solar_system.ephemeris.state("earth", *date[:, some])[0]
        position[:, some] = earth + self._observers.geocentric(which)[0]
        return replace(scene, date=date, observer_position=position)

    @staticmethod
    def doubtful(ray: Ray, blur: Array) -> Mask:
        """The rays whose bending or occultation the blur could change."""
        field = ray.first_pass
        angle = blur / field.r
        doubtful = ray.shear * angle > field.tolerance / 5
        for i in ray.reached:
            if (blurred := blur[i] > _LEAST_BLUR).any():
                doubtful[i] |= blurred & ray.may_pass(i)
        return doubtful.any(axis=0) | SceneInterpolator.unserved(field, blur)

    @staticmethod
    def unserved(field: bulk.Field, blur: Array) -> Mask:
        """The rays whose blur is too large even to tell which bodies are near."""
        return np.logical_or.reduce(
            field.present & (blur > field.spread / 100 * field.r)
        )
