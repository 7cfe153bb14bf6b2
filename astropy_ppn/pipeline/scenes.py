"""From a model and its ephemeris to the scenes that the numerics work on."""

from functools import lru_cache

import astropy.units as u
import numpy as np

from ..bodies.body import UNITS, Body
from ..core.many_bodies.bulk import Field
from ..core.many_bodies.scene import Scene
from ..core.numerics.constants import DAY, C, G
from ..core.numerics.lorentz import light_time
from ..core.numerics.selection import indices_of
from ..core.numerics.vectors import Array, dot, norm
from ..core.one_body.deflector import Deflector
from ..core.one_body.metric import Metric
from ..model import Model
from ..model.satellites import Bodies, rejoined
from ..positions import satellites
from ..positions.descriptions import naif_code
from ..positions.ephemeris import Ephemeris, load
from .systems import Systems

__all__ = ["SolarSystem", "check_speed", "deflector", "solar_system"]

_ACCELERATION_STEP = 60.0  # s; the central difference is then good to 1e-13 m/s2.


class SolarSystem:
    """Some bodies, a model's physics and an ephemeris, which together make scenes.

    Attributes
    ----------
    bodies, metric, ephemeris
        The bodies as plain numbers, the theory, and the opened ephemeris.
    systems
        The planets among the bodies that have moons.
    coarse, joined
        The same with each split system whole, for the rays that pass far from them, and
        those systems by their index there. It is this very object if none is split.
    """

    def __init__(
        self, model: Model, ephemeris: Ephemeris, bodies: Bodies, last_code: int = 0
    ) -> None:
        self.ephemeris, self._order = ephemeris, model.order
        self.metric = Metric(model.beta, model.gamma, model.epsilon)
        self._positions = tuple(body.position for body in bodies)
        self.bodies = tuple(
            deflector(b, model.multipoles, model.spin, ephemeris.error(b.position))
            for b in bodies
        )
        self.systems = Systems(bodies, deflector)
        # Beyond the end of the longest series, the model can place none of its moons.
        self._last_code = last_code or self.systems.longest_lived
        self.coarse, self.joined = self, {}
        if (whole := rejoined(bodies)) != bodies:
            self.coarse = SolarSystem(model, ephemeris, whole, self._last_code)
            self.joined = {
                i: str(b.position) for i, b in enumerate(whole) if b not in bodies
            }
            systems = self.coarse.systems  # These cost the rays that it serves nothing.
            systems.whole = [s for s in systems.whole if s.place not in self.joined]

    def systems_of(self, scene: Scene) -> Systems:
        """The systems in one of this object's scenes, which may be a coarse one."""
        return (self if scene.bodies is self.bodies else self.coarse).systems

    def field(self, date: Array, geocentric: Array, rates: bool) -> Field:
        """The bodies as one observer finds them, kept for a frame's next use."""
        state = np.concatenate([date.ravel(), geocentric.ravel()]).tobytes()
        if all(isinstance(position, str) for position in self._positions):
            return _kept_field(self, state, rates)
        return _field(self, state, rates)  # The bodies' own files may have changed.

    def scene(self, date: Array, geocentric: Array, rates: bool) -> Scene:
        """The scene at some Julian dates in TDB, for states from the geocentre.

        It has the Earth's acceleration only if ``rates`` are wanted.
        """
        (jd1, jd2), count = date, len(self.bodies)
        if self._last_code:
            satellites.require_dates(self._last_code, jd1 + jd2)
        wanted = self._positions + (("earth",) * ("earth" not in self._positions))
        states = self.ephemeris.states(
            wanted, jd1, jd2[None].repeat(len(wanted), axis=0)
        )
        position, velocity = states[:, :, wanted.index("earth")] + geocentric
        x, v = states = states[:, :, :count]
        for i in indices_of((dot(v, v) >= C**2).any(axis=1)):
            raise _too_fast(f"The body {self.bodies[i].name}", v[:, i] / C)
        # With fmax, a missing observer leaves no NaN.
        ago = np.fmax(light_time(position[:, None] - x, v / C), 0) / C
        far = indices_of(ago.any(axis=1))
        earlier = tuple(wanted[i] for i in far)
        states[:, :, far] = self.ephemeris.states(earlier, jd1, jd2 - ago[far] / DAY)

        acceleration = np.zeros((3, 1))
        if rates:
            steps = np.array([[-1], [1]]) * (_ACCELERATION_STEP / DAY)
            ends = self.ephemeris.states(("earth", "earth"), jd1, jd2 + steps)[1]
            acceleration = (ends[:, 1] - ends[:, 0]) / (2 * _ACCELERATION_STEP * C**2)
        scene = Scene(
            bodies=self.bodies,
            metric=self.metric,
            order=self._order,
            offset=position[:, None] - x - v * ago,
            velocity=v / C,
            observer_position=position,
            observer_velocity=velocity / C,
            earth_acceleration=acceleration,
            date=date,
        )
        check_speed(scene)
        return scene


def solar_system(model: Model) -> SolarSystem:
    """A model's bodies, with the ephemeris that it stands for at this moment."""
    ephemeris = load(model.ephemeris)
    # With a rough ephemeris, the errors depend on what the bodies' own files hold.
    errors = ephemeris.is_rough and tuple(
        ephemeris.error(b.position)
        for b in model.bodies
        if not isinstance(b.position, str)
    )
    return _solar_system(model, ephemeris, errors)


@lru_cache(maxsize=32)
def _solar_system(model: Model, ephemeris: Ephemeris, errors: object) -> SolarSystem:
    return SolarSystem(model, ephemeris, model.bodies)


def _field(system: SolarSystem, state: bytes, rates: bool) -> Field:
    numbers = np.frombuffer(state)[:, None]
    return Field(system.scene(numbers[:2], numbers[2:].reshape(2, 3, 1), rates))


_kept_field = lru_cache(maxsize=16)(_field)


def check_speed(scene: Scene) -> None:
    """Refuse an observer whom light does not outrun."""
    velocity = scene.observer_velocity
    if (dot(velocity, velocity) > 0.25).any():  # Only then can the potential tell.
        velocity = scene.boost_velocity()
        if np.any(dot(velocity, velocity) >= 1):
            raise _too_fast("The observer", velocity)


def _too_fast(who: str, velocity: Array) -> ValueError:
    return ValueError(
        f"{who} moves at {np.nanmax(norm(velocity)):.6g} times the speed of light, and "
        "must be slower than it. Check the unit of its velocity (obsgeovel, for an "
        "observer)."
    )


def deflector(
    body: Body, multipoles: bool = False, spin: bool = False, error: float = 0.0
) -> Deflector:
    """A body as plain numbers, with or without its zonals and its spin."""

    def value(key: str, unit: u.UnitBase, default: float = 0.0) -> float:
        quantity = getattr(body, key)
        return default if quantity is None else float(quantity.to_value(unit))

    radius = value("radius", u.m)
    return Deflector(
        name=body.name,
        mass=value("gm", u.m**3 / u.s**2) / C**2,
        radius=radius,
        polar_radius=value("polar_radius", u.m, radius),
        pole_angles=(
            value("pole_ra", u.rad),
            value("pole_dec", u.rad),
            value("pole_ra_rate", u.rad / u.hyr),
            value("pole_dec_rate", u.rad / u.hyr),
        ),
        zonals=tuple(body.zonals.items()) if multipoles else (),
        zonal_radius=value("zonal_radius", u.m, radius),
        spin=value("spin", UNITS["spin"]) * G / C**3 if spin else 0.0,
        position_error=error,
        naif_code=naif_code(body.position),
    )
