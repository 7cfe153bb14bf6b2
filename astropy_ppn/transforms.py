"""The frames' edges in astropy's graph: to ICRS, to each other and to themselves.

They link to nothing else, so no route between other frames can pass through them.
"""

import numpy as np
from astropy.coordinates import (
    ICRS,
    BaseRepresentation,
    FunctionTransform,
    frame_transform_graph,
)

from . import blocks
from .core.vectors import Index
from .exceptions import warn_if_uncertain
from .frames import BasePPNFrame, PPNApparent, PPNDeflected
from .model import as_model
from .observers import Observers
from .sources import Results, Sources
from .tracing import Tracer

__all__ = ["trace"]


def trace(
    data: BaseRepresentation, frame: BasePPNFrame, *, from_source: bool
) -> tuple[BaseRepresentation, dict[str, float]]:
    """Take ICRS data into a frame, or back; also give the tracer's uncertainties."""
    sources = Sources(data)
    observers = Observers(frame, sources.shape, rates=sources.moving)
    results = Results(sources, observers.shape)
    tracer = Tracer(observers)
    tracer.run(
        lambda rays, scene: sources.read(observers.shape, rays),
        lambda rays, points, occulted: results.write(rays, points),
        from_source=from_source,
        apparent=isinstance(frame, PPNApparent),
    )
    return results.representation(observers.mask), tracer.uncertainty


def icrs_to_ppn(icrs: ICRS, frame: BasePPNFrame) -> BasePPNFrame:
    """Apply parallax, deflection and, for `PPNApparent`, aberration."""
    data, uncertainty = trace(icrs.data, frame, from_source=True)
    warn_if_uncertain(uncertainty)
    return frame.realize_frame(data)


def ppn_to_icrs(coord: BasePPNFrame, icrs: ICRS) -> ICRS:
    """Undo `icrs_to_ppn`."""
    data, uncertainty = trace(coord.data, coord, from_source=False)
    warn_if_uncertain(uncertainty)
    return icrs.realize_frame(data)


def ppn_to_ppn(coord: BasePPNFrame, frame: BasePPNFrame) -> BasePPNFrame:
    """Change the observer, the model or the aberration."""
    # For one observer ICRS is avoided: it rounds the Moon's place by some 20 nas.
    if _same_view(coord, frame):
        if isinstance(coord, PPNApparent) == isinstance(frame, PPNApparent):
            return frame.realize_frame(coord.data)
        return frame.realize_frame(_change_aberration(coord))
    data, before = trace(coord.data, coord, from_source=False)
    data, after = trace(data, frame, from_source=True)
    warn_if_uncertain(
        {name: max(before.get(name, 0), after.get(name, 0)) for name in before | after}
    )
    return frame.realize_frame(data)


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
    sources = Sources(coord.data)
    observers = Observers(coord, sources.shape, rates=sources.moving)
    results = Results(sources, observers.shape)
    sign = -1 if isinstance(coord, PPNApparent) else 1

    def work(rays: Index) -> None:
        points = sources.read(observers.shape, rays)
        results.write(rays, points.aberrated(observers.scene(rays), sign))

    list(blocks.run(work, blocks.slices(observers.size, weight=8)))
    return results.representation(observers.mask)


def _register() -> None:
    frames = (PPNApparent, PPNDeflected)
    graph = frame_transform_graph
    for frame in frames:
        FunctionTransform(icrs_to_ppn, ICRS, frame, register_graph=graph)
        FunctionTransform(ppn_to_icrs, frame, ICRS, register_graph=graph)
        for other in frames:
            FunctionTransform(ppn_to_ppn, frame, other, register_graph=graph)


_register()
