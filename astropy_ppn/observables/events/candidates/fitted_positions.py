"""The motions of the observer and of some bodies, as Chebyshev series in time."""

from collections.abc import Callable, Sequence
from functools import partial

import astropy.units as u
import numpy as np

from ....bodies.body import Body
from ....core.numerics.constants import DAY, C
from ....core.numerics.interpolation import (
    chebyshev_fit,
    chebyshev_nodes,
    chebyshev_with_slope,
)
from ....core.numerics.vectors import Array, norm, reject
from ....frames import PPNApparent
from ....model import Model
from ....pipeline import blocks
from ....pipeline.observers import Observers
from ..observer import Observer
from .progress import Stage

__all__ = ["OBSERVER", "Tracks", "angular_error", "direction_and_rate", "tracks_of"]

#: Gives the vectors at some times, with shape (3, tracks, times).
Locate = Callable[[Array], Array]

#: The number of the observer's barycentric track. The bodies' tracks count from 0.
OBSERVER = -1

# The outermost nodes lie on a panel's ends, so that no manoeuvre can hide between two
# panels. The nodes' spacings are incommensurate, so no orbit can hide between them.
_NODES = chebyshev_nodes(8)
_END = _NODES[-1]

_LONGEST = 2 * DAY
_LONGEST_AT_A_SITE = DAY / 4  # What the Earth's turning would bring it down to.
_SHORTEST = 0.1  # s; only a jump in a position gets this far.

# A series is accepted once its last two terms are under a length and under an angle.
_METRES = 100.0
_RADIANS = 1e-4
_ROUNDING = 1e-13  # Of the observer's barycentric position.


class Tracks:
    """Where each body is from the observer, with the light time and without bending.

    The span is cut into panels, and a panel is halved until it fits every track.

    Attributes
    ----------
    edges
        The times at which the panels meet, with both ends of the span.
    """

    def __init__(
        self, locate: Locate, duration: float, longest: float, stage: Stage
    ) -> None:
        fit = partial(_fit, locate)
        edges = np.linspace(0, duration, int(duration / longest) + 2)
        starts, series = [], []
        for part in stage.parts(len(edges) - 1):
            panels = np.array([edges[:-1], edges[1:]])[:, part]
            while panels.size:
                parts = [panels[:, some] for some in blocks.slices(panels.shape[1], 64)]
                fitted = np.concatenate(list(blocks.run(fit, parts)), axis=2)
                good = _is_converged(fitted) | (panels[1] - panels[0] < _SHORTEST)
                starts.append(panels[0, good])
                series.append(fitted[:, :, good])
                start, stop = panels[:, ~good]
                middle = (start + stop) / 2
                panels = np.hstack([[start, middle], [middle, stop]])
        start = np.concatenate(starts)
        order = np.argsort(start)
        self.edges = np.append(start[order], duration)
        self._series = np.concatenate(series, axis=2)[:, :, order]

    def state(self, track: int, time: Array) -> Array:
        """A track's vectors in m and their rates in m/s, with shape (2, 3, times)."""
        state = np.empty((2, 3, len(time)))
        for part in blocks.slices(len(time), 8):
            panel = np.searchsorted(self.edges[1:-1], time[part], side="right")
            scale = 2 * _END / (self.edges[panel + 1] - self.edges[panel])
            x = (time[part] - self.edges[panel]) * scale - _END
            state[..., part] = chebyshev_with_slope(self._series[:, track, panel], x)
            state[1, :, part] *= scale
        return state


def tracks_of(
    observer: Observer, bodies: Sequence[Body], duration: float, stage: Stage
) -> Tracks:
    """The tracks of some bodies, in their order, and that of the observer."""
    points = [
        Body(str(i), None, body.radius, position=body.position)
        for i, body in enumerate(bodies)
    ]
    locate = partial(_exactly, observer, observer.model.replace(bodies=points))
    if observer.site is None:
        return Tracks(locate, duration, _LONGEST, stage)
    # A site needs many more panels, which are cheaper to fill from the geocentre's.
    tracks = Tracks(locate, duration, _LONGEST, stage.between(0, 0.2))
    locate = partial(_from_site, observer, tracks, len(bodies))
    return Tracks(locate, duration, _LONGEST_AT_A_SITE, stage.between(0.2, 1))


def direction_and_rate(state: Array) -> Array:
    """The unit vectors along some vectors and their rates, from the vectors' own."""
    distance = np.maximum(norm(state[0]), 1e-100)
    direction = state[0] / distance
    return np.array([direction, reject(state[1], direction) / distance])


def angular_error(distance: Array) -> Array:
    """A bound on the error in a track's direction: ten times its last terms."""
    return 10 * _METRES / np.maximum(distance, _METRES / _RADIANS)


def _exactly(observer: Observer, model: Model, time: Array) -> Array:
    """The vectors for a spacecraft, or else for the geocentre."""
    if observer.site is None:
        frame = observer.frame(time, model)
    else:
        frame = PPNApparent(obstime=observer.epochs(time), ppn_model=model)
    scene = Observers(frame).scene(slice(0, len(time))).frozen()
    return np.concatenate([-scene.offset, scene.observer_position[:, None]], axis=1)


def _from_site(observer: Observer, geocentre: Tracks, count: int, time: Array) -> Array:
    """The vectors for a site, from the geocentre's tracks of ``count`` bodies."""
    site = observer.frame(time).obsgeoloc.xyz.to_value(u.m)
    earth, earth_velocity = geocentre.state(OBSERVER, time)
    vectors = []
    for track in range(count):
        x, v = geocentre.state(track, time)
        sooner = (norm(x - site) - norm(x)) / C  # The light left this much earlier.
        vectors.append(x - site - (v + earth_velocity) * sooner)
    return np.stack([*vectors, earth + site], axis=1)


def _fit(locate: Locate, panels: Array) -> Array:
    """Series of shape (3, tracks, panels, terms)."""
    start, stop = panels[..., None]
    vectors = locate((start + (stop - start) * (1 + _NODES / _END) / 2).ravel())
    samples = vectors.reshape(-1, len(start), len(_NODES)).transpose(1, 2, 0)
    series = chebyshev_fit(samples).transpose(2, 0, 1)
    return series.reshape(3, -1, len(start), len(_NODES))


def _is_converged(series: Array) -> Array:
    distance, tail = norm(series[..., 0]), norm(series[..., -2:]).max(axis=-1)
    allowed = np.minimum(_METRES, _RADIANS * distance) + _ROUNDING * distance[OBSERVER]
    return np.all(tail <= allowed, axis=0)
