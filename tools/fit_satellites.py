"""Fit the series for the planets' centres and moons, and write their table.

Run it in a checkout, with the package and jplephem installed. To make the table as it
is distributed, install Debian's ``swe-sat-data`` and ``libswe2.0`` and run::

    python tools/fit_satellites.py

That takes a few minutes. To fit JPL's own satellite kernels instead, from
https://naif.jpl.nasa.gov/pub/naif/generic_kernels/spk/satellites/, name them::

    python tools/fit_satellites.py jup365.bsp sat441.bsp

The bodies that the kernels hold are fitted again, and the others keep their terms. Each
is fitted over as much of the time from ``--start`` to ``--end`` as its source covers.
Afterwards run ``tools/sample_satellites.py`` with the same kernels, so that the tests
compare the table with its new source.
"""

import argparse
import math
from pathlib import Path

import erfa
import numpy as np
from astropy.time import Time
from frequency_analysis import fit
from satellite_sources import Kernels, SwissEphemeris

from astropy_ppn.positions.names import NAMES
from astropy_ppn.positions.satellites.series import CODES, Entry, parse

ROOT = Path(__file__).parents[1]
TABLE = ROOT / "astropy_ppn" / "positions" / "satellites" / "series.txt"

#: The largest error to allow, in km. A moon's deflection at its limb is wrong by the
#: ratio of this to its radius, which makes 0.25 uas or less for the Galilean moons.
GOALS = {
    **{599: 0.6, 501: 11, 502: 16, 503: 16, 504: 20},
    **{699: 0.6, 604: 160, 605: 160, 606: 24, 608: 160},
    **{799: 0.6, 701: 160, 702: 160, 703: 160, 704: 160},
    **{899: 0.1, 801: 8, 999: 2, 901: 8},
}

HEADER = """\
# Positions of planets' centres and moons from the barycentres of their systems,
# geometric and on ICRS axes. This file is written by tools/fit_satellites.py.
#
# The series are fitted to the satellite ephemerides of the Jet Propulsion Laboratory
# (https://ssd.jpl.nasa.gov), which are in the public domain. The source swe-sat-data
# is those ephemerides as Horizons served them in September 2020, compressed by
# Astrodienst AG for the Swiss Ephemeris and distributed by Debian under CC0 1.0.
#
# A line that starts with "body" gives the NAIF code, the first and last Julian dates
# served (TDB), the largest distance in km from the source on dates that were not
# fitted, and the source. Each line below it is a term,
#
#     f  Cx Cy Cz  Sx Sy Sz
#
# which adds C cos(2 pi f t) + S sin(2 pi f t), in km, at t days of TDB from J2000.
#
# For Pluto and Charon, swe-sat-data runs from 1900-01-10 to 2100-01-01. Their circular
# orbit is served for ten days before that and one day after it.
# For Neptune and Triton it ends on 2050-01-04, and the series are extrapolated to 2101.
"""


def fit_body(source, code: int, options: argparse.Namespace) -> Entry | None:
    """A body's series, or None if the source has none of the dates wanted."""
    if not (held := source.span(code)):
        return None
    start, end = max(held[0], options.start), min(held[1], options.end)
    if start >= end:
        return None
    series, error = fit(
        lambda times: source.positions(code, times),
        (start, end),
        GOALS[code],
        options.samples,
        options.most_terms,
    )
    before, after = source.margins(code)
    start, end = max(start - before, options.start), min(end + after, options.end)
    terms = np.column_stack([series.frequencies, *np.split(series.amplitudes, 2)])
    largest_first = np.argsort(-np.linalg.norm(terms[:, 1:], axis=1))
    span = erfa.DJ00 + start, erfa.DJ00 + end
    rounded_up = math.ceil(100 * error) / 100
    return Entry(span, rounded_up, source.name(code), terms[largest_first])


def table_text(entries: dict[int, Entry]) -> str:
    """The text of the file that `parse` reads."""
    lines = [HEADER]
    for code in filter(entries.__contains__, NAMES):
        (start, end), error, source, terms = entries[code]
        lines += [f"# {NAMES[code]}", f"body {code} {start} {end} {error:.2f} {source}"]
        lines += [
            f"{frequency:.14f} " + " ".join(f"{km:.3f}" for km in amplitudes)
            for frequency, *amplitudes in terms
        ]
        lines.append("")
    return "\n".join(lines)


def read_options(arguments: list[str] | None) -> argparse.Namespace:
    """The command line, with its dates in days from J2000."""

    def date(text: str) -> float:
        return float(Time(text, scale="tdb").jd - erfa.DJ00)

    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("kernels", nargs="*", type=Path, help="satellite SPK files")
    add("--table", type=Path, default=TABLE, help="the table to write or update")
    add(
        "--bodies",
        nargs="+",
        type=int,
        choices=CODES,
        default=sorted(CODES),
        metavar="CODE",
    )
    add("--start", type=date, default="1899-12-01", help="default: %(default)s")
    add("--end", type=date, default="2101-01-01", help="default: %(default)s")
    add("--samples", type=int, default=10_000, help="dates to fit for each body")
    add("--most-terms", type=int, default=150, help="where to give up on a body's goal")
    return parser.parse_args(arguments)


def main(arguments: list[str] | None = None) -> None:
    """Fit the bodies that the command line asks for, and update the table."""
    options = read_options(arguments)
    source = Kernels(options.kernels) if options.kernels else SwissEphemeris()
    fitted = {}
    for code in options.bodies:
        if entry := fit_body(source, code, options):
            fitted[code] = entry
            missed = f", over the goal of {GOALS[code]}" * (entry.error > GOALS[code])
            terms = len(entry.terms)
            print(f"{NAMES[code]}: {terms} terms, {entry.error:.2f} km{missed}")
    if not fitted:
        raise SystemExit("The source has none of those bodies between those dates.")
    kept = parse(options.table.read_text("utf-8")) if options.table.exists() else {}
    options.table.write_text(table_text(kept | fitted), "utf-8")


if __name__ == "__main__":
    main()
