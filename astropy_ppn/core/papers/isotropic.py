"""Teyssandier (2010) and Teyssandier & Linet (2011): results in isotropic coordinates.

Equation numbers are those of the 2010 paper. A line's miss distance is its ``r_c``, and
``denominator`` is ``r_A r_B (1 + n_A.n_B) / R``.
"""

from collections.abc import Sequence
from math import comb
from typing import NamedTuple, Self

import numpy as np
from numpy.polynomial.polynomial import polyval

from ..numerics.vectors import Array, Real, dot, norm
from ..one_body.deflector import Metric
from ..one_body.line import Line
from ..one_body.monopole import first_order_deflection, sweep_per_miss
from . import chord, constrained
from .chord import Chord, truncate

__all__ = [
    "IsotropicMetric",
    "deflection",
    "delay",
    "frequency_shift",
    "from_harmonic",
    "impact_ratio",
    "to_harmonic",
    "triple",
    "triple_from_impact",
]


class IsotropicMetric(NamedTuple):
    """Any static spherical metric, ``ds**2 = -time dt**2 + space dx**2``.

    ``time`` and ``space`` hold the coefficients of series in m / r, constant first.
    """

    time: Array
    space: Array

    @classmethod
    def of(
        cls,
        metric: Metric,
        order: int,
        higher_beta: Sequence[float] = (),
        higher_gamma: Sequence[float] = (),
    ) -> Self:
        """The series up to ``order``, in the parameters of Teyssandier & Linet (2011).

        The higher parameters belong to the third order and up. Those that are left out
        are general relativity's.
        """
        beta = dict(enumerate([1, metric.beta, *higher_beta], 1))
        gamma = dict(enumerate([metric.gamma, metric.epsilon, *higher_gamma], 1))
        time, space = np.ones((2, order + 1))
        for n in range(1, order + 1):
            time[n] = 4 * n * (-1 / 2) ** n * beta.get(n, 1)
            space[n] = comb(4, n) / 2**n * gamma.get(n, 1) if n < 5 else gamma.get(n, 0)
        return cls(time, space)

    @property
    def order(self) -> int:
        """The highest power of m / r."""
        return len(self.time) - 1

    @property
    def index_squared(self) -> Array:
        """The series of ``space / time``, the square of the refractive index.

        It begins ``1, 2 (1 + gamma), 2 kappa``.
        """
        index = self.space.copy()
        for n in range(1, len(index)):
            index[n] -= index[:n] @ self.time[n:0:-1]
        return index


def delay(line: Line, m: Array, metric: IsotropicMetric) -> Array:
    """The delay: in closed form up to the third order, by integration beyond.

    With general relativity's coefficients, the third order is Teyssandier & Linet's.
    """
    if metric.order > 3:
        return constrained.delay(line, m, metric.index_squared)[::-1].sum(axis=0)
    strength, kappa, kappa_3 = np.r_[metric.index_squared[1:] / 2, 0, 0, 0][:3]
    ends = (1 / line.r + line.inverse_length / line.far_ratio) / line.denominator
    span = line.r * line.far_ratio  # r_A r_B / R
    third = kappa_3 + span * (
        strength**3 / line.denominator - strength * kappa * sweep_per_miss(line)[1]
    )
    terms = *chord.delay(line, m, strength - 1, kappa), m**3 * ends * third
    return truncate(terms, metric.order)


def impact_ratio(line: Line, m: Array, metric: IsotropicMetric) -> Array:
    """The impact parameter over the line's miss distance."""
    return constrained.impact_ratio(line, m, metric.index_squared)[::-1].sum(axis=0)


def triple(line: Line, m: Array, metric: IsotropicMetric) -> Array:
    """The triple of a ray that arrives at the line's start: eq. (10), at any order."""
    return line.direction + constrained.momentum(line, m, metric.index_squared)


def triple_from_impact(line: Line, m: Array, metric: Metric, order: int) -> Array:
    """`triple` in terms of the impact parameter: eq. (15), or (16) from infinity."""
    m = _per_impact(line, m, metric)
    mu = (1 + metric.gamma) * m
    coupling = mu * mu * line.inverse_length / line.denominator
    along = mu / line.r, metric.kappa * (m / line.r) ** 2 + coupling
    across = (
        -mu * first_order_deflection(line),
        metric.kappa * m * m * chord.precession(line),
    )
    return (1 + truncate(along, order)) * line.direction + (
        truncate(across, order) * line.impact
    )


def deflection(
    past: Line, m: Array, metric: Metric, order: int, *, from_impact: bool
) -> Array:
    """The deflection of a ray from infinity: eq. (21) ``from_impact``, or else (23)."""
    enhanced: Real = 0.0
    if from_impact:
        m = _per_impact(past, m, metric)
    else:
        enhanced = chord.enhancement(past, (1 + metric.gamma) * m)
    slope = truncate(
        chord.bending(past, m, metric.gamma, metric.kappa, enhanced), order
    )
    return -slope * norm(past.impact)


def frequency_shift(
    ends: Chord, emitter: Array, receiver: Array, m: Array, metric: IsotropicMetric
) -> Array:
    """The received over the emitted frequency, less 1, from the two ends' velocities.

    At each end the frequency is ``(1 + l.v) dt/dtau`` times a constant of the ray.
    """

    def logarithm(line: Line, velocity: Array, sign: int) -> Array:
        a = m / line.r
        slowing = polyval(a, np.r_[0, metric.time[1:]])
        slowing -= polyval(a, metric.space) * dot(velocity, velocity)
        approach = sign * dot(triple(line, m, metric), velocity)
        timelike = np.where((slowing > -1) & (approach > -1), 1, np.nan)
        return np.log1p(timelike * approach) - np.log1p(timelike * slowing) / 2

    return np.expm1(
        logarithm(ends.from_receiver, receiver, 1)
        - logarithm(ends.from_emitter, emitter, -1)
    )


def to_harmonic(x: Array, m: Array, epsilon: float) -> Array:
    """The harmonic position of an isotropic one."""
    return x + epsilon * m * m / (4 * dot(x, x)) * x


def from_harmonic(x: Array, m: Array, epsilon: float) -> Array:
    """The exact inverse of `to_harmonic`."""
    square = epsilon * m * m / dot(x, x)
    root = np.sqrt(np.where(square <= 1, 1 - square, np.nan))
    return x - square / (2 + 2 * root) * x


def _per_impact(line: Line, m: Array, metric: Metric) -> Array:
    """``m r_c / b``, with b to second order: it turns ``m / r_c`` into ``m / b``."""
    return m / impact_ratio(line, m, IsotropicMetric.of(metric, 2))
