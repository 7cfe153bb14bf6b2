"""The kinds of input, the tables, the warning and the errors."""

import pickle
import re
import warnings
from unittest import mock

import asdf
import astropy.units as u
import dask
import dask.dataframe as dd
import numpy as np
import pytest
from astropy.coordinates import EarthLocation, SkyCoord, UnitSphericalRepresentation
from astropy.table import MaskedColumn, QTable, Table, vstack
from astropy.time import Time
from astropy.utils import iers
from astropy.utils.masked import Masked

import astropy_ppn as ppn
from astropy_ppn.observables.events import search
from astropy_ppn.positions import ephemeris

from ...helpers import DE440, SITE, beside, random_stars, stars, unsplit_systems
from .common import along_the_track, flyby, frame_at, orbiter, tdb

MODEL = DE440.replace(bodies=["sun", "earth", "moon", "jupiter"])
START = Time("2021-03-04")
STOP = START + 12 * u.hour
# The Moon is on the first at the start, and on the last at the stop.
STARS = along_the_track(
    "moon",
    frame_at(SITE, START + [0, 4, 8, 12] * u.hour),
    0.3,
    np.random.default_rng(0),
)


def occultations(sources=STARS, start=START, stop=STOP, **options):
    options = {"location": SITE, "ppn_model": MODEL} | options
    return ppn.find_occultations(sources, start, stop, **options)


def approaches(sources=STARS, start=START, stop=STOP, **options):
    options = {"location": SITE, "ppn_model": MODEL, "separation": 1 * u.deg} | options
    return ppn.find_approaches(sources, start, stop, **options)


@pytest.fixture(scope="module")
def events():
    return occultations()


def assert_same_times(a, b):
    assert len(a) == len(b) > 0
    for name in {"ingress", "egress", "time"} & set(a.colnames):
        assert np.array_equal(a[name].mask, b[name].mask)
        assert np.abs((a[name] - b[name]).sec).max() < 1e-4


def test_an_event_under_way_has_that_contact_masked(events):
    assert list(events["index"]) == [0, 1, 2, 3]
    assert list(events["body"]) == 4 * ["moon"]
    for name in events.colnames:
        expected = [name.startswith("ingress"), False, False, name.startswith("egress")]
        if name == "duration":
            expected = [True, False, False, True]
        assert list(getattr(events[name], "mask", 4 * [False])) == expected


def test_an_event_that_fills_the_span_has_both_masked():
    (event,) = occultations(stop=START + 1 * u.s)
    assert event["ingress"].mask
    assert event["egress"].mask
    assert START <= event["time"] <= START + 1 * u.s


@pytest.mark.parametrize("find", [occultations, approaches])
def test_tables_are_saved_and_empty_ones_have_the_same_columns(find, tmp_path):
    full, empty = find(), find(SkyCoord(0, 90, unit="deg"))
    assert len(empty) == 0
    assert len(vstack([empty, full])) == len(full)
    for name in full.colnames:
        assert getattr(empty[name], "unit", None) == getattr(full[name], "unit", None)

    def saved(table, suffix):
        table.write(tmp_path / f"events.{suffix}", overwrite=True)
        read = QTable.read(tmp_path / f"events.{suffix}")
        assert read.colnames == full.colnames
        assert np.array_equal(read["separation"].value, table["separation"].value)
        return read

    assert len(saved(empty, "ecsv")) == len(saved(empty, "csv")) == 0
    assert_same_times(saved(full, "ecsv"), full)
    plain = saved(full, "csv")
    assert list(plain["time"]) == list(full["time"].isot)
    for name in {"ingress", "duration"} & set(full.colnames):
        assert list(plain[name].mask) == list(full[name].mask)


def test_no_sources_or_no_bodies_give_no_events(events):
    for table in (occultations(STARS[:0]), occultations(bodies=[])):
        assert len(table) == 0
        assert table.colnames == events.colnames


