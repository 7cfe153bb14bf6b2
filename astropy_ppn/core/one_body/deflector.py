"""The constants of the metric and of one deflecting body, as plain numbers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from math import pi, sqrt
from typing import NamedTuple

import erfa
import numpy as np

from ..numerics.vectors import Array, dot

__all__ = ["Deflector", "Metric"]


class Metric(NamedTuple):
    """The parameters beta, gamma and epsilon, all 1 in general relativity."""

    beta: float = 1.0
    gamma: float = 1.0
    epsilon: float = 1.0

    @property
    def kappa(self) -> float:
        """The strength of the second-order terms: Teyssandier (2010), eq. (6)."""
        return (8 - 4 * self.beta + 8 * self.gamma + 3 * self.epsilon) / 4

    @property
    def second_order_bound(self) -> float:
        """The most that the second order bends a ray of impact b, in ``(m / b)**2``."""
        return pi * abs(self.kappa) + 2 * (1 + self.gamma) ** 2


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
    naif_code
        The NAIF code of what is at the body's position, or 0 if that is not known. It
        tells the Earth and the Sun from the other bodies, whatever their names.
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
    naif_code: int = 0

    def pole(self, centuries: Array) -> Array:
        """Unit vector along the pole, ``centuries`` after J2000."""
        ra, dec, ra_rate, dec_rate = self.pole_angles
        if ra_rate == dec_rate == 0:
            centuries = np.zeros(1)
        return erfa.ufunc.s2c(ra + ra_rate * centuries, dec + dec_rate * centuries).T

    def stretched(self, vector: Array, centuries: Array, power: int = 1) -> Array:
        """Stretch along the pole to make the body a sphere; ``power=-1`` undoes it."""
        pole = self.pole(centuries)
        pole = pole.reshape(3, *[1] * (vector.ndim - 2), -1)
        stretch = (self.radius / self.polar_radius) ** power - 1
        return vector + stretch * dot(vector, pole) * pole

    def __hash__(self) -> int:
        return hash((self.name, self.mass))

    @lru_cache(maxsize=1024)  # noqa: B019
    def multipole_range(self, metric: Metric, tolerance: float) -> float:
        """The clearance beyond which no zonal or spin bends a ray by ``tolerance``."""
        return max(
            radius * (strength / (radius * tolerance)) ** (1 / (n + 1))
            for n, strength, radius in self._multipoles(metric, 0)
        )

    def multipole_delay_range(
        self, metric: Metric, tolerance: float, above: int
    ) -> float:
        """The same for the delay, from degrees over ``above``. The spin's is 1."""
        ranges = (
            radius * (strength / (n * tolerance)) ** (1 / n)
            for n, strength, radius in self._multipoles(metric, above)
        )
        return max(ranges, default=0.0)

    def second_order_range(self, metric: Metric, tolerance: float) -> float:
        """The clearance beyond which the m**2 / b**2 term is under ``tolerance``."""
        return self.mass * sqrt(metric.second_order_bound / tolerance)

    def _multipoles(
        self, metric: Metric, above: int
    ) -> Iterator[tuple[int, float, float]]:
        """Each term's n, s and R: it bends a ray by at most ``s / b (R / b)**n``."""
        moments = [(n, self.mass * j, self.zonal_radius) for n, j in self.zonals]
        for n, moment, radius in (*moments, (1, self.spin / self.radius, self.radius)):
            # The field is at most (n + 1) moment radius**n / r**(n + 2), and along a
            # line that stays outside r = b, the integral of (b / r)**4 is at most
            # pi b / 2. The dipole's bending has a closed form, which peaks at 2.1.
            factor = 2.2 if n == 1 else (n + 1) * pi / 2
            if n > above:
                yield n, factor * abs((1 + metric.gamma) * moment), radius
