"""The boosted solution against SciPy's integration of a moving body's metric."""

from functools import cache

import astropy.units as u
import mpmath as mp
import numpy as np
import pytest
from astropy.constants import GM_jup, R_jup, au, c
from astropy.coordinates import CartesianDifferential, CartesianRepresentation

from astropy_ppn.formulas import moving

from ..helpers import NAS
from . import printed
from .common import GR, PPN, Flight, X, assert_falls_as, geodesic_equation, gm, plain

FAST = np.array([0.2, -0.25, 0.1])


def uniform(velocity, time=0.0, position=0.0):
    def worldline(times):
        return (position + np.outer(plain(times) - time, velocity)) * u.m, velocity * c

    return worldline


def boosted_metric(m, p):
    """Klioner & Zschocke's eq. (4), for a body that moves at `FAST`."""
    factor = 1 / np.sqrt(1 - FAST @ FAST)
    boost = np.diag([factor, 1, 1, 1])
    boost[0, 1:] = boost[1:, 0] = -factor * FAST
    boost[1:, 1:] += (factor - 1) * np.outer(FAST, FAST) / (FAST @ FAST)
    return lambda t, x: boost @ printed.eq4((boost @ np.r_[t, x])[1:], m, p) @ boost


@cache
def fast_flight(m, p):
    equation = geodesic_equation(boosted_metric(m, p))
    return Flight(equation, np.array([0, 0.6, 0.8]), (-3, 2))


def residuals(ray, worldline, *arguments, **keywords):
    """In the position, the velocity, the total deflection and the delay."""
    (start, end), times = ray.positions * u.m, ray.times * u.m / c
    arguments = worldline, *arguments
    photon = moving.propagate(start, X, *times, *arguments, **keywords)
    total = moving.total_deflection(start, X, times[0], *arguments, **keywords)
    return (
        plain(photon.position) - ray.positions[1],
        plain(photon.velocity) - ray.velocities[1],
        plain(total) - ray.deflection,
        plain(moving.time_delay(start, end, times[1], *arguments, **keywords))
        - ray.delay,
    )


@pytest.mark.parametrize("p", [GR, PPN], ids=["gr", "ppn"])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_at_a_third_of_c_residuals_fall_as_the_next_power_of_the_mass(p, order):
    found = {
        m: residuals(fast_flight(m, p), uniform(FAST), gm(m), order, **p.metric)
        for m in (2e-4, 1e-4)
    }
    for i in range(4):
        assert_falls_as(order + 1, lambda m, i=i: found[m][i], 2e-4)


def test_a_photon_goes_back_to_where_it_came_from():
    def residual(m):
        ray = fast_flight(m, GR)
        times = ray.times[::-1] * u.m / c
        photon = moving.propagate(
            ray.positions[1] * u.m, X, *times, uniform(FAST), gm(m)
        )
        return plain(photon.position) - ray.positions[0]

    assert_falls_as(3, residual, 2e-4)


def swerve(t):
    """A body that turns by 60 km/s in a day: 4000 times Jupiter's acceleration."""
    drift, turn, duration = np.array([4e-5, 0, 2e-5]), np.array([3e-5, 1e-4, 0]), 1e13
    root = np.sqrt(t * t + duration**2)
    return (
        drift * t + turn * t * t / (root + duration),
        drift + turn * t / root,
        turn * duration**2 / root**3,
    )


def swerving(times):
    x, v, _ = swerve(plain(times)[:, None])
    return x * u.m, v * c


def test_an_accelerated_jupiter():
    m = (GM_jup / c**2).value

    def metric(t, x):
        position, velocity, acceleration = swerve(t)
        return printed.eq_c17(x - position, velocity, acceleration, m)

    # This near, the enhanced third order that the series lacks is under 0.03 nas.
    times = -au.value / 4, au.value / 4
    ray = Flight(geodesic_equation(metric), np.array([0, R_jup.value, 0]), times)
    position, velocity, total, delay = residuals(ray, swerving, GM_jup)
    assert np.linalg.norm(position) * u.m < 0.1 * u.mm
    assert np.linalg.norm(velocity) * u.rad < 0.1 * NAS
    assert abs(total) * u.rad < 0.1 * NAS
    assert abs(delay) * u.m / c < 0.1 * u.ps

    # The state at the reception, in place of the retarded one, is far off.
    position, velocity, _ = swerve(times[1])
    wrong = residuals(ray, uniform(velocity, times[1], position), GM_jup)
    assert np.linalg.norm(wrong[1]) * u.rad > 300 * NAS


@pytest.mark.parametrize("distance", [1e5, 1e9, 1e13, 3e25])
def test_retarded_time_is_on_the_light_cone(distance):
    """Against mpmath's root of Zschocke's eq. (B1)."""
    x, now = np.array([0.6, 0, -0.8]) * distance, 2e8
    with mp.workdps(50):

        def gap(t):
            return now - t - printed.size(printed.exactly(x) - swerve(t)[0])

        expected = float(mp.findroot(gap, (now, now - distance)))
    found = moving.retarded_time(x * u.m, now * u.m / c, swerving)
    assert plain(found) == pytest.approx(expected, rel=1e-15)


def test_metric_is_the_boosted_one_up_to_the_third_power_of_the_speed():
    x, m = np.array([0.3, -1.1, 0.7]), 1e-9

    def residual(speed):
        # The Lienard-Wiechert form, eq. (C1), at the same time as the body.
        v = FAST * speed
        factor = 1 / np.sqrt(1 - v @ v)
        r = np.sqrt(x @ x + (factor * (x @ v)) ** 2)
        four = factor * np.r_[-1, v]
        exact = 4 * m / r * (np.outer(four, four) + np.diag([-1, 1, 1, 1]) / 2)
        still = [0, 0, 0] * u.m / u.s**2
        return moving.metric_perturbation(x * u.m, v * c, still, gm(m)) - exact

    assert_falls_as(3, residual, 0.1)


def test_a_worldline_may_give_representations_and_sees_no_undefined_time():
    def worldline(times):
        assert np.isfinite(times).all()
        x, v = swerving(times)
        return CartesianRepresentation(x.T), CartesianDifferential(v.T)

    x = [[1, 0, 0], [np.nan, 0, 0]] * u.au
    found = moving.retarded_time(x, 0 * u.s, worldline)
    assert found[0] == moving.retarded_time(x[0], 0 * u.s, swerving)
    assert np.isnan(found[1])


REST = [0, 0, 0] * u.m / u.s


@pytest.mark.parametrize(
    ("worldline", "error", "message"),
    [
        ([1, 0, 0] * u.au, TypeError, "must be a function"),
        (lambda t: [1, 0, 0] * u.au, TypeError, "must return a pair"),
        (lambda t: ([1, 0, 0], REST), u.UnitTypeError, "worldline_position needs"),
        (lambda t: ([1, 0, 0] * u.au, 2 * X * c), ValueError, "slower than light"),
        (lambda t: (np.ones((2, 3)) * u.au, REST), ValueError, "one state for each"),
        (lambda t: (X * (2 * t * c - 1 * u.au), REST), ValueError, "not converge"),
    ],
)
def test_a_bad_worldline_is_named(worldline, error, message):
    with pytest.raises(error, match=message):
        moving.retarded_time([2, 0, 0] * u.au, 0 * u.s, worldline)
