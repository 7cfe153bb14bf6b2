"""What else can be said of a ray: whether it is hidden, its delay, its GCRS label."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import GCRS, SkyCoord

from .core.constants import C
from .core.delay import delay
from .core.points import Points
from .core.vectors import Index, Mask
from .exceptions import warn_if_uncertain
from .frames import BasePPNFrame, PPNApparent, require_obstime
from .sightlines import Sightlines

__all__ = ["as_gcrs", "occulted", "shapiro_delay"]


def occulted(coord: SkyCoord, frame: BasePPNFrame) -> Any:
    """Whether the light from a source passes through a body of the model.

    The test is of the bent ray against the body's ellipsoid, so from the ground it
    flags what is below the horizon, without refraction. No body hides its own centre,
    or the sky of an observer at its centre.

    Parameters
    ----------
    coord : `~astropy.coordinates.SkyCoord`
        The sources, in any frame.
    frame : `PPNApparent` or `PPNDeflected`
        The observer and the model, as for ``coord.transform_to(frame)``.

    Returns
    -------
    array of bool
        Masked where the input is, and `False` where it is NaN.

    Examples
    --------
    The Sun covers the quasar 3C 279 every October:

    >>> import astropy_ppn as ppn
    >>> from astropy.coordinates import SkyCoord
    >>> quasar = SkyCoord("12h56m11.16657958s -05d47m21.5251510s")
    >>> frame = ppn.PPNApparent(
    ...     obstime=["2005-10-07 10:30", "2005-10-08 10:30"],
    ...     ppn_model=ppn.Model(ephemeris="de440"),
    ... )
    >>> ppn.occulted(quasar, frame)
    array([False,  True])
    """
    lines = Sightlines(coord, frame)
    flags = np.empty(lines.shape, dtype=bool)

    def write(rays: Index, points: Points, occulted: Mask | None) -> None:
        flags.reshape(-1)[rays] = occulted

    lines.tracer.run(lines.read, write, from_source=True, apparent=False, occulted=True)
    warn_if_uncertain(lines.tracer.uncertainty)
    return lines.masked(flags)[()]


def shapiro_delay(coord: SkyCoord, frame: BasePPNFrame) -> u.Quantity:
    """The gravitational delay of the light from a source.

    It is the coordinate light time, in TDB, less the straight distance from the place
    of emission to the observer over c. Positive means that the light arrives later.

    For a source with no distance that diverges, so it is counted from the zero point of
    pulsar timing. A body at distance r and an angle theta from the source then gives
    ``-(1 + gamma) GM / c**3 * log(r (1 - cos(theta)) / 1 au)`` at first order.

    Parameters
    ----------
    coord : `~astropy.coordinates.SkyCoord`
        The sources, in any frame.
    frame : `PPNApparent` or `PPNDeflected`
        The observer and the model, as for ``coord.transform_to(frame)``.

    Returns
    -------
    `~astropy.units.Quantity`
        In seconds. It is finite and continuous through an occultation.

    Examples
    --------
    >>> import astropy_ppn as ppn
    >>> from astropy.coordinates import SkyCoord
    >>> pulsar = SkyCoord("10h22m58.0s +10d01m53s")
    >>> delay = ppn.shapiro_delay(pulsar, ppn.PPNApparent(obstime="2025-08-20"))
    >>> print(f"{delay.to('us'):.2f}")
    48.20 us
    """
    lines = Sightlines(coord, frame)
    seconds = lines.measure(delay) / C
    warn_if_uncertain(lines.tracer.uncertainty)
    return lines.masked(seconds << u.s)


def as_gcrs(coord: SkyCoord) -> SkyCoord:
    """Relabel a `PPNApparent` coordinate as GCRS, for the same observer.

    This is the way on to `~astropy.coordinates.AltAz`, `~astropy.coordinates.CIRS` and
    `~astropy.coordinates.TETE`. A plain ``transform_to`` would go back through ICRS,
    and replace this package's deflection by astropy's. The result's ``.icrs`` is *not*
    the source's ICRS position, because astropy removes only its own deflection.

    Go to CIRS first, and from there to AltAz: both steps are then plain rotations.
    Astropy's direct routes to AltAz and TETE make a round trip through ICRS, which
    loses up to 0.1 uas, and up to arcseconds for the centre of the Sun.

    Parameters
    ----------
    coord : `~astropy.coordinates.SkyCoord`
        In the frame `PPNApparent`.

    Returns
    -------
    `~astropy.coordinates.SkyCoord`
        The same numbers in `~astropy.coordinates.GCRS`.

    Examples
    --------
    >>> import astropy_ppn as ppn
    >>> from astropy.coordinates import SkyCoord
    >>> seen = SkyCoord(150, 20, unit="deg", frame="ppnapparent", obstime="2025-01-01")
    >>> ppn.as_gcrs(seen).frame.name
    'gcrs'
    """
    frame = coord.frame if isinstance(coord, SkyCoord) else coord
    if not isinstance(frame, PPNApparent) or not frame.has_data:
        raise TypeError(
            f"as_gcrs needs a coordinate in PPNApparent, not {type(frame).__name__}"
            f"{'' if getattr(frame, 'has_data', True) else ' without data'}. Call "
            "coord.transform_to(PPNApparent(...)) first."
        )
    return SkyCoord(
        GCRS(
            frame.data,
            obstime=require_obstime(frame),
            obsgeoloc=frame.obsgeoloc,
            obsgeovel=frame.obsgeovel,
        )
    )