def test_only_a_site_has_altitudes():
    assert not [name for name in occultations(location=None).colnames if "alt" in name]


def test_the_start_gives_the_scale_and_the_default_site(events):
    found = occultations(start=Time(START, location=SITE).tt, location=None)
    assert (found["ingress"].scale, events["ingress"].scale) == ("tt", "utc")
    assert_same_times(found, events)


def test_skycoords_of_any_frame_and_shape(events):
    assert_same_times(occultations(STARS.galactic.reshape(2, 2)), events)
    assert_same_times(occultations(STARS[1].frame), events[1:2])


def test_missing_positions_are_skipped_and_keep_the_numbering():
    mask = [False, True, False, False]
    dec = STARS.dec.deg * [1, 1, np.nan, 1]
    table = Table({"ra": MaskedColumn(STARS.ra.deg, mask=mask), "dec": dec})
    coord = SkyCoord(Masked(STARS.ra, mask), dec * u.deg)
    for sources in (table, coord):
        assert list(occultations(sources)["index"]) == [0, 3]


def test_every_kind_of_catalogue_and_a_moving_skycoord_agree(events):
    motion = {
        "pmra": 900.0,
        "pmdec": -400.0,
        "parallax": 200.0,
        "radial_velocity": 90.0,
    }
    table = Table({"ra": STARS.ra.deg, "dec": STARS.dec.deg})
    for name, value in motion.items():
        table[name] = value
    expected = occultations(table, epoch=2000.0)
    assert np.abs((expected["egress"] - events["egress"]).sec).min() > 10

    rows = table.to_pandas().rename(columns={"ra": "alpha"})
    rows["alpha"] = np.radians(rows["alpha"])
    options = {"columns": {"ra": "alpha"}, "units": {"ra": "rad"}, "epoch": 2000.0}
    for catalog in (rows, dd.from_pandas(rows, npartitions=2)):
        assert_same_times(occultations(catalog, **options), expected)
    coord = SkyCoord(
        STARS.ra,
        STARS.dec,
        distance=5 * u.pc,
        pm_ra_cosdec=table["pmra"] * u.mas / u.yr,
        pm_dec=table["pmdec"] * u.mas / u.yr,
        radial_velocity=table["radial_velocity"] * u.km / u.s,
        obstime=Time("J2000", scale="tcb"),
    )
    assert_same_times(occultations(coord.galactic), expected)
    assert_same_times(occultations(coord.frame, epoch=2000.0), expected)


def test_a_fixed_point_in_the_solar_system_has_its_parallax():
    time = START + 6 * u.hour
    moon = ppn.get_body("moon", time, SITE, MODEL)
    beyond = SkyCoord(moon.realize_frame(3000 * moon.data)).icrs
    with pytest.warns(ppn.UnusedInputWarning, match="keeps it fixed"):
        occultations(beyond)
    (event,) = occultations(SkyCoord(beyond.icrs.frame))
    assert abs(event["time"] - time) < 1 * u.s


def test_batches_do_not_change_the_result(events):
    with mock.patch.object(search, "_BATCH", 2):
        assert_same_times(occultations(), events)


def test_the_observers_own_body_counts_only_if_named(events):
    assert set(occultations(bodies=["Earth", "MOON"])["body"]) == {"earth", "moon"}
    assert set(approaches(separation=180 * u.deg)["body"]) <= {"sun", "moon", "jupiter"}
    for centre in (None, "earth"):
        with pytest.warns(ppn.UnusedInputWarning, match="can find nothing"):
            assert not occultations(location=centre, bodies="earth")
    craft = orbiter(tdb(START), 12, 6.8e6, 0, np.random.default_rng(0))
    found = occultations(random_stars(2), stop=START + 2 * u.hour, location=craft)
    assert set(found["body"]) == {"earth"}


def test_a_body_does_not_approach_itself():
    assert "moon" not in approaches("moon", separation=180 * u.deg)["body"]


