"""The exact ray in a static spherical metric, from its quadratures in mpmath."""

from functools import cached_property

import numpy as np
from mpmath import (
    acos,
    acosh,
    asinh,
    cos,
    cosh,
    exp,
    findroot,
    log,
    mp,
    sin,
    sinh,
    sqrt,
    tan,
)
from mpmath.calculus.quadrature import GaussLegendre

from .printed import delta, size

with mp.workdps(60):
    NODES = GaussLegendre(mp).calc_nodes(4, mp.prec)  # 24 of them


def schwarzschild(a):
    """The square of the refractive index at m / r = a, in isotropic coordinates."""
    return (1 + a / 2) ** 6 / (1 - a / 2) ** 2


def integral(function, start, end, pieces=1):
    half = (end - start) / (2 * pieces)
    return half * sum(
        weight * function(start + half * (2 * piece + 1 + x))
        for piece in range(pieces)
        for x, weight in NODES
    )


class ExactRay:
    """The ray between two points: its impact parameter ``b``, delay and triples.

    The first two are analytic in ``m``, which may be complex.
    """

    def __init__(self, emitter, receiver, m, index=schwarzschild):
        self.emitter, self.receiver = emitter, receiver
        self.index = lambda r: index(m / r)
        near, far = sorted([emitter, receiver], key=size)
        self.near, self.far, self.length = size(near), size(far), size(far - near)
        self.psi = delta(near, far)
        self.rc = self.near * self.far * sin(self.psi) / self.length
        # The straight line's angle from its pericentre to the nearer end.
        anomaly = acos(0) - delta(near, far - near)
        self.steep = anomaly > 1
        if self.steep:
            self.b = self.rc * self._root(lambda x: self._steep_sweep(self.rc * x), 1)
        else:
            self.anomaly = self._root(self._sweep, anomaly)
            self.b = self._pericentre(self.anomaly)[1]

    def _root(self, sweep, guess):
        start = guess, guess + 1e-9
        return findroot(lambda x: sweep(x) / self.psi - 1, start, verify=False)

    def _radial(self, r, b):
        return sqrt(self.index(r) - (b / r) ** 2)

    def _steep_sweep(self, b):
        return integral(
            lambda u: b / self._radial(1 / u, b), 1 / self.far, 1 / self.near
        )

    def _pericentre(self, anomaly):
        least = self.near * cos(anomaly)
        return least, least * sqrt(self.index(least))

    def _sweep(self, anomaly):
        least, b = self._pericentre(anomaly)

        def rate(x):  # At the radius least / cos(x).
            return b / least / sqrt((self._radial(least / cos(x), b) / sin(x)) ** 2)

        return integral(rate, anomaly, acos(least / self.far))

    @cached_property
    def delay(self):
        """From the eikonal: b psi, plus the integral of the radial momentum."""
        if self.steep:
            least = self.near
            span = 0, log(self.far / least)

            def rate(y):
                return self._radial(least * exp(y), self.b) * exp(y)
        else:
            least = self._pericentre(self.anomaly)[0]
            span = asinh(tan(self.anomaly)), acosh(self.far / least)

            def rate(y):
                square = sinh(y) ** 2
                return square * sqrt(
                    self._radial(least * cosh(y), self.b) ** 2 / square
                )

        radial = least * integral(rate, *span, int(abs(span[1] - span[0]) / 2) + 1)
        return self.b * self.psi + radial - self.length

    def triple(self, here, other):
        """The momentum of a photon that leaves one end for the other."""
        r = size(here)
        outward = here / r
        sideways = other - outward * (other @ outward)
        inward = r > self.near or not (self.steep or self.anomaly > 0)
        radial = self._radial(r, self.b) * (-1 if inward else 1)
        return outward * radial + sideways / size(sideways) * self.b / r

    @property
    def triples(self):
        ends = self.emitter, self.receiver
        return np.array([-self.triple(*ends), self.triple(*ends[::-1])])
