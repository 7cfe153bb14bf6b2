"""Light past a point mass at rest, with the enhanced terms of all orders summed.

To second order, light in the isotropic metric of Teyssandier (2010), eq. (1), moves as
in a medium of refractive index

    n**2 = 1 + 2 (1 + gamma) m / r + 2 kappa m**2 / r**2,

which is Kepler's problem with an inverse-square correction. The functions here come
from its conic. Expanding them in the chord's miss distance gives the papers' series,
whose "enhanced" terms grow with the observer's distance. Unexpanded, they lack only
the ordinary third order: 0.1 nas and under a femtosecond at the Sun's limb.
"""

import numpy as np

from ..numerics.constants import AU
from ..numerics.vectors import Array, Real
from .deflector import Metric
from .line import Line

__all__ = [
    "deflection",
    "delay",
    "first_order_deflection",
    "first_order_delay",
    "first_order_turn",
    "harmonic_deflection",
    "harmonic_delay",
    "second_order_delay",
    "sweep_per_miss",
]


def first_order_deflection(line: Line) -> Array:
    """`deflection` at first order, per unit of ``(1 + gamma) m``.

    The first-order term of Klioner & Zschocke (2009), eq. (56).
    """
    return -1 / (line.r * line.denominator)


def first_order_turn(line: Line) -> Array:
    """How far the ray turns between the ends, in ``(1 + gamma) m line.impact``."""
    return first_order_deflection(line) * (
        1 + line.r * line.inverse_length / line.far_ratio
    )


def sweep_per_miss(line: Line) -> tuple[Array, Array]:
    """The angle psi between the ends, and psi over the miss distance.

    The ratio is the integral of ``1 / r**2`` along the line, finite on a radial ray.
    """
    miss = np.sqrt(line.miss_squared)
    psi = 2 * np.arctan(miss / line.denominator)
    return psi, psi / miss


def deflection(line: Line, m: Real, metric: Metric) -> Array:
    """The sine of the deflection over the miss distance. Attraction is negative.

    Teyssandier (2010), eq. (15), solved for the chord; for a source at infinity it is
    his eq. (21). The coordinates are isotropic.

    Parameters
    ----------
    line
        Tangent to the ray at the observer, and as long as the chord.
    m, metric
        The body's mass and the metric's parameters.

    Returns
    -------
    Array
        Multiplied by ``line.impact``, this is the source's *offset*: the part of the
        unit vector toward the source that is perpendicular to ``line.direction``.
    """
    mu = (1 + metric.gamma) * m
    potential = mu * (1 / line.r + line.inverse_length / line.far_ratio)
    psi, sweep = sweep_per_miss(line)
    # j1(psi) / psi = (sin(psi) - psi cos(psi)) / psi**3 cancels on a nearly radial ray.
    square = psi * psi
    bessel_ratio = np.where(
        psi < 0.03,
        1 / 3 - square * (1 / 30 - square / 840),
        (1 / sweep - line.ends_dot)
        / (line.r * line.far_ratio * np.maximum(square, 1e-4)),
    )
    precession = sweep * (
        1 / line.r - line.far_ratio * line.along * sweep * sweep * bessel_ratio
    )
    return (
        mu * first_order_deflection(line) * (1 - potential)
        - metric.kappa * m * m * precession / line.r
    )


def harmonic_deflection(line: Line, m: Real, metric: Metric) -> Array:
    """What `deflection` gains in harmonic coordinates.

    The epsilon term of Klioner & Zschocke (2009), eq. (56).
    """
    inverse_square = 1 / line.r**2
    # One over the square of each end's distance, differenced without cancelling.
    difference = (
        (1 + 2 * line.along * line.inverse_length) * inverse_square / line.far_ratio**2
    )
    ends = (
        2 * line.along * inverse_square * inverse_square
        - line.inverse_length * difference
    )
    return metric.epsilon / 4 * m * m * ends


def first_order_delay(line: Line, excess_path: Array) -> Array:
    """Shapiro's logarithm: the delay per unit of ``(1 + gamma) m``.

    ``excess_path`` is ``line.excess_path`` outside the body. From infinity the delay
    diverges, and is counted from pulsar timing's zero point: ``-log(excess_path / 1
    au)``.
    """
    finite = line.inverse_length > 0
    length = 1 / np.where(finite, line.inverse_length, 1.0)
    return np.where(
        finite, np.log1p(2 * length / excess_path), np.log(AU / excess_path)
    )


def second_order_delay(chord: Line, m: Real, gamma: float, kappa: float) -> Array:
    """The second-order term of `delay`: Teyssandier (2010), eq. (5)."""
    sweep = sweep_per_miss(chord)[1]
    return m * m * (kappa * sweep - (1 + gamma) ** 2 / chord.denominator)


def delay(
    chord: Line, m: Real, metric: Metric, excess_path: Array, mass_fraction: Real
) -> Array:
    """The light time between the ends of ``chord``, less its length.

    Teyssandier (2010), eq. (5), with the enhanced terms of every order summed: by
    Lambert's theorem, the conic's optical length depends only on the triangle's
    perimeter and on its ``excess_path``. The coordinates are isotropic.

    Outside the body ``excess_path`` is ``chord.excess_path`` and ``mass_fraction`` is
    1; for their values inside see `~astropy_ppn.core.one_body.interior`.
    """
    mu = (1 + metric.gamma) * m
    # The refractive indices at half the perimeter and at half the excess_path.
    outer = np.sqrt(1 + 4 * mu * chord.inverse_length / chord.perimeter)
    inner = np.sqrt(1 + 4 * mu / excess_path)
    difference = 4 * mu * (chord.inverse_length / chord.perimeter - 1 / excess_path)
    excess = difference / ((outer + inner) * (1 + inner))
    conic = mu * (
        first_order_delay(chord, excess_path)
        + 2 * np.log1p(excess)
        - 2 * excess / (1 + outer)
    )
    # The impact parameter is the chord's miss distance times the mean index.
    sweep = sweep_per_miss(chord)[1] * 2 / (outer + inner)
    return conic + metric.kappa * (mass_fraction * m) ** 2 * sweep


def harmonic_delay(chord: Line, m: Real, metric: Metric) -> Array:
    """What `delay` gains in harmonic coordinates.

    The epsilon term of Klioner & Zschocke (2009), eq. (50).
    """
    far_term = (
        chord.inverse_length
        * (1 + chord.along * chord.inverse_length)
        / chord.far_ratio**2
    )
    return metric.epsilon / 4 * m * m * (chord.along / chord.r**2 - far_term)
