"""Which bodies hide a source, from how far, and how surely."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import CartesianRepresentation, EarthLocation, SkyCoord
from astropy.time import Time

import astropy_ppn as ppn
from astropy_ppn.formulas import geodesic

from ..helpers import (
    DE440,
    EPOCH,
    beside,
    observer_at,
    random_stars,
    stars,
    state,
    unsplit_systems,
)

FRAME = ppn.PPNDeflected(obstime=EPOCH, ppn_model=DE440)
BEHIND = stars(np.c_[beside("sun", EPOCH, [0.5]), beside("jupiter", EPOCH, [0.5])])


@pytest.mark.parametrize(
    ("bodies", "expected"),
    [
        (None, [True, True]),
        ("Sun", [True, False]),
        (ppn.BODIES["jupiter"], [False, True]),
        (["moon", "jupiter"], [False, True]),
        ([], [False, False]),
    ],
)
def test_only_the_named_bodies_hide(bodies, expected):
    assert ppn.occulted(BEHIND, FRAME, bodies=bodies).tolist() == expected


@unsplit_systems
def test_a_built_in_body_that_the_model_lacks_and_an_unknown_one():
    pluto = stars(beside_pluto())
    frame = FRAME.replicate_without_data(ppn_model=DE440.replace(bodies=["pluto"]))
    assert ppn.occulted(pluto, frame, bodies="pluto")
    assert ppn.occulted(pluto, FRAME, bodies="pluto")
    with pytest.raises(ValueError, match=r"Unknown body 'vulcan'.*with a Body"):
        ppn.occulted(pluto, FRAME, bodies="vulcan")


def beside_pluto():
    frame = FRAME.replicate_without_data(ppn_model=DE440.replace(bodies=[]))
    return ppn.get_body("pluto", frame).cartesian.xyz.value


def test_the_sun_bends_the_ray_that_meets_a_body_without_mass():
    """A traced ray passes the body's centre; the line of sight is 80 radii from it."""
    seen = stars(beside("sun", EPOCH, 4, 1.0), FRAME)
    there = SkyCoord(FRAME.realize_frame(seen.cartesian * 2.5 * u.au))
    place = geodesic.trace(there).source.cartesian
    at_rest = ppn.TabulatedPosition(
        EPOCH + [-1, 1] * u.day, place * np.ones(2), np.zeros((2, 3)) * u.m / u.s
    )
    rock = ppn.Body("rock", 0 * u.m**3 / u.s**2, 6 * u.km, position=at_rest)
    frame = FRAME.replicate_without_data(
        ppn_model=DE440.replace(bodies=[*DE440.bodies, rock])
    )
    straight = CartesianRepresentation(state("earth", EPOCH)[0] * u.m) + there.cartesian
    assert (straight - place).norm() > 70 * rock.radius
    star = geodesic.trace(seen).source
    assert ppn.occulted(star, frame, bodies="rock")
    assert not ppn.occulted(star.spherical_offsets_by(0 * u.mas, 6 * u.mas), frame)


@pytest.mark.parametrize(
    ("distance", "hidden"), [(400, True), (520, True), (580, False), (1000, False)]
)
def test_a_star_behind_the_sun_from_afar(distance, hidden):
    """The opaque Sun's focus is at R**2 c**2 / (4 GM), which is 548 au."""
    attributes = observer_at("sun", EPOCH, [distance * u.au.to(u.m), 0, 0])
    behind = beside(
        "sun", EPOCH, np.array([0, 0.01]), 1.0, attributes["obsgeoloc"].value
    )
    flags = ppn.occulted(stars(behind), ppn.PPNApparent(**attributes))
    assert flags.tolist() == [hidden, hidden]


class TestBuiltIn:
    """The Moon covers Mars on 2022-12-08, and the built-in Mars is 20 arcsec off."""

    times = Time("2022-12-08 04:00") + np.arange(-7200, 7200, 10) * u.s

    def flags(self, times, model):
        site = EarthLocation(-118.2 * u.deg, 34.1 * u.deg)
        mars = ppn.get_body("mars", times, site, model)
        return ppn.occulted(mars, mars.frame, bodies="moon")

    @pytest.mark.parametrize("bodies", [None, ["moon"]])
    def test_a_wrong_flag_never_passes_in_silence(self, bodies):
        model, right = ppn.Model(bodies), self.flags(self.times, DE440)
        advice = r'occulted may be wrong.*limb of moon.*ephemeris="de440"'
        with pytest.warns(ppn.EphemerisAccuracyWarning, match=advice) as caught:
            wrong = self.flags(self.times, model) != right
        assert len(caught) == 1
        assert wrong.sum() >= 3
        for time in self.times[wrong]:
            with pytest.warns(ppn.EphemerisAccuracyWarning, match=advice):
                self.flags(time, model)

    def test_a_sure_flag_does_not_warn(self):
        middle = self.times[self.flags(self.times, DE440)].mean()
        assert self.flags(middle + [-2, 0, 2] * u.h, None).tolist() == [
            False,
            True,
            False,
        ]
        assert not ppn.occulted(random_stars(50), ppn.PPNApparent(obstime=EPOCH)).any()

    def test_a_planet_just_below_the_horizon_does_not_warn(self):
        """A minute after Mars sets, it is 14 arcmin down: far more than its error."""
        site = EarthLocation(0 * u.deg, 0 * u.deg, 2000 * u.m)
        times = EPOCH + np.arange(0, 86400, 10) * u.s
        mars = ppn.get_body("mars", times, site, DE440)
        hidden = ppn.occulted(mars, mars.frame)
        setting = times[1:][hidden[1:] & ~hidden[:-1]][0]
        mars = ppn.get_body("mars", setting + [-60, 60] * u.s, site)
        assert ppn.occulted(mars, mars.frame).tolist() == [False, True]

    def test_a_star_beside_the_moons_limb(self):
        with pytest.warns(ppn.EphemerisAccuracyWarning, match="1 of 2 rays"):
            ppn.occulted(
                stars(beside("moon", EPOCH, np.array([1.001, 1.1]))),
                ppn.PPNApparent(obstime=EPOCH),
            )
