"""The gravitational delay of solved rays.

As for the bending, a first pass gives every body's first-order term, here along the
chord, and the heaviest body's second order and spin. The near pairs are then solved on
the lines that the other bodies have bent. By Fermat's principle that is all the
coupling between a near body and a far one. Two near bodies need a cross term as well.
"""

from functools import lru_cache
from itertools import permutations

import numpy as np

from ..numerics.constants import AU, MICROARCSECOND
from ..numerics.lorentz import lorentz_factor
from ..numerics.pairs import Pairs, any_body, below, either, where
from ..numerics.selection import ALL, add_at, put, select, take
from ..numerics.vectors import (
    Array,
    Index,
    Mask,
    Real,
    combine,
    cross,
    dot,
    norm,
    project,
)
from ..one_body import monopole, multipoles
from ..one_body.deflector import Deflector
from ..one_body.line import Line
from ..one_body.metric import Metric
from .bulk import Field, finite_gap, finite_logarithm
from .passage import DELAY_ANGLE
from .ray import Ray

__all__ = ["TOLERANCE", "delay", "far_delay"]

#: The most that the first pass may lose to any one term of a pair, in m: 0.01 ps.
TOLERANCE = 3e-6


def far_delay(field: Field, source: Array, inverse_length: Real) -> tuple[Array, Mask]:
    """The delay by the first pass alone, and the rays for which that may not do.

    It needs no solved ray. Those rays are the ones within a cone around some body.
    """
    gap = field.gaps(source)
    near = below(gap, field.cone(_safe_distances(field)))
    unsafe = any_body(near, source.shape[1])
    if unsafe.all() or not field.scene.bodies:
        return np.zeros(len(unsafe)), unsafe
    return _first_pass(field, source, inverse_length, gap, near), unsafe


def delay(ray: Ray) -> Array:
    """The light time less the distance between the ends, as a length."""
    field = ray.first_pass
    if not field.scene.bodies:
        return np.zeros(ray.size)
    gap = field.gaps(ray.source)
    near, lines = _near(ray, gap), {}
    total = _first_pass(field, ray.source, ray.inverse_length, gap, near)
    for i in near:
        near[i] &= ray.present[i]
        if near[i].any():
            lines[i] = _bent_line(ray, i, rays := select(near[i]))
            add_at(total, rays, ray.passage(i, rays, take(lines[i], rays)).delay())
    for i, j in permutations(lines if field.scene.order == 2 else (), 2):
        if (both := near[i] & near[j]).any():
            rays = select(both)
            add_at(total, rays, _cross_term(ray, i, j, rays, lines))
    return total


@lru_cache(maxsize=64)
def _critical_distances(
    bodies: tuple[Deflector, ...], metric: Metric, heaviest: int, tolerance: float
) -> Array:
    """How near each body a ray may pass before its own further terms matter."""
    distances = [
        max(
            1.01 * body.radius,
            body.multipole_delay_range(metric, tolerance, above=int(i == heaviest)),
            metric.second_order_bound * body.mass**2 / tolerance * (i != heaviest),
        )
        for i, body in enumerate(bodies)
    ]
    return np.array(distances).reshape(-1, 1)


def _near(ray: Ray, gap: Array) -> Pairs:
    """By body, the rays for which the first pass is not enough."""
    field = ray.first_pass
    scene, heaviest, r = field.scene, field.heaviest, field.r
    critical = _critical_distances(scene.bodies, scene.metric, heaviest, TOLERANCE)
    near = below(gap, field.cone(critical))
    if scene.order == 1:
        return near
    # Two bodies' cross term is at most their angles times the nearer one's distance.
    strength, nearer = 2 * np.abs(field.potential), np.minimum(r, r[heaviest])
    angles = ray.terms.heavy_angle * nearer, ray.terms.light_angle * r
    coupled = [ray.shear * strength * angle**2 > TOLERANCE**2 for angle in angles]
    coupled[0][heaviest] = coupled[1][heaviest] = False
    third_order = strength[heaviest] * r[heaviest] * ray.shear[heaviest] ** 2
    coupled[1][heaviest] = coupled[0].any(axis=0) | (third_order > TOLERANCE)
    return either(near, where(coupled[0] | coupled[1], ALL, ray.size))


def _safe_distances(field: Field) -> Array:
    """The clearances beyond which `_near` would find no pair, and no error is large.

    At a clearance b, a body's angle is at most ``2 mu / b``, and its shear is that
    times ``r / b``.
    """
    scene, heaviest, r = field.scene, field.heaviest, field.r
    mu = abs(1 + scene.metric.gamma) * scene.column("mass")
    critical = _critical_distances(scene.bodies, scene.metric, heaviest, TOLERANCE)
    # A ray that an ephemeris leaves uncertain must be solved, for that to be reported.
    error = np.sqrt(2 * mu * scene.column("position_error") / MICROARCSECOND)
    if scene.order == 1 or not scene.bodies:
        return np.maximum(critical, error)
    # Beyond this times the root of r, the cross term of two light bodies is under the
    # tolerance, and so is the heaviest body's third order.
    scale = 2 * mu / np.sqrt(TOLERANCE)
    scale[heaviest] = (2 * mu[heaviest]) ** 0.75 / TOLERANCE**0.25
    safe = np.maximum(np.maximum(critical, error), scale * np.sqrt(r))
    heavy_angle = 2 * mu[heaviest] / safe[heaviest]
    with_heaviest = 2 * mu / TOLERANCE * (heavy_angle * np.minimum(r, r[heaviest]))
    with_heaviest[heaviest] = 0
    return np.maximum(safe, with_heaviest)


