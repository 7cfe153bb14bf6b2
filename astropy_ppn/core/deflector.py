"""The constants of one deflecting body, as plain numbers."""

from dataclasses import dataclass
from math import pi

import numpy as np

from .metric import Metric
from .spherical import to_vector
from .vectors import Array

__all__ = ["Deflector"]


@dataclass(frozen=True, slots=True)
class Deflector:
    """One body.

    Attributes
    ----------
    name, mass, radius, polar_radius
        ``radius`` is the equatorial one.
    pole_angles
        Right ascension and declination at J2000, and their rates per century.
    zonals, zonal_radius
        The pairs ``(n, J_n)`` in rising degree, and their reference radius.
    spin
        ``G / c**3`` times the angular momentum.
    position_error
        The known error of an approximate ephemeris, otherwise zero.
    """

    name: str
    mass: float
    radius: float
    polar_radius: float
    pole_angles: tuple[float, float, float, float]
    zonals: tuple[tuple[int, float], ...]
    zonal_radius: float
    spin: float
    position_error: float = 0.0

    def pole(self, centuries: Array) -> Array:
        """Unit vector along the pole, ``centuries`` after J2000."""
        ra, dec, ra_rate, dec_rate = self.pole_angles
        if ra_rate == dec_rate == 0:
            centuries = np.zeros(1)
        return to_vector(ra + ra_rate * centuries, dec + dec_rate * centuries)

    def zonal_range(self, metric: Metric, tolerance: float) -> float:
        """The clearance beyond which no zonal term bends a ray by ``tolerance``."""
        mu = abs(1 + metric.gamma) * self.mass
        return max(
            (
                _multipole_range(n, mu * abs(j), self.zonal_radius, tolerance)
                for n, j in self.zonals
            ),
            default=0.0,
        )

    def spin_range(self, metric: Metric, tolerance: float) -> float:
        """The clearance beyond which the spin bends no ray by ``tolerance``."""
        moment = abs((1 + metric.gamma) * self.spin) / self.radius
        return _multipole_range(1, moment, self.radius, tolerance)


def _multipole_range(n: int, moment: float, radius: float, tolerance: float) -> float:
    # The field is at most (n + 1) moment radius**n / r**(n + 2). Along a path that
    # stays outside r = b, the integral of (b / r)**(n + 2) is at most pi b.
    # From the quadrupole on it is at most half of that.
    path = pi if n == 1 else pi / 2
    return radius * ((n + 1) * path * moment / (radius * tolerance)) ** (1 / (n + 1))
