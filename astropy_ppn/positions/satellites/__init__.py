"""Series for the centres and the large moons of the planets from Jupiter outward.

Each body's position from its own system's barycentre is a sum of sines and cosines,
fitted to JPL's satellite ephemerides by ``tools/fit_satellites.py``. The file
``series.txt`` has the terms, their credit and their errors. It may import ``core``.
"""

from .series import CODES, require_dates, span, states

__all__ = ["CODES", "require_dates", "span", "states"]
