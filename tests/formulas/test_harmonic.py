"""Klioner & Zschocke's solution against SciPy's integration of their eq. (24)."""

from functools import cache

import astropy.units as u
import numpy as np
import pytest
from astropy.constants import c

from astropy_ppn.formulas import geodesic, harmonic, isotropic

from . import printed
from .common import (
    GR,
    PPN,
    TRACED,
    Flight,
    X,
    assert_falls_as,
    geodesic_equation,
    gm,
    plain,
)

MASS = 3.5e-4
IMPACT = np.array([0, 0.6, 0.8])
STRETCHES = {"past the body": (-3, 2), "inward": (-5, -1), "outward": (0.5, 2)}

theories = pytest.mark.parametrize("p", [GR, PPN, TRACED], ids=["gr", "ppn", "alpha"])
metrics = pytest.mark.parametrize("p", [GR, PPN], ids=["gr", "ppn"])
orders = pytest.mark.parametrize("order", [0, 1, 2])


@cache
def flight(m, p, stretch="past the body"):
    # Allow for the delay on the way in, so that the mass hardly moves the two points.
    times = np.add(STRETCHES[stretch], 30 * (1 + p.gamma) * m)
    return Flight(lambda t, x, v: printed.eq24(x, v, m, p), IMPACT, times)


def residuals(ray, m, order, p):
    start, end = ray.positions * u.m
    time = np.diff(ray.times)[0] * u.m / c
    speed = np.linalg.norm(ray.velocities[1])
    n = ray.velocities[1] / speed

    def call(function, *arguments):
        result = function(*arguments, gm(m), order, **p.all)
        return list(map(plain, result)) if isinstance(result, tuple) else plain(result)

    position, velocity = call(harmonic.propagate, start, X, time)
    return {
        "position": position - ray.positions[1],
        "velocity": velocity - ray.velocities[1],
        "backward": call(harmonic.propagate, end, X, -time)[0] - ray.positions[0],
        "speed": call(harmonic.light_speed, end, n) - speed,
        "sigma to n": call(harmonic.local_direction, end, X) - n,
        "outgoing": call(harmonic.outgoing_direction, start, X) - ray.outgoing,
        "total": call(harmonic.total_deflection, 1 * u.m) - ray.deflection,
        "delay": call(harmonic.time_delay, start, end) - ray.delay,
        "k to sigma": call(harmonic.incoming_direction, start, end) - X,
        "k to n": call(harmonic.arrival_direction, start, end) - n,
    }


@theories
@orders
@pytest.mark.parametrize("stretch", STRETCHES)
def test_residuals_fall_as_the_next_power_of_the_mass(p, order, stretch):
    found = {m: residuals(flight(m, p, stretch), m, order, p) for m in (MASS, MASS / 2)}
    for name in found[MASS]:
        assert_falls_as(order + 1, lambda m, name=name: found[m][name], MASS)


@theories
def test_impact_parameter_is_the_asymptotes_distance(p):
    def residual(m):
        start = flight(m, p).positions[1] * u.m
        return plain(harmonic.impact_parameter(start, X, gm(m), gamma=p.gamma)) - 1

    assert_falls_as(2, residual, MASS)


@orders
@metrics
def test_equation_of_motion_is_the_geodesic_equation_of_the_metric(p, order):
    x, n = np.array([0.3, -1.1, 0.7]), np.array([0.6, 0, 0.8])

    def residual(m):
        v = n * harmonic.light_speed(x * u.m, n, gm(m), **p.metric)
        found = harmonic.acceleration(x * u.m, v, gm(m), order, **p.metric)
        exact = geodesic_equation(lambda t, x: printed.eq4(x, m, p))
        return plain(found) - exact(0.0, x, plain(v))

    assert_falls_as(order + 1, residual, MASS)


@metrics
def test_harmonic_and_isotropic_agree_to_the_third_order(p):
    ends = np.array([[-3, 1, 0.5], [2, 0.7, 0.2]]) * u.m

    def harmonic_ends(m):
        return isotropic.to_harmonic(ends, gm(m), epsilon=p.epsilon)

    def light_times(m):
        moved = harmonic_ends(m)
        distances = [np.linalg.norm(b - a) for a, b in (moved, ends)]
        return (distances[0] - distances[1]).value + plain(
            harmonic.time_delay(*moved, gm(m), **p.metric)
            - isotropic.time_delay(*ends, gm(m), **p.metric)
        )

    def directions(m):
        n = -isotropic.direction_triples(*ends, gm(m), **p.metric).receiver.value
        # Carry a short step along the ray into harmonic coordinates.
        step = ends[1] + np.outer([-1e-3, 1e-3], n) * u.m
        before, after = isotropic.to_harmonic(step, gm(m), epsilon=p.epsilon).value
        found = harmonic.arrival_direction(*harmonic_ends(m), gm(m), **p.metric)
        return found.value - (after - before) / np.linalg.norm(after - before)

    assert_falls_as(3, light_times, 2e-3)
    assert_falls_as(3, directions, 2e-3)


@metrics
def test_the_tracer_agrees_with_scipy_up_to_the_metrics_third_order(p):
    def residual(m):
        ray = flight(m, p)
        found = geodesic.connect(*ray.positions * u.m, gm(m), **p.metric)
        n = ray.velocities / np.linalg.norm(ray.velocities, axis=1, keepdims=True)
        return np.r_[
            found.departure.value - n[0],
            found.arrival.value - n[1],
            plain(found.delay) - ray.delay,
        ]

    assert_falls_as(3, residual, MASS)
