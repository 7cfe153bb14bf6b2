"""What is searched for: stars, or one object that moves through the solar system."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.coordinates import BaseCoordinateFrame, SkyCoord

from ...bodies import BODIES, Body
from ...catalog.astrometry import is_catalog, open_catalog, read_stars
from ...catalog.coordinates import far_where_unknown, has_proper_motion
from ...catalog.stars import Reader
from ...catalog.tables import is_lazy
from ...core.many_bodies.points import Points
from ...core.many_bodies.scene import Scene
from ...core.numerics.constants import AU
from ...core.numerics.vectors import Array, Index, Mask, norm
from ...exceptions import UnusedInputWarning, warn
from ...frames import PPNApparent
from ...model import Model, as_model, position_of
from ...pipeline import blocks
from ...pipeline.driver import Read
from ...pipeline.observers import Observers
from ...pipeline.representations import Sources
from ...pipeline.stellar_motion import moved
from ...positions import Position
from ...positions.ephemeris import load
from ...transforms.observation import Observation, are_stars
from ..get_body import emission, get_body
from .candidates.fitted_positions import OBSERVER, Tracks, direction_and_rate
from .candidates.tree import Balls
from .roots import Indices

__all__ = ["Partitioned", "Stars", "Target", "catalog_stars", "read_sources"]

_NEEDS_A_RADIUS = (
    "disc=True needs a source with a radius. Give a body's name, or a Body with your "
    "own position and radius, as in Body(name, None, radius, position=position)."
)


class Stars:
    """Sources that move uniformly, or not at all.

    Parameters
    ----------
    read
        Gives their exact places.
    inverse_distance
        In 1/m for each of them. It is negative for a negative parallax.
    mask
        The ones to leave out.
    ends
        The scene at the start and at the end of the span.
    """

    radius = 0.0

    def __init__(
        self, read: Read, inverse_distance: Array, mask: Mask | None, ends: Scene
    ) -> None:
        self._read, self._inverse_distance = read, inverse_distance
        barycentre = replace(ends, observer_position=np.zeros((3, 2)))
        self._ends = np.empty((2, 3, len(inverse_distance)))
        for part in blocks.slices(len(inverse_distance)):
            for end in range(2):
                scene = barycentre.take(slice(end, end + 1))
                self._ends[end, :, part] = read(part, scene).direction
        usable = np.isfinite(self._ends).all(axis=(0, 1))
        self._usable = np.flatnonzero(usable if mask is None else usable & ~mask)

    def __len__(self) -> int:
        return len(self._usable)

    def sample(self, count: int) -> Array:
        """The directions of at most so many of the sources, chosen at random."""
        chosen = np.random.default_rng(0).choice(
            self._usable, min(count, len(self)), replace=False
        )
        return self._ends[0][:, chosen]

    def reader(self, index: Indices, frame: PPNApparent) -> Read:
        """The exact places of the sources ``index``, one for each epoch of a frame."""
        return lambda rays, scene: self._read(index[rays], scene)

    def direction(self, tracks: Tracks, index: Indices, time: Array) -> Array:
        """Rough directions from the observer, without bending, and their rates."""
        first, last = self._ends[..., index]
        motion = (last - first) / tracks.edges[-1]
        parallax = self._inverse_distance[index] * tracks.state(OBSERVER, time)
        return direction_and_rate(np.array([first + motion * time, motion]) - parallax)

    def bounds(self, tracks: Tracks) -> tuple[Indices, Balls]:
        """The numbers of the usable sources, and where on the sky each one stays."""
        first, last = self._ends[..., self._usable]
        distance, speed = (norm(a).max() for a in tracks.state(OBSERVER, tracks.edges))
        inverse_distance = np.abs(self._inverse_distance[self._usable])
        travel = norm(last - first)
        # Adding d to a unit vector moves its direction by a chord of at most 2 |d|.
        radius = np.minimum(travel + 2 * inverse_distance * distance, 2)
        rate = 2 * (travel / tracks.edges[-1] + inverse_distance * speed)
        balls = Balls((first + last) / 2, radius, np.where(radius < 0.5, rate, np.inf))
        return self._usable, balls


class Target:
    """One source that has a track of its own, which is the first.

    Attributes
    ----------
    body
        Its position and its shape.
    radius
        Its equatorial radius in m if it is taken as a disc, and otherwise 0.
    """

    TRACK = 0

    def __init__(self, source: Body | Position, model: Model, disc: bool) -> None:
        position = position_of(source, model)
        self.body, self.radius = Body("source", None, 1 * u.m, position=position), 0.0
        if disc:
            known = dict(BODIES) | {body.name: body for body in model.bodies}
            name = (
                source.lower().removesuffix("-center")
                if isinstance(source, str)
                else ""
            )
            shape = source if isinstance(source, Body) else known.get(name)
            if shape is None:
                raise ValueError(_NEEDS_A_RADIUS)
            self.body = shape.replace(position=position)
            self.radius = float(shape.radius.to_value(u.m))

    def reader(self, index: Indices, frame: PPNApparent) -> Read:
        """The exact places of emission, one for each epoch of a frame."""
        ephemeris = load(as_model(frame.ppn_model).ephemeris)
        return partial(emission, ephemeris, self.body.position)

    def direction(self, tracks: Tracks, index: Indices, time: Array) -> Array:
        """Rough directions from the observer, without bending, and their rates."""
        return direction_and_rate(tracks.state(self.TRACK, time))

    def bounds(self, tracks: Tracks) -> tuple[Indices, Balls]:
        """A point at the origin, since a body's path is taken relative to this."""
        origin = Balls(np.zeros((3, 1)), np.zeros(1), np.full(1, np.inf))
        return np.zeros(1, dtype=np.intp), origin


