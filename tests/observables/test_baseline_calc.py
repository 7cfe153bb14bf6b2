"""Delays against those of CALC 11, which data/baselines.md describes."""

import csv
from functools import cache
from importlib.resources import files

import astropy.units as u
import numpy as np
import pytest
from astropy.constants import G, c
from astropy.coordinates import (
    CartesianRepresentation,
    SkyCoord,
    get_body_barycentric_posvel,
)
from astropy.time import Time

import astropy_ppn as ppn

from ..helpers import DATA, unsplit_systems

DE421 = str(files("skyfield_data") / "data" / "de421.bsp")
C = c.value
PS = 1e-12 * C  # The terms below are lengths, in m.

with (DATA / "baselines.csv").open() as file:
    ROWS = list(csv.DictReader(file))
CLEAR = np.array([row["group"] == "clear" for row in ROWS])
TIME = Time([row["utc"] for row in ROWS])


def column(name):
    return np.array([float(row[name]) for row in ROWS])


def vectors(name):
    return np.array([column(f"{name}_{axis}") for axis in "xyz"])


SOURCES = SkyCoord(column("ra_rad"), column("dec_rad"), unit="rad")
K = SOURCES.cartesian.xyz.value
X1, X2, W2 = vectors("obsgeoloc1"), vectors("obsgeoloc2"), vectors("obsgeovel2") / C


@cache
def ours_less_calc(ephemeris=DE421):
    stations = (
        ppn.PPNApparent(
            obstime=TIME,
            obsgeoloc=CartesianRepresentation(vectors(f"obsgeoloc{i}") * u.m),
            obsgeovel=CartesianRepresentation(vectors(f"obsgeovel{i}") * u.m / u.s),
            ppn_model=ppn.Model(ephemeris=ephemeris),
        )
        for i in (1, 2)
    )
    return (ppn.baseline_delay(SOURCES, *stations).total.value - column("delay_s")) * C


@unsplit_systems
@pytest.mark.parametrize("ephemeris", [DE421, "de440"], ids=["de421", "de440"])
def test_delays_agree_with_calc(ephemeris):
    error = abs(ours_less_calc(ephemeris))
    assert error[CLEAR].max() < 0.2 * PS
    assert error[~CLEAR].max() < 5 * PS


def test_the_built_in_ephemeris_serves_away_from_jupiter_and_warns_near_it():
    with pytest.warns(ppn.EphemerisAccuracyWarning, match="for jupiter") as caught:
        error = abs(ours_less_calc("builtin"))
    assert len(caught) == 1
    away = CLEAR & [row["near"] != "jupiter" for row in ROWS]
    assert error[away].max() < 0.2 * PS


def dot(a, b):
    return (a * b).sum(axis=0)


def norm(a):
    return np.sqrt(dot(a, a))


def state(name, time=TIME):
    x, v = get_body_barycentric_posvel(name, time, ephemeris=DE421)
    return x.xyz.to_value(u.m), v.xyz.to_value(u.m / u.s) / C


class Passing:
    """The straight rays to both stations, relative to a body when they pass it."""

    def __init__(self, name):
        self.body = ppn.BODIES[name]
        self.mu = 2 * (self.body.gm / c**2).to_value(u.m)
        earth, v = state("earth")
        place = state(name)[0]
        self.potential = self.mu / 2 / norm(place - earth)
        for _ in range(3):
            ago = np.maximum(dot(K, place - earth - X1), 0)
            place, self.velocity = state(name, TIME - ago / C * u.s)
        self.ends = [earth + X1 - place, earth + X2 - v * dot(K, X2 - X1) - place]

    def difference(self, delay):
        """A function of the impact vector and of d = r + K.r, at station 2 less 1."""
        one, two = (delay(r - K * dot(K, r), norm(r) + dot(K, r)) for r in self.ends)
        return two - one

    def pole(self):
        body, centuries = self.body, (TIME.jyear - 2000) * u.yr
        ra, dec = (
            angle + (0 * u.deg if rate is None else rate * centuries)
            for angle, rate in [
                (body.pole_ra, body.pole_ra_rate),
                (body.pole_dec, body.pole_dec_rate),
            ]
        )
        return SkyCoord(ra, dec).cartesian.xyz.value.reshape(3, -1)

    def zonals(self, impact, d):
        """For a ray that passes the body, far from both of its ends."""
        body = self.body
        radius = body.radius if body.zonal_radius is None else body.zonal_radius
        z = dot(self.pole(), impact + 1j * np.cross(K, impact, axis=0))
        z *= radius.to_value(u.m) / dot(impact, impact)
        terms = (j / n * (z**n).real for n, j in body.zonals.items())
        return -2 * self.mu * sum(terms)

    def spin(self, impact, d):
        spin = (G * self.body.spin / c**3).to_value(u.m**2) * self.pole()
        return 4 * dot(spin, np.cross(impact, K, axis=0)) / dot(impact, impact)


def terms_that_calc_omits():
    """Each from its textbook formula, with none of the package's numerics."""
    sun, jupiter = both = Passing("sun"), Passing("jupiter")
    others = [
        Passing(name) for name in ("moon", "venus", "saturn", "uranus", "neptune")
    ]
    baseline, r = X2 - X1, sun.ends[0]

    def enhanced(body):
        return body.difference(lambda _, d: -(body.mu**2) / d)

    def first_order(body):
        return body.difference(lambda _, d: -body.mu * np.log(d))

    def plain(impact, d):
        return 15 / 16 * sun.mu**2 * np.pi / norm(impact)

    near_sun = np.array([row["near"] == "sun" for row in ROWS])
    linear = sun.mu**2 * dot(baseline, r / norm(r) + K) / (norm(r) + dot(K, r)) ** 2
    # Beyond the Sun, the ray lies further from it than the straight line does.
    bent = Passing("jupiter")
    bent.ends = [
        end + sun.mu * (r - K * dot(K, r)) / (norm(r) + dot(K, r)) for end in bent.ends
    ]
    # CALC moves the second station with the Earth's centre during the delay.
    turned = Passing("sun")
    turned.ends[1] -= W2 * dot(K, baseline)
    planets = sum(body.potential for body in (jupiter, *others))
    return {
        "the Sun's plain second order": near_sun * sun.difference(plain),
        "the Sun's enhanced term beyond linear": enhanced(sun) - linear,
        "the Sun's third order": sun.difference(lambda _, d: sun.mu**3 / d**2),
        "Jupiter's enhanced term": enhanced(jupiter),
        "zonals": sum(body.difference(body.zonals) for body in both),
        "spin": sum(body.difference(body.spin) for body in both),
        "motion": sum(dot(K, body.velocity) * first_order(body) for body in both),
        "the Sun's bending of the ray at Jupiter": (
            first_order(bent) - first_order(jupiter)
        ),
        "the second station's rotation": first_order(turned) - first_order(sun),
        "the planets' potential": 2 * planets * dot(K, baseline),
        "the potential in simultaneity": (
            -2 * sun.potential * dot(state("earth")[1], baseline)
        ),
    }


@unsplit_systems
def test_the_difference_from_calc_is_the_sum_of_the_terms_that_it_omits():
    unexplained = ours_less_calc() - sum(terms_that_calc_omits().values())
    assert abs(unexplained).max() < 0.03 * PS
