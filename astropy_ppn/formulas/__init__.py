"""The source papers' results for one body, and a ray tracer to check them by.

These conventions hold in all four modules.

- A vector is a Quantity with its three components on the *last* axis, or a
  `~astropy.coordinates.CartesianRepresentation`. A direction needs no unit.
- All array arguments broadcast against each other. Results are Quantities in SI units.
- ``m`` stands for ``gm / c**2``. Times are coordinate times, and a delay excludes the
  distance over c.
- A masked or NaN element stays so, and harms no other.
- The body is a point. An element that comes within ``2*m`` of it, or whose two ends
  coincide, is NaN. Nothing checks whether the ray clears the real body's surface.
- The formulas are for weak fields. Only the tracer is exact near a compact body.
- A series in ``m`` diverges for a ray that passes within about two Einstein radii of
  the body, which for the Sun's limb takes an observer beyond 130 au. The functions
  then give an `~astropy.utils.exceptions.AstropyUserWarning`.
"""

from . import geodesic, harmonic, isotropic, moving

__all__ = ["geodesic", "harmonic", "isotropic", "moving"]
