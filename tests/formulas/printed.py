"""The papers' equations as printed, in mpmath, with no care for rounding.

Vectors are object arrays, c = 1, and ``p`` holds beta, gamma, epsilon and alpha.
"""

import numpy as np
from mpmath import acos, cos, log, mpf, pi, sin, sqrt
from numpy import cross


def exactly(values):
    return np.array([mpf(float(value)) for value in values], object)


def size(x):
    return sqrt(x @ x)


def delta(a, b):
    return acos(a @ b / (size(a) * size(b)))


def big_k(p):
    g, a = p.gamma, p.alpha
    return 8 * (1 + g - a * g) * (1 + g) - 4 * a * p.beta + 3 * a * p.epsilon


def kappa(p):
    return (8 - 4 * p.beta + 8 * p.gamma + 3 * p.epsilon) / 4


# Klioner & Zschocke (2009)


def eq4(x, m, p):
    r = (x @ x) ** 0.5
    a, one = m / r, np.eye(3, dtype=int)
    h = np.zeros((4, 4), x.dtype)
    h[0, 0] = 2 * a - 2 * p.beta * a**2
    h[1:, 1:] = one * 2 * p.gamma * a + (one + np.outer(x, x) / r**2) * p.epsilon * a**2
    return h


def eq18(x, mu, m, p):
    a, g, e = m / size(x), p.gamma, p.epsilon
    second = -1 + 2 * p.beta - e + g * (2 + 3 * g) - e * (mu @ x / size(x)) ** 2
    return 1 - (1 + g) * a + second * a**2 / 2


def eq24(x, v, m, p):
    r2, g, e = x @ x, p.gamma, p.epsilon
    a = m / r2**0.5
    second = (
        x * (p.beta - e + 2 * g * (1 + g))
        + x * e * (v @ x) ** 2 / r2
        + v * (2 * (1 - p.beta) + e - 2 * g**2) * (v @ x)
    )
    return ((v * 2 * (v @ x) - x) * (1 + g) * a + second * 2 * p.alpha * a**2) / r2


def _parts(x, s):
    d = cross(s, cross(x, s))
    return size(x), d, size(d), size(x) - s @ x


def eq32(x, s, p):
    r, d, _, gap = _parts(x, s)
    return -(d / (r * gap) + s / r) * (1 + p.gamma)


def eq36(x, s, p):
    _, d, _, gap = _parts(x, s)
    return -(d / gap - s * log(gap)) * (1 + p.gamma)


def _k_terms(x, s, p):
    """Those of eqs. (34) and (54), as in eq. (34) of the 2007 version."""
    r, d, big_d, _ = _parts(x, s)
    terms = s @ x / (r * big_d) ** 2 + (pi - delta(s, x)) / big_d**3
    return -d * big_k(p) / 4 * terms


def eq34(x, s, p):
    r, d, _, gap = _parts(x, s)
    g, a = 1 + p.gamma, p.alpha
    return (
        -x * a * p.epsilon * (s @ x) / (2 * r**4)
        + (d * 2 / (r**2 * gap) + d / (r * gap**2) - s / (r * gap)) * g**2
        + s * (2 * (g - a) * g + a * p.beta - a * p.epsilon / 2) / r**2
        + _k_terms(x, s, p)
    )


def eq37(x, s, p):
    r, d, big_d, gap = _parts(x, s)
    return (
        (s / gap + d / gap**2) * (1 + p.gamma) ** 2
        + x * p.alpha * p.epsilon / (4 * r**2)
        - s * p.alpha * kappa(p) / big_d * (pi / 2 - delta(s, x))
        - d * big_k(p) / 4 * (s @ x) / big_d**3 * (pi - delta(s, x))
    )


def eq30_31(x0, s, t, m, p):
    newtonian = x0 + s * t
    first = newtonian + (eq36(newtonian, s, p) - eq36(x0, s, p)) * m
    return (
        newtonian
        + (eq36(first, s, p) - eq36(x0, s, p)) * m
        + (eq37(newtonian, s, p) - eq37(x0, s, p)) * m**2,
        s + eq32(first, s, p) * m + eq34(newtonian, s, p) * m**2,
    )


