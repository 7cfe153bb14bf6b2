"""Between unit vectors and spherical angles in radians."""

import numpy as np

from .vectors import Array

__all__ = ["east_north", "to_angles", "to_vector"]


def to_vector(lon: Array, lat: Array) -> Array:
    """The unit vector at a longitude and latitude."""
    cos_lat = np.cos(lat)
    return np.array(
        np.broadcast_arrays(cos_lat * np.cos(lon), cos_lat * np.sin(lon), np.sin(lat))
    )


def to_angles(vector: Array) -> tuple[Array, Array]:
    """Longitude, from -pi to pi, and latitude."""
    x, y, z = vector
    return np.arctan2(y, x), np.arctan2(z, np.sqrt(x * x + y * y))


def east_north(lon: Array, lat: Array) -> tuple[Array, Array]:
    """Unit vectors toward rising longitude and rising latitude."""
    lon, lat = np.broadcast_arrays(lon, lat)
    cos_lon, sin_lon, sin_lat = np.cos(lon), np.sin(lon), np.sin(lat)
    return (
        np.array([-sin_lon, cos_lon, np.zeros_like(lon)]),
        np.array([-sin_lat * cos_lon, -sin_lat * sin_lon, np.cos(lat)]),
    )