def test_a_table_of_states_may_cover_just_the_span():
    x, v = [[0, 0, 1e4]] * 2 * u.km, np.zeros((2, 3)) * u.m / u.s
    craft = ppn.TabulatedPosition(Time([START, STOP]), x, v, "earth")
    assert len(approaches(location=craft, separation=3 * u.deg, bodies="moon")) > 1


@unsplit_systems
def test_a_central_occultation_passes_a_threshold_that_its_limb_passes():
    frame = frame_at(SITE, START + 6 * u.hour, MODEL)
    star = along_the_track("jupiter", frame, 0.01, np.random.default_rng(0))
    (event,) = approaches(star, deflection=16 * u.mas)
    assert event["occulted"]
    assert event["deflection"] < 1 * u.mas
    assert not approaches(star, deflection=17 * u.mas)


def test_the_progress_bar_runs_to_its_end():
    with mock.patch.object(search, "ProgressBar") as bar:
        occultations(bodies="moon")
        bar.assert_not_called()
        occultations(bodies="moon", progress=True)
    bar.return_value.__enter__().update.assert_called_with(*bar.call_args.args)


@pytest.mark.parametrize("find", [occultations, approaches])
def test_the_built_in_ephemeris_warns_once_with_the_size(find):
    with pytest.warns(ppn.EphemerisAccuracyWarning) as caught:
        rough = find(STARS[1:3], ppn_model=MODEL.replace(ephemeris="builtin"))
    (warning,) = caught
    assert warning.filename == __file__
    size = float(re.search(r"about ([\d.]+) s for moon", str(warning.message))[1])
    error = np.abs((rough["time"] - find(STARS[1:3])["time"]).sec).max()
    assert size / 10 < error < 3 * size


@unsplit_systems
def test_the_built_in_ephemeris_warns_of_an_event_that_it_misses():
    frame = frame_at(SITE, START + 6 * u.hour, MODEL)
    star = along_the_track("jupiter", frame, 0, np.random.default_rng(0))
    small = [
        ppn.BODIES["jupiter"].replace(
            radius=100 * u.km,
            polar_radius=None,
            zonals={},
            gm=0 * u.km**3 / u.s**2,
            spin=None,
        )
    ]
    assert len(occultations(star, ppn_model=DE440.replace(bodies=small))) == 1
    builtin = ppn.Model(small, ephemeris="builtin")
    with pytest.warns(ppn.EphemerisAccuracyWarning, match="s for jupiter"):
        assert not occultations(star, ppn_model=builtin)
    assert not occultations(SkyCoord(0, 90, unit="deg"), ppn_model=builtin)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"start": STOP, "stop": START}, ValueError, "must be later than start"),
        ({"stop": START}, ValueError, "must be later than start"),
        ({"stop": tdb("2400-01-01")}, ValueError, "too long.* at most 250"),
        (
            {"start": tdb("2600-01-01"), "stop": tdb("2700-01-01"), "location": None},
            ValueError,
            "outside the range",
        ),
        ({"start": Time([START, STOP])}, ValueError, "start must be a single time"),
        ({"stop": 2022}, ValueError, "stop must be a Time"),
        ({"bodies": ["moon", "vulcan"]}, ValueError, "Unknown body 'vulcan'.* jupiter"),
        ({"sources": "vulcan"}, ValueError, "Unknown body 'vulcan'"),
        ({"sources": "mars", "location": "mars"}, ValueError, "where the observer is"),
        ({"sources": [1, 2]}, TypeError, "sources must be"),
        (
            {"sources": "mars", "epoch": 2016.0},
            ValueError,
            "epoch can only go with",
        ),
        ({"location": "vulcan"}, ValueError, "Unknown body 'vulcan'"),
        ({"location": (0, 0)}, TypeError, "location must be"),
        (
            {"location": EarthLocation([0, 1] * u.deg, 0 * u.deg)},
            ValueError,
            "single site",
        ),
        ({"ppn_model": "de440"}, TypeError, "ppn_model must be a Model"),
        ({"separation": None}, ValueError, "needs a threshold"),
        ({"separation": 1}, u.UnitTypeError, "separation needs a unit"),
        ({"deflection": 1 * u.km}, u.UnitConversionError, "deflection must be in"),
        ({"deflection": 0 * u.uas}, ValueError, "deflection must be a positive"),
        ({"separation": np.nan * u.deg}, ValueError, "separation must be one finite"),
    ],
)
def test_bad_input_is_refused_before_the_search(options, error, message):
    with (
        mock.patch.object(search, "fit_in_parts") as tracks,
        pytest.raises(error, match=message),
    ):
        approaches(**options)
    tracks.assert_not_called()


