"""Units, as archives spell them."""

import re
import warnings
from functools import lru_cache
from typing import Any

import astropy.units as u

__all__ = ["as_unit", "known_unit"]

_SPELLINGS = {
    r"^[a-z ]+\[(.*)\]$": r"\1",  # Gaia's first releases, as in "Angle[mas]".
    r"^(h[: ]?m[: ]?s|hh[: ]mm[: ]ss.*|hours)$": "hourangle",
    r"^(d[: ]?m[: ]?s|[+]?dd[: ]mm[: ]ss.*|degrees?)$": "deg",
    r"^radians$": "rad",
    r"^m?jd$": "d",
    r"(julian )?years?": "yr",
    r"(milli|m)arcsec(onds?)?": "mas",
    r"arcsecs|arcseconds": "arcsec",
    r"/sec$": "/s",
    r"^-+$": "",
}


@lru_cache(maxsize=256)
def _parse(text: str) -> u.UnitBase:
    """A unit in any of the archives' spellings, or else an unrecognised one."""
    tidy = text.strip(" \"'()").lower() if ":" in text else text.strip(" \"'")
    for pattern, replacement in _SPELLINGS.items():
        tidy = re.sub(pattern, replacement, tidy, flags=re.IGNORECASE)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", u.UnitsWarning)
        for spelling in (tidy, tidy.lower()):
            unit = u.Unit(spelling, parse_strict="silent")
            if not isinstance(unit, u.UnrecognizedUnit):
                return unit
    return u.UnrecognizedUnit(text)


def as_unit(unit: Any) -> u.UnitBase | None:
    """A unit from its text or from itself, or `None` if it is blank."""
    if isinstance(unit, str | u.UnrecognizedUnit):
        unit = _parse(str(unit))
    if unit is None:
        return None
    unit = u.Unit(unit)
    return None if getattr(unit, "bases", None) == [] and unit == u.one else unit


def known_unit(unit: Any) -> u.UnitBase | None:
    """`as_unit`, but `None` also for a unit that astropy does not know."""
    unit = as_unit(unit)
    return None if isinstance(unit, u.UnrecognizedUnit) else unit
