"""What the two searches share: their arguments, and the order of their work."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

from astropy.utils.console import ProgressBar

from ...bodies import Body
from ...core.numerics.constants import DAY
from ...core.numerics.vectors import Array
from ...model import Model, as_model, pinned, with_bodies
from ...pipeline.accuracy import held_back
from ...pipeline.observers import Observers
from ...positions import satellites
from ...positions.names import code_of
from .candidates.progress import Stage
from .observer import Observer
from .partitions import search_partitions
from .plan import Found, Plan, Question, require_few
from .sources import Partitioned, Stars, Target, read_sources
from .tables import Columns
from .time_errors import warn_of_times

__all__ = ["Search"]

_YEAR = 365.25 * DAY

# A search of more years than this is first tried on one of them.
_LONG = 5

# A body that passes each star more often than this in a year does so in every year.
_RECURRING = 5

# Fitting a year of the motions takes as long as this many events, from the geocentre
# and from a site. These only set the pace of the progress bar.
_FITTING = 40, 300


class Search:
    """The arguments of a search, which are checked before any long work.

    ``options`` are those for reading a catalogue.
    """

    def __init__(
        self,
        sources: Any,
        start: Any,
        stop: Any,
        location: Any,
        ppn_model: Model | None,
        bodies: Any,
        disc: bool,
        **options: Any,
    ) -> None:
        model, self._names = with_bodies(as_model(ppn_model), bodies)
        self._named = bodies is not None
        self.observer = Observer(start, stop, location, model)
        # Evaluating the two ends refuses a span that an ephemeris does not cover.
        ends = self.observer.ends()
        date = Observers(ends).scene(slice(0, 2)).date
        for body in model.bodies:
            if body.name in self._names:
                _require_dates(body, date)
        with held_back():
            self.sources = read_sources(sources, options, ends, disc)
        if isinstance(self.sources, Partitioned):  # Workers have their own settings.
            self.observer.model = pinned(model)

    def run(self, question: Question, progress: bool) -> list[Columns]:
        """Find the events with every body."""
        plan = partial(Plan, self.observer, self._names, self._named, question)
        with ExitStack() as stack:
            stage = Stage()
            if progress:
                bar = stack.enter_context(ProgressBar(100))
                stage = Stage(lambda done: bar.update(int(100 * done)))
            if isinstance(self.sources, Partitioned):
                whole = plan(None, self.observer.duration, stage.between(0, 0.02))
                found = search_partitions(whole, *self.sources, stage.between(0.02, 1))
            else:
                found = [self._in_memory(plan, self.sources, stage)]
            stage.reach(1)
        warn_of_times(doubts for _, doubts in found)
        return [columns for batches, _ in found for columns in batches]

    def _in_memory(
        self, plan: Callable[..., Plan], sources: Stars | Target, stage: Stage
    ) -> Found:
        years, target = self.observer.duration / _YEAR, None
        fitting = 0.4 if years > _LONG else 0.2
        if isinstance(sources, Target):
            target = sources
        elif years > _LONG and (len(sources) > 1 or stage.show):
            yearly = plan(None, _YEAR, Stage()).passes(sources)
            recurring = sum(rate for rate in yearly if rate > _RECURRING)
            require_few(recurring * years * len(sources), len(sources))
            cost = _FITTING[self.observer.site is not None]
            fitting = 0.4 * cost / (cost + sum(yearly) * len(sources))
        whole = plan(target, self.observer.duration, stage.between(0, fitting))
        if isinstance(sources, Stars):
            require_few(sum(whole.passes(sources)) * len(sources), len(sources))
        return whole.find(sources, stage.between(fitting, 1))


def _require_dates(body: Body, date: Array) -> None:
    """Refuse a body whose series does not cover the span, and say how to do without."""
    if (code := code_of(body.position)) in satellites.CODES:
        try:
            satellites.require_dates(code, date.sum(axis=0) - [0.3, 0])
        except ValueError as error:
            raise ValueError(f"{error} Or name the other bodies in bodies=.") from None