class Partitioned(NamedTuple):
    """A catalogue on Dask, and what reads each of its partitions."""

    catalog: Any
    reader: Reader


def read_sources(
    sources: Any, options: Mapping[str, Any], frame: PPNApparent, disc: bool
) -> Stars | Target | Partitioned:
    """The argument ``sources``, for an observer's frame at the two ends of the span.

    ``options`` are the ones for a catalogue.
    """
    given = [name for name, value in options.items() if value is not None]
    is_coordinate = isinstance(sources, SkyCoord | BaseCoordinateFrame)
    if disc and (is_coordinate or is_catalog(sources)):
        raise ValueError(_NEEDS_A_RADIUS)
    model = as_model(frame.ppn_model)
    timeless = PPNApparent(ppn_model=model)
    is_file = (
        isinstance(sources, str | PathLike)
        and Path(sources).suffix
        and Path(sources).is_file()
    )
    if is_catalog(sources) or is_file or (is_coordinate and given):
        table, reader = open_catalog(sources, frame=timeless, **options)
        if is_lazy(table):
            return Partitioned(table, reader)
        return catalog_stars(*read_stars(table, reader), frame)
    if is_coordinate:
        return _fixed(sources, timeless, Observers(frame).scene(slice(0, 2)))
    if not isinstance(sources, Body | Position):
        raise TypeError(
            "sources must be a SkyCoord, a table of stars, a body's name, a Body, an "
            f"SPKPosition or a TabulatedPosition, not {type(sources).__name__}."
        )
    if given:
        raise ValueError(
            f"{' and '.join(given)} can only go with a catalogue of stars, and not "
            f"with the source {sources!r}."
        )
    target = Target(sources, model, disc)
    # This also refuses a span that the position does not cover.
    distance = get_body(target.body, frame).distance
    if np.all(distance < max(1.01 * target.radius, 1) * u.m):
        raise ValueError(
            f"The source, {sources!r}, is where the observer is, and so has no "
            "direction. Choose another source or another location."
        )
    return target


def catalog_stars(
    stars: Mapping[str, Array], mask: Mask | None, frame: PPNApparent
) -> Stars:
    """The stars that were read from a table, for a frame at the ends of the span."""
    ends = Observers(frame).scene(slice(0, 2))
    parallax = np.zeros(len(stars["ra"]))
    parallax += np.nan_to_num(stars.get("parallax", 0.0), posinf=0, neginf=0)
    return Stars(partial(moved, stars), parallax * u.mas.to(u.rad) / AU, mask, ends)


def _fixed(coord: Any, frame: PPNApparent, ends: Scene) -> Stars:
    given = Observation(coord, frame)
    data = given.icrs()
    if given.frame.obstime is not None and not are_stars(data):
        warn(
            "A source in the solar system has an obstime, but the search keeps it "
            "fixed at that one place. To follow its motion, pass its name, an "
            "SPKPosition or a TabulatedPosition. To keep it fixed, pass "
            "SkyCoord(coord.icrs.frame), which has no obstime.",
            UnusedInputWarning,
        )
    elif has_proper_motion(coord) and are_stars(data):
        warn(
            "The SkyCoord has proper motions but no obstime, so the search keeps its "
            "stars fixed. To move them, pass the epoch of their positions as epoch=. "
            "To keep them fixed, make the SkyCoord without motions.",
            UnusedInputWarning,
        )
    points = Sources(far_where_unknown(data).reshape(-1))

    def read(rays: Index, scene: Scene) -> Points:
        return points.read(points.shape, rays)

    inverse_distance = np.zeros(points.shape) + read(slice(None), ends).inverse_length
    return Stars(read, inverse_distance, None, ends)
