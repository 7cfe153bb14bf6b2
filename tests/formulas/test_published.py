"""Figures from the literature."""

import astropy.units as u
import numpy as np
import pytest
from astropy.constants import GM_sun, R_sun, c
from astropy.coordinates import SkyCoord
from astropy.time import Time

import astropy_ppn as ppn
from astropy_ppn.formulas import geodesic, harmonic, isotropic, moving

from ..helpers import DE440, angle, stars, state
from .common import X

JUPITER = ppn.BODIES["jupiter"]


def test_second_order_bending_at_the_solar_limb():
    """15 pi / 4 (m / b)**2 is 10.9 uas."""
    first, second = (harmonic.total_deflection(R_sun, GM_sun, n) for n in (1, 2))
    assert abs(second - first - 10.9 * u.uas) < 0.05 * u.uas


def test_enhanced_term_at_jupiter():
    """Teyssandier (2010): 16.1 uas at the limb from 6 au, and negative."""
    observer = u.Quantity([6 * u.au, JUPITER.radius, 0 * u.m])
    first, second = (isotropic.deflection(observer, X, JUPITER.gm, n) for n in (1, 2))
    factor = harmonic.enhancement(observer - X * u.Mpc, observer, JUPITER.gm)
    for term in (second - first, factor * first):
        assert abs(term + 16.1 * u.uas) < 0.05 * u.uas


@pytest.mark.parametrize(
    ("name", "distance", "published"), [("jupiter", 6, 0.95), ("saturn", 11, 0.29)]
)
def test_enhanced_quadrupole_term(name, distance, published):
    """Abstract of arXiv:2201.06296, for the planets near their greatest distances."""
    planet, time = ppn.BODIES[name], Time("J2000", scale="tdb")
    place = state("earth", time)[0] * u.m - X * distance * u.au
    place[1] -= planet.radius
    still = ppn.TabulatedPosition(
        time + [-1, 1] * u.day, u.Quantity([place, place]), np.zeros((2, 3)) * c
    )

    def bending(mass, j2):
        body = ppn.Body(
            name,
            planet.gm * mass,
            planet.radius * 0.99,
            pole_ra=0 * u.deg,
            pole_dec=90 * u.deg,
            zonals={2: j2 * planet.zonals[2]},
            zonal_radius=planet.radius,
            position=still,
        )
        frame = ppn.PPNDeflected(obstime=time, ppn_model=DE440.replace(bodies=[body]))
        return angle(geodesic.shoot(stars(-X), frame).seen.cartesian.xyz, -X)

    # The part that is linear in J2 and quadratic in the mass.
    full, half = ((bending(m, 1) - bending(m, -1)) / 2 for m in (1, 0.5))
    assert abs(2 * full - 4 * half + published * u.uas) < 0.01 * u.uas


def test_jupiter_and_the_quasar_of_2002():
    """Fomalont & Kopeikin (2003): 1190 uas at 3.7 arcmin."""
    epoch = Time("2002-09-08 16:14", scale="tdb")
    quasar = SkyCoord("08h42m05.09417444s +18d35m40.9905059s").cartesian.xyz

    def worldline(times):
        x, v = state("jupiter", epoch + times)
        return x.T * u.m, v.T * u.m / u.s

    earth = state("earth", epoch)[0] * u.m
    retarded = moving.retarded_time(earth, 0 * u.s, worldline)
    observer = earth - worldline(retarded)[0]
    assert abs(angle(-observer, quasar) - 3.7 * u.arcmin) < 0.05 * u.arcmin
    bending = isotropic.deflection(observer, -quasar, JUPITER.gm)
    assert abs(bending - 1190 * u.uas) < 5 * u.uas

    # Their retardation term is 51 uas, measured as 0.98 +- 0.19 of that. This gives 47.
    retarded, present = (
        harmonic.local_direction(x, -quasar, JUPITER.gm)
        for x in (observer, earth - worldline(0 * u.s)[0])
    )
    assert abs(angle(retarded, present) / (51 * u.uas) - 0.98) < 0.19


def test_the_predictions_for_sobral():
    """Dyson, Eddington & Davidson (1920), with the stars' Hipparcos-2 places."""
    ra = [64.90286, 66.82270, 66.57665, 65.88482, 66.34208, 67.00301, 66.35394]
    dec = [21.77359, 22.99637, 22.81369, 20.98213, 22.29398, 21.62001, 22.20011]
    predicted = [0.32, 0.33, 0.40, 0.53, 0.75, 0.85, 0.88] * u.arcsec
    time = Time("1919-05-29 12:01:21", scale="tdb")
    observer = (state("earth", time)[0] - state("sun", time)[0]) * u.m
    toward = SkyCoord(ra, dec, unit="deg").cartesian.xyz.T
    bending = isotropic.deflection(observer, -toward, GM_sun)
    assert np.all(abs(bending - predicted) < 0.01 * u.arcsec)
