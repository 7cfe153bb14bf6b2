"""The frames' edges in astropy's graph.

They lead to ICRS, to each other, and to each frame that is centred on the Earth or the
Sun. The last mean what the route through ICRS would, with one ephemeris throughout.
"""

from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any

import numpy as np
from astropy.coordinates import (
    ICRS,
    BaseCoordinateFrame,
    BaseRepresentation,
    FunctionTransform,
    frame_transform_graph,
)

from ..core.many_bodies.points import Points
from ..core.numerics.vectors import Index
from ..frames import BasePPNFrame, PPNApparent, PPNDeflected, with_site_turned
from ..model import as_model
from ..pipeline.accuracy import one_warning
from ..pipeline.sightlines import Progress, Sightlines
from . import origins
from .imports import when_imported
from .mixed_ephemerides import warn_of_misplaced_planets
from .pointwise import Pointwise

__all__ = ["emission", "has_edge", "seen_in"]

_FRAMES = (PPNApparent, PPNDeflected)

# Astropy takes the route with the least sum of priorities. Ours are so large that no
# route between other frames uses them, and equal, so that a route to or from ours
# takes the edge that is nearest to its other end.
_PRIORITY = 1000


def has_edge(cls: type) -> bool:
    """Whether one edge leads from this class of frame to ours."""
    return cls is ICRS or cls in _FRAMES or cls in origins.TIES


def emission(coord: BaseCoordinateFrame, frame: BasePPNFrame) -> BaseRepresentation:
    """The ICRS data of a coordinate that `has_edge`, for the ephemeris of a frame."""
    data, origin = coord.data, None
    if isinstance(coord, BasePPNFrame):
        origin = as_model(coord.ppn_model).ephemeris
        data = origins.between_models(_sources(coord), coord, frame)
    elif not isinstance(coord, ICRS):
        data = origins.to_barycentric(coord, frame)
    warn_of_misplaced_planets(data, frame, origin)
    return data


def seen_in(
    coord: BaseCoordinateFrame, frame: BasePPNFrame, progress: Progress = None
) -> BaseRepresentation:
    """The data of a coordinate that `has_edge`, as they are in one of our frames."""
    # For one observer ICRS is avoided: it rounds the Moon's place by some 20 nas.
    if type(coord) in _FRAMES and _same_view(coord, frame):
        same = isinstance(coord, PPNApparent) == isinstance(frame, PPNApparent)
        return coord.data if same else _change_aberration(coord)
    with one_warning():
        return Sightlines(emission(coord, frame), frame).transformed(progress=progress)


def any_to_ppn(coord: BaseCoordinateFrame, frame: BasePPNFrame) -> BasePPNFrame:
    """Apply parallax, deflection and, for `PPNApparent`, aberration."""
    frame = with_site_turned(frame, coord)
    return frame.realize_frame(seen_in(coord, frame))


def ppn_to_icrs(coord: BasePPNFrame, icrs: ICRS) -> ICRS:
    """Remove the aberration, the deflection and the parallax."""
    return icrs.realize_frame(_sources(coord))


def ppn_to_centred(coord: BasePPNFrame, frame: Any) -> BaseCoordinateFrame:
    """Go back to the source, and on by astropy's route from ICRS."""
    return origins.from_barycentric(_sources(coord), coord, frame)


def _sources(coord: BasePPNFrame) -> BaseRepresentation:
    return Sightlines(coord.data, coord).transformed(from_source=False)


def _same_view(a: BasePPNFrame, b: BasePPNFrame) -> bool:
    """Whether the observers and models are the same, element by element."""
    if as_model(a.ppn_model) != as_model(b.ppn_model):
        return False
    for name in ("obstime", "obsgeoloc", "obsgeovel"):
        left, right = getattr(a, name), getattr(b, name)
        if left is right:
            continue
        if left is None or right is None or left.masked or right.masked:
            return False
        if not np.all(left == right):
            return False
    return True


def _change_aberration(coord: BasePPNFrame) -> BaseRepresentation:
    observers = Sightlines(coord.data, coord).observers
    sign = -1 if isinstance(coord, PPNApparent) else 1

    def change(rays: Index, points: Points) -> Points:
        return points.aberrated(observers.scene(rays), sign)

    return Pointwise(coord.data, coord).changed(change, observers.mask, memory=8)


def _link(edge: Callable[[Any, Any], Any], start: type, end: type) -> None:
    FunctionTransform(edge, start, end, _PRIORITY, register_graph=frame_transform_graph)


def _link_centred(ties: Mapping[type, origins.Tie]) -> None:
    origins.TIES.update(ties)
    for other in ties:
        for ours in _FRAMES:
            _link(any_to_ppn, other, ours)
            _link(ppn_to_centred, ours, other)


def _link_sunpy(module: ModuleType) -> None:
    ties = origins.SUNPY.items()
    _link_centred({getattr(module, n): tie for n, tie in ties if hasattr(module, n)})


def _register() -> None:
    for ours in _FRAMES:
        _link(ppn_to_icrs, ours, ICRS)
        for other in (ICRS, *_FRAMES):
            _link(any_to_ppn, other, ours)
    _link_centred(origins.ASTROPY)
    when_imported("sunpy.coordinates", _link_sunpy)


_register()
