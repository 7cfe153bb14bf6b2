"""Catalogue stars, moved by the standard model to the time of observation."""

from collections.abc import Mapping

import astropy.units as u
import erfa
import numpy as np

from ..core.many_bodies.points import Points
from ..core.many_bodies.scene import Scene
from ..core.numerics.constants import AU
from ..core.numerics.vectors import Array, Index, dot, norm

__all__ = ["drifted", "moved"]

_MAS = u.mas.to(u.rad)


def moved(stars: Mapping[str, Array], rays: Index, scene: Scene) -> Points:
    """Where the observer's straight line of sight meets each star, by `erfa.pmpx`.

    ``stars`` holds columns by field, in the units of
    `~astropy_ppn.catalog.columns.FIELDS`. The epoch is a Julian year in TCB, and so is
    the year of the proper motions.
    """

    def motion(field: str) -> Array:
        if field not in stars:
            return np.zeros(1)
        return np.nan_to_num(stars[field][rays], posinf=0, neginf=0)

    ra, dec = np.radians(stars["ra"][rays]), np.radians(stars["dec"][rays])
    parallax = motion("parallax")
    years: Array = np.zeros(1)
    if "ref_epoch" in stars:
        day, fraction = erfa.tdbtcb(erfa.DJ00, scene.centuries * erfa.DJC)
        since_j2000 = (day - erfa.DJ00 + fraction) / erfa.DJY
        years = np.nan_to_num(since_j2000 - (stars["ref_epoch"][rays] - 2000))
    with np.errstate(invalid="ignore"):  # ERFA compares the NaN of a missing row.
        direction = erfa.pmpx(
            ra,
            dec,
            motion("pmra") * _MAS / np.cos(dec),
            motion("pmdec") * _MAS,
            parallax / 1000,
            motion("radial_velocity"),
            years,
            scene.observer_position.T / AU,
        )
    direction = np.ascontiguousarray(direction.T)
    if not np.any(parallax > 0):
        return Points(direction)
    # The distance matters to the bending: by 1 uas at the Sun's limb for 8 pc.
    with np.errstate(divide="ignore"):
        distance = AU / (_MAS * np.where(parallax > 1e-20, parallax, 0.0))
    return Points(direction, distance).seen_from(-scene.observer_position, np.zeros(1))


def drifted(stars: Points, interval: Array, scene: Scene) -> Points:
    """The model of `moved`, for barycentric points with rates; it keeps distances.

    ``interval`` is c times the time from the stars' epoch to the observation.
    """
    if stars.proper_motion is None or stars.radial_velocity is None:
        return stars
    # The epochs of a catalogue are those of arrival at the barycentre.
    interval = interval + dot(stars.direction, scene.observer_position)
    growth = 1 + stars.radial_velocity * interval * stars.inverse_length
    place = stars.direction * growth + stars.proper_motion * interval
    length = norm(place)
    distance = None if stars.distance is None else stars.distance * length
    return Points(place / length, distance)
