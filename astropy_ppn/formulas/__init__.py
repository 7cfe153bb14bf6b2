from . import geodesic
