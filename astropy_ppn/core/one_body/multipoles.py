"""First-order bending and delay by a body's zonal harmonics and its spin.

``P_n R**n / r**(n + 1)`` is the n-th Taylor coefficient of ``1 / r`` as the body is
moved by ``t R`` along its pole. First-order effects are linear in the potential, so the
J_n term is ``-J_n`` times the same coefficient of the point-mass result. That holds
for any degree, and for either end of the ray at any distance. The spin's bending is the
degree-1 coefficient turned by a right angle about the ray.

``mass_fraction`` is 1 outside the body; see `~astropy_ppn.core.one_body.interior`.
"""

from typing import NamedTuple

import numpy as np

from ..numerics import series
from ..numerics.selection import any_of
from ..numerics.vectors import Array, Real, cross, dot
from .deflector import Deflector
from .line import Line
from .monopole import first_order_turn

__all__ = [
    "Pole",
    "delay",
    "distant_offset",
    "offset",
    "potential",
    "spin_delay",
    "zonal_parts",
]


class Pole(NamedTuple):
    """A body's unit pole, resolved on a line of sight.

    ``across`` is its transverse part, and ``ahead`` its part along the line. ``height``
    is the observer's distance above the equator's plane. It follows from the others,
    but is stored because it is the same for all the rays of one observer.
    """

    across: Array
    ahead: Array
    height: Array


def _expand(
    line: Line, body: Deflector, ahead: Array, height: Array
) -> tuple[list[Array], list[Array], list[Array]]:
    """``r``, ``far_ratio`` and ``r * denominator`` as series in the body's shift t."""
    inverse_length, step, degree = line.inverse_length, body.zonal_radius, _degree(body)
    ahead, near_end = step * ahead, step * height
    r_squared = [line.r**2, -2 * near_end, np.array(step * step)]
    r = series.root_of_quadratic(r_squared, degree)
    if any_of(inverse_length):
        far_end, scaled = (
            ahead + inverse_length * near_end,
            np.asarray(inverse_length * step),
        )
        far_ratio_squared = [
            line.far_ratio**2,
            -2 * inverse_length * far_end,
            scaled**2,
        ]
        far_ratio = series.root_of_quadratic(far_ratio_squared, degree)
        ends_dot = [line.ends_dot, -far_end - inverse_length * near_end, scaled * step]
        first = series.multiply(r_squared, far_ratio)
    else:
        far_ratio, ends_dot = [line.far_ratio], [line.ends_dot, -ahead]
        first = r_squared
    # The constant term is the one coefficient that would cancel badly.
    product: list[Array] = [line.r * line.denominator]
    product += [series.convolve(ends_dot, r, k) for k in range(1, degree + 1)]
    for k in range(1, len(first)):
        product[k] += first[k]
    return r, far_ratio, product


def _degree(body: Deflector) -> int:
    return body.zonals[-1][0] if body.zonals else 2


def _moments(body: Deflector, mass_fraction: Real) -> dict[int, Real]:
    """Each ``m J_n``, with the body's mass and size scaled by ``mass_fraction``."""
    moments, power, last_degree = {}, mass_fraction, 0
    for n, j in body.zonals:
        for _ in range(n - last_degree):
            power = power * mass_fraction
        moments[n], last_degree = body.mass * j * power, n
    return moments


def potential(x: Array, body: Deflector, pole: Array) -> Array:
    """The zonals' potential at ``x``, per unit of mass."""
    step = body.zonal_radius
    r_squared = [dot(x, x), -2 * step * dot(x, pole), np.array(step * step)]
    inverse = series.reciprocal(series.root_of_quadratic(r_squared, _degree(body)))
    return sum((-j * inverse[n] for n, j in body.zonals), np.zeros(1))


