"""A SkyCoord as the catalogue, as a column, and as ``to_table`` writes it."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import FK5, SkyCoord, get_body
from astropy.table import QTable, Table

import astropy_ppn as ppn
from astropy_ppn.catalog.astrometry import is_catalog

from ..helpers import DE440, EPOCH, separation
from .barnard import (
    COS,
    DEC,
    FRAME,
    MAS_YR,
    PMDEC,
    PMRA,
    RA,
    expected,
    miss,
    star,
    table,
)

CLOSE = 0.01 * u.uas
FORMS = {
    "itself": lambda coord: coord,
    "column": lambda coord: QTable({"id": [1], "where": coord}),
    "to_table": SkyCoord.to_table,
}


@pytest.fixture(params=FORMS)
def places(request):
    form = FORMS[request.param]
    return lambda coord, **options: ppn.apparent_places(form(coord), FRAME, **options)


@pytest.mark.parametrize("frame", ["icrs", "galactic", FK5(equinox="J1975")])
def test_a_star_is_moved_from_its_own_epoch(places, frame):
    assert miss(places(star().transform_to(frame)), 2016) < CLOSE


@pytest.mark.parametrize("frame", ["icrs", "galactic"])
def test_a_star_without_a_distance(places, frame):
    coord = star(distance=None, radial_velocity=None).transform_to(frame)
    assert miss(places(coord), 2016, 4) < CLOSE


def test_fk4_is_converted_as_astropy_converts_it(places):
    """Astropy gives such a star a distance and a radial velocity without units."""
    coord = star(distance=None, radial_velocity=None).fk4
    right = ppn.apparent_places(coord.icrs, FRAME)[0]
    assert abs(miss(places(coord), 2016, 4) - miss(right, 2016, 4)) < CLOSE


def test_a_distance_that_is_nan(places):
    assert miss(places(star(distance=[np.nan] * u.pc)), 2016, 4) < CLOSE


def test_other_representations(places):
    rates = {"pm_ra": [PMRA / COS] * MAS_YR, "pm_dec": [PMDEC] * MAS_YR}
    coord = SkyCoord(
        [RA], [DEC], unit="deg", differential_type="unitspherical", **rates
    )
    assert miss(places(coord, epoch=2016), 2016, 4) < CLOSE
    coord = star()
    coord.representation_type = coord.differential_type = "cartesian"
    assert miss(places(coord), 2016) < CLOSE


def test_the_epoch_must_be_given_once(places):
    with pytest.raises(ValueError, match="epoch="):
        places(star(None))
    assert miss(places(star(None), epoch=2016), 2016) < CLOSE
    with pytest.raises(ValueError, match="epoch is 2000"):
        places(star(), epoch=2000)
    with pytest.warns(ppn.UnusedInputWarning, match="leave epoch out"):
        places(SkyCoord([RA], [DEC], unit="deg"), epoch=2000)


@pytest.mark.parametrize("cls", [ppn.PPNApparent, ppn.PPNDeflected])
def test_a_skycoord_comes_back_in_the_frame(cls):
    frame = cls(obstime=EPOCH + [[0], [100]] * u.day, ppn_model=DE440)
    result = ppn.apparent_places(star()[[0, 0, 0]], frame)
    assert (type(result), type(result.frame), result.shape) == (SkyCoord, cls, (2, 3))
    assert np.all(result.obstime == frame.obstime)
    right = expected(2016, frame=cls(obstime=EPOCH, ppn_model=DE440))
    assert separation(result[0, 2], right) < CLOSE
    assert ppn.apparent_places(star()[0], FRAME).isscalar
    with pytest.raises(ValueError, match="takes only epoch="):
        ppn.apparent_places(star(), frame, obstime="t")


def test_the_moon_from_astropy_agrees_with_transform_to():
    moon = get_body("moon", EPOCH).reshape(1)
    right = moon.transform_to(FRAME)
    assert separation(ppn.apparent_places(moon, FRAME), right) < CLOSE
    result = ppn.apparent_places(Table({"moon": moon}), FRAME)
    found = SkyCoord(result["ra_apparent"], result["dec_apparent"])
    # Barycentric degrees round the Moon's place by some 0.1 uas.
    assert separation(found, right) < 0.3 * u.uas
    assert not result["occulted"][0]
    assert not is_catalog(moon)
    with pytest.raises(ValueError, match="Pass it as a SkyCoord"):
        ppn.find_occultations(Table({"moon": moon}), EPOCH, EPOCH + 1 * u.day)


def test_a_skycoord_column_beside_other_columns():
    catalog = table("pmra pmdec", (PMRA, PMDEC), ref_epoch=2016.0)
    catalog["first"] = SkyCoord([RA], [DEC], unit="deg")
    result = ppn.apparent_places(catalog, FRAME)
    assert result.colnames[:-3] == catalog.colnames
    assert miss(result, 2016, 4) < CLOSE
    catalog["second"] = star("J2000")
    with pytest.raises(ValueError, match="several SkyCoord columns"):
        ppn.apparent_places(catalog, FRAME)
    result = ppn.apparent_places(catalog, FRAME, columns={"ra": "second"})
    assert miss(result, 2000) < CLOSE
