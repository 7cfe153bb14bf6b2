"""Barnard's star, which moves so fast that any misreading of its row shows."""

import ast
import re
from functools import cache

import astropy.units as u
import erfa
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import Table
from astropy.time import Time

import astropy_ppn as ppn
from astropy_ppn.catalog.astrometry import open_catalog
from astropy_ppn.catalog.tables import is_lazy

from ..helpers import DE440, EPOCH, separation, state

FRAME = ppn.PPNApparent(obstime=EPOCH, ppn_model=DE440)

# SIMBAD's values. The tests assign them to whatever epoch a layout has.
RA, DEC = 269.4520769586187, 4.693364966576667
PMRA, PMDEC, PARALLAX, RV = -801.551, 10362.394, 546.9759, -110.11
HMS, DMS = "17 57 48.4984700685", "+04 41 36.113879676"
ROW = (RA, DEC, PMRA, PMDEC, PARALLAX, RV)
COS = np.cos(np.radians(DEC))
PARSECS = 1000 / PARALLAX
MAS_YR = u.mas / u.yr


def table(names, values=ROW, notes=None, **more):
    """One row with the first values of `ROW`. Notes set attributes of the columns."""
    columns = dict(zip(names.split(), values, strict=False)) | more
    result = Table({name: np.atleast_1d(value) for name, value in columns.items()})
    for name, attributes in (notes or {}).items():
        for key, value in attributes.items():
            if key == "ucd":
                result[name].meta[key] = value
            else:
                setattr(result[name], key, value)
    return result


def star(epoch="J2016", **changes):
    """The same as a SkyCoord."""
    parts = {
        "distance": [PARSECS] * u.pc,
        "pm_ra_cosdec": [PMRA] * MAS_YR,
        "pm_dec": [PMDEC] * MAS_YR,
        "radial_velocity": [RV] * u.km / u.s,
        "obstime": epoch and Time(epoch, scale="tcb"),
    }
    parts = {k: v for k, v in (parts | changes).items() if v is not None}
    return SkyCoord([RA] * u.deg, [DEC] * u.deg, **parts)


def expected(epoch, count=6, frame=FRAME):
    """By `erfa.pmpx` and the frame, from the first values of `ROW`."""
    ra, dec, pmra, pmdec, parallax, rv = (*ROW[:count], *[0.0] * (6 - count))
    mas, observer = u.mas.to(u.rad), state("earth", EPOCH)[0]
    toward = erfa.pmpx(
        *np.radians([ra, dec]),
        pmra * mas / COS,
        pmdec * mas,
        parallax / 1000,
        rv,
        EPOCH.tcb.jyear - epoch,
        observer / erfa.DAU,
    )
    place = observer + toward * erfa.DAU / (mas * max(parallax, 1e-12))
    return SkyCoord(*place * u.m, representation_type="cartesian").transform_to(frame)


_expected = cache(expected)


def miss(result, epoch, count=6):
    """How far the first row of a result is from `expected`."""
    if not isinstance(result, SkyCoord):
        angles = (np.asarray(result[f"{name}_apparent"]) for name in ("ra", "dec"))
        result = SkyCoord(*angles, unit="deg")
    return separation(result.ravel()[0], _expected(epoch, count))


def advice(message, which=0):
    """The keyword arguments that a message spells out: the first, or a later one."""
    options = {}
    for name in ("columns", "units"):
        if found := re.findall(rf"{name}=(\{{[^<}}]*\}})", str(message)):
            options[name] = ast.literal_eval(found[min(which, len(found) - 1)])
    return options


def read_catalog(catalog):
    """The stars and their mask, as a search reads them."""
    opened, reader = open_catalog(catalog, None, None, None, ppn.PPNApparent())
    reading = reader(opened.compute() if is_lazy(opened) else opened)
    return reading.stars, reading.mask