def zonal_parts(
    line: Line, body: Deflector, ahead: Array, height: Array, mass_fraction: Real
) -> tuple[Array, Array, list[Array]]:
    """The zonals' `offset`, as multiples of ``impact`` and of minus ``across``.

    The third result is the series of ``1 / (r * denominator)``.
    """
    # A point mass gives -impact * weight, and moving the body changes both factors.
    weight = series.reciprocal(_expand(line, body, ahead, height)[2])
    outward, poleward = np.zeros((2, *weight[1].shape))
    for n, moment in _moments(body, mass_fraction).items():
        outward += moment * weight[n]
        poleward += moment * weight[n - 1]
    poleward *= body.zonal_radius
    return outward, poleward, weight


def offset(line: Line, body: Deflector, pole: Pole, mass_fraction: Real) -> Array:
    """The source's offset from the line of sight, per unit of ``1 + gamma``.

    It adds to `~astropy_ppn.core.one_body.monopole.deflection` times ``line.impact``.
    """
    outward, poleward, weight = zonal_parts(
        line, body, pole.ahead, pole.height, mass_fraction
    )
    total = outward * line.impact
    total -= poleward * pole.across
    if body.spin:
        spin = body.spin * mass_fraction * mass_fraction
        dipole = spin / body.zonal_radius * weight[1] * line.impact
        dipole -= spin * weight[0] * pole.across
        total += cross(line.direction, dipole)
    return total


def distant_offset(
    line: Line, body: Deflector, pole: Pole, mass_fraction: Real
) -> Array:
    """`offset` for a line whose two ends are both beyond `multipole_range`.

    Take the sky as the complex plane, with the real axis along the impact b. A point
    mass then gives the conjugate of ``-2 / b``, times the part of the line that lies
    beyond it. Moving the body makes that a geometric series in ``R pole / b``, so all
    the zonals are one polynomial, and the spin is its imaginary first coefficient.
    """
    sideways, step = cross(line.direction, line.impact), body.zonal_radius
    scale = mass_fraction / line.miss_squared
    ratio = np.empty(len(scale), dtype=complex)
    ratio.real, ratio.imag = dot(line.impact, pole.across), -dot(sideways, pole.across)
    ratio *= step * scale
    terms = [(1, 1j * body.spin / step), *((n, body.mass * j) for n, j in body.zonals)]
    (degree, total), square = terms.pop(), ratio * ratio
    for n, coefficient in reversed(terms):  # Horner's rule, over the degrees present.
        for factor in [square] * ((degree - n) // 2) + [ratio] * ((degree - n) % 2):
            total = total * factor
        degree, total = n, total + coefficient
    if any_of(inverse_length := line.inverse_length):
        ratio *= 1 + line.along * inverse_length
        ratio -= step * mass_fraction * pole.ahead * inverse_length
    ratio = ratio * total  # In place, NumPy rounds a lone ray differently.
    scale *= 2
    offset = scale * ratio.real * line.impact
    offset += scale * ratio.imag * sideways
    return offset


def delay(line: Line, body: Deflector, pole: Pole, mass_fraction: Real) -> Array:
    """The delay along the line, per unit of ``1 + gamma``."""
    r, far_ratio, product = _expand(line, body, pole.ahead, pole.height)
    # Shapiro's logarithm is log(perimeter**2 r / product), up to a constant.
    perimeter = [line.inverse_length * term for term in r]
    for k, term in enumerate(far_ratio):
        perimeter[k] = perimeter[k] + term
    perimeter[0] = line.perimeter
    log_perimeter, log_r, log_product = (
        series.logarithm(a) for a in (perimeter, r, product)
    )
    moments = _moments(body, mass_fraction).items()
    shape = sum(
        moment * (log_product[n] - log_r[n] - 2 * log_perimeter[n])
        for n, moment in moments
    )
    prograde = dot(cross(line.direction, pole.across), line.impact)
    return shape + mass_fraction * mass_fraction * spin_delay(line, body, prograde)


def spin_delay(line: Line, body: Deflector, prograde: Array) -> Array:
    """The spin's part of `delay`; ``prograde`` is ``(direction x pole) . impact``."""
    return -body.spin * first_order_turn(line) * prograde
