"""Physical constants in SI units."""

import erfa

__all__ = [
    "AU",
    "DAY",
    "EARTH",
    "MICROARCSECOND",
    "NANOARCSECOND",
    "ROTATION_RATE",
    "SUN",
    "C",
    "G",
]

C: float = erfa.CMPS
AU: float = erfa.DAU
DAY: float = erfa.DAYSEC
MICROARCSECOND: float = 1e-6 * erfa.DAS2R
NANOARCSECOND: float = 1e-9 * erfa.DAS2R

#: The NAIF codes of the two bodies that are more than deflectors: an observer may
#: stand on the Earth, and the Sun illuminates the others.
EARTH, SUN = 399, 10

#: The rate of the Earth rotation angle, in radians per second of UT1.
ROTATION_RATE: float = 1.002_737_811_911_354_48 * (erfa.D2PI / DAY)

#: Fixed here so that results do not follow astropy's choice of CODATA release. It only
#: converts spins: masses are given as GM.
G: float = 6.6743e-11
