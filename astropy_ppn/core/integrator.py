"""The numerical ray tracer, which checks the formulas and uses none of them.

It integrates Hamilton's equations for one ray, back from the observer. Only the ray's
departure from a straight axis is integrated, which keeps all its digits. The path is
cut into panels that are shorter than their distance from any body, each with
Gauss-Lobatto nodes, and the equations are iterated in their integral form until nothing
changes. The same iteration aims the ray, so two-point problems cost no more.

It may import ``numerics``, and from ``one_body`` the constants of a body and a metric.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .numerics.interpolation import lobatto
from .numerics.lorentz import boost
from .numerics.vectors import Array, cross, dot, norm, reject, unit
from .one_body.deflector import Deflector, Metric

__all__ = ["Geodesic", "MetricField", "MovingBody", "follow", "shoot"]

# The length of a panel over its distance from the nearest body: as it is laid out, and
# the most that is accepted once the ray has been bent.
_PANEL, _LONGEST_PANEL = 0.6, 0.75

# A star is put at this many times the farthest body's distance. Only 1e-16 of the
# bending happens beyond that.
_INFINITY = 1e8

_TOLERANCE = 1e-13  # Of the ray's largest departure from the axis's velocity.
_MOST_ITERATIONS = 400
_MOST_MESHES = 8
_TOO_STRONG = (
    "The ray does not converge: it is bent too strongly, or the source lies almost "
    "straight behind a body that lenses it into a ring."
)

_NODES, _INTEGRAL = lobatto(16)

# Q is analytic, so an imaginary step differentiates it with no subtraction. The seven
# rows step the position, the momentum and the energy in turn.
_STEP = 1e-30
_STEPS: Any = 1j * _STEP * np.eye(7)[..., None]


@dataclass(frozen=True, slots=True)
class MovingBody:
    """A body on its worldline.

    Attributes
    ----------
    body, pole
        Its constants, and the unit vector along its axis.
    state
        A function of times before the observation. It returns the vectors from the body
        at those times to the point of observation, and the body's velocities.
    """

    body: Deflector
    pole: Array
    state: Callable[[Array], tuple[Array, Array]]


@dataclass(frozen=True, slots=True)
class MetricField:
    """The Hamiltonian of a photon among bodies, in harmonic or isotropic coordinates.

    About one body at rest the metric is

        ds**2 = -A dt**2 + B dx**2 + C (n . dx)**2.

    In general relativity A, B and C are Schwarzschild's, exactly. Beta, gamma and
    epsilon change their terms in m and m**2 as in the papers. Light does not feel a
    common factor of the metric, so a photon of energy E and momentum p keeps

        p**2 - E**2 - Q = 0,    Q = (B / A - 1) E**2 + C / (B + C) (n . p)**2.

    Each body adds its Q, evaluated in its own rest frame. The nonlinear part of B / A
    is that of the summed potential.
    """

    bodies: tuple[MovingBody, ...]
    metric: Metric
    harmonic: bool = True

    def states(self, ago: Array) -> Array:
        """Every `MovingBody.state`, with shape (2, 3, bodies, times)."""
        return np.moveaxis(
            np.array([moving.state(ago) for moving in self.bodies]), 0, 2
        )

    def gradient(
        self, offsets: Array, velocities: Array, momentum: Array, energy: Array
    ) -> tuple[Array, Array, Array, Array]:
        """Q, and its derivatives by the photon's position, momentum and energy.

        ``offsets`` point from the bodies to the photon.
        """
        q = self._q(
            offsets[:, :, None] + _STEPS[:3, None],
            velocities[:, :, None],
            momentum[:, None] + _STEPS[3:6],
            energy + _STEPS[6],
        )
        slope = q.imag / _STEP
        return q[0].real, slope[:3], slope[3:6], slope[6]

    def _q(
        self, offsets: Array, velocities: Array, momentum: Array, energy: Array
    ) -> Array:
        total, weighted, other_terms = np.zeros((3, *energy.shape), energy.dtype)
        for i, moving in enumerate(self.bodies):
            body, velocity = moving.body, velocities[:, i]
            x = boost(0.0, offsets[:, i], velocity)[1]
            e, p = boost(energy, momentum, velocity)
            r = norm(x)
            # A trial ray may cross the body, and must stay finite there.
            r = np.where(r.real < body.polar_radius / 2, body.polar_radius / 2, r)
            potential = body.mass / r * _zonal_factor(body, dot(x, moving.pole) / r, r)
            total += potential
            weighted += potential * e * e
            if self.harmonic:
                other_terms += (
                    self._radial_stretch(body.mass / r) * (dot(x, p) / r) ** 2
                )
            if body.spin:
                dragging = body.spin * dot(cross(moving.pole, x), p) / (r * r * r)
                other_terms -= 2 * (1 + self.metric.gamma) * e * dragging
        return self._refractivity(total) * weighted + other_terms

    def _refractivity(self, u: Array) -> Array:
        """``(B / A - 1) / u`` at the potential ``u``."""
        beta, gamma, epsilon = self.metric
        if self.harmonic:
            time, space = 2 / (1 + u), 2 * gamma + epsilon * u
        else:
            time = 2 / (1 + u / 2) ** 2
            space = 2 * gamma + u * (1.5 * epsilon + u * (1 / 2 + u / 16))
        time = time - 2 * (beta - 1) * u
        return (time + space) / (1 - u * time)

    def _radial_stretch(self, u: Array) -> Array:
        """``C / (B + C)`` in harmonic coordinates."""
        _, gamma, epsilon = self.metric
        c = epsilon * u * u * (1 + u)
        return c / ((1 + u * (2 * gamma + epsilon * u)) * (1 - u) + c)


def _zonal_factor(body: Deflector, sine: Array, r: Array) -> Array | float:
    """``1 - sum(J_n (R / r)**n P_n(sine))``, by Bonnet's recurrence."""
    zonals = dict(body.zonals)
    if not zonals:
        return 1.0
    ratio = body.zonal_radius / r
    height, square = ratio * sine, ratio * ratio
    factor, before, term = np.ones_like(r), np.ones_like(r), height
    for n in range(2, max(zonals) + 1):
        before, term = term, (2 - 1 / n) * height * term - (1 - 1 / n) * square * before
        if n in zonals:
            factor -= zonals[n] * term
    return factor