def eq40(x0, s, m, p):
    r, d, big_d, _ = _parts(x0, s)
    mu = (1 + p.gamma) * m
    return (
        s
        - d * 2 * mu / big_d**2
        - s * 2 * mu**2 / big_d**2
        - d * pi / 4 * big_k(p) * m**2 / big_d**3
        + d * 2 * mu**2 * (r + s @ x0) / big_d**4
    )


def eq43(x0, s, m, p):
    r, _, big_d, _ = _parts(x0, s)
    return big_d + (1 + p.gamma) * m * (r + s @ x0) / big_d


def eq44(b, m, p):
    return 2 * (1 + p.gamma) * m / b + big_k(p) / 4 * pi * (m / b) ** 2


def _triangle(x0, x):
    k = (x - x0) / size(x - x0)
    return size(x0), size(x), size(x - x0), k, size(cross(x, x0))


def eq50(x0, x, m, p):
    r0, r, big_r, _, area = _triangle(x0, x)
    ends = (r0**2 - r**2 - big_r**2) / r**2 + (r**2 - r0**2 - big_r**2) / r0**2
    return (1 + p.gamma) * m * log((r + r0 + big_r) / (r + r0 - big_r)) + m**2 * (
        p.alpha * p.epsilon / (8 * big_r) * ends
        + p.alpha * kappa(p) * big_r / area * delta(x, x0)
        + (1 + p.gamma) ** 2 / 2 * big_r / area**2 * ((r - r0) ** 2 - big_r**2)
    )


def eq51(x0, x, m, p):
    r0, r, big_r, k, area = _triangle(x0, x)
    g, gain = 1 + p.gamma, r - r0 + big_r
    angles = 2 * big_r**2 * (pi - delta(k, x))
    angles += (r**2 - r0**2 - big_r**2) * delta(x, x0)
    second = (
        -p.alpha * p.epsilon / (4 * big_r**2) * (1 / r**2 - 1 / r0**2)
        + big_k(p) / (8 * area**3) * angles
        + g**2 / (2 * area**4) * (r + r0) * (r - r0 - big_r) * gain**2
    )
    across = cross(k, cross(x0, x)) * (g * m * gain / area**2 + m**2 * second)
    return k * (1 - (g * m * gain / area) ** 2 / 2) + across


def eq53(x, s, m, p):
    r, d, _, gap = _parts(x, s)
    g = 1 + p.gamma
    second = (
        -d * p.alpha * p.epsilon * (s @ x) / (2 * r**4)
        + (d / (r**2 * gap) + d / (r * gap**2)) * g**2
        - s * g**2 / (2 * r**2) * (r + s @ x) / gap
        + _k_terms(x, s, p)
    )
    return s - d * g * m / (r * gap) + second * m**2


def eq56(x0, x, m, p):
    r0, r, big_r, k, area = _triangle(x0, x)
    g, spread = 1 + p.gamma, big_r**2 - (r - r0) ** 2
    gauge = 1 / (big_r * r0**2) - 1 / (big_r * r**2) - 2 * (k @ x) / r**4
    second = (
        g**2 / 2 * spread / (r * area) ** 2
        + p.alpha * p.epsilon / (4 * big_r) * gauge
        - big_k(p) / 4 * big_r * (k @ x) / (r * area) ** 2
        + big_k(p) / 8 * (r**2 - r0**2 - big_r**2) / area**3 * delta(x, x0)
    )
    first = -g * m / (r * (r * r0 + x @ x0)) * (1 + eq57(x0, x, m, p))
    along = 1 - (g * m * spread / (r * area)) ** 2 / 8
    return k * along + cross(k, cross(x0, x)) * (first + m**2 * second)


def eq57(x0, x, m, p):
    return -(1 + p.gamma) * m * (size(x) + size(x0)) / (size(x) * size(x0) + x @ x0)


# Teyssandier (2010), and Teyssandier & Linet (2011)


