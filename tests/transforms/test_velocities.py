"""Proper motions and radial velocities, both ways."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import CartesianDifferential, CartesianRepresentation, SkyCoord
from astropy.utils.masked import Masked
from hypothesis import given, settings

import astropy_ppn as ppn

from ..helpers import (
    DE440,
    EPOCH,
    FRAMES,
    NAS,
    SITE,
    beside,
    direction,
    random_stars,
    separation,
    stars,
    state,
    unsplit_systems,
)
from ..strategies import distant_bodies, epochs, seeds

MAS_YR, KM_S = u.mas / u.yr, u.km / u.s
FRAME = ppn.PPNApparent(obstime=EPOCH, ppn_model=DE440)


def moving(sky, seed=0, parts=("distance", "pm", "radial_velocity")):
    random = np.random.default_rng(seed)
    extra = {
        "distance": 10 ** random.uniform(0, 3, sky.shape) * u.pc,
        "pm_ra_cosdec": random.normal(0, 100, sky.shape) * MAS_YR,
        "pm_dec": random.normal(0, 100, sky.shape) * MAS_YR,
        "radial_velocity": random.normal(0, 50, sky.shape) * KM_S,
    }
    extra = {key: value for key, value in extra.items() if key.startswith(parts)}
    return SkyCoord(sky.ra, sky.dec, **extra)


def assert_returns(source, frame, pm=True, rv=True):
    back = source.transform_to(frame).icrs
    assert separation(back, source).max() < 2 * NAS
    if pm:
        assert abs(back.pm_ra_cosdec - source.pm_ra_cosdec).max() < 1 * u.uas / u.yr
        assert abs(back.pm_dec - source.pm_dec).max() < 1 * u.uas / u.yr
    if rv:
        assert abs(back.radial_velocity - source.radial_velocity).max() < 1 * u.mm / u.s


@pytest.mark.parametrize("cls", FRAMES)
@settings(max_examples=10)
@given(time=epochs)
def test_a_source_at_rest_shows_the_observers_speed(cls, time):
    sky = random_stars(100)
    zero = np.zeros(100)
    source = SkyCoord(
        sky.ra,
        sky.dec,
        distance=1 * u.Mpc,
        pm_ra_cosdec=zero * MAS_YR,
        pm_dec=zero * MAS_YR,
        radial_velocity=zero * KM_S,
    )
    frame = cls(obstime=time, location=SITE, ppn_model=DE440)
    velocity = state("earth", time)[1] + frame.obsgeovel.xyz.to_value(u.m / u.s)
    expected = -velocity @ direction(sky).astype(float) * u.m / u.s
    found = source.transform_to(frame).radial_velocity
    assert abs(found - expected).max() < 1 * u.cm / u.s


@pytest.mark.parametrize("cls", FRAMES)
@pytest.mark.parametrize("location", [None, SITE])
@settings(max_examples=8)
@given(time=epochs, seed=seeds)
def test_round_trip(cls, location, time, seed):
    frame = cls(obstime=time, location=location, ppn_model=DE440)
    assert_returns(moving(random_stars(200, seed), seed), frame)


@unsplit_systems
@settings(max_examples=15)
@given(distant_bodies, epochs)
def test_round_trip_beside_and_through_a_body(body, time):
    radii = np.array([0, 0.3, 0.9, 0.999, 1.0, 1.001, 1.5, 10, 100])
    frame = ppn.PPNApparent(obstime=time, ppn_model=DE440)
    assert_returns(moving(stars(beside(body, time, radii, 1.0))), frame)


@pytest.mark.parametrize(
    "parts", [("pm",), ("radial_velocity",), ("pm", "radial_velocity")]
)
def test_without_a_distance(parts):
    source = moving(random_stars(20), parts=parts)
    seen = source.transform_to(FRAME)
    assert "distance" not in seen.data.components
    assert_returns(source, FRAME, "pm" in parts, "radial_velocity" in parts)


@pytest.mark.parametrize("parts", [("pm",), ("distance", "pm", "radial_velocity")])
def test_the_output_of_apply_space_motion(parts):
    source = moving(random_stars(5), parts=parts)
    if "distance" in parts:
        later = source.apply_space_motion(dt=10 * u.yr)
    else:
        with pytest.warns(Warning, match="distance overridden"):
            later = source.apply_space_motion(dt=10 * u.yr)
    plain = SkyCoord(later.data.without_differentials())
    seen = later.transform_to(FRAME)
    assert separation(seen, plain.transform_to(FRAME)).max() < 1 * NAS
    assert_returns(later, FRAME, rv="distance" in parts)


@pytest.mark.parametrize("cls", FRAMES)
@pytest.mark.parametrize("body", ["sun", "jupiter"])
def test_the_rates_are_those_of_the_positions(cls, body):
    """Against five-point differences of positions that were transformed alone."""
    toward = beside(body, EPOCH, np.array([4.0, 30, 150]), 2.0)
    x = state("earth", EPOCH)[0][:, None] * u.m + toward * 40 * u.au
    v = np.outer([3, -4, 2], [1, 1, 1]) * KM_S
    data = CartesianRepresentation(x, differentials=CartesianDifferential(v))
    seen = SkyCoord(data).transform_to(cls(obstime=EPOCH, ppn_model=DE440))

    def after(interval):
        frame = cls(obstime=EPOCH + interval, ppn_model=DE440)
        return SkyCoord(CartesianRepresentation(x + v * interval)).transform_to(frame)

    step = 100 * u.s
    places = [after(k * step) for k in (-2, -1, 1, 2)]

    def rate(name):
        a, b, c, d = (u.Quantity(getattr(place, name)) for place in places)
        return (8 * (c - b) - (d - a)) / (12 * step)

    # Differences of angles that are rounded to 0.2 nas, over 100 s: 60 uas/yr.
    assert abs(rate("ra") * np.cos(seen.dec) - seen.pm_ra_cosdec).max() < 0.2 * MAS_YR
    assert abs(rate("dec") - seen.pm_dec).max() < 0.2 * MAS_YR
    assert abs(rate("distance") - seen.radial_velocity).max() < 1 * u.mm / u.s


def test_one_epoch_for_each_source():
    frame = ppn.PPNApparent(obstime=EPOCH + np.arange(80) * u.hour, ppn_model=DE440)
    source = moving(random_stars(80))
    assert_returns(source, frame)
    alone, together = source[7].transform_to(frame[7]), source.transform_to(frame)[7]
    assert abs(alone.pm_dec - together.pm_dec) < 1 * u.uas / u.yr


def test_between_the_two_frames():
    source = moving(random_stars(20))
    bent = source.transform_to(ppn.PPNDeflected(obstime=EPOCH, ppn_model=DE440))
    direct, stepped = source.transform_to(FRAME), bent.transform_to(FRAME)
    assert abs(direct.pm_dec - stepped.pm_dec).max() < 1 * u.uas / u.yr
    assert abs(direct.radial_velocity - stepped.radial_velocity).max() < 1 * u.mm / u.s


@pytest.mark.parametrize("kind", ["nan", "masked"])
def test_a_missing_radial_velocity_spares_the_rest(kind):
    source = moving(random_stars(3))
    rv = source.radial_velocity.copy()
    if kind == "nan":
        rv[1] = np.nan
    else:
        rv = Masked(rv, mask=[False, True, False])
    names = ("ra", "dec", "distance", "pm_ra_cosdec", "pm_dec")
    holed = SkyCoord(**{n: getattr(source, n) for n in names}, radial_velocity=rv)
    seen, whole = holed.transform_to(FRAME), source.transform_to(FRAME)
    assert separation(seen, whole).max() < 1 * NAS
    rates = seen.data.differentials["s"]
    assert np.isnan(np.asarray(rates.d_distance.value)).tolist() == [False, True, False]
    assert abs(rates.d_lat - whole.pm_dec).max() < 1 * u.uas / u.yr
