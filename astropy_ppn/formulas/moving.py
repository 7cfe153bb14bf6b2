"""Light passing a point mass that moves along any path, in harmonic coordinates.

These functions follow :term:`Zschocke (2016)`, who shows that the ray depends only on
the body's retarded position and velocity, and not on its acceleration. The metric and
the retarded time are the paper's own equations. The ray is rederived from that result
(see :ref:`provenance`): it is the solution of `~astropy_ppn.formulas.harmonic` in the
frame in which the retarded body is at rest, Lorentz-transformed to the frame in which
it moves.

That is exact for a body in uniform motion. An acceleration a leaves an error of the
order of ``m a / c**2`` in a direction, which is under 1e-19 rad for the Sun and the
planets.

Positions and times here belong to one global frame, such as the barycentric one, and
are not relative to the body. A time is a Quantity. You may count it from any epoch, as
long as your ``worldline`` function counts from the same one.
"""

from collections.abc import Callable
from typing import TypeAlias

import astropy.units as u
import numpy as np

from ..core.numerics.constants import C
from ..core.numerics.vectors import Array, norm
from ..core.papers import harmonic, moving
from ._call import Call, Direction, Vector, as_order, as_theory, strip
from ._docs import documented
from .harmonic import PhotonState

__all__ = [
    "metric_perturbation",
    "propagate",
    "retarded_time",
    "time_delay",
    "total_deflection",
]

_Worldline: TypeAlias = Callable[[u.Quantity], tuple[Vector, Vector]]


@documented
def retarded_time(
    position: Vector, time: u.Quantity, worldline: _Worldline
) -> u.Quantity:
    """The time at which light must leave the body to reach a given place and time.

    The body's gravity acts there from where the body was at this retarded time. This is
    Zschocke (2016), eq. (B1), in harmonic coordinates. The equation is solved by
    iteration, so the result also holds far from the body, where the paper's series (B2)
    does not.

    Parameters
    ----------
    position : $vector
        The place that the light reaches.
    time : `~astropy.units.Quantity`
        The time at which it arrives there.
    $worldline

    Returns
    -------
    `~astropy.units.Quantity`
        The retarded time. At the body's centre it equals ``time``.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy_ppn.formulas import moving
    >>> def worldline(time):
    ...     velocity = [13, 0, 0] * u.km / u.s
    ...     return velocity * time[:, None], velocity
    >>> print(f"{moving.retarded_time([5, 0, 0] * u.au, 0 * u.s, worldline):.4f}")
    -2495.1321 s
    """
    call, (x, t) = strip(position=position, time=time)
    return call.result(moving.retarded(_on_arrays(worldline, call), x, t).time, "time")


@documented
def metric_perturbation(
    position: Vector,
    body_velocity: Vector,
    body_acceleration: Vector,
    gm: u.Quantity,
) -> u.Quantity:
    """The metric of a slowly moving body, minus the flat ``diag(-1, 1, 1, 1)``.

    This is Zschocke (2016), eqs. (C7)-(C16), which are eqs. (C17)-(C22) written out. It
    is of second order, for general relativity, in the harmonic coordinates (ct, x, y,
    z). It holds in the near zone, where the body's motion changes little while light
    crosses from the body to the point.

    Parameters
    ----------
    position : $vector
        The position relative to where the body is at the same instant, not to where
        it was at the retarded time.
    body_velocity, body_acceleration : $vector
        The body's velocity and acceleration at that instant.
    $gm

    Returns
    -------
    `~astropy.units.Quantity`
        The covariant components, with shape (..., 4, 4). $bad_point

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.constants import GM_jup
    >>> from astropy_ppn.formulas import moving
    >>> motion = [13, 0, 0] * u.km / u.s, [0, 0.2, 0] * u.mm / u.s**2
    >>> h = moving.metric_perturbation([0, 0, 1] * u.R_jup, *motion, GM_jup)
    >>> print(f"{h[0, 0]:.4e} {h[0, 1]:.4e}")
    3.9433e-08 -3.4199e-12
    """
    call, (x, v, a, m) = strip(
        position=position,
        body_velocity=body_velocity,
        body_acceleration=body_acceleration,
        gm=gm,
    )
    return call.result(
        moving.metric_perturbation(call.check_position(x, m), m, v, a), "number"
    )


