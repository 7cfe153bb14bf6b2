"""What the tests of the formulas share. Plain numbers are in metres, with c = 1."""

from itertools import pairwise
from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.constants import c
from scipy.integrate import solve_ivp

X = np.array([1.0, 0, 0])


class Parameters(NamedTuple):
    # Dyadic fractions, so that sums and products of them do not round.
    beta: float = 1.0
    gamma: float = 1.0
    epsilon: float = 1.0
    alpha: float = 1.0

    @property
    def metric(self):
        return {"beta": self.beta, "gamma": self.gamma, "epsilon": self.epsilon}

    @property
    def all(self):
        return self._asdict()


GR = Parameters()
PPN = Parameters(1.375, 0.625, 2.25)
TRACED = PPN._replace(alpha=0.25)


def gm(m):
    return m * u.m * c**2


def plain(quantity):
    """A result as plain numbers."""
    powers = {u.s: 1, u.m / u.s: -1, u.m / u.s**2: -2}
    return quantity.value * c.value ** powers.get(quantity.unit, 0)


def assert_falls_as(power, residual, m):
    """Halving the mass must divide ``residual(m)`` by ``2**power``."""
    large, small = (np.linalg.norm(np.array(residual(x), float)) for x in (m, m / 2))
    found = np.log2(large / small)
    assert abs(found - power) < 0.1, f"{large:.1e} falls as the power {found:.2f}"


class Flight:
    """A photon from past infinity along x, by SciPy's integration.

    ``acceleration(t, x, v)`` is its equation of motion. Unbent, it would be at
    ``impact`` at time 0. Only the departure from that is integrated, against
    ``asinh(t / |impact|)``, which keeps its digits and cannot step over the body.
    """

    def __init__(self, acceleration, impact, times):
        scale = np.linalg.norm(impact)

        def rates(s, y):
            t = scale * np.sinh(s)
            pull = acceleration(t, impact + t * X + scale * y[:3], X + y[3:])
            return np.cosh(s) * np.r_[y[3:], scale * pull]

        size = scale * np.linalg.norm(acceleration(0.0, impact, X))
        steps = np.arcsinh(np.r_[-1e13, np.divide(times, scale), 1e13])
        states = [np.zeros(6)]
        for span in pairwise(steps):
            options = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-13 * size}
            states.append(solve_ivp(rates, span, states[-1], **options).y[:, -1])
        states = np.array(states)
        self.times = np.array(times, float)
        self.positions = impact + np.outer(times, X) + scale * states[1:-1, :3]
        self.velocities = X + states[1:-1, 3:]
        self.outgoing = X + states[-1, 3:]
        # The light time less the distance, with no subtraction of the two.
        time, shift = times[-1] - times[0], scale * (states[-2, :3] - states[1, :3])
        distance = np.linalg.norm(time * X + shift)
        self.delay = -shift @ (2 * time * X + shift) / (time + distance)
        self.deflection = np.arctan2(np.hypot(*self.outgoing[1:]), self.outgoing[0])


def geodesic_equation(perturbation):
    """The equation of motion in the metric ``flat + perturbation(t, x)``."""
    flat, step = np.diag([-1.0, 1, 1, 1]), 1e-30

    def acceleration(t, x, v):
        events = np.r_[t, x] + 1j * step * np.eye(4)
        h = np.array([perturbation(event[0], event[1:]) for event in events])
        slope, w = h.imag / step, np.r_[1, v]
        lowered = w @ (slope @ w) - slope @ w @ w / 2
        christoffel = np.linalg.solve(flat + h[0].real, lowered)
        return christoffel[0] * v - christoffel[1:]

    return acceleration
