"""Each function in float64 against the papers' printed equations in mpmath.

Along the axes, each component of a result must keep its own digits, however small.
Turned to a general orientation, a vector can only keep those of its length.
"""

from typing import NamedTuple

import astropy.units as u
import mpmath as mp
import numpy as np
import pytest
from astropy.constants import GM_sun, R_sun, au, c, pc
from scipy.spatial.transform import Rotation

from astropy_ppn.formulas import harmonic, isotropic, moving

from . import printed
from .common import GR, PPN, TRACED, plain
from .printed import Ends, delta, exactly, size

AU, LIMB, GPC = au.value, R_sun.value, 1e9 * pc.value
# Each ray goes along x: the emitter's x, the receiver's x, and their common y.
RAYS = {
    "grazing": (-7 * AU, AU, LIMB),
    "opposition": (-5 * AU, -AU, 1e3),
    "radial in": (-5 * AU, -AU, 0),
    "radial out": (LIMB, AU, 0),
    "1 Gpc, grazing": (-GPC, AU, LIMB),
    "1 Gpc, opposition": (-GPC, -AU, 1e3),
    "to 1 Gpc": (-AU, GPC, 2 * LIMB),
    "short": (-AU, 1e8 - AU, AU),
}
TURNED = Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix()
WITH_A_PAST = ["grazing", "opposition", "radial in", "1 Gpc, grazing", "short"]
VELOCITIES = np.array([[1e-5, 3e-5, -2e-5], [-9e-5, 4e-5, 1e-5]])


class Case(NamedTuple):
    """The same input as Quantities, and for mpmath."""

    aligned: bool
    ends: u.Quantity
    direction: np.ndarray
    x0: np.ndarray
    x: np.ndarray
    sigma: np.ndarray
    m: mp.mpf

    def check(self, found, expected):
        found, expected = plain(found), np.array(expected, float)
        length = np.linalg.norm(expected)
        # The rounding of a position of 1 au is 4e-14 of a grazing ray's miss distance.
        if self.aligned:
            assert np.all(
                abs(found - expected) <= 1e-13 * abs(expected) + 1e-28 * length
            )
        else:
            share = 1e-15 if np.shape(expected) == (3,) else 1e-13
            assert np.linalg.norm(found - expected) <= share * length

    def check_length(self, found, expected):
        """For what vanishes on a radial ray, and so has the rounding of a position."""
        floor = (
            1e-19
            if self.aligned
            else 1e-15 * float(size(min(self.x0, self.x, key=size)))
        )
        assert plain(found) == pytest.approx(float(expected), rel=1e-13, abs=floor)


@pytest.fixture(params=[True, False], ids=["aligned", "turned"])
def case(request, ray):
    start, end, miss = RAYS[ray]
    axes = np.eye(3) if request.param else TURNED
    ends = np.array([[start, miss, 0], [end, miss, 0]]) @ axes
    # The printed equations lose up to 130 digits, and need a radial ray nudged.
    with mp.workdps(220):
        x0, x = (
            exactly(point) + exactly([0, 1e-20 * (miss == 0), 0]) for point in ends
        )
        sigma = exactly(axes[0]) / size(exactly(axes[0]))
        m = mp.mpf(GM_sun.value) / mp.mpf(c.value) ** 2
        yield Case(request.param, ends * u.m, axes[0], x0, x, sigma, m)


every_ray = pytest.mark.parametrize("ray", RAYS)
rays_with_a_past = pytest.mark.parametrize("ray", WITH_A_PAST)


def unit(vector):
    return vector / size(vector)


@every_ray
def test_the_field(case):
    x, n, m = case.ends[0], case.direction, case.m
    h = harmonic.metric_perturbation(x, GM_sun, **PPN.metric)
    case.check(h, printed.eq4(case.x0, m, PPN))
    speed = harmonic.light_speed(x, n, GM_sun, **PPN.metric)
    case.check(speed, printed.eq18(case.x0, case.sigma, m, PPN))
    pull = harmonic.acceleration(x, n * c, GM_sun, **TRACED.all)
    case.check(pull, printed.eq24(case.x0, case.sigma, m, TRACED))

    v, a = VELOCITIES[0], np.array([2e-21, -1e-21, 3e-21])
    h = moving.metric_perturbation(x, v * c, a * c**2 / u.m, GM_sun)
    case.check(h, printed.eq_c17(case.x0, exactly(v), exactly(a), m))

    stretch = 1 + PPN.epsilon * m**2 / (4 * case.x0 @ case.x0)
    case.check(isotropic.to_harmonic(x, GM_sun, epsilon=PPN.epsilon), case.x0 * stretch)
    case.check(
        isotropic.from_harmonic(x, GM_sun, epsilon=PPN.epsilon), case.x0 / stretch
    )


