"""The two sources of the positions that ``fit_satellites.py`` fits.

Positions are geometric, in km on ICRS axes from the barycentre of the body's own
system, with shape (dates, 3). Times are days of TDB from J2000.
"""

import ctypes
import ctypes.util
from pathlib import Path

import erfa
import numpy as np
from frequency_analysis import Array

from astropy_ppn.positions.spk import open_kernel


class SwissEphemeris:
    """Debian's ``swe-sat-data``, read by ``libswe``.

    That library is under the AGPL. It serves the fit alone, and the package must never
    come to depend on it.
    """

    # From swephexp.h: SEFLG_TEST_PLMOON, which gives a file's own geometric ICRS
    # vectors, with SEFLG_SWIEPH, SEFLG_EQUATORIAL and SEFLG_XYZ.
    _FLAGS = (2**21 | 2**17 | 32 | 16 | 8) | 2 | 2**11 | 2**12
    _OFFSET = 9000  # SE_PLMOON_OFFSET, which is added to a NAIF code.

    def __init__(self, folder: str = "/usr/share/libswe/ephe") -> None:
        if not (library := ctypes.util.find_library("swe")):
            raise SystemExit(
                "The library libswe was not found. Install it and swe-sat-data, or "
                "name JPL's satellite kernels on the command line."
            )
        self._library = ctypes.CDLL(library)
        self._library.swe_set_ephe_path(folder.encode())

    def name(self, code: int) -> str:
        """What the table calls a body's source."""
        return "swe-sat-data"

    def margins(self, code: int) -> tuple[float, float]:
        """The days before and after a body's `span` for which a series is served.

        The files for Pluto's system fall just short of the years 1900 to 2100. One
        term fits them for two centuries, so it is as good a few days further. Those
        for Neptune's end in 2050, but Triton's orbit only precesses, and its series is
        still within 400 km of JPL's newer solution in 2076.
        """
        return {9: (10, 2), 8: (0, 52 * erfa.DJY)}.get(code // 100, (0, 0))

    def span(self, code: int) -> tuple[float, float] | None:
        """The first and last times at which a body's file can be read."""
        self.positions(code, np.zeros(1))  # This opens the file.
        start, end, number = ctypes.c_double(), ctypes.c_double(), ctypes.c_int()
        self._library.swe_get_current_file_data(
            3, *map(ctypes.byref, (start, end, number))
        )
        # At the very end of a file, the library can return nonsense without an error.
        return start.value - erfa.DJ00, end.value - 1 - erfa.DJ00

    def positions(self, code: int, times: Array) -> Array:
        """A body's positions at some times."""
        vector, message = (ctypes.c_double * 6)(), ctypes.create_string_buffer(256)
        arguments = self._OFFSET + code, self._FLAGS, vector, message
        found = []
        for jd in erfa.DJ00 + times:
            if self._library.swe_calc(ctypes.c_double(jd), *arguments) < 0:
                raise ValueError(message.value.decode())
            found.append(vector[:3])
        return np.array(found) * (erfa.DAU / 1e3)


class Kernels:
    """JPL's satellite SPK files. A body is read from the last one that holds it."""

    def __init__(self, paths: list[Path]) -> None:
        self._held: dict[int, tuple[Path, float, float]] = {}
        for path in paths:
            summaries = [segment.summary for segment in open_kernel(str(path)).segments]
            summaries = [s for s in summaries if s.center == s.target // 100]
            for code in {summary.target for summary in summaries}:
                own = [summary for summary in summaries if summary.target == code]
                start = min(summary.start for summary in own) / erfa.DAYSEC
                end = max(summary.end for summary in own) / erfa.DAYSEC
                self._held[code] = path, start, end

    def name(self, code: int) -> str:
        """What the table calls a body's source."""
        return self._held[code][0].name

    def margins(self, code: int) -> tuple[float, float]:
        """No series is served beyond its kernel's span."""
        return 0, 0

    def span(self, code: int) -> tuple[float, float] | None:
        """The first and last times of a body, or None if no file holds it."""
        return self._held[code][1:] if code in self._held else None

    def positions(self, code: int, times: Array) -> Array:
        """A body's positions at some times."""
        kernel = open_kernel(str(self._held[code][0]))
        epoch = np.full(len(times), erfa.DJ00)
        return kernel.between((code // 100, code), epoch, times, _refuse)[0].T / 1e3


def _refuse(code: int, jd1: Array, jd2: Array) -> Array:
    raise ValueError(f"A body in the kernel rests on NAIF body {code}, which it lacks.")
