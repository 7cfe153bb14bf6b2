"""From a frame's attributes to the observer of each ray."""

from copy import copy
from math import prod
from typing import Any, Self

import numpy as np
from astropy.time import Time
from astropy.utils.masked import get_data_and_mask

from ..core.many_bodies.bulk import Field
from ..core.many_bodies.scene import Scene
from ..core.numerics.vectors import Array, Index, Mask
from ..frames import BasePPNFrame, require_obstime
from ..frames.attributes import is_unspecified
from ..frames.observers import unmasked
from ..model import as_model
from .blocks import flat, indices
from .masks import time_mask, union
from .scenes import SolarSystem, solar_system

__all__ = ["Observers", "observer_mask"]

_FEW = 32
_ZERO = np.zeros(())


class Observers:
    """The observer of each ray: a frame's attributes, broadcast to ``shape``.

    Creating it checks the frame, the ephemeris and the span of dates, so that bad
    input is refused before any long work.

    Attributes
    ----------
    model, solar_system
        The frame's model, and what makes its scenes.
    time
        ``obstime``, with masked epochs filled in.
    mask
        Where an attribute is masked, or `None` if none is of a masked type.
    is_single
        Whether there is only one observer.
    """

    def __init__(
        self, frame: BasePPNFrame, shape: tuple[int, ...] = (), *, rates: bool = False
    ) -> None:
        time = require_obstime(frame)
        position, velocity = frame.obsgeoloc, frame.obsgeovel
        own = np.broadcast_shapes(time.shape, position.shape, velocity.shape)
        try:
            self.shape = np.broadcast_shapes(shape, own)
        except ValueError:
            raise ValueError(
                f"The sources, of shape {shape}, do not broadcast against obstime and "
                f"the observer, of shape {own}. For every source at every time, add an "
                "axis: obstime=times[:, np.newaxis]."
            ) from None
        self.size, self.rates = prod(self.shape), rates
        self.is_single = self.size > 0 and prod(own) == 1
        self.model = as_model(frame.ppn_model)
        self.solar_system = solar_system(self.model)

        self._geocentric = [
            _ZERO
            if is_unspecified(vector)
            else get_data_and_mask(getattr(vector, axis).value)[0]
            for vector in (position, velocity)
            for axis in "xyz"
        ]
        self.time, self.mask = unmasked(time), observer_mask(frame)

        self._single: dict[SolarSystem, Field] = {}
        if self.is_single:
            self.without_moons().field(slice(0, 1))
        elif self.size > _FEW:  # A few rays are refused as quickly by the work itself.
            self.without_moons()._check_extremes()

    def without_moons(self) -> Self:
        """The same observers, with their model's split systems made one body each."""
        if self.solar_system.without_moons is None:
            return self
        other = copy(self)
        other.solar_system = self.solar_system.without_moons
        return other

    def geocentric(self, rays: Index) -> Array:
        """``obsgeoloc`` and ``obsgeovel`` in SI units; NaN where there is none."""
        state = np.array([flat(a, self.shape, rays) for a in self._geocentric], float)
        missing = ~np.isfinite(state).all(axis=0)
        if self.mask is not None:
            missing |= flat(self.mask, self.shape, rays)
        state[:, missing] = np.nan
        return state.reshape(2, 3, -1)

    def times(self, rays: Index) -> Time:
        """The epochs of some rays, in one dimension."""
        if self.time.shape == self.shape and self.time.ndim == 1:
            return self.time[rays]
        shape = self.shape or (1,)
        where = np.unravel_index(indices(rays), shape)
        return np.broadcast_to(self.time, shape, subok=True)[where]

    def field(self, rays: Index) -> Field:
        """The `scene` of some rays, ready for the first pass."""
        if not self.is_single:
            return Field(self.scene(rays))
        if (system := self.solar_system) not in self._single:
            state = _date(self.time), self.geocentric(slice(0, 1))
            self._single[system] = system.field(*state, self.rates)
        return self._single[system]

    def scene(self, rays: Index) -> Scene:
        """The exact scene of some rays, evaluated once for each distinct observer."""
        if self.is_single:
            return self.field(rays).given
        time, geocentric = self.times(rays), self.geocentric(rays)
        keys = [time.jd1, time.jd2, *geocentric.reshape(6, -1)]
        if time.location is not None and time.location.shape:
            keys += [axis.value for axis in time.location.geocentric]
        first, inverse = _distinct(np.array(keys))
        state = _date(time[first]), geocentric[..., first]
        return self.solar_system.scene(*state, self.rates).take(inverse)

    def geocentric_scene(self, time: Time) -> Scene:
        """The scene at the geocentre at any epochs."""
        centre = np.zeros((2, 3, time.size))
        return self.solar_system.scene(_date(time), centre, self.rates)

    def _check_extremes(self) -> None:
        """Evaluate the earliest, the latest and the fastest observer."""
        date = self.time.jd1 + self.time.jd2
        speed = np.nan_to_num(sum(a.astype(float) ** 2 for a in self._geocentric[3:]))
        if self.mask is not None:
            speed = np.where(self.mask, 0.0, speed)
        extremes = []
        for values, pick in ((date, np.argmin), (date, np.argmax), (speed, np.argmax)):
            values = np.array(values, ndmin=len(self.shape))
            where = np.unravel_index(pick(values), values.shape)
            extremes.append(np.ravel_multi_index(where, self.shape))
        self.scene(np.array(extremes))


def observer_mask(frame: BasePPNFrame) -> Mask | None:
    """Where a frame's time or observer is masked, if any is of a masked type."""
    vectors = frame.obsgeoloc, frame.obsgeovel
    return union(
        time_mask(frame.obstime),
        *(v.mask for v in vectors if not is_unspecified(v) and v.masked),
    )


def _date(time: Time) -> Array:
    tdb = time.tdb
    return np.array([tdb.jd1, tdb.jd2]).reshape(2, -1)


def _distinct(keys: Array) -> tuple[Any, Any]:
    """One index for each distinct column, and which of those each column equals."""
    keys = keys[(keys != keys[:, :1]).any(axis=1)]
    if not len(keys):
        return slice(0, 1), slice(None)
    order = np.lexsort(keys)
    ordered = keys[:, order]
    new = np.r_[True, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0)]
    inverse = np.empty_like(order)
    inverse[order] = np.cumsum(new) - 1
    return order[new], inverse
