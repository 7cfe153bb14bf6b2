"""Apparent places of the solar system's bodies."""

from functools import partial
from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import EarthLocation, SkyCoord, SphericalCosLatDifferential
from astropy.time import Time

from ..bodies import Body
from ..core.many_bodies.delay import delay
from ..core.many_bodies.points import Points
from ..core.many_bodies.scene import Scene
from ..core.many_bodies.solver import solve
from ..core.numerics.spherical import east_north_of
from ..core.numerics.vectors import Index, dot
from ..core.one_body.light_time import Event, departure
from ..frames import BasePPNFrame, PPNApparent
from ..frames.rates import STEPS, later, slope
from ..model import Model, as_model, pinned, position_of
from ..pipeline.accuracy import held_back
from ..pipeline.driver import Read
from ..pipeline.masks import masked
from ..pipeline.representations import Sources
from ..pipeline.sightlines import Sightlines
from ..positions import Position
from ..positions.ephemeris import Ephemeris, load, selected

__all__ = ["emission", "get_body"]

# The rates come from steps that are long against rounding, and short against an orbit
# or the time that a body takes to cross its own distance.
_LONGEST_STEP = 20.0  # s
_FASTEST = 4e6  # m/s


def get_body(
    body: Body | Position,
    time: Time | BasePPNFrame,
    location: EarthLocation | None = None,
    ppn_model: Model | None = None,
    *,
    velocity: bool = False,
) -> SkyCoord:
    """The apparent place of a body, like `astropy.coordinates.get_body`.

    The body is taken where it was when the light left it, with a light time that
    includes the gravitational delay. It does not bend or delay its own light.

    As in astropy, the names from ``"mars"`` to ``"pluto"`` stand for the barycentres of
    the planets' systems. Jupiter's centre, which is body 599 in JPL Horizons, is up to
    70 mas from that point. In a model from `Model.with_satellites` they stand for the
    planets' centres. The large moons' names, such as ``"io"``, work in any model.

    Parameters
    ----------
    body : str, `Body`, `SPKPosition` or `TabulatedPosition`
        The target. A name is looked for among the model's bodies, and then in its
        ephemeris.
    time : `~astropy.time.Time`, `PPNApparent` or `PPNDeflected`
        The time of observation. For an observer in space, pass the observer's frame
        instead, and leave out ``location`` and ``ppn_model``.
    location : `~astropy.coordinates.EarthLocation`, optional
        The site. The default is ``time.location``, or the geocentre if there is none.
    ppn_model : `Model`, optional
        The physics and the ephemeris. If the model names no ephemeris and astropy is
        set to a JPL one, the result's model records that, so that the coordinate keeps
        its meaning when the setting changes.
    velocity : bool, optional
        Whether the result carries the rates of its own direction and distance, per
        second of TT: ``pm_ra_cosdec``, ``pm_dec`` and ``radial_velocity``. These are
        the rates that a telescope tracks at, and the range rate. A kernel or a table
        must then cover 40 s more on each side.

    Returns
    -------
    `~astropy.coordinates.SkyCoord`
        The place in `PPNApparent`, or in the frame that was given. Its ``.icrs`` is the
        barycentric place from which the light left.

    Examples
    --------
    >>> import astropy_ppn as ppn
    >>> from astropy.time import Time
    >>> model = ppn.Model(ephemeris="de440")
    >>> mars = ppn.get_body("mars", Time("2025-01-01"), ppn_model=model)
    >>> print(mars.to_string(precision=5), f"{mars.distance:.5f}")
    124.75498 23.62302 0.65672 AU
    """
    frame = _with_ephemeris(_frame(time, location, ppn_model))
    model = as_model(frame.ppn_model)
    read = partial(emission, load(model.ephemeris), position_of(body, model))
    data = Sightlines.of_points(read, frame).transformed()
    if velocity:
        data = _with_rates(data, frame, read)
    return SkyCoord(frame.realize_frame(data), copy=False)


def _with_rates(data: Any, frame: BasePPNFrame, read: Read) -> Any:
    """The places with their rates, from the places at nearby times.

    The solver's own rates would not do. They keep the observer's velocity as it is, and
    take the body's from an ephemeris, whose velocities need not fit its positions.
    """
    place = Sources(data).read(data.shape or (1,), slice(None))
    step = np.fmin(1 / place.inverse_length / _FASTEST, _LONGEST_STEP).clip(min=0.01)
    moved = later(frame, np.multiply.outer(STEPS, step).reshape(-1, *data.shape))
    with held_back():  # The places themselves have warned already.
        nearby = Sightlines.of_points(read, moved).transformed()
    samples = Sources(nearby).read(nearby.shape, slice(None))
    directions = np.reshape(samples.direction, (3, len(STEPS), -1)).swapaxes(0, 1)
    distances = np.reshape(samples.distance, (len(STEPS), -1))  # type: ignore[arg-type]
    east, north = east_north_of(place.direction)
    proper_motion = slope(directions, step)
    rates = dot(proper_motion, east), dot(proper_motion, north), slope(distances, step)
    units = (
        (u.rad / u.s, u.mas / u.yr),
        (u.rad / u.s, u.mas / u.yr),
        (u.m / u.s, u.km / u.s),
    )
    mask = data.mask if data.masked else None
    parts = (
        masked((a.reshape(data.shape) * own).to(shown), mask)
        for a, (own, shown) in zip(rates, units, strict=True)
    )
    return data.with_differentials(SphericalCosLatDifferential(*parts))


def _with_ephemeris(frame: BasePPNFrame) -> BasePPNFrame:
    """The frame with astropy's setting written into its model, if that is a kernel."""
    model = as_model(frame.ppn_model)
    if model.ephemeris is not None or selected(None).lower() == "builtin":
        return frame
    return frame.replicate_without_data(ppn_model=pinned(model))


def _frame(
    time: Time | BasePPNFrame, location: EarthLocation | None, model: Model | None
) -> BasePPNFrame:
    if not isinstance(time, BasePPNFrame):
        if location is None:
            location = getattr(time, "location", None)
        return PPNApparent(obstime=time, location=location, ppn_model=model)
    if location is not None or model is not None:
        raise ValueError(
            "The frame already holds the observer and the model: pass neither location "
            "nor ppn_model with it."
        )
    return time


def emission(
    ephemeris: Ephemeris, position: Position, rays: Index, scene: Scene
) -> Points:
    """Where the light left the body, with its gravitational delay."""
    observer, now = scene.observer_position, np.zeros(scene.date.shape[1])
    arrival = Event(now, observer, scene.observer_velocity)
    _, place, velocity = departure(
        ephemeris.worldline(position, *scene.date), arrival, now
    )
    chord = Points.from_vectors(place - observer)
    lag = delay(solve(scene, chord, strict=False))
    # The body moves by metres in the delay, too little to change the delay again.
    earlier = np.nan_to_num(lag / (1 + dot(velocity, chord.direction)))
    return Points.from_vectors(place - velocity * earlier)
