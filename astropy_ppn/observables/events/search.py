"""What the two searches share: their arguments, and the order of their work."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from copy import copy
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from astropy.table import MaskedColumn, QTable
from astropy.utils.console import ProgressBar

from ...bodies import Body
from ...catalog.columns import named
from ...catalog.stars import Reader
from ...catalog.tables import as_table, headers, is_table
from ...core.numerics.constants import DAY, EARTH, C
from ...core.numerics.vectors import Array, norm
from ...core.one_body.deflector import Deflector
from ...exceptions import UnusedInputWarning, warn
from ...model import look_up, pinned, with_bodies
from ...pipeline import accuracy
from ...pipeline.scenes import solar_system
from ...pipeline.systems import system_radius
from ...positions import satellites
from ...positions.descriptions import naif_code
from ...positions.names import NAMES, ORBITS, code_of, system_of
from ..uncertainty import read_errors
from .observer import Observer
from .partitions import Partitioned
from .rays import Rays
from .roots import Indices, Intervals
from .sky_path import SkyPath
from .sources import Stars, Target, is_target, read_stars, table_stars
from .tables import Columns, event_table
from .timing_errors import TimingErrors
from .tracks import Tracks, fit_in_parts
from .tree import Tree

__all__ = ["Batch", "Question", "Search"]

Item = TypeVar("Item")

_MOST_EVENTS = 1_000_000
_MOST_EACH = 2  # A large catalogue may have so many events for each of its sources.

_BATCH = 2**14  # Steps of sources at a time.
_SAMPLE = 1024  # Sources from which the number of events is estimated.
_SURFACE = 1.01  # An observer who stays within so many radii is on the body.
_BAR_STEPS = 25  # How often each long stage of the work moves a progress bar.

# The events of a search of more than `_LONG` are first counted in one year, so that too
# many are refused at once. Only bodies that pass each star more than `_RECURRING` times
# in that year are counted, since they do so in every year.
_YEAR = 365.25 * DAY
_LONG, _RECURRING = 20 * _YEAR, 5


class Batch(NamedTuple):
    """Some sources that may meet one body.

    Attributes
    ----------
    body, path, rays, errors
        The body, its approximate motion, the exact rays past it, and their errors.
    index, steps
        The sources' numbers, and the steps in which ``index[steps.owner]`` are near.
    """

    body: Deflector
    path: SkyPath
    rays: Rays
    errors: TimingErrors
    index: Indices  # type: ignore[assignment]
    steps: Intervals


class Question(NamedTuple):
    """What is searched for.

    Attributes
    ----------
    search_radius
        The greatest separation from a body, at a given distance, that can be an event.
    find
        Gives the events of a batch, and the errors of their times by cause.
    layout
        The columns of the result, as `event_table` takes them.
    at_minimum
        Whether an event is a minimum of the separation. If not, it is an occultation.
    """

    search_radius: Callable[[Deflector, Array], Array]
    find: Callable[[Batch], tuple[Columns, dict[str, Array]]]
    layout: Mapping[str, Any]
    at_minimum: bool


class _Found(NamedTuple):
    """What a partition gives. It has no ``events`` if it has too many to go ahead."""

    rows: int
    expected: float
    events: Columns | None = None
    kept: Any = None
    errors: accuracy.AvoidableErrors | None = None


class _Progress:
    """A progress bar, if there is one, that each stage of the work moves by a share."""

    def __init__(self, bar: ProgressBar | None = None) -> None:
        self._bar, self._done, self.steps = bar, 0.0, 1 if bar is None else _BAR_STEPS

    def over(self, items: Iterable[Item], count: int, share: float) -> Iterator[Item]:
        """Some items, each of which moves the bar once it has been dealt with."""
        for item in items:
            yield item
            self.advance(share / count)

    def advance(self, share: float) -> None:
        """Move the bar by a share of its length, or to its end."""
        self._done = min(self._done + share, 1)
        if self._bar is not None:
            self._bar.update(int(100 * self._done))


class Search:
    """A search, whose arguments are checked before any long work.

    ``options`` are those for reading a catalogue, and the other arguments are those of
    `~astropy_ppn.find_occultations`.

    Attributes
    ----------
    observer, sources
        The observer, whose model now has the bodies that were given, and the sources.
    given_errors
        The user's errors in m, by the bodies' names.
    """

    sources: Stars | Target | Partitioned

    def __init__(
        self,
        sources: Any,
        observer: Observer,
        bodies: Any,
        *,
        disc: bool,
        keep: Any,
        errors: Any,
        source_error: Any,
        options: Mapping[str, Any],
    ) -> None:
        model, sources, target = observer.model, as_table(sources), None
        if is_target(sources, {**options, "keep": keep}):
            model, target = look_up(model, sources, "source")
        model, self._names = with_bodies(model, bodies)
        self.observer, self._is_named = observer, bodies is not None
        observer.model = model = pinned(model)
        others = [observer.body] if target is None else [observer.body, target]
        names = dict.fromkeys(body.name for body in (*model.bodies, *others))
        self.given_errors = read_errors(errors, names)
        self._catalog, self._keep = sources, _columns_to_keep(sources, keep)
        self._source_error = source_error

        # Evaluating the two ends refuses a span that an ephemeris does not cover.
        self._ends = ends = observer.scene(np.array([0, observer.duration]))
        if target is not None:
            self.sources = Target(target, model, ends, disc, source_error)
        else:
            self.sources = read_stars(sources, options, model, ends, disc, source_error)

    def run(self, question: Question, progress: bool) -> QTable:
        """Find the events with every body."""
        self._question, sources, observer = question, self.sources, self.observer
        self._layout = {
            name: kind
            for name, kind in question.layout.items()
            if "altitude" not in name or observer.site is not None
        }
        if taken := self._layout.keys() & set(self._keep):
            raise ValueError(
                f"keep names {sorted(taken)}, but the table of events has such columns "
                "of its own. Rename them in the catalogue."
            )
        with ExitStack() as stack, accuracy.one_warning():
            bar = _Progress(stack.enter_context(ProgressBar(100)) if progress else None)
            if isinstance(sources, Partitioned):
                self._fit(observer.duration, bar, 0.05)
                events, catalog = self._on_dask(sources, bar)
            else:
                if observer.duration > _LONG and len(sources) > 1:
                    self._refuse_too_many_in_one_year(sources)
                self._fit(observer.duration, bar, 0.45)
                paths = self._paths(sources, bar)
                _refuse_too_many(sum(_expected(paths, sources)), len(sources))
                events, catalog = self._find(paths, sources, bar), self._catalog
            bar.advance(1)
        if self._names and not self._searched:
            _warn_of_no_bodies(question.at_minimum)
        table = event_table(events, self._layout, observer, catalog, self._keep)
        if isinstance(sources, Partitioned) and not sources.keeps_order():
            _distrust_index(table, is_identified=bool(self._keep))
        return table

    def _fit(self, duration: float, bar: _Progress, share: float) -> None:
        """Fit the bodies' motions, and choose the bodies that can make an event."""
        observer = self.observer
        targets = [self.sources.body] if isinstance(self.sources, Target) else []
        bodies = {
            i: b for i, b in enumerate(observer.model.bodies) if b.name in self._names
        }
        if targets and not self._question.at_minimum:
            bodies = {
                i: b
                for i, b in bodies.items()
                if _can_hide(b, targets[0], observer.body)
            }
        parts, count = fit_in_parts(
            observer, [*targets, *bodies.values()], duration, bar.steps
        )
        self._tracks = tracks = Tracks(
            observer, bar.over(parts, count, share), duration
        )

        self._searched = {}  # The track of each body, by its index in the model.
        target = tracks.state(Target.TRACK, tracks.edges)[0] if targets else np.inf
        for track, (i, body) in enumerate(bodies.items(), len(targets)):
            x, radius = tracks.state(track, tracks.edges)[0], body.radius.si.value
            # The body that the observer is on counts only if the user has named it.
            is_own = norm(x).max() < (0.5 if self._is_named else _SURFACE) * radius
            is_source = norm(x - target).max() < radius / 2
            if not (is_own or is_source):
                self._searched[i] = track

    def _paths(
        self, sources: Stars | Target, bar: _Progress
    ) -> dict[int, tuple[SkyPath, TimingErrors]]:
        """Each body's path among the sources and its errors, by its index."""
        if not len(sources):
            return {}
        tree, model, paths = Tree(sources.bounds(self._tracks)), self.observer.model, {}
        bodies = solar_system(model).bodies
        # No ray is bent by more than twice the sum of every body's bending at its limb.
        bending = (
            4 * abs(1 + model.gamma) * sum(b.mass / b.polar_radius for b in bodies)
        )
        for i, track in bar.over(self._searched.items(), len(self._searched), 0.1):
            errors = TimingErrors(
                self.observer, model.bodies[i], sources, self.given_errors
            )
            margin = sum(errors.margins.values())
            if code := self._lacks_series(model.bodies[i]):
                margin += system_radius(NAMES[system_of(code)])
            radius = partial(self._search_radius, bodies[i], bending, margin)
            at_minimum = self._question.at_minimum
            paths[i] = (
                SkyPath(self._tracks, track, sources, tree, radius, at_minimum),
                errors,
            )
        return paths

    def _search_radius(
        self, body: Deflector, bending: float, margin: float, distance: Array
    ) -> Array:
        """The question's radius, widened by the bending and by a ``margin`` in m."""
        radius = self._question.search_radius(body, distance)
        return radius + bending + np.minimum(margin / distance, np.pi)

    def _lacks_series(self, body: Body) -> int:
        """The NAIF code of a body whose series does not cover the span, or else 0."""
        if (code := code_of(body.position)) not in satellites.CODES:
            return 0
        (start, end), (first, last) = satellites.span(code), self._ends.date.sum(axis=0)
        return 0 if start < first - 1 and last < end else code

    def _refuse_too_many_in_one_year(self, sources: Stars | Target) -> None:
        self._fit(_YEAR, _Progress(), 0)
        yearly = _expected(self._paths(sources, _Progress()), sources)
        recurring = sum(n for n in yearly if n > _RECURRING * len(sources))
        _refuse_too_many(recurring * self.observer.duration / _YEAR, len(sources))

    def _find(
        self,
        paths: Mapping[int, tuple[SkyPath, TimingErrors]],
        sources: Stars | Target,
        bar: _Progress,
    ) -> Columns:
        """The events of some sources with every body. It reports their errors."""
        found: list[Columns] = [
            {
                name: np.empty(0, kind if isinstance(kind, type) else float)
                for name, kind in self._layout.items()
            }
        ]
        batches = [b for i in paths for b in self._batches(i, *paths[i], sources, bar)]
        for batch in bar.over(batches, len(batches), 0.45):
            events, errors = self._question.find(batch)
            found.append(
                events | {"body": np.full(len(events["index"]), batch.body.name)}
            )
            builtin = errors["builtin"]
            if not len(builtin) and batch.errors.margins["builtin"]:
                # A better ephemeris might turn these near misses into events.
                index, time = batch.index[batch.steps.owner], batch.steps.start
                builtin = batch.errors.seconds(batch.path, index, time)["builtin"]
            sizes = {
                cause: errors[cause].max(initial=0) for cause in ("unsplit", "ut1")
            }
            sizes["builtin"] = np.median(builtin) if len(builtin) else 0
            accuracy.report({("time", c, batch.body.name): s for c, s in sizes.items()})
        events = _joined(found)
        return events | {"row": events["index"]}

    def _batches(
        self,
        i: int,
        path: SkyPath,
        errors: TimingErrors,
        sources: Stars | Target,
        bar: _Progress,
    ) -> Iterator[Batch]:
        """The candidates of the body ``i``. A batch has all of a source's steps."""
        (steps, places), model = path.candidates(), self.observer.model
        if code := self._lacks_series(model.bodies[i]):
            time = path.edges[np.r_[steps, steps + 1]]
            date = self.observer.date(time - path.distance(time) / C).sum(axis=0)
            try:
                satellites.require_dates(code, date)
            except ValueError as error:
                raise ValueError(
                    f"{error} Or name the other bodies in bodies=."
                ) from None
        body, rays = solar_system(model).bodies[i], Rays(self.observer, sources, i)
        size = min(_BATCH, max(len(places) // bar.steps + 1, 1024))
        cuts = np.unique(np.searchsorted(places, places[::size]))
        for first, last in pairwise([*cuts, len(places)]):
            place, owner = np.unique(places[first:last], return_inverse=True)
            step, index = steps[first:last], sources.numbers[path.tree.order[place]]
            intervals = Intervals(owner, path.edges[step], path.edges[step + 1])
            yield Batch(body, path, rays, errors, index, intervals)

    def _on_dask(self, sources: Partitioned, bar: _Progress) -> tuple[Columns, Any]:
        """The events of all the partitions, and the rows that were kept for them."""
        worker, count = copy(self), sources.catalog.npartitions
        del worker.sources, worker._catalog
        at_once = max(-(-count // bar.steps), 4)

        def search(numbers: list[int], share: float) -> Iterator[_Found]:
            function = partial(worker._in_partition, sources.reader, share)
            return sources.map(function, numbers, at_once)

        results = list(bar.over(search([*range(count)], 1 / count), count, 0.9))
        # A crowded partition has waited until the limit could be held against them all.
        if crowded := [i for i, found in enumerate(results) if found.events is None]:
            _refuse_too_many(
                sum(r.expected for r in results), sum(r.rows for r in results)
            )
            for i, found in zip(crowded, search(crowded, np.inf), strict=True):
                results[i] = found
        parts, first_row = [], 0
        for rows, _, events, _, errors in results:
            assert events is not None
            parts.append(events | {"index": events["index"] + first_row})
            first_row += rows
            accuracy.report(errors or {})
        events = _joined(parts)
        kept = sys.modules["pandas"].concat([found.kept for found in results])
        return events | {"row": np.arange(len(kept))}, kept

    def _in_partition(self, reader: Reader, share: float, partition: Any) -> _Found:
        """Search a partition, unless it has more than its share of the limit."""
        stars = table_stars(partition, reader, self._ends, self._source_error)
        paths, rows = self._paths(stars, _Progress()), len(partition)
        if (expected := sum(_expected(paths, stars))) > _most_events(rows, share):
            return _Found(rows, expected)
        with accuracy.held_back() as errors:
            events = self._find(paths, stars, _Progress())
        kept = partition[self._keep].iloc[events["row"]]
        return _Found(rows, expected, events, kept, errors)


def _columns_to_keep(catalog: Any, keep: Any) -> list[Any]:
    """The names in an argument ``keep``, checked."""
    if keep is None:
        return []
    if not is_table(catalog):
        raise ValueError("keep names columns of a table, but the sources are no table.")
    names = [keep] if isinstance(keep, str) or not isinstance(keep, Iterable) else keep
    return [named(headers(catalog), "keep", n).name for n in dict.fromkeys(names)]


def _can_hide(body: Body, source: Body, observer: Body) -> bool:
    """Whether a body's orbit ever lies between those of a source and an observer."""
    codes = (naif_code(each.position) for each in (body, source, observer))
    planets = [
        NAMES.get({3: EARTH, 301: EARTH}.get(c, system_of(c)), "") for c in codes
    ]
    if not set(planets) <= ORBITS.keys():
        return True
    (least, most), start, end = (ORBITS[planet] for planet in planets)
    # A line between two planets can pass the Sun. One within a system stays there.
    return least <= max(start[1], end[1]) and most >= (start[0] if start is end else 0)


def _joined(parts: list[Columns]) -> Columns:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _expected(
    paths: Mapping[int, tuple[SkyPath, Any]], sources: Stars | Target
) -> list[float]:
    """For each body, about how many events it makes with the sources."""
    if isinstance(sources, Target) or len(sources) <= 1:
        return []
    sample = sources.sample(_SAMPLE)
    return [path.passes(sample) * len(sources) for path, _ in paths.values()]


def _most_events(sources: int, share: float = 1) -> float:
    """The limit on the events of some sources, which are a share of a catalogue."""
    return max(share * _MOST_EVENTS, _MOST_EACH * sources)


def _refuse_too_many(events: float, sources: int) -> None:
    if events > _most_events(sources):
        raise ValueError(
            f"The search would have about {float(f'{events:.2g}'):,.0f} events, and "
            f"the limit is {_most_events(sources):,.0f}. Narrow it: take fewer "
            "sources, a shorter span, fewer bodies or a tighter threshold."
        )


def _warn_of_no_bodies(at_minimum: bool) -> None:
    message = (
        "The search can find nothing, since each of its bodies is the source or the "
        "observer"
    )
    if not at_minimum:
        message += (
            ", or never comes between them. Shadows, as in an eclipse of the Moon, are "
            "not searched for. To learn when the Sun is hidden from the Moon's centre, "
            "search for the source 'sun' with location='moon' and disc=True"
        )
    warn(f"{message}. Choose other bodies, or another location.", UnusedInputWarning)


def _distrust_index(table: QTable, *, is_identified: bool) -> None:
    """Mask ``index`` if the events have other columns to name their stars, or warn."""
    if is_identified:
        table["index"] = MaskedColumn(table["index"], mask=True)
    elif len(table):
        warn(
            "Dask may give this catalogue's rows in another order each time, as it "
            "does after a merge, a shuffle or a sort, so index may point to the wrong "
            "star. Name the columns that identify the stars, as in keep='source_id'.",
            UnusedInputWarning,
        )
