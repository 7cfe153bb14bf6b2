"""The isotropic results against the exact ray, integrated with mpmath."""

from functools import cache

import astropy.units as u
import mpmath as mp
import numpy as np
import pytest
from astropy.constants import GM_sun, R_sun, c

from astropy_ppn.formulas import geodesic, isotropic

from ..helpers import NAS, angle
from .common import PPN, X, assert_falls_as, gm, plain
from .exact import ExactRay, schwarzschild
from .printed import exactly, size

OTHER = {**PPN.metric, "higher_beta": [3, -2, 0.5], "higher_gamma": [-1, 4, 2, -3]}
ENDS = {
    "pericentre": ((-3, 1, 0), (2, 1, 0)),
    "no pericentre": ((1, 1, 0), (4, 1, 0)),
    "ends at the pericentre": ((-3, 1, 0), (0, 1, 0)),
}


def other_index(a):
    """`OTHER`, written out from Teyssandier & Linet's series for the metric."""
    time = ((1 - a / 2) / (1 + a / 2)) ** 2
    time += 2 * 0.375 * a**2 - 1.5 * 2 * a**3 - 3 * a**4 + 0.625 * 0.5 * a**5
    space = 1 + 1.25 * a + 1.5 * 2.25 * a**2 - a**3 / 2 + a**4 / 4 + 2 * a**5 - 3 * a**6
    return space / time


METRICS = {"gr": ({}, schwarzschild), "other": (OTHER, other_index)}
metrics = pytest.mark.parametrize("metric", METRICS)
paths = pytest.mark.parametrize("path", ENDS)


@cache
def exact(ends, m, metric="gr"):
    """Its delay, impact parameter and triples as floats, and the ray itself."""
    with mp.workdps(50):
        ray = ExactRay(*map(exactly, ends), mp.mpf(m), METRICS[metric][1])
        return float(ray.delay), float(ray.b), ray.triples.astype(float)


def residuals(ends, m, metric, order):
    arguments, keywords = (*ends * u.m, gm(m), order), METRICS[metric][0]
    functions = (
        isotropic.time_delay,
        isotropic.impact_parameter,
        isotropic.direction_triples,
    )
    found = (plain(u.Quantity(f(*arguments, **keywords))) for f in functions)
    return [a - b for a, b in zip(found, exact(ends, m, metric), strict=True)]


@metrics
@paths
@pytest.mark.parametrize("order", range(5))
def test_residuals_fall_as_the_next_power_of_the_mass(path, metric, order):
    # Small enough for one power to lead, and large enough to show in float64.
    mass = 8e-3 if order == 4 else 2e-3 if order == 3 else 5e-4
    for i in range(3):
        assert_falls_as(
            order + 1, lambda m, i=i: residuals(ENDS[path], m, metric, order)[i], mass
        )


@metrics
@paths
def test_the_series_converge_on_the_exact_ray(path, metric):
    # In a field so strong that the twelfth order still shows in float64.
    m = 0.025 if path == "pericentre" else 0.06
    errors = np.array(
        [
            [np.linalg.norm(r) for r in residuals(ENDS[path], m, metric, order)]
            for order in (0, 3, 6, 9, 12)
        ]
    )
    assert np.all(errors[1:] < np.maximum(errors[:-1] / 10, 1e-15))
    assert np.all(errors[-1] < 1e-7 * errors[0])


def taylor_coefficients(ends, radius, index):
    """Of the exact delay and ``b / r_c``, by Cauchy's formula on complex masses."""
    with mp.workdps(60):
        masses = [radius * mp.expjpi(mp.mpf(2 * k + 1) / 14) for k in range(7)]
        rays = [ExactRay(*map(exactly, ends), m, index) for m in masses]
        values = np.array([[ray.delay, ray.b / ray.rc - 1] for ray in rays])
        sums = np.array([[m**-n / 7 for m in masses] for n in range(1, 13)]) @ values
        return sums.astype(complex).real.T, float(rays[0].rc)