def _first_pass(
    field: Field, source: Array, inverse_length: Real, gap: Array, near: Pairs
) -> Array:
    """The delay by all but the near pairs. It overwrites the gaps."""
    scene = field.scene
    for i in near:
        np.maximum(gap[i], 1e-15, out=gap[i])
    factor = lorentz_factor(scene.velocity)
    doppler = project(factor * scene.velocity, source, factor)
    gap /= doppler  # The line's closure in the rest frame is this times r.
    higher = _heaviest(field, source, inverse_length, gap[field.heaviest])

    # These are `monopole.first_order_delay`, for all the bodies at once.
    finite = np.broadcast_to(inverse_length > 0, gap.shape[1:])
    if finite.any():
        rays = select(finite)
        scale = take(field.doppler, rays)
        depth = (
            scale * take(field.r, rays) * take(inverse_length, rays) / doppler[:, rays]
        )
        own, reach = finite_gap(gap[:, rays] / scale, depth)
        logarithm = finite_logarithm(own, depth, reach)
    if not finite.all():
        np.log(np.divide(AU / field.r, gap, out=gap), out=gap)
    if finite.any():
        put(gap, rays, logarithm)
    gap *= doppler

    for i in near:
        np.copyto(gap[i], 0, where=near[i])
    np.copyto(
        higher,
        0,
        where=near.get(field.heaviest, False) | ~field.present[field.heaviest],
    )
    mu = (1 + scene.metric.gamma) * scene.column("mass") * field.present
    return combine(mu[None], gap)[0] + higher


def _heaviest(field: Field, source: Array, inverse_length: Real, gap: Array) -> Array:
    """The heaviest body's spin and second order, along the chord and as if at rest."""
    scene, index = field.scene, field.heaviest
    body, metric, r = scene.bodies[index], scene.metric, field.r[index]
    miss_squared, along = r * r * gap * (2 - gap), r * (gap - 1)
    chord = Line.from_scalars(miss_squared, along, r, source, inverse_length)
    axis = cross(body.pole(scene.centuries), scene.offset[:, index])
    total = multipoles.spin_delay(chord, body, dot((1 + metric.gamma) * axis, source))
    if scene.order == 2:
        total += monopole.second_order_delay(
            chord, body.mass, metric.gamma, metric.kappa
        )
        total += monopole.harmonic_delay(chord, body.mass, metric)
    return total


def _bent_line(ray: Ray, body: int, rays: Index) -> Array | None:
    """A near body's line for all the rays, bent by the others that move its delay."""
    if ray.scene.order == 1:
        return None
    field = ray.first_pass
    r, outward = take(field.r[body], rays), take(field.outward[:, body], rays)
    # The delay changes by 2 mu / theta for each radian that the line is turned.
    theta = norm(outward + take(ray.source, rays))
    theta = np.maximum(theta, ray.scene.bodies[body].polar_radius / r)
    mu = np.abs(take(field.potential[body], rays)) * r
    line = ray.bent_line(body, rays, TOLERANCE / 10 * theta / (2 * mu + 1e-100))
    if line is None:
        return None
    lines = np.zeros((len(line), *ray.source.shape))
    put(lines, rays, line)
    return lines


def _cross_term(
    ray: Ray, body: int, other: int, rays: Index, lines: dict[int, Array | None]
) -> Array:
    """What two near bodies' delays lack, if the ray passes nearer the first.

    That body is taken to turn the ray at one point, by an angle alpha. The path is
    longer by minus alpha times the distance by which the other body holds it off the
    chord there. And the other body's straight line misses the kink, and so some of its
    own potential. The two orders of the bodies are blended by their clearances.
    """
    inverse_length, others_line = (
        take(ray.inverse_length, rays),
        take(lines[other], rays),
    )
    line = ray.passage(body, rays, take(lines[body], rays)).line
    whole, closest = ray.passage(other, rays, others_line), ray.closest(body, rays)
    # The share of the path that lies beyond the kink.
    clearance = np.maximum(line.clearance, 1.0)
    lever = np.hypot(1 - closest * inverse_length, clearance * inverse_length)
    alpha = ray.share(body, rays) / lever

    before = (
        ray.passage(other, rays, others_line, 1 / closest).offset(DELAY_ANGLE) * closest
    )
    bulge = before - ray.share(other, rays) * closest
    impact, along = whole.line.impact, whole.line.along + closest
    onward = Line.from_impact(
        impact, along, whole.line.direction, inverse_length / lever
    )
    beyond = -whole.mu * whole.mass_fraction * impact / (onward.reach * onward.closure)
    turned = _turned(line, ray.closest(other, rays))
    missed = turned * before + (1 - turned) * beyond
    nearer = whole.line.clearance**2 / (whole.line.clearance**2 + clearance**2)
    return nearer * dot(alpha, missed - bulge)


def _turned(line: Line, distance: Array) -> Array:
    """How much of a body's turn the ray has made at a distance from the observer."""

    def cosine(length: Array | float) -> Array:
        along = line.along + length
        return along / np.sqrt(along**2 + line.miss_squared)

    start, end = cosine(0.0), cosine(1 / np.maximum(line.inverse_length, 1e-100))
    return np.clip((cosine(distance) - start) / np.maximum(end - start, 1e-15), 0, 1)
