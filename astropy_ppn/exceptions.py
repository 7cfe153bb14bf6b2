"""The package's warnings and errors."""

import sys
import warnings

from astropy.utils.exceptions import AstropyUserWarning

from .core.bulk import WARNING_LEVEL
from .core.constants import MICROARCSECOND
from .core.lensing import LensingError

__all__ = ["EphemerisAccuracyWarning", "LensingError", "warn_if_uncertain"]


class EphemerisAccuracyWarning(AstropyUserWarning):
    """The built-in ephemeris leaves a deflection uncertain by more than 1 uas.

    Examples
    --------
    To accept the built-in ephemeris knowingly:

    >>> import warnings
    >>> import astropy_ppn as ppn
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", ppn.EphemerisAccuracyWarning)
    """


def warn_if_uncertain(uncertainty: dict[str, float]) -> None:
    """Warn of the bodies whose positions leave a deflection uncertain by 1 uas."""
    found = [
        f"by {name} is uncertain by about {angle / MICROARCSECOND:,.1f} uas"
        for name, angle in sorted(uncertainty.items(), key=lambda item: -item[1])
        if angle > WARNING_LEVEL
    ]
    if not found:
        return
    frame, level = sys._getframe(), 1  # Point at the user's line, past astropy's too.
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("astropy"):
        frame, level = frame.f_back, level + 1
    warnings.warn(
        f"With the built-in ephemeris, the deflection {', and '.join(found)}. Pass "
        'ppn_model=Model(ephemeris="de440") to the frame, after: pip install '
        '"astropy_ppn[de440]"',
        EphemerisAccuracyWarning,
        stacklevel=level,
    )
