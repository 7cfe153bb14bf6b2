"""Klioner & Zschocke (2009): a point mass's field, and the rays in it.

The coordinates are harmonic, and the equation numbers are those of the 2009 version.
``sigma`` is the photon's direction at past infinity, ``k`` the chord's and ``n`` the
photon's at a point. A line's ``impact`` is the paper's ``sigma x (x x sigma)``, or the
same with ``k``. Its ``denominator`` is ``x - sigma.x``, or ``(x x0 + x.x0) / R``.

For the initial value problem, a photon is given by its ``past``: the infinite `Line`
from its position along ``-sigma``.
"""

from typing import NamedTuple

import numpy as np

from ..numerics.vectors import Array, Real, dot, norm, reject
from ..one_body import monopole
from ..one_body.deflector import Metric
from ..one_body.line import Line
from . import chord
from .chord import tilt, truncate

__all__ = [
    "Theory",
    "acceleration",
    "advance",
    "arrival",
    "delay",
    "impact_parameter",
    "incoming",
    "metric_perturbation",
    "past_of",
    "ray_perturbation",
    "speed",
    "total_deflection",
    "turn",
]


class Theory(NamedTuple):
    """A metric, and the factor alpha on the second-order terms of eq. (24)."""

    metric: Metric
    alpha: float = 1.0

    @property
    def strength(self) -> float:
        """``1 + gamma``."""
        return 1 + self.metric.gamma

    @property
    def epsilon(self) -> float:
        """``alpha epsilon``: epsilon enters the solution only in this product."""
        return self.alpha * self.metric.epsilon

    @property
    def kappa_along(self) -> float:
        """What takes the place of kappa in the light time."""
        return self.alpha * self.metric.kappa

    @property
    def kappa_across(self) -> float:
        """What takes the place of kappa in the bending.

        A quarter of ``8 (1 + gamma - alpha gamma) (1 + gamma) - 4 alpha beta + 3 alpha
        epsilon``.
        """
        return self.kappa_along + 2 * (1 - self.alpha) * self.strength**2


def metric_perturbation(x: Array, m: Array, metric: Metric) -> Array:
    """Eq. (4) less the flat metric, with shape (4, 4, points)."""
    r = norm(x)
    a, n = m / r, x / r
    h = np.zeros((4, 4, len(a)))
    h[0, 0] = 2 * a * (1 - metric.beta * a)
    h[1:, 1:] = metric.epsilon * a * a * n[:, None] * n
    h[1:, 1:] += a * (2 * metric.gamma + metric.epsilon * a) * np.eye(3)[..., None]
    return h


def speed(x: Array, direction: Array, m: Array, theory: Theory, order: int) -> Array:
    """Eq. (18). Its dependence on alpha follows from the length of eq. (30)."""
    r = norm(x)
    a, cosine = m / r, dot(x, direction) / r
    second = 1.5 * theory.strength**2 - theory.kappa_along
    anisotropy = theory.epsilon * (1 / 4 - cosine**2 / 2)
    return 1 + truncate([-theory.strength * a, (second + anisotropy) * a * a], order)


def acceleration(x: Array, v: Array, m: Array, theory: Theory, order: int) -> Array:
    """Eq. (24)."""
    beta, gamma, epsilon = theory.metric
    r = norm(x)
    a, n = m / r, x / r
    radial = dot(v, n)
    outward = beta - epsilon + 2 * gamma * (1 + gamma) + epsilon * radial**2
    forward = (2 * (1 - beta) + epsilon - 2 * gamma**2) * radial
    terms = (
        (1 + gamma) * a * (2 * radial * v - n),
        2 * theory.alpha * a * a * (outward * n + forward * v),
    )
    return truncate(terms, order) / r


def delay(line: Line, m: Array, theory: Theory, order: int) -> Array:
    """Eq. (50), less the distance."""
    first, second = chord.delay(line, m, theory.metric.gamma, theory.kappa_along)
    gauge = theory.alpha * monopole.harmonic_delay(line, m, theory.metric)
    return truncate([first, second + gauge], order)


def arrival(line: Line, m: Array, theory: Theory, order: int) -> Array:
    """``n`` at the start of a line that points back to the source.

    Eq. (56), or eqs. (53) and (54) if the line is infinite.
    """
    slope = truncate(_bending(line, m, theory), order)
    return tilt(-line.direction, slope * line.impact)


