"""Warning of the errors that the user can avoid, as by choosing a better model.

`Sightlines` and the searches report here, so that no public function has to.
"""

from collections.abc import Container, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, TypeAlias

import numpy as np

from ..core.many_bodies.ray import Ray
from ..core.numerics.constants import MICROARCSECOND
from ..core.numerics.vectors import Mask
from ..exceptions import EphemerisAccuracyWarning, warn
from .systems import Systems

__all__ = [
    "USE_DE440",
    "AvoidableErrors",
    "deflection_errors",
    "held_back",
    "keep_largest",
    "occultation_errors",
    "one_warning",
    "report",
]

#: The advice that ends every warning about the built-in ephemeris.
USE_DE440 = (
    'Pass ppn_model=Model(ephemeris="de440"), after: pip install "astropy_ppn[de440]"'
)

_SPLIT_SYSTEMS = (
    "Call with_satellites() on the model, to put the planets at their centres and add "
    "their moons. Beyond the years of its series, give it a JPL satellite kernel."
)
_GIVE_UT1 = (
    "To give your own Delta T = TT - UT1 in seconds, make start and stop Times in TT. "
    "For each, set time.delta_ut1_utc = 0, and then time.delta_ut1_utc = "
    "(time.mjd - time.ut1.mjd) * 86400 - delta_t."
)

#: Errors by quantity, cause and body. The first two are a key of `_WARNINGS`.
AvoidableErrors: TypeAlias = dict[tuple[str, str, str], float]


class _Warning(NamedTuple):
    """The least error to warn of, the sentence for it, and the advice."""

    level: float
    sentence: str
    advice: str


_WARNINGS = {
    ("deflection", "builtin"): _Warning(
        1.0,
        "With the built-in ephemeris, the deflection is uncertain by about {}.",
        USE_DE440,
    ),
    ("time", "builtin"): _Warning(
        1e-3,
        "With the built-in ephemeris, the times of events are uncertain by about {}, "
        "and events may be missing or false.",
        USE_DE440,
    ),
    ("deflection", "unsplit"): _Warning(
        1.0,
        "Leaving the system of a planet unsplit changes the deflection, by as much as "
        "{}.",
        _SPLIT_SYSTEMS,
    ),
    ("occulted", "unsplit"): _Warning(
        0.0,
        "Leaving the system of {} unsplit may make occulted wrong, for a ray that "
        "passes the planet's limb or one of its moons.",
        _SPLIT_SYSTEMS,
    ),
    ("time", "unsplit"): _Warning(
        1.0,
        "Leaving the system of a planet unsplit can move the events' times by up to "
        "{}, and can add or remove a graze.",
        _SPLIT_SYSTEMS,
    ),
    ("time", "ut1"): _Warning(
        1.0,
        "Beyond astropy's IERS table the Earth's rotation (UT1) is not known. That can "
        "move the events' times by about {}, and can change what the site sees.",
        _GIVE_UT1,
    ),
}
_FORMATS = {
    "deflection": "{size:,.1f} uas for {body}",
    "time": "{rounded:g} s for {body}",
    "occulted": "{body}",
}

_held: ContextVar[AvoidableErrors | None] = ContextVar("held", default=None)


def deflection_errors(
    ray: Ray, systems: Systems, wanted: Mask | bool = True
) -> AvoidableErrors:
    """The largest errors of some solved rays, in uas. Refuses rays that lack moons."""
    systems.require_dates(ray)
    found = {
        ("unsplit", system.name): float(np.fmax.reduce(angles))
        for system, _, angles in systems.unsplit_errors(ray, wanted, MICROARCSECOND)
    }
    if (error := ray.scene.column("position_error")).any():
        angles = ray.shear * (error / ray.first_pass.r)
        worst = np.fmax.reduce(angles, axis=1, initial=0, where=wanted).tolist()
        for body, angle in zip(ray.scene.bodies, worst, strict=True):
            found["builtin", body.name] = angle
    return {("deflection", *key): a / MICROARCSECOND for key, a in found.items()}


def occultation_errors(
    ray: Ray, systems: Systems, names: Container[str] | None
) -> AvoidableErrors:
    """The unsplit systems that leave it in doubt whether they hide some solved rays.

    The moons count too, unless the ``names`` of the bodies that can hide are given.
    """
    return {
        ("occulted", "unsplit", system.name): 1.0
        for system in systems.unsplit
        if (names is None or ray.scene.bodies[system.index].name in names)
        and system.may_hide(ray, moons=names is None)
    }


def keep_largest(errors: AvoidableErrors, more: AvoidableErrors) -> None:
    """Add more errors to some, keeping the larger where both have one."""
    errors |= {key: max(size, errors.get(key, 0.0)) for key, size in more.items()}


def report(errors: AvoidableErrors) -> None:
    """Give one warning of the errors that matter, unless they are being `held_back`."""
    if (held := _held.get()) is not None:
        keep_largest(held, errors)
        return
    sentences: dict[str, list[str]] = {}
    for (quantity, cause), (level, sentence, advice) in _WARNINGS.items():
        sizes = [
            (s, key[2]) for key, s in errors.items() if key[:2] == (quantity, cause)
        ]
        parts = [
            _FORMATS[quantity].format(size=s, rounded=float(f"{s:.2g}"), body=body)
            for s, body in sorted(sizes, reverse=True)
            if s > level
        ]
        if parts:
            sentences.setdefault(advice, []).append(
                sentence.format(" and ".join(parts))
            )
    if lines := [" ".join([*found, advice]) for advice, found in sentences.items()]:
        warn("\n".join(lines), EphemerisAccuracyWarning)


@contextmanager
def held_back() -> Iterator[AvoidableErrors]:
    """Collect the reports of some runs, and warn of none of them."""
    held: AvoidableErrors = {}
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


@contextmanager
def one_warning() -> Iterator[None]:
    """Merge the reports of several runs that answer one call by the user."""
    with held_back() as held:
        yield
    if held:
        report(held)
