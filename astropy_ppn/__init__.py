"""Post-post-Newtonian light deflection for astropy coordinates.

The public interface is the names listed here, `astropy_ppn.formulas` and
`astropy_ppn.plotting`. Every other module is internal.
"""

from importlib.metadata import version

from . import formulas
from .bodies import BODIES, Body
from .catalog.places import apparent_places
from .config import conf
from .exceptions import EphemerisAccuracyWarning, LensingError, UnusedInputWarning
from .frames import PPNApparent, PPNDeflected
from .model import Model, serialization  # noqa: F401  (registers the file formats)
from .observables.baseline import BaselineDelay, baseline_delay
from .observables.deflection import Deflection, Share, deflection
from .observables.delay import shapiro_delay
from .observables.events import find_approaches, find_occultations
from .observables.get_body import get_body
from .observables.observed import as_apparent, as_gcrs, observe
from .observables.occultation import occulted
from .observables.round_trip import RoundTrip, round_trip
from .positions import SPKPosition, TabulatedPosition
from .transforms import edges  # noqa: F401  (registers the frames' edges)

__version__ = version("astropy_ppn")

__all__ = [
    "BODIES",
    "BaselineDelay",
    "Body",
    "Deflection",
    "EphemerisAccuracyWarning",
    "LensingError",
    "Model",
    "PPNApparent",
    "PPNDeflected",
    "RoundTrip",
    "SPKPosition",
    "Share",
    "TabulatedPosition",
    "UnusedInputWarning",
    "apparent_places",
    "as_apparent",
    "as_gcrs",
    "baseline_delay",
    "conf",
    "deflection",
    "find_approaches",
    "find_occultations",
    "formulas",
    "get_body",
    "observe",
    "occulted",
    "round_trip",
    "shapiro_delay",
]
