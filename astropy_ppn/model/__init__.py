"""`Model`, the physics that a frame applies: its bodies' names, and its saved form.

It may import ``bodies``, ``positions`` and ``core``. Saved pickles name ``Model`` and
``restore`` by this package's path, so both must stay importable from here.
"""

from .lookup import ephemeris_of, look_up, with_bodies
from .physics import Model, as_model, pinned, restore

__all__ = [
    "Model",
    "as_model",
    "ephemeris_of",
    "look_up",
    "pinned",
    "restore",
    "with_bodies",
]
