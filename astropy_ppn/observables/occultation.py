"""Whether a body hides a source."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from astropy.coordinates import SkyCoord, UnitSphericalRepresentation

from ..bodies import Body
from ..core.many_bodies.ray import Ray
from ..core.many_bodies.scene import Scene
from ..core.numerics.selection import select
from ..core.numerics.vectors import Array, Index
from ..exceptions import EphemerisAccuracyWarning, warn
from ..frames import BasePPNFrame
from ..model import Model, as_model, with_bodies
from ..pipeline import accuracy
from ..pipeline.masks import masked
from ..pipeline.observers import Observers
from ..pipeline.sightlines import Sightlines
from ..transforms.observation import Observation

__all__ = ["occulted"]

#: The built-in ephemeris's largest errors from 1950 to 2050 are under this many times
#: its root-mean-square ones.
_WORST = 4.5


def occulted(
    coord: SkyCoord,
    frame: BasePPNFrame,
    bodies: str | Body | Iterable[str | Body] | None = None,
) -> Any:
    """Whether a body of the model hides a source.

    A source is hidden if its light, bent by every body, would pass through a body's
    ellipsoid. A body does not hide itself, and it hides nothing from an observer at its
    centre.

    The Earth counts too, without refraction. A site at a height of zero or less has a
    level horizon. A higher site has the horizon of the sea, which from 2,000 m is 1.4
    degrees lower.

    Parameters
    ----------
    coord : `~astropy.coordinates.SkyCoord`
        The sources, in any frame.
    frame : `PPNApparent` or `PPNDeflected`
        The observer and the model, as for ``coord.transform_to(frame)``.
    bodies : str, `Body` or a list of them, optional
        The bodies that can hide a source; by default all the model's. The others still
        bend the light. A `Body` or a moon that the model lacks is added to it.

    Returns
    -------
    array of bool
        It is masked where the input is, and `False` where the input is NaN.

    Warns
    -----
    EphemerisAccuracyWarning
        If a source is so near a limb that the error of astropy's built-in ephemeris
        could change the answer, or if `Model.with_satellites` could.

    See Also
    --------
    find_occultations : The times at which sources are hidden.

    Examples
    --------
    The Sun covers the quasar 3C 279 every October:

    >>> import astropy_ppn as ppn
    >>> from astropy.coordinates import SkyCoord
    >>> quasar = SkyCoord("12h56m11.16657958s -05d47m21.5251510s")
    >>> frame = ppn.PPNApparent(
    ...     obstime=["2005-10-07 10:30", "2005-10-08 10:30"],
    ...     ppn_model=ppn.Model(ephemeris="de440"),
    ... )
    >>> ppn.occulted(quasar, frame)
    array([False,  True])
    >>> ppn.occulted(quasar, frame, bodies="moon")
    array([False, False])
    """
    given = Observation(coord, frame)
    given.warn_of_motion()
    model, names = with_bodies(as_model(given.frame.ppn_model), bodies)
    lines = Sightlines(
        given.icrs(), given.frame.replicate_without_data(ppn_model=model)
    )
    system = lines.observers.solar_system
    flags = np.empty(lines.observers.size, dtype=bool)
    doubt = _Doubt(lines) if system.ephemeris.is_rough else None
    chosen, costs = None if bodies is None else names, {}

    def use(rays: Index, ray: Ray) -> None:
        flags[rays] = ray.occulted(chosen)
        costs.update(accuracy.flag_costs(ray, system.systems_of(ray.scene), chosen))
        if doubt:
            doubt.note(rays, ray, names)

    with accuracy.held_back() as held:
        lines.solve(use, strict=False)
    if not (doubt and doubt.warn()):
        accuracy.report(
            costs | {key: a for key, a in held.items() if key[0] != "whole"}
        )
    return masked(flags.reshape(lines.shape), lines.mask)[()]


class _Doubt:
    """The rays whose flag the error of the built-in ephemeris could change.

    The error is that of the body in front, and that of the source if it is a planet.
    """

    def __init__(self, lines: Sightlines) -> None:
        observers = lines.observers
        self._names = [body.name for body in observers.model.bodies]
        self._culprit = np.full(observers.size, -1, dtype=np.int16)
        self._others = None
        others = [body for body in Model().bodies if body.name not in self._names]
        if others and not isinstance(lines.data, UnitSphericalRepresentation):
            model = Model(others, ephemeris="builtin")
            frame = lines.frame.replicate_without_data(ppn_model=model)
            self._others = Observers(frame, lines.shape)

    def note(self, rays: Index, ray: Ray, names: list[str]) -> None:
        """Find the doubtful rays of a block."""
        of_source = _source_error(ray.scene, ray)
        if self._others is not None:
            of_source += _source_error(self._others.scene(rays), ray)
        angle = _WORST * of_source * ray.inverse_length
        culprit, certain = np.full(len(angle), -1), np.zeros(len(angle), bool)
        for i, body in enumerate(ray.scene.bodies):
            own, number = _WORST * body.position_error, self._names.index(body.name)
            if body.name not in names:
                continue
            if (close := ray.may_pass(i, own + angle * ray.first_pass.r[i])).any():
                height = ray.height(i, some := select(close))
                # From the ground, the limb is far nearer than the Earth's centre.
                margin = own + angle[some] * ray.closest(i, some)
                culprit[some] = np.where(abs(height) < margin, number, culprit[some])
                certain[some] |= height < -margin
        self._culprit[rays] = np.where(certain, -1, culprit)

    def warn(self) -> bool:
        """Warn of the doubtful rays, and say whether there were any."""
        culprits = self._culprit[self._culprit >= 0]
        if culprits.size:
            names = " or ".join(self._names[i] for i in np.unique(culprits))
            warn(
                f"With the built-in ephemeris, occulted may be wrong for "
                f"{culprits.size} of {self._culprit.size} rays: they pass nearer the "
                f"limb of {names} than the positions are known. " + accuracy.USE_DE440,
                EphemerisAccuracyWarning,
            )
        return bool(culprits.size)


def _source_error(scene: Scene, ray: Ray) -> Array:
    """For each ray, the position error of the body that is its source, if any is."""
    is_source = scene.present() & ~scene.present(ray.source, ray.inverse_length)
    error = (scene.column("position_error") * is_source).sum(axis=0)
    return error + np.zeros(ray.size)
