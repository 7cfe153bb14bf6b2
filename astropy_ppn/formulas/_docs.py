"""The passages that the formulas' docstrings share."""

from collections.abc import Callable
from inspect import cleandoc
from string import Template
from typing import TypeVar

__all__ = ["documented"]

_Function = TypeVar("_Function", bound=Callable[..., object])

_VECTOR = "`~astropy.units.Quantity` or `~astropy.coordinates.CartesianRepresentation`"
_PASSAGES = {
    "vector": _VECTOR,
    "ends": f"""
        emitter, receiver : {_VECTOR}
            The ends of the ray, relative to the body.""",
    "position": f"""
        position : {_VECTOR}
            Relative to the body.""",
    "sigma": """
        direction : array-like
            The photon's direction of travel at past infinity, of any length.""",
    "gm": """
        gm : `~astropy.units.Quantity`
            The body's mass times the gravitational constant.""",
    "worldline": """
        worldline : callable
            Takes a Quantity of n times. Returns the body's positions and velocities,
            as Quantities that broadcast to shape (n, 3).""",
    "order": """
        order : {2, 1, 0}, optional
            The highest power of the mass.""",
    "any_order": """
        order : int, optional
            The highest power of the mass, from 0 to 12.""",
    "expansion": """
        expansion : {"chord", "impact"}, optional
            Whether the series is in m over the straight line's miss distance r_c, or
            in m over the impact parameter b. That moves the enhanced terms into b,
            which is always taken to second order.""",
    "metric": """
        beta, gamma, epsilon : float, optional
            The parameters of the metric, all 1 in general relativity.""",
    "alpha": """
        alpha : float, optional
            The factor on the second-order terms of the equation of motion.""",
    "higher": """
        higher_beta, higher_gamma : sequence of float, optional
            The metric's parameters from the third order up, as the module defines
            them. Those that are left out are general relativity's.""",
    "bad_point": "NaN within ``2*m`` of the centre.",
    "bad_ends": "NaN for coincident ends, or a chord within ``2*m`` of the centre.",
    "bad_past": "NaN if the line from infinity has come within ``2*m`` of the centre.",
}
_CLEANED = {name: cleandoc(text) for name, text in _PASSAGES.items()}


def documented(function: _Function) -> _Function:
    """Fill in the ``$names`` in a function's docstring."""
    if function.__doc__:
        function.__doc__ = Template(cleandoc(function.__doc__)).substitute(_CLEANED)
    return function
