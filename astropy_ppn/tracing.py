"""Sending each ray down the fast path or the full one, a block at a time."""

import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple, Protocol

import numpy as np

from . import blocks
from .core import bulk, rates, solver
from .core.constants import MICROARCSECOND
from .core.lorentz import aberrate, aberration_rate
from .core.points import Points
from .core.scene import Scene
from .core.vectors import Array, Index, Mask, Real, reject
from .exceptions import EphemerisAccuracyWarning
from .observers import Observers
from .timetable import Timetable

__all__ = ["Tracer", "aberrated", "warn_if_uncertain"]

# How much more memory a ray takes than on the fast path with one observer.
_OWN_SCENE = 4
_FULL = 16

_RATE_TOLERANCE = 1e-20  # The bending is differenced, so it needs further digits.

Read = Callable[[Index, Scene], Points]


class Write(Protocol):
    """Receives results; a ray's second result replaces its first."""

    def __call__(self, rays: Index, points: Points, occulted: Mask | None) -> None:
        """Store the results of some rays."""


class _Block(NamedTuple):
    """A scene, with what is derived from it for every ray."""

    scene: Scene
    field: bulk.Field
    boost: tuple[Array, Array]

    @classmethod
    def of(cls, scene: Scene) -> "_Block":
        return cls(scene, bulk.Field(scene), scene.boost_velocity())


def aberrated(points: Points, boost: tuple[Array, Array], sign: int) -> Points:
    """Apply aberration, or with a ``sign`` of -1 remove it."""
    velocity, acceleration = sign * boost[0], sign * boost[1]
    turning = points.turning
    if turning is not None:
        turning = aberration_rate(points.direction, turning, velocity, acceleration)
    direction = aberrate(points.direction, velocity)
    return replace(points, direction=direction, turning=turning)


def warn_if_uncertain(uncertainty: dict[str, float]) -> None:
    """Warn of the bodies whose positions leave a deflection uncertain by 1 uas."""
    found = [
        f"by {name} is uncertain by about {angle / MICROARCSECOND:,.1f} uas"
        for name, angle in sorted(uncertainty.items(), key=lambda item: -item[1])
        if angle > bulk.WARNING_LEVEL
    ]
    if not found:
        return
    frame, level = sys._getframe(), 1  # Point at the user's line, past astropy's too.
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("astropy"):
        frame, level = frame.f_back, level + 1
    warnings.warn(
        f"With the built-in ephemeris, the deflection {', and '.join(found)}. Pass "
        'ppn_model=Model(ephemeris="de440") to the frame, after: pip install '
        '"astropy_ppn[de440]"',
        EphemerisAccuracyWarning,
        stacklevel=level,
    )


