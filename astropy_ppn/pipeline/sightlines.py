"""The rays between some points and the observers of a frame, and their results."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import numpy as np
from astropy.coordinates import BaseRepresentation, CartesianRepresentation

from ..core.many_bodies import rates
from ..core.many_bodies.points import Points
from ..core.many_bodies.ray import Ray
from ..core.many_bodies.scene import Scene
from ..core.numerics.vectors import Array, Index
from ..frames import BasePPNFrame, PPNApparent
from .driver import Driver, Progress, Read
from .masks import union
from .observers import Observers
from .representations import Results, Sources

__all__ = ["Sightlines"]

_PLACE = CartesianRepresentation(0, 0, 0, "au")


class Sightlines:
    """Sets up the driver for every function that follows rays, and gathers the results.

    Parameters
    ----------
    data, frame
        The sources in ICRS, or what the frame's observers see, and the frame.
    read
        Gives the sources if they depend on the observer, as those that move do.
        ``data`` then gives only their shape, their mask and their unit.

    Attributes
    ----------
    observers, shape, mask
        The frame's observers, the rays' broadcast shape, and where they are masked.
    """

    def __init__(
        self, data: BaseRepresentation, frame: BasePPNFrame, read: Read | None = None
    ) -> None:
        self.data, self.frame = data, frame
        self._sources, self._read = Sources(data), read
        self.observers = Observers(frame, data.shape, rates=self._sources.moving)
        self.shape = self.observers.shape
        self.mask = union(self._sources.mask, self.observers.mask)

    @classmethod
    def of_points(
        cls, read: Read, frame: BasePPNFrame, shape: tuple[int, ...] = ()
    ) -> Self:
        """The rays from sources that come from no coordinate. Distances are in au."""
        return cls(np.broadcast_to(_PLACE, shape, subok=True), frame, read)

    def read(self, rays: Index, scene: Scene) -> Points:
        """The points of some rays."""
        if self._read is not None:
            return self._read(rays, scene)
        return self._sources.read(self.shape, rays)

    def transformed(
        self, *, from_source: bool = True, progress: Progress = None
    ) -> BaseRepresentation:
        """The data taken from ICRS into the frame, or the other way."""
        results = Results(self._sources, self.shape)
        self.trace(
            lambda rays, ray, points: results.write(rays, points), from_source, progress
        )
        return results.representation(self.mask)

    def trace(
        self,
        write: Callable[[Index, Ray, Points], None],
        from_source: bool = True,
        progress: Progress = None,
    ) -> None:
        """Hand over the points at the other ends of the rays, a block at a time.

        A ray may come more than once, and its last result is the right one.
        """
        apparent = isinstance(self.frame, PPNApparent)

        def use(rays: Index, ray: Ray) -> None:
            scene, bent = ray.scene, _bent(ray)
            if not from_source:
                barycentre = -scene.observer_position, -scene.observer_velocity
                bent = bent.seen_from(*barycentre)
            elif apparent:
                bent = bent.aberrated(scene, 1)
            write(rays, ray, bent)

        Driver(self.observers, self.read, use, from_source, apparent).run(progress)

    def measure(
        self, function: Callable[[Ray], Array], *leading: int, **options: Any
    ) -> Array:
        """A function of the solved rays, of shape ``(*leading, *shape)``.

        It is NaN where the input is. The ``options`` are those of the `Driver`.
        """
        values = np.empty((*leading, self.observers.size))

        def use(rays: Index, ray: Ray) -> None:
            found = function(ray)
            found[..., np.flatnonzero(np.isnan(ray.seen[0]))] = np.nan
            values[..., rays] = found

        self.solve(use, **options)
        return values.reshape((*leading, *self.shape))

    def solve(self, use: Callable[[Index, Ray], None], **options: Any) -> None:
        """Hand over the solved rays from the sources, as `trace` does their ends."""
        Driver(self.observers, self.read, use, **options).run()


def _bent(ray: Ray) -> Points:
    """The points at the other end of their rays, with their rates."""
    bent = replace(ray.points, direction=ray.seen if ray.from_source else ray.source)
    if bent.proper_motion is None:
        return bent
    proper_motion = rates.bent_proper_motion(
        ray.scene,
        ray.points,
        bent.direction,
        ray.terms.near,
        from_source=ray.from_source,
    )
    return replace(bent, proper_motion=proper_motion)