@documented
def propagate(
    position: Vector,
    direction: Direction,
    start_time: u.Quantity,
    time: u.Quantity,
    worldline: _Worldline,
    gm: u.Quantity,
    order: int = 2,
    *,
    beta: float = 1,
    gamma: float = 1,
    epsilon: float = 1,
) -> PhotonState:
    """Follow a photon past a moving body, to an earlier or a later time.

    This corresponds to Zschocke (2016), eqs. (35) and (41), in harmonic coordinates,
    and is rederived as the top of this module describes. The body's position and
    velocity are taken at the retarded time of the later of the two events.

    Parameters
    ----------
    position : $vector
        Where the photon is at ``start_time``.
    $sigma
    start_time, time : `~astropy.units.Quantity`
        The time at which the photon is at ``position``, and the time for which you
        want its state.
    $worldline
    $gm
    $order
    $metric

    Returns
    -------
    `~astropy_ppn.formulas.harmonic.PhotonState`
        The photon's position and velocity. $bad_past

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.constants import GM_jup
    >>> from astropy_ppn.formulas import moving
    >>> def worldline(time):
    ...     velocity = [0, 13, 0] * u.km / u.s
    ...     return velocity * time[:, None], velocity
    >>> ray = [0, 1, 0] * u.R_jup, [1, 0, 0], 0 * u.s
    >>> photon = moving.propagate(*ray, 2000 * u.s, worldline, GM_jup)
    >>> print(f"{photon.velocity[1]:.5f}")
    -23.64354 m / s
    """
    theory, order = as_theory(beta, gamma, epsilon), as_order(order)
    call, (x, sigma, start, end, m) = strip(
        position=position, direction=direction, start_time=start_time, time=time, gm=gm
    )
    onward = np.maximum(end - start, 0)
    body = moving.retarded(
        _on_arrays(worldline, call), x + onward * sigma, start + onward
    )
    past = moving.rest_past(body.offset(x, start), sigma, body.velocity)
    path = harmonic.advance(past, moving.rest_time(past, onward, body.velocity))
    m = call.check_line(path, m, theory.metric.gamma)
    shift, drift = moving.ray_perturbation(
        past, end - start, body.velocity, m, theory, order
    )
    return PhotonState(
        call.result(x + (end - start) * sigma + shift, "position"),
        call.result(sigma + drift, "velocity"),
    )


@documented
def total_deflection(
    position: Vector,
    direction: Direction,
    time: u.Quantity,
    worldline: _Worldline,
    gm: u.Quantity,
    order: int = 2,
    *,
    beta: float = 1,
    gamma: float = 1,
    epsilon: float = 1,
) -> u.Quantity:
    """The whole angle by which a ray turns as it passes a moving body.

    This corresponds to Zschocke (2016), eq. (48), in harmonic coordinates, and is
    rederived as the top of this module describes. The body's position and velocity are
    taken at the moment when the photon passes it.

    Parameters
    ----------
    position : $vector
        Where the photon is at ``time``.
    $sigma
    time : `~astropy.units.Quantity`
        The time at which the photon is at ``position``.
    $worldline
    $gm
    $order
    $metric

    Returns
    -------
    `~astropy.units.Quantity`
        The angle, which is never negative. It is NaN if the line of the ray, extended
        both ways, passes within ``2*m`` of the body.

    Examples
    --------
    A body that moves with the light bends it less:

    >>> import astropy.units as u
    >>> from astropy.constants import GM_jup
    >>> from astropy_ppn.formulas import harmonic, moving
    >>> def worldline(time):
    ...     velocity = [13, 0, 0] * u.km / u.s
    ...     return velocity * time[:, None], velocity
    >>> ray = [0, 1, 0] * u.R_jup, [1, 0, 0], 0 * u.s
    >>> angle = moving.total_deflection(*ray, worldline, GM_jup)
    >>> at_rest = harmonic.total_deflection(1 * u.R_jup, GM_jup)
    >>> print(f"{(angle - at_rest).to('uas'):.2f}")
    -0.71 uas
    """
    theory, order = as_theory(beta, gamma, epsilon), as_order(order)
    call, (x, sigma, t, m) = strip(
        position=position, direction=direction, time=time, gm=gm
    )
    body = moving.passing(_on_arrays(worldline, call), x, t, sigma)
    past = moving.rest_past(body.offset(x, t), sigma, body.velocity)
    m = call.check_line(
        past, call.check_distance(norm(past.impact), m), theory.metric.gamma
    )
    angle = moving.total_deflection(past, body.velocity, m, theory, order)
    return call.result(angle, "angle")


