"""Lorentz boosts of events and of light directions."""

import numpy as np

from .vectors import Array, Real, dot

__all__ = ["aberrate", "aberration_rate", "boost", "light_time", "lorentz_factor"]


def lorentz_factor(velocity: Array) -> Array:
    """``1 / sqrt(1 - v**2)``."""
    return 1 / np.sqrt(1 - dot(velocity, velocity))


def boost(time: Real, position: Array, velocity: Array) -> tuple[Array, Array]:
    """The time and position of an event in the frame that moves at ``velocity``."""
    factor = lorentz_factor(velocity)
    along = dot(position, velocity)
    # (factor - 1) / v**2, rearranged to hold at v = 0.
    stretch = factor**2 / (1 + factor)
    return (
        factor * (time - along),
        position + (stretch * along - factor * time) * velocity,
    )


def aberrate(direction: Array, velocity: Array) -> Array:
    """The direction toward a source, seen from the frame that moves at ``velocity``.

    The formula is exact, and the opposite velocity undoes it.
    """
    time, position = boost(-1.0, direction, velocity)
    return position / -time


def aberration_rate(
    direction: Array, direction_rate: Array, velocity: Array, acceleration: Array
) -> Array:
    """The time derivative of `aberrate`.

    `aberrate` is analytic, so a step along the imaginary axis differentiates it with
    no subtraction, and hence to full precision.
    """
    step = 1e-20
    with np.errstate(invalid="ignore"):  # Complex division warns of a missing row.
        stepped = aberrate(
            direction + 1j * step * direction_rate,  # type: ignore[arg-type]
            velocity + 1j * step * acceleration,  # type: ignore[arg-type]
        )
    return stepped.imag / step


def light_time(offset: Array, velocity: Array) -> Array:
    """How long ago light left a uniformly moving body, to arrive here now.

    ``offset`` points from the body's present position to here.
    """
    along = dot(offset, velocity)
    one_minus_v2 = 1 - dot(velocity, velocity)
    root = np.sqrt(along * along + one_minus_v2 * dot(offset, offset))
    return (along + root) / one_minus_v2