class Geodesic(NamedTuple):
    """A traced ray. Its directions are unit vectors that point back to the source.

    Attributes
    ----------
    seen, emitted
        Opposite to the coordinate velocity at the observer, and at the source.
    chord
        From the observer to the source.
    delay
        The light time less the distance; NaN from infinity, where it diverges.
    blocked
        Whether the ray enters a body's polar radius. If so, the other fields are void.
    """

    seen: Array
    emitted: Array
    chord: Array
    delay: float
    blocked: bool


def shoot(field: MetricField, chord: Array, length: float) -> Geodesic:
    """The ray from the source that lies ``length`` away in the direction ``chord``."""
    return _integrate(field, chord, length, None)


def follow(field: MetricField, seen: Array, length: float) -> Geodesic:
    """The ray that arrives from the direction ``seen``, out to a distance."""
    path = _integrate(field, seen, length, seen)
    if 1e14 < length < np.inf:
        # Such a long ray strays so far from the line of sight that the delay loses its
        # digits. So integrate again, with the chord as the axis.
        return _integrate(field, path.chord, length, seen)
    return path


def _integrate(
    field: MetricField, axis: Array, length: float, seen: Array | None
) -> Geodesic:
    if not field.bodies:
        return Geodesic(axis, axis, axis, 0.0 if length < np.inf else np.nan, False)
    axis = axis[:, None]
    radii = np.array([[moving.body.polar_radius] for moving in field.bodies])
    distances = norm(field.states(np.zeros(1))[0]).ravel()
    span = length if length < np.inf else _INFINITY * distances.max()
    ago = np.unique(np.minimum([0, *distances, span], span))
    offsets, velocities = field.states(ago)
    offsets += (axis * ago)[:, None]
    relative_speed = 1 + norm(velocities).max()

    for _ in range(_MOST_MESHES):
        edges = _mesh(ago, offsets, radii / 2, _PANEL / relative_speed)
        widths = np.diff(edges)
        ago = (edges[:-1, None] + widths[:, None] * _NODES).ravel()
        path, offsets = _iterate(field, ago, widths, axis, length, seen)
        r = norm(offsets)
        nearest_body = np.maximum(r, radii / 2).min(axis=0)[:: len(_NODES)]
        if np.all(widths * relative_speed <= _LONGEST_PANEL * nearest_body):
            # A site on the ground may itself lie below the polar radius.
            limit = np.minimum(radii, (1 - 1e-6) * np.minimum(r[:, :1], r[:, -1:]))
            return path._replace(blocked=bool(np.any(r < limit)))
    raise ValueError(_TOO_STRONG)


