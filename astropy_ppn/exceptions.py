"""The package's warnings and errors."""

from astropy.utils.exceptions import AstropyUserWarning

from .core.lensing import LensingError

__all__ = ["EphemerisAccuracyWarning", "LensingError"]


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