@documented
def time_delay(
    emitter: Vector,
    receiver: Vector,
    reception_time: u.Quantity,
    worldline: _Worldline,
    gm: u.Quantity,
    order: int = 2,
    *,
    beta: float = 1,
    gamma: float = 1,
    epsilon: float = 1,
) -> u.Quantity:
    """The Shapiro delay of light that passes a moving body between two points.

    The delay is the light time minus the straight distance over c. This corresponds to
    Zschocke (2016), eq. (52), in harmonic coordinates, and is rederived as the top of
    this module describes. The body's position and velocity are taken at the retarded
    time of the reception.

    Parameters
    ----------
    emitter, receiver : $vector
        The places of the emission and of the reception.
    reception_time : `~astropy.units.Quantity`
        When the light arrives.
    $worldline
    $gm
    $order
    $metric

    Returns
    -------
    `~astropy.units.Quantity`
        The delay. $bad_ends

    Examples
    --------
    >>> import astropy.units as u
    >>> from astropy.constants import GM_jup
    >>> from astropy_ppn.formulas import moving
    >>> def worldline(time):
    ...     velocity = [0, 13, 0] * u.km / u.s
    ...     return velocity * time[:, None], velocity
    >>> ends = [-5, 0.001, 0] * u.au, [5, 0.001, 0] * u.au
    >>> print(f"{moving.time_delay(*ends, 0 * u.s, worldline, GM_jup).to('ns'):.4f}")
    169.5311 ns
    """
    theory, order = as_theory(beta, gamma, epsilon), as_order(order)
    call, (start, end, t, m) = strip(
        emitter=emitter, receiver=receiver, reception_time=reception_time, gm=gm
    )
    body = moving.retarded(_on_arrays(worldline, call), end, t)
    start, end = body.offset(start, t), body.offset(end, t)
    ends = moving.rest_chord(start, end, norm(end - start), body.velocity)
    m = call.check_line(ends.from_nearer, m, theory.metric.gamma)
    return call.result(
        moving.delay(start, end, body.velocity, m, theory, order), "time"
    )


def _on_arrays(worldline: _Worldline, call: Call) -> moving.Worldline:
    """Wrap the user's worldline for plain arrays, and pass it no undefined time."""
    if not callable(worldline):
        raise TypeError(
            "worldline must be a function from times to the body's positions and "
            f"velocities, not a {type(worldline).__name__}."
        )

    def state(time: Array) -> tuple[Array, Array]:
        wanted = ~call.bad & np.isfinite(time)
        x, v = np.full((2, 3, len(time)), np.nan)
        if wanted.any():
            times = time[wanted] / C * u.s
            found = worldline(times)
            if not isinstance(found, tuple | list) or len(found) != 2:
                raise TypeError("worldline must return a pair: (position, velocity).")
            own, (_, *vectors) = strip(
                time=times, worldline_position=found[0], worldline_velocity=found[1]
            )
            if own.shape != times.shape:
                raise ValueError(
                    f"worldline must return one state for each time, but gave the "
                    f"shape {own.shape} for {len(times)} times."
                )
            x[:, wanted], v[:, wanted] = vectors
        call.exclude(np.isnan(x + v).any(axis=0), time)
        return x, v

    return state