LIMB = R_sun.value
SERIES = {
    **{name: (ends, 0.004) for name, ends in ENDS.items()},
    "grazing": (((-1.1e12, LIMB, 0), (1.5e11, LIMB, 0)), 1e4),
    "1 Gpc": (((-3.1e25, LIMB, 0), (1.5e11, LIMB, 0)), 1e4),
    "opposition": (((8e11, 1e7, 0), (1.5e11, 1e7, 0)), 2e9),
}


@metrics
@pytest.mark.parametrize("path", SERIES)
def test_every_order_is_a_taylor_coefficient_of_the_exact_ray(path, metric):
    (ends, radius), (keywords, index) = SERIES[path], METRICS[metric]
    (delay, ratio), miss = taylor_coefficients(ends, radius, index)
    powers = np.arange(1, 13)
    m = 10 * radius  # So strong a field that the last terms show beside the first.
    q = isotropic.impact_coefficients(*ends * u.m, 12, **keywords)
    terms = q.value * (m / miss) ** powers
    np.testing.assert_allclose(terms, ratio * float(m) ** powers, 1e-12, atol=1e-18)

    sums = [isotropic.time_delay(*ends * u.m, gm(m), n, **keywords) for n in range(13)]
    expected = np.cumsum(delay * float(m) ** powers)
    np.testing.assert_allclose(plain(u.Quantity(sums[1:])), expected, rtol=1e-14)


@metrics
@paths
@pytest.mark.parametrize("order", [1, 2])
def test_triples_in_terms_of_the_impact_parameter(path, metric, order):
    def residual(m):
        found = isotropic.direction_triples(
            *ENDS[path] * u.m, gm(m), order, expansion="impact", **METRICS[metric][0]
        )
        return u.Quantity(found).value - exact(ENDS[path], m, metric)[2]

    assert_falls_as(order + 1, residual, 5e-4)


@metrics
@pytest.mark.parametrize("expansion", ["chord", "impact"])
@pytest.mark.parametrize("order", [1, 2])
def test_deflection_of_a_source_at_infinity(metric, expansion, order):
    ends = (-1e12, 1, 0), (2, 1, 0)
    keywords = PPN.metric if metric == "other" else {}

    def residual(m):
        found = isotropic.deflection(
            ends[1] * u.m, X, gm(m), order, expansion=expansion, **keywords
        )
        return (found - angle(exact(ends, m, metric)[2][1], -X)).to_value(u.rad)

    assert_falls_as(order + 1, residual, 2e-4)


@metrics
@paths
def test_the_frames_forms_are_of_the_second_order(path, metric):
    emitter, receiver = ENDS[path] * u.m
    distance = np.linalg.norm(emitter - receiver)
    keywords = PPN.metric if metric == "other" else {}

    def direction(m):
        seen = exact(ENDS[path], m, metric)[2][1]
        return (
            isotropic.source_direction(receiver, seen, gm(m), distance, **keywords) + X
        )

    def delay(m):
        found = isotropic.resummed_time_delay(emitter, receiver, gm(m), **keywords)
        return plain(found) - exact(ENDS[path], m, metric)[0]

    assert_falls_as(3, direction, 5e-4)
    assert_falls_as(3, delay, 5e-4)


@pytest.mark.parametrize("distance", [1, 40, 300] * u.au, ids=str)
def test_the_frames_forms_and_the_tracer_have_no_enhanced_error(distance):
    """At the Sun's limb; from 300 au the series in the miss distance diverges."""
    ends = (-3e25, R_sun.value, 0), (distance.to_value(u.m), R_sun.value, 0)
    delay, _, triples = exact(ends, (GM_sun / c**2).value)
    source = isotropic.source_direction(ends[1] * u.m, triples[1], GM_sun)
    assert angle(source, -X) < 0.2 * NAS
    found = isotropic.resummed_time_delay(*ends * u.m, GM_sun)
    assert abs(found - delay * u.m / c) < 0.01 * u.ps

    ray = geodesic.connect(*ends * u.m, GM_sun, coordinates="isotropic")
    assert angle(ray.arrival, -triples[1]) < 0.01 * NAS
    assert abs(ray.delay - delay * u.m / c) < 0.001 * u.ps