def test_proper_motions_without_an_epoch_warn(events):
    rates = dict.fromkeys(("pm_ra_cosdec", "pm_dec"), np.ones(4) * u.arcsec / u.yr)
    moving = SkyCoord(STARS.ra, STARS.dec, **rates)
    with pytest.warns(ppn.UnusedInputWarning, match="epoch="):
        assert_same_times(occultations(moving), events)
    moved = occultations(moving, epoch=2000.0)
    assert np.abs((moved["egress"] - events["egress"]).sec).min() > 1


def test_a_star_of_unknown_distance_is_far_away(events):
    distance = Masked([np.nan, 1, 1e9, 1e9] * u.pc, [False, True, False, False])
    assert_same_times(occultations(SkyCoord(STARS.ra, STARS.dec, distance)), events)


def test_the_geocentre_as_a_location_has_no_altitudes():
    centre = EarthLocation(0, 0, 0, unit="m")
    assert (
        occultations(location=centre).colnames == occultations(location=None).colnames
    )


def test_a_body_without_mass_that_is_not_in_the_model():
    rock = flyby(tdb(START) + 1 * u.hour, np.array([1e9, 0, 0]), [0, 1e4, 0], 1e5)
    rock = ppn.Body("rock", None, rock.radius, position=rock.position)
    star = SkyCoord(
        ppn.get_body(rock, tdb(START) + 1 * u.hour, ppn_model=MODEL)
        .transform_to(ppn.PPNDeflected)
        .data.represent_as(UnitSphericalRepresentation)
    )
    (event,) = occultations(star, location=None, bodies=rock)
    speed = np.linalg.norm([0, 1e4, 0]) * u.m / u.s
    assert u.isclose(event["duration"], 2 * rock.radius / speed, rtol=0.01)
    assert event["time_uncertainty"].mask  # The table's error is not known.


@pytest.mark.parametrize("find", [occultations, approaches])
def test_a_narrow_terminal_shows_the_body_and_a_time(find, capsys):
    events = find()[1:]
    lines = events.pformat(max_width=80)
    assert max(map(len, lines)) <= 80
    assert re.search(r"moon +2021-03-04T\d\d:\d\d", lines[3])
    events.pprint(max_width=80)
    assert capsys.readouterr().out.splitlines() == list(lines)
    for text in (str(events[0]), repr(events), events._repr_html_()):
        assert not re.search(r"\.\d{7}", text)


def test_the_table_is_saved_as_a_plain_one(events, tmp_path):
    assert (
        type(pickle.loads(pickle.dumps(events[1:3]["index", "separation"]))) is QTable
    )
    asdf.AsdfFile({"events": events["index", "separation"]}).write_to(
        tmp_path / "a.asdf"
    )
    with asdf.open(tmp_path / "a.asdf") as file:
        assert np.all(file["events"]["separation"] == events["separation"])


@pytest.mark.parametrize("years", [1, 30])
@pytest.mark.parametrize(
    ("find", "options"),
    [(occultations, {"bodies": "earth"}), (approaches, {"separation": 180 * u.deg})],
)
def test_too_many_events_are_refused_before_any_ray_is_solved(find, options, years):
    span = Time("1990-01-01") + [0, years] * u.yr
    with (
        mock.patch.object(search.Search, "_find") as solving,
        pytest.raises(ValueError, match=r"about [\d,]+ events.* 1,000,000.*Narrow"),
    ):
        find(random_stars(100_000), *span, **options)
    solving.assert_not_called()