class Ends:
    """The papers' symbols for a ray from A to B."""

    def __init__(self, a, b):
        self.ra, self.rb, self.length, self.n, area = _triangle(a, b)
        na, nb = a / self.ra, b / self.rb
        self.cos, self.sin = na @ nb, size(cross(na, nb))
        self.arc = acos(self.cos) / self.sin
        self.p = cross(self.n, cross(na, nb) / self.sin)
        self.rc = area / self.length
        self.cos_a, self.cos_b = self.n @ na, self.n @ nb
        self.sin_a, self.sin_b = size(cross(self.n, na)), size(cross(self.n, nb))

    def eq5(self, m, p):
        g, ends = 1 + p.gamma, self.ra + self.rb
        first = g * m * log((ends + self.length) / (ends - self.length))
        second = kappa(p) * self.arc - g**2 / (1 + self.cos)
        return first + m**2 * self.length / (self.ra * self.rb) * second

    def third_order_schwarzschild(self, m):
        factor = m**3 / (2 * self.ra * self.rb) * (1 / self.ra + 1 / self.rb)
        bracket = 9 + 16 / (1 + self.cos) - 15 * self.arc
        return factor * self.length / (1 + self.cos) * bracket

    def eq10(self, m, p):
        g, a, ratio = 1 + p.gamma, m / self.rb, self.rb / self.ra
        along = a * (g + a * (kappa(p) - g**2 / (1 + self.cos)))
        second = kappa(p) * (self.arc * (1 - ratio * self.cos) + ratio - self.cos)
        second -= g**2 * (1 + ratio) * (1 - self.cos) / (1 + self.cos)
        across = a * (g * self.sin / (1 + self.cos) + a / self.sin * second)
        return -self.n * (1 + along) + self.p * across

    def q(self, p):
        g = 1 + p.gamma
        sines = 1 - self.cos + self.sin_a * self.sin_b
        return (
            g * (self.sin_a + self.sin_b) / (1 + self.cos),
            kappa(p) * (1 - self.arc * self.cos_a * self.cos_b)
            - g**2 * sines / (1 + self.cos),
        )

    def b(self, m, p):
        q1, q2 = self.q(p)
        return self.rc + q1 * m + q2 * m**2 / self.rc

    def eq15(self, m, p):
        g, a = 1 + p.gamma, m / self.b(m, p)
        along = g + a * (kappa(p) * self.sin_b + g**2 * self.sin_a / (1 + self.cos))
        across = g * self.sin / (1 + self.cos)
        across -= kappa(p) * a * (self.arc * self.cos_a - self.cos_b)
        return -self.n + (self.p * across - self.n * along) * a * self.sin_b


def eq21(phi, b, m, p):
    g = 1 + p.gamma
    second = kappa(p) * (pi - phi + sin(2 * phi) / 2) - g**2 * (1 + cos(phi)) * sin(phi)
    return g * m / b * (1 + cos(phi)) + (m / b) ** 2 * second


def eq23(phi, r, m, p):
    rc = r * sin(phi)
    enhanced = ((1 + p.gamma) * m / rc * (1 + cos(phi))) ** 2 / sin(phi)
    return eq21(phi, rc, m, p) - enhanced


# Zschocke (2016)


def eq_c17(x, v, a, m):
    """Eqs. (C17)-(C22), less the flat metric. It takes complex numbers too."""
    r = (x @ x) ** 0.5
    n, one = x / r, np.eye(3, dtype=int)
    w = m / r * (1 + 2 * (v @ v) - (n @ v) ** 2 / 2) - m * (n @ a) / 2
    tau = (np.outer(v, v) - one * (v @ v)) * m / r
    tau = tau + (np.outer(n, n) - one) * (m / r) ** 2 / 4
    h = np.zeros((4, 4), x.dtype)
    h[0, 0] = 2 * w - 2 * (m / r) ** 2
    h[0, 1:] = h[1:, 0] = -(v / r - a) * 4 * m
    h[1:, 1:] = one * (2 * w + 2 * (m / r) ** 2) + tau * 4
    return h