@every_ray
def test_harmonic_boundary_problem(case):
    arguments, exact = (*case.ends, GM_sun), (case.x0, case.x, case.m, TRACED)
    case.check(harmonic.time_delay(*arguments, **TRACED.all), printed.eq50(*exact))
    case.check(harmonic.enhancement(*arguments, gamma=PPN.gamma), printed.eq57(*exact))
    n = harmonic.arrival_direction(*arguments, **TRACED.all)
    case.check(n, unit(printed.eq56(*exact)))


@rays_with_a_past
def test_harmonic_rays_from_infinity(case):
    sigma = harmonic.incoming_direction(*case.ends, GM_sun, **TRACED.all)
    case.check(sigma, unit(printed.eq51(case.x0, case.x, case.m, TRACED)))
    arguments = case.ends[1], case.direction, GM_sun
    exact = case.x, case.sigma, case.m, TRACED
    n = harmonic.local_direction(*arguments, **TRACED.all)
    case.check(n, unit(printed.eq53(*exact)))
    b = harmonic.impact_parameter(*arguments, gamma=PPN.gamma)
    case.check_length(b, printed.eq43(*exact))


@rays_with_a_past
def test_initial_value_problem(case):
    """Back from the receiver, as no float64 time leads from 1 Gpc to a limb."""
    time = -np.linalg.norm(case.ends[1] - case.ends[0]) / c
    photon = harmonic.propagate(
        case.ends[1], case.direction, time, GM_sun, **TRACED.all
    )
    t = mp.mpf(time.value) * c.value
    expected = printed.eq30_31(case.x, case.sigma, t, case.m, TRACED)
    for found, exact in zip(photon, expected, strict=True):
        case.check(found, exact)


@pytest.mark.parametrize("ray", ["grazing", "1 Gpc, grazing"])
def test_total_deflection(case):
    end = 0 if case.aligned else 1  # Only along an axis can 1 Gpc resolve the limb.
    nu = harmonic.outgoing_direction(
        case.ends[end], case.direction, GM_sun, **TRACED.all
    )
    point = (case.x0, case.x)[end]
    case.check(nu, unit(printed.eq40(point, case.sigma, case.m, TRACED)))
    angle = harmonic.total_deflection(R_sun, GM_sun, **TRACED.all)
    case.check(angle, printed.eq44(LIMB, case.m, TRACED))


@every_ray
def test_isotropic_time_and_impact_parameter(case):
    arguments, ends, m = (*case.ends, GM_sun), Ends(case.x0, case.x), case.m
    case.check(isotropic.time_delay(*arguments, **PPN.metric), ends.eq5(m, PPN))
    third = ends.eq5(m, GR) + ends.third_order_schwarzschild(m)
    case.check(isotropic.time_delay(*arguments, 3), third)
    b = isotropic.impact_parameter(*arguments, **PPN.metric)
    case.check_length(b, ends.b(m, PPN))


@pytest.mark.parametrize("ray", ["opposition", "radial in", "radial out", "short"])
def test_delays_beyond_the_third_order_add_nothing_far_from_conjunction(case):
    ends = Ends(case.x0, case.x)
    third = ends.eq5(case.m, GR) + ends.third_order_schwarzschild(case.m)
    for order in (4, 12):
        case.check(isotropic.time_delay(*case.ends, GM_sun, order), third)
    resummed = isotropic.resummed_time_delay(*case.ends, GM_sun)
    assert abs(plain(resummed) - third) * u.m / c < 1e-4 * u.ps  # Its third order.


@every_ray
@pytest.mark.parametrize("expansion", ["chord", "impact"])
def test_triples(case, expansion):
    found = isotropic.direction_triples(
        *case.ends, GM_sun, expansion=expansion, **PPN.metric
    )
    equation = Ends.eq10 if expansion == "chord" else Ends.eq15
    case.check(found.receiver, equation(Ends(case.x0, case.x), case.m, PPN))
    case.check(found.emitter, -equation(Ends(case.x, case.x0), case.m, PPN))


@rays_with_a_past
def test_deflection(case):
    def check(expansion, expected):
        found = isotropic.deflection(
            case.ends[1], case.direction, GM_sun, expansion=expansion, **PPN.metric
        )
        floor = 1e-38 if case.aligned else 1e-23  # 1e-15 of m / r.
        assert found.value == pytest.approx(float(expected), rel=1e-13, abs=floor)

    phi = delta(case.sigma, case.x)
    check("chord", printed.eq23(phi, size(case.x), case.m, PPN))
    b = Ends(case.x - case.sigma * 1e40, case.x).b(case.m, PPN)
    check("impact", printed.eq21(phi, b, case.m, PPN))