def _mesh(ago: Array, offsets: Array, floors: Array, fraction: float) -> Array:
    """The panels' edges, given the offsets from the bodies at some times."""
    edges = [0.0]
    while (here := edges[-1]) < ago[-1]:
        i = np.searchsorted(ago, here, side="right")
        part = (here - ago[i - 1]) / (ago[i] - ago[i - 1])
        offset = offsets[..., i - 1] + part * (offsets[..., i] - offsets[..., i - 1])
        step = fraction * np.maximum(norm(offset), floors[:, 0]).min()
        edges.append(min(here + max(step, 1e-13 * here), ago[-1]))
    return np.array(edges)


def _accumulate(rate: Array, widths: Array) -> Array:
    """The integral of a vector from the observer to each node."""
    parts = rate.reshape(3, len(widths), -1) @ _INTEGRAL * widths[:, None]
    parts[:, 1:] += np.cumsum(parts[:, :-1, -1:], axis=1)
    return parts.reshape(3, -1)


def _iterate(
    field: MetricField,
    ago: Array,
    widths: Array,
    axis: Array,
    length: float,
    seen: Array | None,
) -> tuple[Geodesic, Array]:
    """Solve on one mesh; also give the offsets from the bodies at its nodes.

    The photon is at ``axis * ago + shift`` and moves back with ``axis + drift``. Its
    momentum is scaled to ``-(axis + tilt)``, with ``tilt`` across the axis, and its
    energy is then ``1 + gain``.
    """
    finite = length < np.inf
    straight, velocities = field.states(ago)
    straight += (axis * ago)[:, None]
    # The light time is longer than the distance, so the mesh is stretched to match.
    stretching = (axis[:, None] + velocities) * ago
    tilt: Array = np.zeros((3, len(ago)))
    drift: Array = tilt
    shift: Array = tilt
    gain: Array = tilt[0]
    stretch, delay = 0.0, np.nan

    def slope(direction: Array) -> Array:
        return reject(direction, axis) / dot(direction, axis)

    aim_error: Array
    for _ in range(_MOST_ITERATIONS):
        offsets = straight + stretch * stretching + shift[:, None]
        q, by_position, by_momentum, by_energy = field.gradient(
            offsets, velocities, -(axis + tilt), 1 + gain
        )
        force = by_position / (2 * (1 + gain) + by_energy)
        tilt_rate = force - dot(force, axis) * (axis + tilt)
        tilt = reject(
            tilt[:, :1] + _accumulate(tilt_rate, widths * (1 + stretch)), axis
        )
        gain = (dot(tilt, tilt) - q) / (2 + gain)
        lag = gain + by_energy / 2
        previous, drift = drift, (tilt + by_momentum / 2 - axis * lag) / (1 + lag)

        if seen is not None:
            start = drift[:, :1]
            aim_error = reject(start, axis) / (1 + dot(start, axis)) - slope(
                seen[:, None]
            )
        elif finite:
            aim_error = reject(_accumulate(drift, widths)[:, -1:], axis) / length
        else:
            aim_error = tilt[:, -1:]
        # Rounding along the axis would grow with the length, and spoil the delay.
        aim_error = reject(aim_error, axis)
        tilt, drift = tilt - aim_error, drift - aim_error
        shift = _accumulate(drift, widths * (1 + stretch))

        far = axis + drift[:, -1:]
        if finite:
            time, end = length * (1 + stretch), shift[:, -1:]
            far = axis * time + end
            delay = -(dot(end, 2 * time * axis + end) / (norm(far) + time)).item()
            stretch = delay / length
        change, size = np.abs(drift - previous).max(), np.abs(drift).max()
        if change <= _TOLERANCE * size:
            ends = unit(axis + drift[:, [0, -1]]).T
            return Geodesic(ends[0], ends[1], unit(far)[:, 0], delay, False), offsets
        if not size < 1e3:
            break
    raise ValueError(_TOO_STRONG)