def incoming(onward: Line, past: Line, m: Array, theory: Theory, order: int) -> Array:
    """``sigma``, eq. (51), from the lines out of the emitter along ``k`` and ``-k``.

    As printed it is 0/0 on a radial ray. Here it is the turn from ``k`` to the ray at
    the emitter, which is eq. (56) for the reversed ray, and then eq. (53) undone.
    """
    first, second = -np.add(_bending(onward, m, theory), _bending(past, m, theory))
    # Eq. (53) is in terms of sigma, and the line lies along k.
    second -= first * chord.enhancement(past, theory.strength * m)
    return tilt(onward.direction, truncate([first, second], order) * onward.impact)


def _bending(line: Line, m: Array, theory: Theory) -> tuple[Array, Array]:
    enhanced = chord.enhancement(line, theory.strength * m)
    first, second = chord.bending(
        line, m, theory.metric.gamma, theory.kappa_across, enhanced
    )
    gauge = theory.alpha * monopole.harmonic_deflection(line, m, theory.metric)
    return first, second + gauge


def past_of(x: Array, sigma: Array) -> Line:
    """The straight line by which a photon would have come to ``x``."""
    return Line.of(x, -sigma, 0.0)


def advance(past: Line, time: Real, shift: Array | None = None) -> Line:
    """The past of a photon that has gone straight on for a time, and then a shift.

    The impact vector is carried along, since a far position would not resolve it.
    """
    impact, along = past.impact, past.along - time
    if shift is not None:
        impact = impact + reject(shift, past.direction)
        along = along + dot(shift, past.direction)
    return Line.from_impact(impact, along, past.direction, 0.0)


def ray_perturbation(
    past: Line, time: Array, m: Array, theory: Theory, order: int
) -> tuple[Array, Array]:
    """How the position and the velocity depart from uniform motion: eqs. (26)-(31)."""
    if order == 0:
        return np.zeros_like(past.impact), np.zeros_like(past.impact)
    mu = theory.strength * m
    straight = advance(past, time)
    shift = mu * (_b1(straight) - _b1(past))
    if order == 1:
        return shift, mu * _a1(straight)
    bent = advance(past, time, shift)
    second = _b2(straight, theory) - _b2(past, theory)
    return (
        mu * (_b1(bent) - _b1(past)) + m * m * second,
        mu * _a1(bent) + m * m * _a2(straight, theory),
    )


def impact_parameter(past: Line, m: Array, gamma: float) -> Array:
    """Eq. (43)."""
    miss = norm(past.impact)
    return miss * (1 + (1 + gamma) * m / past.denominator)


def total_deflection(b: Array, m: Array, theory: Theory, order: int) -> Array:
    """Eq. (44), from the impact parameter."""
    terms = 2 * theory.strength * m / b, np.pi * theory.kappa_across * (m / b) ** 2
    return truncate(terms, order)


def turn(past: Line, m: Array, theory: Theory, order: int) -> Array:
    """The part of eq. (40) perpendicular to ``sigma``; its length is eq. (41)."""
    miss = np.sqrt(past.miss_squared)
    angle = total_deflection(miss, m, theory, order)
    if order == 2:
        angle -= 2 * (theory.strength * m) ** 2 / (miss * past.denominator)
    return -angle * past.impact / miss


def _a1(past: Line) -> Array:
    """Eq. (32), over ``1 + gamma``."""
    return monopole.first_order_deflection(past) * past.impact + past.direction / past.r


def _b1(past: Line) -> Array:
    """Eq. (36), over ``1 + gamma``. Unlike eq. (33) it holds on a radial ray."""
    return -past.impact / past.denominator - past.direction * np.log(past.denominator)


def _a2(past: Line, theory: Theory) -> Array:
    """Eq. (34), as it stands in the paper's 2007 version."""
    r, denominator, square = past.r, past.denominator, theory.strength**2
    across = square * (2 / r + 1 / denominator) / (r * denominator)
    across -= theory.kappa_across * chord.precession(past)
    along = (2 * square - theory.kappa_along + theory.epsilon / 4) / r**2
    along -= square / (r * denominator)
    outward = theory.epsilon / 2 * past.along / r**4
    return across * past.impact - along * past.direction + outward * past.start


def _b2(past: Line, theory: Theory) -> Array:
    """Eq. (37), less two constants of the line that diverge if it is radial."""
    r, denominator, square = past.r, past.denominator, theory.strength**2
    across = square / denominator**2
    across -= theory.kappa_across * (1 / r**2 - past.along * chord.precession(past))
    along = square / denominator - theory.kappa_along * monopole.sweep_per_miss(past)[1]
    outward = theory.epsilon / (4 * r**2)
    return across * past.impact - along * past.direction + outward * past.start