@rays_with_a_past
def test_source_direction(case):
    """Eq. (21), with the impact parameter that belongs to the seen direction."""
    found = isotropic.source_direction(case.ends[1], -case.direction, GM_sun)
    seen, r = delta(case.sigma, case.x), size(case.x)
    b = r * mp.sin(seen) * (1 + case.m / (2 * r)) ** 3 / (1 - case.m / (2 * r))
    bend = 0
    for _ in range(5):
        bend = printed.eq21(seen - bend, b, case.m, GR)
    outward = unit(case.x - case.sigma * (case.sigma @ case.x))
    expected = -case.sigma * mp.cos(bend) - outward * mp.sin(bend)
    # The two forms differ in the plain third order.
    assert size(plain(found) - expected) < 1e-15


@every_ray
def test_frequency_shift_and_separation(case):
    m, (v0, v) = case.m, map(exactly, VELOCITIES)
    arriving = Ends(case.x0, case.x).eq10(m, PPN)
    leaving = -Ends(case.x, case.x0).eq10(m, PPN)

    def clock(x, v):
        a = m / size(x)
        space = 1 + 2 * PPN.gamma * a + 1.5 * PPN.epsilon * a**2
        return mp.sqrt(1 - 2 * a + 2 * PPN.beta * a**2 - space * (v @ v))

    ratio = (
        (1 + arriving @ v) / (1 + leaving @ v0) * clock(case.x0, v0) / clock(case.x, v)
    )
    shift = isotropic.frequency_shift(*case.ends, *VELOCITIES * c, GM_sun, **PPN.metric)
    case.check(shift, ratio - 1)

    other = np.array([1, 2, 3]) * GPC
    found = isotropic.angular_separation(other * u.m, *case.ends, GM_sun, **PPN.metric)
    case.check(found, delta(arriving, Ends(exactly(other), case.x).eq10(m, PPN)))


def boost(t, x, v):
    factor = 1 / mp.sqrt(1 - v @ v)
    return factor * (t - v @ x), x + v * ((factor - 1) * (v @ x) / (v @ v) - factor * t)


def gliding(case):
    """A velocity that keeps the geometry, and the worldline that has it."""
    velocity = 4e-5 * case.direction

    def worldline(times):
        return np.outer(times, velocity) * c, velocity * c

    return exactly(velocity * c.value) / c.value, worldline


@pytest.mark.parametrize(
    "ray", [name for name in RAYS if name not in ("to 1 Gpc", "short")]
)
def test_moving_delay(case):
    """Eq. (50) between the events as the body's rest frame has them."""
    v, worldline = gliding(case)
    t = distance = size(case.x - case.x0)
    end_time, end = boost(0, case.x, v)
    for _ in range(6):
        start_time, start = boost(-t, case.x0, v)
        needed = size(end - start) + printed.eq50(start, end, case.m, PPN)
        t += needed - (end_time - start_time)
    found = moving.time_delay(*case.ends, 0 * u.s, worldline, GM_sun, **PPN.metric)
    case.check(found, t - distance)


@rays_with_a_past
def test_moving_photon(case):
    """Eqs. (30) and (31) in the body's rest frame."""
    v, worldline = gliding(case)
    start_time, start = boost(0, case.x, v)
    sigma = unit(boost(1, case.sigma, v)[1])
    time = -np.linalg.norm(case.ends[1] - case.ends[0]) / c
    wanted = own = mp.mpf(time.value) * c.value
    for _ in range(8):
        x, w = printed.eq30_31(start, sigma, own, case.m, PPN)
        reached, x = boost(start_time + own, x, -v)
        own += wanted - reached
    rate, w = boost(1, w, -v)
    arguments = case.ends[1], case.direction, 0 * u.s
    photon = moving.propagate(*arguments, time, worldline, GM_sun, **PPN.metric)
    case.check(photon.position, x)
    case.check(photon.velocity, w / rate)


@pytest.mark.parametrize("ray", ["grazing"])
def test_moving_total_deflection(case):
    """Eq. (40) in the body's rest frame."""
    v, worldline = gliding(case)
    sigma = unit(boost(1, case.sigma, v)[1])
    nu = printed.eq40(boost(0, case.x, v)[1], sigma, case.m, PPN)
    arguments = case.ends[1], case.direction, 0 * u.s, worldline, GM_sun
    found = moving.total_deflection(*arguments, **PPN.metric)
    case.check(found, delta(case.sigma, boost(1, nu, -v)[1]))
