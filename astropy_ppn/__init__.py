"""Post-post-Newtonian light deflection for astropy coordinates.

The public interface is the names listed here, `astropy_ppn.formulas` and
`astropy_ppn.plotting`. Every other module is internal.
"""

from importlib.metadata import version

# Importing the last two registers the model's file formats and the frames' edges.
from . import formulas, serialization, transforms  # noqa: F401
from .bodies import Body
from .budget import Deflection, Share, deflection
from .catalog import apparent_places
from .config import conf
from .exceptions import EphemerisAccuracyWarning, LensingError
from .frames import PPNApparent, PPNDeflected
from .model import Model
from .observables import as_gcrs, occulted, shapiro_delay
from .planets import get_body
from .positions import SPKPosition, TabulatedPosition
from .solar_system import BODIES

__version__ = version("astropy_ppn")

__all__ = [
    "BODIES",
    "Body",
    "Deflection",
    "EphemerisAccuracyWarning",
    "LensingError",
    "Model",
    "PPNApparent",
    "PPNDeflected",
    "SPKPosition",
    "Share",
    "TabulatedPosition",
    "apparent_places",
    "as_gcrs",
    "conf",
    "deflection",
    "formulas",
    "get_body",
    "occulted",
    "shapiro_delay",
]
