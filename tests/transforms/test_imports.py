"""SunPy's frames get their edges whenever SunPy is imported, with no import hook.

A satellite 7000 km from the geocentre must be that far away in both frames. Without a
direct edge, the route through the Sun puts it kilometres off.
"""

import pytest

from ..helpers import run_python

OURS = """
import astropy.units as u
import astropy_ppn as ppn
from astropy.coordinates import Galactic, SkyCoord
from astropy.time import Time

time, place = Time("2024-03-20 03:00"), (0 * u.deg, 0 * u.deg, 7000 * u.km)
ours = ppn.PPNApparent(*place, obstime=time, ppn_model=ppn.Model(ephemeris="de440"))
our_coord = SkyCoord(ours)

def report(found):
    print(abs(found.distance - 7000 * u.km) < 1 * u.mm)
"""
SUNPY = """
import sunpy.coordinates as solar
"""
THEIRS = """
theirs = solar.GeocentricSolarEcliptic(*place, obstime=time)
"""


def test_importing_leaves_the_import_system_alone():
    output = run_python("""
        import sys
        import astropy.coordinates, astropy.table, astropy.io.misc.yaml

        before = list(sys.meta_path), list(sys.path_hooks)
        import astropy_ppn as ppn

        star = astropy.coordinates.SkyCoord(10, 20, unit="deg")
        star.transform_to(ppn.PPNApparent(obstime="2025-01-01"))
        print((sys.meta_path, sys.path_hooks) == before, "sunpy" not in sys.modules)
    """)
    assert output.split() == ["True"] * 2


@pytest.mark.parametrize(
    "first_use",
    [
        "ours.transform_to(theirs)",
        "theirs.transform_to(ours)",
        "theirs.transform_to(our_coord)",
        "our_coord.transform_to(theirs)",
        "our_coord.geocentricsolarecliptic",
        "SkyCoord(theirs).transform_to(ours)",
        "ppn.formulas.geodesic.shoot(theirs, ours).seen",
    ],
)
def test_sunpy_imported_after_our_frame_was_made(first_use):
    output = run_python(OURS + SUNPY + THEIRS + f"report({first_use})")
    assert output.split() == ["True"]


def test_sunpy_imported_first():
    uses = "report(theirs.transform_to(ours)); report(ours.transform_to(theirs))"
    assert run_python(SUNPY + OURS + THEIRS + uses).split() == ["True"] * 2


@pytest.mark.parametrize("stage", ["_transformations", "ephemeris", "metaframes"])
def test_another_thread_is_in_the_middle_of_importing_sunpy(stage):
    """The import pauses before it adds SunPy's edges, after that, or near its end."""
    start = f"""
import sys
from importlib import import_module
from threading import Event, Thread

paused, resume = Event(), Event()

def wait(event, arguments):
    if event == "import" and arguments[0] == "sunpy.coordinates.{stage}":
        paused.set()
        resume.wait(120)

sys.addaudithook(wait)
thread = Thread(target=import_module, args=["sunpy.coordinates"])
thread.start()
assert paused.wait(120)
"""
    finish = """
ours.transform_to(Galactic())  # Astropy remembers the routes that it finds now.
print(thread.is_alive())
resume.set()
thread.join()
"""
    uses = "report(ours.transform_to(theirs)); report(theirs.transform_to(ours))"
    output = run_python(start + OURS + finish + SUNPY + THEIRS + uses)
    assert output.split() == ["True"] * 3


def test_several_threads_make_the_first_transformation():
    uses = """
from concurrent.futures import ThreadPoolExecutor

with ThreadPoolExecutor(4) as pool:
    pairs = [(theirs, ours), (ours, theirs)] * 2
    for found in pool.map(lambda pair: pair[0].transform_to(pair[1]), pairs):
        report(found)
"""
    assert run_python(OURS + SUNPY + THEIRS + uses).split() == ["True"] * 4


def test_the_first_route_between_other_frames_after_sunpys_import():
    """Astropy's search for that route is what adds our edges, and it must not mind."""
    code = """
found = theirs.transform_to(solar.HeliographicStonyhurst(obstime=time))
print(repr(found.cartesian.xyz.value.tolist()))
"""
    setup = OURS[: OURS.index("ours =")].replace("import astropy_ppn as ppn", "")
    expected = run_python(setup + SUNPY + THEIRS + code)
    assert run_python(OURS + SUNPY + THEIRS + code) == expected
