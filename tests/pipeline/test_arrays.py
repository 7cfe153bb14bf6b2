"""Shapes, masks, representations, units and precisions."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import ICRS, CartesianRepresentation, SkyCoord
from astropy.utils.masked import Masked
from hypothesis import given
from hypothesis.extra.numpy import mutually_broadcastable_shapes

import astropy_ppn as ppn
from astropy_ppn.core.numerics.caching import cached_attribute

from ..helpers import DE440, EPOCH, NAS, SITE, direction, random_stars, separation

FRAME = ppn.PPNApparent(obstime=EPOCH, ppn_model=DE440)

#: Every public function of a coordinate and a frame, reduced to one array.
FUNCTIONS = {
    "transform_to": lambda coord, frame: coord.transform_to(frame).dec,
    "round_trip": lambda coord, frame: coord.transform_to(frame).icrs.dec,
    "deflection": lambda coord, frame: ppn.deflection(coord, frame).total,
    "gamma": lambda coord, frame: ppn.deflection(coord, frame).gamma_derivative.dec,
    "shapiro_delay": ppn.shapiro_delay,
    "occulted": ppn.occulted,
}
every_function = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)


def inputs(source_shape, time_shape, observer_shape):
    random = np.random.default_rng(0)
    ra, dec = random.uniform(-80, 80, (2, *source_shape))
    frame = ppn.PPNApparent(
        obstime=EPOCH + random.uniform(0, 300, time_shape) * u.day,
        obsgeoloc=CartesianRepresentation(
            random.normal(0, 1e8, (3, *observer_shape)) * u.m
        ),
        ppn_model=DE440,
    )
    return SkyCoord(ra, dec, unit="deg"), frame


@given(mutually_broadcastable_shapes(num_shapes=3, min_side=0, max_side=3, max_dims=3))
def test_any_shapes_broadcast(shapes):
    source, frame = inputs(*shapes.input_shapes)
    shape = shapes.result_shape
    seen = source.transform_to(frame)
    assert seen.shape == seen.icrs.shape == shape
    if seen.size:
        index = np.unravel_index(seen.size // 2, shape)

        def pick(array):
            return np.broadcast_to(array, shape, subok=True)[index]

        one = ppn.PPNApparent(
            obstime=pick(frame.obstime),
            obsgeoloc=pick(frame.obsgeoloc),
            ppn_model=DE440,
        )
        found = seen[index] if shape else seen
        assert separation(found, pick(source).transform_to(one)) < 1 * NAS


@every_function
@pytest.mark.parametrize(
    "shapes",
    [((), (), ()), ((0,), (), ()), ((), (0,), ()), ((4,), (2, 1), (3, 1, 1))],
    ids=str,
)
def test_every_function_broadcasts(function, shapes):
    assert function(*inputs(*shapes)).shape == np.broadcast_shapes(*shapes)


@every_function
@pytest.mark.parametrize("what", ["source", "time", "observer"])
def test_a_masked_row_stays_masked(function, what):
    source, frame = inputs((3,), (3,), (3,))
    expected = function(source, frame)
    mask = [False, True, False]
    if what == "source":
        source = SkyCoord(Masked(source.ra, mask), source.dec)
    elif what == "time":
        time = frame.obstime.copy()
        time[1] = np.ma.masked
        frame = frame.replicate_without_data(obstime=time)
    else:
        xyz = Masked(frame.obsgeoloc.xyz, np.tile(mask, (3, 1)))
        frame = frame.replicate_without_data(obsgeoloc=CartesianRepresentation(xyz))
    found = function(source, frame)
    assert found.mask.tolist() == mask
    assert np.all(found.unmasked[::2] == expected[::2])


@every_function
@pytest.mark.parametrize("what", ["dec", "distance", "observer"])
def test_a_nan_row_stays_nan(function, what):
    source, frame = inputs((3,), (), (3,))
    parts = {"dec": source.dec.copy(), "distance": [3.0, 4, 5] * u.au}
    expected = function(SkyCoord(ra=source.ra, **parts), frame)
    xyz = frame.obsgeoloc.xyz.copy()
    parts.get(what, xyz[0])[1] *= np.nan
    frame = frame.replicate_without_data(obsgeoloc=CartesianRepresentation(xyz))
    found = function(SkyCoord(ra=source.ra, **parts), frame)
    assert not found[1] if function is ppn.occulted else np.isnan(found[1])
    assert np.all(found[::2] == expected[::2])


@pytest.mark.parametrize(
    "kind", ["cartesian", "cylindrical", "physicsspherical", "spherical"]
)
@pytest.mark.parametrize("unit", [u.m, u.au, u.pc, u.imperial.mi])
def test_any_representation_and_unit(kind, unit):
    sky = random_stars(20)
    source = SkyCoord(sky.ra, sky.dec, 30 * u.au)
    data = SkyCoord(sky.ra, sky.dec, (30 * u.au).to(unit)).represent_as(kind)
    seen = SkyCoord(ICRS(data)).transform_to(FRAME)
    assert seen.distance.unit == unit
    assert separation(seen, source.transform_to(FRAME)).max() < 1 * NAS


def test_dimensionless_cartesian_is_a_direction():
    sky = random_stars(20)
    data = CartesianRepresentation(7 * direction(sky).astype(float))
    seen = SkyCoord(ICRS(data)).transform_to(FRAME)
    assert separation(seen, sky.transform_to(FRAME)).max() < 1 * NAS


def test_an_infinite_distance_is_a_star():
    sky = random_stars(2)
    seen = SkyCoord(sky.ra, sky.dec, [np.inf, 2] * u.au).transform_to(FRAME)
    assert separation(seen[0], sky[0].transform_to(FRAME)) < 1 * NAS
    assert np.isinf(seen.distance).tolist() == [True, False]


@pytest.mark.parametrize("kind", ["unitspherical", "spherical", "cylindrical"])
def test_float32_is_computed_in_float64(kind):
    sky = random_stars(20)
    data = SkyCoord(sky.ra, sky.dec, 30 * u.au).represent_as(kind)
    single = [getattr(data, name).astype("f4") for name in data.components]
    double = [part.astype("f8") for part in single]
    a, b = (ICRS(type(data)(*p)).transform_to(FRAME) for p in (single, double))
    assert a.ra.dtype == np.float64
    assert separation(a, b).max() == 0


@pytest.mark.parametrize("times", [(), (6,)])
@pytest.mark.parametrize("leave", [False, True])
def test_slicing_and_concatenating(times, leave):
    source, frame = inputs((6,), times, ())
    seen = source.transform_to(frame)
    whole = seen.icrs if leave else seen
    assert whole[2].ppn_model == whole.reshape(2, 3).T.ppn_model == DE440
    assert separation(whole[1:3].icrs, source[1:3]).max() < 1 * NAS
    if not times:  # Astropy joins only coordinates whose attributes are equal.
        joined = SkyCoord([whole[:2], whole[2:]])
        assert separation(joined.icrs, source).max() < 1 * NAS


@every_function
def test_inputs_are_never_changed(function):
    ra, dec, distance, rate = arrays = np.array([[10, 200], [-5, 40], [2, 9], [1, 2.0]])
    before = arrays.copy()
    arrays.flags.writeable = False
    source = SkyCoord(
        ra << u.deg,
        dec << u.deg,
        distance << u.au,
        pm_ra_cosdec=rate << u.mas / u.yr,
        pm_dec=rate << u.mas / u.yr,
        copy=False,
    )
    frame = ppn.PPNApparent(
        obstime=EPOCH + [0, 1] * u.h, location=SITE, ppn_model=DE440
    )
    observer = frame.obsgeoloc.xyz.copy()
    function(source, frame)
    assert np.array_equal(arrays, before)
    assert np.array_equal(frame.obsgeoloc.xyz, observer)


def test_a_cached_attribute_keeps_its_docstring_on_the_class():
    class Holder:
        @cached_attribute
        def value(self):
            """What help() shows."""

    assert Holder.value.__doc__ == "What help() shows."
