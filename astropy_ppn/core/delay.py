"""The gravitational delay of solved rays."""

import numpy as np

from .solver import Ray, encounters
from .vectors import Array, dot

__all__ = ["delay"]


def delay(ray: Ray) -> Array:
    """The light time less the distance between the ends, as a length.

    Each body's own delay is taken on the line that the others have bent. That holds
    the potentials, and each body's lengthening of the path. What is left is the cross
    term in the length of a path that two bodies bend at once: minus the angle by which
    one turns the ray, times the distance by which the other holds it off the chord.
    """
    if not ray.scene.bodies:
        return np.zeros(ray.nearness.shape)
    passage = ray.passage()
    total = passage.delay().sum(axis=0)
    if ray.scene.order == 1:
        return total

    body, index, closest, others = encounters(passage, ray.shares)
    if not closest.size:
        return total
    bulge = (others.offset() - ray.shares[..., index]) * closest
    clearance = passage.line.clearance
    own, nearness = clearance[body, index], ray.nearness[index]
    lever = np.hypot(1 - closest * nearness, np.maximum(own, 1.0) * nearness)
    turn = ray.shares[:, body, index] / lever
    # The turn is taken to happen at one point, which is truer of the nearer body.
    weight = clearance[:, index] ** 2 / (clearance[:, index] ** 2 + own**2)
    weight *= others.mass > 0
    np.subtract.at(total, index, dot(turn, (weight * bulge).sum(axis=1)))
    return total
