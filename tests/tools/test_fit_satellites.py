"""Fitting the satellites' series to SPK files, which SPICE writes here."""

import importlib
import shutil
from pathlib import Path

import numpy as np
import pytest
from jplephem.spk import SPK

from astropy_ppn.positions.satellites.series import parse
from tests.helpers import MOONS
from tests.positions.spk.writers import DAY, J2000, START, Arc, write

FIRST = J2000 + START / DAY

# Its orbit takes 25 days and has an eccentricity of 0.2, so it needs many harmonics.
TITAN = {"target": 606, "center": 6, "size": 2e7, "days": 150}


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "tools")
    return importlib.import_module("fit_satellites")


@pytest.fixture
def run(script, tmp_path):
    def run(*arguments):
        table = tmp_path / "series.txt"
        script.main([*map(str, arguments), f"--table={table}", "--samples=600"])
        return parse(table.read_text("utf-8"))

    return run


def positions(entry, jd):
    """The sum that the table's header describes, in km with shape (dates, 3)."""
    phase = 2 * np.pi * np.outer(jd - J2000, entry.terms[:, 0])
    return np.cos(phase) @ entry.terms[:, 1:4] + np.sin(phase) @ entry.terms[:, 4:]


def test_the_bodies_and_the_span_of_a_kernel_are_fitted(run, tmp_path):
    """The truth is SPICE's Keplerian orbit. Mimas and the barycentre have no series."""
    arcs = [Arc(**TITAN, day=day) for day in (0, 150)]
    others = Arc(target=601, center=6), Arc(target=6)
    entries = run(write(tmp_path / "new sat.bsp", *arcs, *others))
    assert list(entries) == [606]
    titan = entries[606]
    assert titan.span == (FIRST, FIRST + 300)
    assert titan.source == "new sat.bsp"
    days = np.arange(0, 300.01, 1 / 8)
    expected = arcs[0].states(START + DAY * days)[:, :3]
    error = np.linalg.norm(positions(titan, FIRST + days) - expected, axis=1).max()
    assert error < 30
    assert abs(titan.error - error) < 0.5


def test_an_excerpt_from_jpl_that_is_shorter_than_an_orbit(run):
    """The truth is jplephem's reading of the same file."""
    entries = run(MOONS)
    assert list(entries) == [599, 501, 502, 503, 504]
    jd = np.linspace(2457084.0, 2457085.5, 97)
    with SPK.open(MOONS) as kernel:
        for code, entry in entries.items():
            apart = positions(entry, jd) - kernel[5, code].compute(jd)[:3].T
            assert np.linalg.norm(apart, axis=1).max() < (1 if code == 599 else 30)


def test_the_other_bodies_keep_their_terms(run, script, tmp_path):
    before = script.TABLE.read_text("utf-8")
    shutil.copy(script.TABLE, tmp_path / "series.txt")
    entries = run(write(tmp_path / "sat.bsp", Arc(**TITAN)), "--start=2021-03-01")
    assert entries[606].span == (2459274.5, FIRST + 150)
    assert script.table_text(entries | {606: parse(before)[606]}) == before


def test_a_missed_goal_is_reported(run, tmp_path, capsys):
    entries = run(write(tmp_path / "sat.bsp", Arc(**TITAN)), "--most-terms=3")
    assert len(entries[606].terms) == 3
    assert entries[606].error > 1e4
    assert "over the goal" in capsys.readouterr().out


def test_a_kernel_with_nothing_to_fit(run, tmp_path):
    with pytest.raises(SystemExit, match="none of those bodies"):
        run(write(tmp_path / "sat.bsp", Arc(**TITAN)), "--end=2000-01-01")


def test_a_gap_in_a_kernel_is_not_bridged(run, tmp_path):
    with pytest.raises(ValueError, match="gap"):
        run(write(tmp_path / "sat.bsp", Arc(**TITAN), Arc(**TITAN, day=200)))
