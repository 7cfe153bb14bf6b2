"""Post-post-Newtonian light deflection for astropy coordinates."""

from .bodies import Body
from .frames import PPNApparent, PPNDeflected
from .model import Model
from .solar_system import BODIES
