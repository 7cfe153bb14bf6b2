"""The straight line between two points, and the terms that the papers share on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..numerics.vectors import Array, Real, dot, norm, reject, unit
from ..one_body.deflector import Metric
from ..one_body.line import Line
from ..one_body.monopole import (
    deflection,
    first_order_deflection,
    first_order_delay,
    second_order_delay,
)

__all__ = [
    "Chord",
    "bending",
    "delay",
    "enhancement",
    "precession",
    "tilt",
    "truncate",
]

# With no first-order term and kappa = 1, all the bending is precession.
_PURE_PRECESSION = Metric(beta=-1.0, gamma=-1.0, epsilon=0.0)


@dataclass(frozen=True, slots=True)
class Chord:
    """One segment as a `Line` from each of its ends; NaN if the two coincide.

    Attributes
    ----------
    from_emitter, from_receiver
        Each starts at that end and points to the other.
    from_nearer
        Starts at the end nearer the body. Whatever is symmetric in the two ends is best
        taken from it, since the other may be too far away to resolve the body.
    """

    from_emitter: Line
    from_receiver: Line
    from_nearer: Line

    @classmethod
    def between(cls, emitter: Array, receiver: Array) -> Self:
        """The chord between two points that are relative to the body."""
        length = norm(receiver - emitter)
        length = np.where(length > 0, length, np.nan)
        k, inverse_length = (receiver - emitter) / length, 1 / length
        emitter_nearer = norm(emitter) < norm(receiver)
        nearer = np.where(emitter_nearer, emitter, receiver)
        impact = reject(nearer, k)

        def line(start: Array, direction: Array) -> Line:
            return Line.from_impact(
                impact, dot(start, direction), direction, inverse_length
            )

        from_nearer = line(nearer, np.where(emitter_nearer, k, -k))
        forth, back = line(emitter, k), line(receiver, -k)
        shared = {
            "ends_dot": from_nearer.ends_dot,
            "denominator": from_nearer.denominator,
        }
        return cls(
            replace(forth, far_ratio=back.r * inverse_length, **shared),  # type: ignore[arg-type]
            replace(back, far_ratio=forth.r * inverse_length, **shared),  # type: ignore[arg-type]
            from_nearer,
        )


def truncate(terms: Sequence[Array], order: int) -> Array:
    """The sum up to ``order`` of terms that are listed from the first order up."""
    return sum(reversed(terms[:order]), np.zeros_like(terms[0]))


def tilt(direction: Array, across: Array) -> Array:
    """The unit vector near ``direction`` whose perpendicular part is ``across``."""
    return unit((1 - dot(across, across) / 2) * direction + across)


def enhancement(line: Line, mu: Array) -> Array:
    """F of Klioner & Zschocke (2009), eq. (57), with ``mu = (1 + gamma) m``."""
    return -mu * (line.r * line.inverse_length + line.far_ratio) / line.denominator


def precession(line: Line) -> Array:
    """The bending at the line's start, in units of ``-kappa m**2 line.impact``.

    The arccos terms of Teyssandier (2010), eqs. (9) and (10), and the K terms of
    Klioner & Zschocke (2009), eq. (56), in a form that holds on a radial ray.
    """
    return -deflection(line, 1.0, _PURE_PRECESSION)


def bending(
    line: Line, m: Array, gamma: float, kappa: float, enhanced: Real
) -> tuple[Array, Array]:
    """The first two orders of the ray's slope where it arrives at a line's start.

    The coordinates are isotropic, and the unit is ``line.impact``. ``enhanced`` is the
    `enhancement` for a series in the line's miss distance, and zero for a series in the
    ray's impact parameter.
    """
    mu = (1 + gamma) * m
    first = mu * first_order_deflection(line)
    return first, first * (enhanced - mu / line.r) - kappa * m * m * precession(line)


def delay(line: Line, m: Array, gamma: float, kappa: float) -> tuple[Array, Array]:
    """The first and second orders of the delay: Teyssandier (2010), eq. (5)."""
    first = (1 + gamma) * m * first_order_delay(line, line.excess_path)
    return first, second_order_delay(line, m, gamma, kappa)
