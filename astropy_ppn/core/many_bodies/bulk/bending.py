"""The first pass for some rays, and the pairs that it leaves to be refined."""

from math import pi, sqrt
from typing import NamedTuple

import numpy as np

from ...numerics.pairs import Pairs, below, either, where
from ...numerics.selection import ALL, any_of, put, select, take
from ...numerics.vectors import Array, Index, Real, combine, dot, reject
from .field import SMALLEST_GAP, Field
from .sky_filling import close_terms

__all__ = [
    "Terms",
    "bend",
    "finite_gap",
    "finite_logarithm",
    "on_the_way",
    "point_masses",
]


class Terms(NamedTuple):
    """The first pass for some rays.

    Attributes
    ----------
    weight, rest
        A body's offset of the source is ``rest - weight * outward``, less its part
        along the ray. The size of the weight, of shape (bodies, rays), is the shear.
        Only the moving bodies and the close ones have a ``rest``.
    offset
        The sum of the bodies' offsets, not yet made transverse.
    heavy_angle, light_angle
        Bounds on the heaviest body's angle, and on the sum of the others' angles.
    near
        The pairs that are to be refined.
    """

    weight: Array
    rest: dict[int, Array]
    offset: Array
    heavy_angle: Array
    light_angle: Array
    near: Pairs


def bend(field: Field, known: Array, inverse_length: Real, implicit: int) -> Terms:
    """The first pass along a direction.

    ``implicit`` is 0 if ``known`` is the direction that the formulas start from, and
    otherwise the sign with which the offset turns it into that one.
    """
    if not field.scene.bodies:
        zero = np.zeros(known.shape[1])
        return Terms(np.zeros((0, len(zero))), {}, np.zeros_like(known), zero, zero, {})
    weight, rest, w, near = _first_order(field, known, inverse_length)
    heavy_angle, lost = _second_order(
        field, weight[field.heaviest], w, inverse_length, implicit
    )
    vectors, strength = field.sums
    sums = combine(vectors, weight)
    offset, light_shear = sums[:3], sums[3]
    for vector in rest.values():
        offset += vector

    # By Cauchy and Schwarz, one root bounds the sum of the lighter bodies' angles.
    light_angle = np.sqrt(np.abs(strength * light_shear))
    shear, angle = field.shear(weight), heavy_angle + light_angle
    limit = field.tolerance / 2
    rays = select(light_shear * angle > limit)
    disturbed = where(take(shear, rays) > limit / angle[rays], rays, len(angle))
    lost += shear[field.heaviest] * light_angle
    disturbed[field.heaviest] = lost > field.tolerance
    return Terms(
        weight, rest, offset, heavy_angle, light_angle, either(near, disturbed)
    )


def on_the_way(
    field: Field, body: int, rays: Index, direction: Array, length: Array
) -> tuple[Array, Array]:
    """How far one body has moved some rays after a length, and how it has delayed them.

    Both are to first order, for a body at rest. The move is not yet made transverse.
    """
    outward, r = take(field.outward[:, body], rays), take(field.r[body], rays)
    depth = r / length
    # A ray that is put off may point straight at the body.
    gap, reach = finite_gap(
        np.maximum(1 + dot(outward, direction), SMALLEST_GAP), depth
    )
    mu = take(field.potential[body], rays) * r
    return -mu / (gap * depth) * outward, mu * finite_logarithm(gap, depth, reach)


def point_masses(
    field: Field, direction: Array, inverse_length: Real, signs: Array
) -> Array:
    """A rough offset: that of the bodies as point masses, each with a sign."""
    gap = field.gaps(direction)
    np.maximum(gap, field.limb_gap, out=gap)
    if any_of(inverse_length):
        gap = finite_gap(gap, field.r * inverse_length)[0]
    weight = np.divide(signs * field.potential, gap, out=gap)
    return reject(combine(-field.outward, weight), direction)


def _first_order(
    field: Field, known: Array, inverse_length: Real
) -> tuple[Array, dict[int, Array], Array, Pairs]:
    """The weights, the rests, one over the heaviest's gap, and the near pairs."""
    scene, gap = field.scene, field.gaps(known)
    for i, close in field.close.items():
        np.copyto(gap[i], 1, where=close)
    near = below(gap, field.near_gap)
    for i in near:  # A ray through a body starts from the limb's shear.
        np.maximum(gap[i], field.limb_gap[i], out=gap[i])
    gap, drag = _with_motion(field, gap, known, inverse_length)
    w = 1 / gap[field.heaviest]
    weight = np.divide(field.potential, gap, out=gap)
    rest: dict[int, Array] = {
        i: values * scene.velocity[:, i] for i, values in drag.items()
    }
    for i, close in field.close.items():
        own, vector, inside = close_terms(field, i, known, inverse_length)
        np.copyto(weight[i], own, where=close)
        rest[i] = vector if close.all() else np.where(close, vector, rest.get(i, 0))
        near = either(near, {i: close & inside})
    return weight, rest, w, near


