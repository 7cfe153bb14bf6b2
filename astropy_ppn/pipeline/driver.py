"""Scheduling the solver's work: which rays are solved together, and in what scene.

Each NumPy call has a fixed cost, and an exact scene for each of many epochs is slow. So
the rays go through passes, from the cheapest to the most general. Each pass finishes
the rays that it can, and leaves the others to the next. The moons, too, come in only
with the last pass, for the rays that pass near them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from ..core.many_bodies import solver
from ..core.many_bodies.bulk import Field
from ..core.many_bodies.points import Points
from ..core.many_bodies.ray import Ray
from ..core.many_bodies.scene import Scene
from ..core.numerics.pairs import either
from ..core.numerics.vectors import Array, Index, Mask
from . import accuracy, blocks
from .observers import Observers
from .scene_interpolator import SceneInterpolator
from .scenes import check_speed
from .systems import within_reach

__all__ = ["Driver", "Progress", "Read"]

#: Gives the points of some rays, for the observers of a scene.
Read: TypeAlias = Callable[[Index, Scene], Points]

#: Is told how many rays are finished so far.
Progress: TypeAlias = Callable[[int], None] | None

#: What a block leaves: the rays that it has not finished, and what the others cost.
Outcome: TypeAlias = tuple[Mask, accuracy.Costs]

_OWN_SCENE = 8  # How much more memory a ray takes with a scene of its own.

# Among more than so many rays, work on less than this share of a block is put off.
_MANY, _FEW = 16384, 0.15


@dataclass
class Driver:
    """Solves the rays of some observers, and reports what the ephemeris costs them.

    The callbacks may be called from any thread.

    Attributes
    ----------
    observers, read
        ``read`` gives the barycentric sources, or what is seen if not ``from_source``.
    use
        Takes solved rays. A ray may come more than once, and the last time counts.
    from_source, apparent
        Which way to go, and whether what is seen includes aberration.
    screen
        Sees all the rays first. It answers for those that it can without solving them,
        and flags the others.
    weight
        How many times the solver's memory ``use`` needs.
    interpolate
        Whether many epochs that lie close together may have an interpolated scene.
    every_body
        Whether the callbacks need each of the model's moons, however far from the ray.
    tolerance, strict
        As for `~astropy_ppn.core.many_bodies.solver.refine`.
    """

    observers: Observers
    read: Read
    use: Callable[[Index, Ray], None]
    from_source: bool = True
    apparent: bool = False
    screen: Callable[[Index, Field, Points], Mask] | None = None
    weight: int = 1
    interpolate: bool = True
    every_body: bool = False
    tolerance: float = solver.TOLERANCE
    strict: bool = True

    def run(self, progress: Progress = None) -> None:
        """Solve all the rays."""
        if self.observers.rates or not self.observers.is_single:
            self.weight = max(self.weight, _OWN_SCENE)
        left, finished = np.ones(self.observers.size, dtype=bool), 0
        with accuracy.one_warning():
            for work in self._passes(left):
                for group in self._groups(left):
                    outcomes = zip(group, blocks.run(work, group), strict=True)
                    for rays, (unfinished, costs) in outcomes:
                        left[rays] = unfinished
                        finished += int(np.count_nonzero(~unfinished))
                        accuracy.report(costs)
                        if progress:
                            progress(finished)

    def _passes(self, left: Mask) -> Iterator[Callable[[Index], Outcome]]:
        """The work of each pass, once the one before has updated what is ``left``."""
        observers = self.observers if self.every_body else self.observers.coarse()
        shared, interpolator = observers.is_single, None
        if self.interpolate and not (shared or observers.rates):
            interpolator = SceneInterpolator.if_worthwhile(observers)
        if self.screen:
            yield partial(self._screened, observers, interpolator)
        if (shared or interpolator) and np.count_nonzero(left) > _MANY:
            yield partial(self._solved, observers, interpolator, put_off=True)
        if interpolator:
            yield partial(self._solved, observers, interpolator)
        yield partial(self._solved, observers, None)
        if observers is not self.observers:
            yield partial(self._solved, self.observers, None)

    def _groups(self, left: Mask) -> Iterator[list[Index]]:
        """Blocks of the rays that are left, listing a million at a time at most."""
        count = int(np.count_nonzero(left))
        if count == len(left):
            yield [*blocks.slices(count, self.weight)]
        elif count:
            step = len(left) if count <= 2**20 else 2**20
            for start in range(0, len(left), step):
                rays = start + np.flatnonzero(left[start : start + step])
                yield [rays[part] for part in blocks.slices(len(rays), self.weight)]

    def _enter(
        self, observers: Observers, interpolator: SceneInterpolator | None, rays: Index
    ) -> tuple[Field, Array | None, Points, Mask]:
        """The bodies, their blur, the unbent points, and which rays need moons."""
        if interpolator is None:
            field, blur = observers.field(rays), None
            points = self.read(rays, scene := field.given)
        else:
            rough, blur = interpolator.scene(rays)
            check_speed(rough)
            points = self.read(rays, rough)
            field = Field(scene := interpolator.sharpened(rough, rays, points))
            if not np.array_equal(scene.date, rough.date):
                points = self.read(rays, scene)
        if self.from_source:
            points = points.seen_from(scene.observer_position, scene.observer_velocity)
        elif self.apparent:
            points = points.aberrated(scene, -1)
        left = np.zeros(points.direction.shape[1], dtype=bool)
        if observers is not self.observers:
            left = within_reach(
                field, points.direction, self.observers.solar_system.joined
            )
        return field, blur, points, left

    def _screened(
        self, observers: Observers, interpolator: SceneInterpolator | None, rays: Index
    ) -> Outcome:
        assert self.screen is not None
        field, blur, points, left = self._enter(observers, interpolator, rays)
        left |= self.screen(rays, field, points)
        return left if blur is None else left | SceneInterpolator.unserved(
            field, blur
        ), {}

    def _solved(
        self,
        observers: Observers,
        interpolator: SceneInterpolator | None,
        rays: Index,
        put_off: bool = False,
    ) -> Outcome:
        field, blur, points, left = self._enter(observers, interpolator, rays)
        if left.all():
            return left, {}
        ray = solver.first_pass(field, points, self.from_source)
        near = {i: pairs & ~left for i, pairs in ray.terms.near.items()}
        for i in list(near) if put_off else ():
            if np.count_nonzero(near[i]) < _FEW * ray.size:
                left |= near.pop(i)
        ray.terms = ray.terms._replace(near=either(near))
        if left.any():  # These count as missing, so that nothing works on them.
            ray.seen[:, left] = ray.source[:, left] = np.nan
        solver.refine(ray, self.tolerance, strict=self.strict)
        if blur is not None:
            left |= SceneInterpolator.doubtful(ray, blur)
        self.use(rays, ray)
        return left, accuracy.costs(ray, observers.solar_system.systems, ~left)