def test_the_estimate_of_the_events_is_good():
    sources, span = random_stars(60), Time(["2020-01-01", "2020-07-01"])
    count = len(approaches(sources, *span, separation=180 * u.deg, bodies="moon"))
    with (
        mock.patch.object(search, "_MOST_EVENTS", 1),
        pytest.raises(ValueError, match="about") as caught,
    ):
        approaches(sources, *span, separation=180 * u.deg, bodies="moon")
    assert int(
        re.search(r"about ([\d,]+)", str(caught.value))[1].replace(",", "")
    ) == pytest.approx(count, rel=0.1)


def test_the_progress_bar_moves_in_small_steps():
    with mock.patch.object(search, "ProgressBar") as bar:
        occultations(
            random_stars(100),
            "2010-01-01",
            "2016-01-01",
            location=None,
            bodies="moon",
            progress=True,
        )
    shown = [
        call.args[0] for call in bar.return_value.__enter__().update.call_args_list
    ]
    assert 0 <= np.diff([0, *shown]).min() <= np.diff([0, *shown]).max() <= 50
    assert len(set(shown)) > 20


def test_astropys_warnings_do_not_grow_with_the_work():
    def messages(count):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            span = tdb("2090-01-01"), tdb("2090-03-01")
            assert len(occultations(random_stars(count), *span, bodies="moon"))
        return [str(warning.message) for warning in caught]

    few, many = messages(99), messages(9999)
    assert len(few) == len(many)
    assert sum("polar motion" in message for message in many) == 2  # One for each end.


def test_a_catalogue_on_dask_is_never_gathered(events):
    rows = Table({"ra": STARS.ra.deg, "dec": STARS.dec.deg}).to_pandas()
    parts = [rows[:1], rows[:0], rows[1:3], rows[3:]]
    catalog = dd.from_map(lambda i: parts[i], range(4), meta=rows[:0])
    with mock.patch.object(dd.DataFrame, "compute", side_effect=AssertionError):
        for progress in (False, True):
            found = occultations(catalog, progress=progress)
            assert list(found["index"]) == list(events["index"])
            assert_same_times(found, events)


def test_workers_in_other_processes_use_the_callers_earth_orientation(events):
    rows = Table({"ra": STARS.ra.deg, "dec": STARS.dec.deg}).to_pandas()
    table = iers.IERS_B(iers.IERS_B.open()[-3000:], copy=True)
    table["UT1_UTC"] += 0.3 * u.s
    with iers.earth_orientation_table.set(table):
        expected = occultations(rows)
        with dask.config.set(scheduler="processes", num_workers=1):
            found = occultations(dd.from_pandas(rows, npartitions=2))
    assert_same_times(found, expected)
    assert np.abs((expected["ingress"] - events["ingress"]).sec).max() > 0.01


@pytest.mark.filterwarnings("ignore:.*dubious year", "ignore:Tried to get polar")
def test_a_ut1_set_by_hand_beyond_a_table_that_refuses_the_date():
    start, stop = Time("2021-03-04"), Time("2021-03-04 12:00")
    start.delta_ut1_utc = stop.delta_ut1_utc = 0.5
    expected = occultations(start=start, stop=stop)
    with iers.earth_orientation_table.set(iers.IERS_B(iers.IERS_B.open()[:5000])):
        found = occultations(start=start, stop=stop)
    assert (
        np.abs((found["ingress"] - expected["ingress"]).sec).max() < 0.02
    )  # Polar motion.