@paths
def test_the_tracer_is_exact_in_a_strong_field(path):
    ends, m = ENDS[path], 0.025
    delay, _, triples = exact(ends, m)
    ray = geodesic.connect(*ends * u.m, gm(m), coordinates="isotropic")
    assert angle(np.transpose(ray[:2]), -triples.T).max() < 10 * NAS  # Of 0.1 rad.
    assert plain(ray.delay) == pytest.approx(delay, rel=1e-12)

    moved = isotropic.to_harmonic(ends * u.m, gm(m))
    longer = np.linalg.norm(np.diff(moved.value, axis=0)) - (ends[1][0] - ends[0][0])
    found = geodesic.connect(*moved, gm(m)).delay
    assert plain(found) + longer == pytest.approx(delay, rel=1e-12)


@metrics
@pytest.mark.parametrize("order", range(4))
def test_angular_separation(metric, order):
    first, receiver = ENDS["pericentre"]
    second = (-1, -1.5, 2)

    def residual(m):
        a, b = (exact((x, receiver), m, metric)[2][1] for x in (first, second))
        found = isotropic.angular_separation(
            *(first, second, receiver) * u.m, gm(m), order, **METRICS[metric][0]
        )
        return (found - angle(a, b)).to_value(u.rad)

    assert_falls_as(order + 1, residual, 2e-3)


@cache
def exact_shift(m, velocities):
    """The ratio of two proper intervals, by differencing the exact light time."""
    with mp.workdps(30):
        x, v = ([exactly(a) for a in pair] for pair in (ENDS["pericentre"], velocities))
        m, step = mp.mpf(m), mp.mpf("1e-9")

        def time_rate(end):
            def light_time(sign):
                moved = [x[i] + v[i] * (sign * step * (i == end)) for i in (0, 1)]
                return ExactRay(*moved, m).delay + size(moved[1] - moved[0])

            return (light_time(1) - light_time(-1)) / (2 * step)

        def clock(end):
            a = m / size(x[end]) / 2
            return mp.sqrt(((1 - a) / (1 + a)) ** 2 - (1 + a) ** 4 * (v[end] @ v[end]))

        emitted_per_received = (1 - time_rate(1)) / (1 + time_rate(0))
        return float(emitted_per_received * clock(0) / clock(1) - 1)


@pytest.mark.parametrize("order", range(5))
def test_frequency_shift_is_the_rate_of_the_light_time(order):
    velocities = (0.1, -0.3, 0.2), (-0.25, 0.15, 0.1)

    def residual(m):
        found = isotropic.frequency_shift(
            *ENDS["pericentre"] * u.m, *velocities * c, gm(m), order
        )
        return found - exact_shift(m, velocities)

    assert_falls_as(order + 1, residual, 2e-3)


@pytest.mark.parametrize("epsilon", [1, 2.25, -3])
def test_the_conversions_undo_each_other(epsilon):
    x = [3, -4, 12] * u.m
    there = isotropic.to_harmonic(x, gm(2), epsilon=epsilon)
    assert u.allclose(np.linalg.norm(there), (13 + epsilon / 13) * u.m, rtol=1e-15)
    back = isotropic.from_harmonic(there, gm(2), epsilon=epsilon)
    assert u.allclose(back, x, rtol=1e-15)


def test_many_rays_give_what_each_gives_alone():
    emitters = np.random.default_rng(1).normal(size=(1100, 3)) * u.au
    rest = [0.3, 0.1, 0] * u.au, GM_sun, 5
    delays = isotropic.time_delay(emitters, *rest)
    for i in (0, 511, 512, 1099):
        assert abs(delays[i] - isotropic.time_delay(emitters[i], *rest)) < 1e-18 * u.s