class Tracer:
    """Traces the rays of some observers.

    Attributes
    ----------
    uncertainty
        By body, the most that the ephemeris's error has turned any ray so far. The
        public function that owns the tracer passes it to `warn_if_uncertain`, once.
    """

    def __init__(self, observers: Observers) -> None:
        self.observers = observers
        self.uncertainty = {body.name: 0.0 for body in observers.bodies}

    def run(
        self,
        read: Read,
        write: Write,
        *,
        from_source: bool,
        apparent: bool,
        occulted: bool = False,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        """Take barycentric points to what the observers see, or the other way.

        Parameters
        ----------
        read, write
            Give and take the points of a block of rays, from any thread.
        from_source, apparent
            Which way to go, and whether what is seen includes aberration.
        occulted
            Whether to flag the rays that pass through a body.
        progress
            Is told how many rays are finished so far.
        """
        observers = self.observers
        if not observers.size:
            return
        single = observers.single and _Block.of(observers.single)
        timetable = None
        if not (single or observers.rates):
            timetable = Timetable.if_worthwhile(observers)
        near = np.empty(observers.size, dtype=bool)

        def enter(rays: Index, scene: Scene, boost: tuple[Array, Array]) -> Points:
            points = read(rays, scene)
            if from_source:
                return points.seen_from(
                    scene.observer_position, scene.observer_velocity
                )
            return aberrated(points, boost, -1) if apparent else points

        def leave(points: Points, scene: Scene, boost: tuple[Array, Array]) -> Points:
            if from_source:
                return aberrated(points, boost, 1) if apparent else points
            return points.seen_from(-scene.observer_position, -scene.observer_velocity)

        def fast(rays: slice) -> int:
            unserved: Mask | bool = False
            if timetable:
                rough, unserved = timetable.scene(rays)
                observers.check_speed(rough)
                scene, field, boost = _Block.of(rough)
            else:
                scene, field, boost = single or _Block.of(observers.scene(rays))
            points = enter(rays, scene, boost)
            with np.errstate(all="ignore"):  # Near rays give garbage, for now.
                bending = field.bend(
                    points.direction,
                    points.nearness,
                    from_source=from_source,
                    occulted=occulted,
                )
            near[rays] = redo = bending.near | unserved
            bending.change[:, redo] = 0
            bent = replace(points, direction=points.direction + bending.change)
            if points.turning is not None:
                keep = np.flatnonzero(~redo)
                points.turning[:, keep] = _turning(
                    scene.take(keep),
                    points.take(keep),
                    bent.direction[:, keep],
                    _fast_to_source,
                    from_source,
                )
            write(rays, leave(bent, scene, boost), bending.occulted)
            return len(redo) - int(np.count_nonzero(redo))

        def full(rays: Index) -> tuple[int, Array]:
            scene = observers.scene(rays)
            boost = scene.boost_velocity()
            points = enter(rays, scene, boost)
            ray = solver.solve(
                scene, points.direction, points.nearness, from_source=from_source
            )
            bent = replace(points, direction=ray.seen if from_source else ray.source)
            if points.turning is not None:
                turning = _turning(
                    scene, points, bent.direction, _full_to_source, from_source
                )
                bent = replace(bent, turning=turning)
            write(rays, leave(bent, scene, boost), ray.occulted() if occulted else None)
            return len(ray.nearness), ray.uncertainty()

        def finished() -> Iterator[int]:
            weight = 1 if single and not observers.rates else _OWN_SCENE
            yield from blocks.run(fast, blocks.slices(observers.size, weight))
            for batch in _batches(near):
                for count, uncertainty in blocks.run(full, batch):
                    self._note(uncertainty)
                    yield count

        for count in accumulate(finished()):
            if progress:
                progress(count)

    def solve(self, read: Read, use: Callable[[Index, solver.Ray], None]) -> None:
        """Give every barycentric source the full solution, and ``use`` the rays."""

        def work(rays: Index) -> Array:
            scene = self.observers.scene(rays)
            points = read(rays, scene).seen_from(
                scene.observer_position, scene.observer_velocity
            )
            ray = solver.solve(
                scene, points.direction, points.nearness, from_source=True
            )
            use(rays, ray)
            return ray.uncertainty()

        for uncertainty in blocks.run(work, blocks.slices(self.observers.size, _FULL)):
            self._note(uncertainty)

    def _note(self, uncertainty: Array) -> None:
        for name, angle in zip(self.uncertainty, uncertainty, strict=True):
            self.uncertainty[name] = max(self.uncertainty[name], float(angle))


def _batches(near: Mask) -> Iterator[list[Index]]:
    """Blocks of the near rays, listed a few million rays at a time to bound memory."""
    span = 2**21
    for start in range(0, len(near), span):
        rays = start + np.flatnonzero(near[start : start + span])
        yield [rays[part] for part in blocks.slices(len(rays), _FULL)]


def _fast_to_source(scene: Scene, seen: Array, nearness: Real) -> Array:
    return bulk.Field(scene).bend(seen, nearness, from_source=False).change


def _full_to_source(scene: Scene, seen: Array, nearness: Real) -> Array:
    ray = solver.solve(
        scene, seen, nearness, from_source=False, tolerance=_RATE_TOLERANCE
    )
    offset = ray.shares.sum(axis=1)
    if scene.order == 1:
        return -solver.swing(ray.source, -offset)
    return solver.swing(seen, offset)


def _turning(
    scene: Scene,
    points: Points,
    bent: Array,
    to_source: rates.ToSource,
    from_source: bool,
) -> Array:
    """The rate of ``bent``, the direction that ``points`` were taken to."""
    if from_source:
        return rates.seen_turning(scene, replace(points, direction=bent), to_source)
    assert points.turning is not None
    return reject(points.turning + rates.bending_rate(scene, points, to_source), bent)