def test_the_limit_on_dask_is_that_in_memory():
    sky = random_stars(60)
    rows = Table({"ra": sky.ra.deg, "dec": sky.dec.deg}).to_pandas()
    catalog = dd.from_map(lambda i: [rows[:59], rows[59:]][i], range(2), meta=rows[:0])
    options = {
        "stop": START + 0.5 * u.yr,
        "separation": 180 * u.deg,
        "bodies": "moon",
        "location": None,
    }
    with mock.patch.object(
        search, "_MOST_EVENTS", 500
    ):  # One partition has nearly all.
        assert_same_times(approaches(catalog, **options), approaches(rows, **options))
    with (
        mock.patch.object(search, "_MOST_EVENTS", 300),
        pytest.raises(ValueError, match="Narrow"),
    ):
        approaches(catalog, **options)


def test_the_name_of_a_file_as_the_sources():
    with pytest.raises(TypeError, match=r"Table\.read"):
        occultations(__file__)


class TestTimeUncertainty:
    """Jupiter is moved by the table's 10 km, on a straight line through the event."""

    time = tdb("2023-11-03")
    span = time + [-3, 3] * u.hour
    model = DE440.replace(bodies=["jupiter"]).with_satellites()

    def displaced(self, shift):
        times = self.time + np.linspace(-5, 4, 40) * u.hour
        x, v = ephemeris.load("de440").state("jupiter-center", times.jd1, times.jd2)
        table = ppn.TabulatedPosition(times, (x + shift[:, None]) * u.m, v * u.m / u.s)
        return DE440.replace(bodies=[self.model.bodies[0].replace(position=table)])

    @pytest.mark.parametrize("miss", [0.0, 0.9])
    def test_it_is_what_a_displacement_does(self, miss):
        star = stars(beside("jupiter", self.time, miss, np.radians(-20)))
        options = {"bodies": "jupiter", "location": None}
        (event,) = occultations(star, *self.span, ppn_model=self.model, **options)
        changes = []
        for axis in 1e4 * np.eye(3):
            (moved,) = occultations(
                star, *self.span, ppn_model=self.displaced(axis), **options
            )
            changes.append([(moved[n] - event[n]).sec for n in ("ingress", "egress")])
        greatest = np.linalg.norm(changes, axis=0).max() * u.s
        assert u.isclose(event["time_uncertainty"], greatest, rtol=0.1)
        assert (greatest > 1.5 * u.s) == (miss > 0)

    def test_a_whole_system_warns_and_is_covered(self):
        star = stars(beside("jupiter", self.time, 0.3))
        options = {"bodies": "jupiter", "location": None}
        with pytest.warns(ppn.EphemerisAccuracyWarning, match="with_satellites"):
            (whole,) = occultations(star, *self.span, ppn_model=DE440, **options)
        (split,) = occultations(star, *self.span, ppn_model=self.model, **options)
        error = abs(whole["ingress"] - split["ingress"])
        assert 1 * u.s < error < whole["time_uncertainty"] < 20 * u.s

    def test_a_whole_pluto_warns_of_an_event_that_it_misses(self):
        whole, time = DE440.replace(bodies=["pluto"]), tdb("2023-11-01")
        span = time + [-3, 3] * u.hour
        frame = ppn.PPNDeflected(obstime=time, ppn_model=whole.with_satellites())
        pluto = ppn.get_body("pluto", frame)
        star, options = (
            SkyCoord(pluto.ra, pluto.dec),
            {"bodies": "pluto", "location": None},
        )
        assert len(occultations(star, *span, ppn_model=frame.ppn_model, **options)) == 1
        with pytest.warns(ppn.EphemerisAccuracyWarning, match="s for pluto"):
            assert not occultations(star, *span, ppn_model=whole, **options)

    def test_an_error_that_the_source_shares_cancels(self):
        """Only Io's 4 km from Jupiter count, at 17 km/s."""
        (event,) = occultations(
            "io",
            "2025-01-13 12:00",
            "2025-01-14 20:00",
            ppn_model=self.model,
            bodies="jupiter",
        )
        assert 0.2 * u.s < event["time_uncertainty"] < 0.4 * u.s