def _second_order(
    field: Field, weight: Array, w: Array, inverse_length: Real, implicit: int
) -> tuple[Array, Array]:
    """Improve the heaviest body's weight in place, and bound its angle and its error.

    This is `~astropy_ppn.core.one_body.monopole.sag` for a star, with the kappa term
    expanded about theta = 0. ``w`` is one over the gap.
    """
    scene, heaviest = field.scene, field.heaviest
    a, r = field.potential[heaviest], field.r[heaviest]
    shear, root = field.shear(weight), np.sqrt(w)
    angle = sqrt(2) * abs(a) * root
    second = scene.metric.kappa * (scene.bodies[heaviest].mass / r) ** 2
    second = second * (field.present[heaviest] & (scene.order == 2))
    lost = 5 * abs(second) * w * shear + 0.4 * abs(second)
    if any_of(inverse_length):
        higher = 2 * shear * angle + abs(second) * (3 * w + 0.7)
        lost += higher * np.minimum(r * inverse_length, 1)

    # A point lens's equation is quadratic, and this solves it.
    lens = 0.5 + np.sqrt(np.maximum(0.25 - implicit * weight, 0)) if implicit else 1.0
    if scene.order == 2:
        weight *= 1 - a
        weight += second * (pi / sqrt(8)) * root * (w + 0.75) - second * (2 / 3)
    weight /= lens
    return angle, lost


def finite_gap(gap: Array, depth: Array) -> tuple[Array, Array]:
    """The gap of a source at a distance, and its ``reach``, from a star's gap.

    ``depth`` is the body's distance over the source's. This is the geometry of a
    `~astropy_ppn.core.one_body.line.Line` in the fewest operations. It loses digits for
    a grazing ray, which is near.
    """
    short = depth - 1
    reach = gap * depth
    reach += reach
    reach += short * short
    np.sqrt(reach, out=reach)
    short += reach
    short += gap
    return short, reach


def finite_logarithm(gap: Array, depth: Array, reach: Array) -> Array:
    """Shapiro's logarithm, from the results of `finite_gap`."""
    ratio = reach + depth
    ratio += 1
    ratio /= gap * depth
    ratio += 1
    return np.log(ratio, out=ratio)


def _with_motion(
    field: Field, gap: Array, direction: Array, inverse_length: Real
) -> tuple[Array, dict[int, Array]]:
    """What divides each body's potential to give its weight, from `Field.gaps`.

    It overwrites those. With it come the moving bodies' drags, which multiply their
    velocities.
    """
    ratio: dict[int, Array] = {}  # Of each ray's Doppler factor to the field's.
    drag: dict[int, Array] = {}
    for i, moving in field.moving.items():
        v = field.scene.velocity[:, i] * moving
        toward = 1 - dot(v, field.outward[:, i])
        ratio[i] = dot(v / toward, direction)
        ratio[i] += 1 / toward
        drag[i] = 2 * moving * field.potential[i]
        gap[i] /= ratio[i]
    if any_of(inverse_length):
        inverse_length = np.broadcast_to(inverse_length, gap.shape[1:])
        depth, local = field.r * inverse_length, inverse_length * field.remote > 1
        if local.all():
            gap = _at_a_distance(field, ALL, gap, depth, ratio, drag)
        else:
            rays = np.flatnonzero(local)
            own = (
                _at_a_distance(field, rays, gap, depth, ratio, drag)
                if rays.size
                else None
            )
            depth += 1
            gap *= depth
            if own is not None:
                put(gap, rays, own)
    for i, values in ratio.items():
        gap[i] /= values
    return gap, drag


def _at_a_distance(
    field: Field,
    rays: Index,
    gap: Array,
    depth: Array,
    ratio: dict[int, Array],
    drag: dict[int, Array],
) -> Array:
    """The gaps of some sources at any distance. This corrects their drags too."""
    star_gap, depth, scale = gap[:, rays], depth[:, rays], {}
    for i, moving in field.moving.items():  # These go to the body's rest frame.
        scale[i] = take(np.where(moving, field.doppler[i] ** 2, 1), rays)
        star_gap[i] /= scale[i]
        depth[i] /= ratio[i][rays]
    own, reach = finite_gap(star_gap, depth)
    for i in field.moving:
        lag = depth[i] * finite_logarithm(own[i], depth[i], reach[i])
        drag[i] = np.broadcast_to(drag[i], gap.shape[1:]).copy()
        drag[i][rays] *= (1 + star_gap[i] / own[i] - lag) / 2
        own[i] *= scale[i]
    return own
