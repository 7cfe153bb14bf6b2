"""The figures in the manual's prose are what the package computes.

The traced rays vouch for the package. These tests keep the pages in step with it.
"""

import re
from functools import cache
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.time import Time

import astropy_ppn as ppn
from astropy_ppn.positions.errors import EPHEMERIDES

from .helpers import (
    DE440,
    EPOCH,
    NAS,
    beside,
    separation,
    stars,
    state,
    unsplit_systems,
)

DOCS = Path(__file__).parents[1] / "docs"
INTRODUCTION = (DOCS / "introduction.rst").read_text("utf-8")
LEVELS = [1 * u.mas, 10 * u.uas, 1 * u.uas, 1 * NAS]
DAYS = Time("2020-01-01", scale="tdb") + np.arange(0, 10958, 2) * u.day
UNITS = {"°": "deg", "\N{PRIME}": "arcmin", "″": "arcsec", "µas": "uas", "mas": "mas"}
TWO_DIGITS = 0.05


def table_rows():
    """Each row of "Do I need this?": its body, its term and its cells."""
    rows = []
    for line in re.findall(r"^   [A-Z][a-z, ]+  [\d.]+.*", INTRODUCTION, re.MULTILINE):
        label, *cells = re.split(r" {2,}", line.strip())
        body, _, term = label.lower().partition(", ")
        term = term.replace(" ", "_") or "first_order"
        rows.append(pytest.param(body, term, cells, id=label))
    return rows


def as_angle(cell):
    if cell in ("all sky", "—"):
        return (180 if cell == "all sky" else 0) * u.deg
    number, unit = re.fullmatch(r"([\d.]+) ?(.+)", cell).groups()
    return u.Quantity(float(number), UNITS[unit])


@cache
def survey(name):
    """Stars over a body's equator, from its limb to the opposite point of the sky.

    Returns tan(angle / 2), of which each term is nearly a power, and the deflections.
    The axes are the angle and the date.
    """
    distance = np.linalg.norm(state(name, DAYS)[0] - state("earth", DAYS)[0], axis=0)
    dates = DAYS[[distance.argmin(), distance.argmax(), *range(0, len(DAYS), 92)]]
    frame = ppn.PPNDeflected(obstime=dates, ppn_model=DE440.replace(bodies=[name]))
    body, place = ppn.BODIES[name], ppn.get_body(name, frame)
    centre, side = SkyCoord(place.ra, place.dec), 90 * u.deg
    if body.pole_ra is not None:
        side = side + centre.position_angle(SkyCoord(body.pole_ra, body.pole_dec))
    tangents = np.geomspace((body.radius / place.distance).to_value(u.one) / 2, 100, 50)
    sources = centre.directional_offset_by(side, 2 * np.arctan(tangents) * u.rad)
    return tangents, ppn.deflection(sources, frame)


def measure(body, term):
    """The size at the limb, then the angle at which it falls to each level."""
    tangents, bending = survey(body)
    sizes = bending.share(body, term).size
    found = [sizes[0].max()]
    for level in LEVELS:
        excess = np.log((sizes / level).to_value(u.one) + 1e-30)
        crossings = [
            np.interp(0, -y, np.log(x), left=-np.inf)
            for x, y in zip(tangents.T, np.minimum.accumulate(excess).T, strict=True)
        ]
        found.append(2 * np.arctan(np.exp(max(crossings))) * u.rad)
    return found


@unsplit_systems
@pytest.mark.parametrize(("body", "term", "cells"), table_rows())
def test_a_row_of_the_tables(body, term, cells):
    for cell, found in zip(cells, measure(body, term), strict=True):
        assert u.isclose(as_angle(cell), found, rtol=TWO_DIGITS)


def test_the_tables_hold_every_body():
    named = {row.values[0] for row in table_rows()}
    assert named == {body.name for body in DE440.bodies} - {"earth"}


@pytest.mark.parametrize(("zenith_angle", "uas"), [(4, 10), (90, 287)])
def test_the_earth_from_the_ground(zenith_angle, uas):
    """At the equator. The textbook's 2 m / R tan(z / 2) gives the same."""
    site = [1, 0, 0] * ppn.BODIES["earth"].radius
    frame = ppn.PPNDeflected(obstime=EPOCH, obsgeoloc=site, ppn_model=DE440)
    size = (
        ppn.deflection(SkyCoord(zenith_angle, 0, unit="deg"), frame).share("earth").size
    )
    assert abs(size - uas * u.uas) < 0.5 * u.uas
    assert f"{uas} µas at" in INTRODUCTION


@unsplit_systems
def test_what_saturns_j10_would_add():
    """At 1.01 and 1.4 radii over the equator, on a day when it was edge-on."""
    saturn, time = ppn.BODIES["saturn"], Time("2009-09-04", scale="tdb")
    fuller = saturn.replace(zonals={**saturn.zonals, 10: 4.672e-6})
    pole = SkyCoord(saturn.pole_ra, saturn.pole_dec)
    side = stars(beside("saturn", time, 0)).position_angle(pole).rad + np.pi / 2
    sources = stars(beside("saturn", time, [1.01, 1.4], side))
    near, far = separation(
        *(
            sources.transform_to(
                ppn.PPNDeflected(obstime=time, ppn_model=DE440.replace(bodies=[body]))
            )
            for body in (saturn, fuller)
        )
    )
    assert abs(near - 25 * NAS) < 1 * NAS
    assert far < 1 * NAS
    assert "25 nas" in (DOCS / "topics" / "constants.rst").read_text("utf-8")


def test_the_table_of_position_errors():
    page = (DOCS / "topics" / "accuracy.rst").read_text("utf-8")
    table = page[page.index("Errors across the line") :].split("\n\n")[1]
    rows = [
        line.replace(",", "").replace("—", "nan").split()
        for line in table.splitlines()[3:-1]
    ]
    assert len(rows) == 10
    for body, *cells in rows:
        used = [
            EPHEMERIDES[name][body.lower()]
            for name in ("builtin", "de405", "de421", "de430", "de440")
        ]
        np.testing.assert_array_equal([*map(float, cells)], used)
