"""The error for a date that a source of positions does not cover."""

from collections.abc import Iterable

import numpy as np
from astropy.time import Time

from ..core.numerics.vectors import Array

__all__ = ["CoverageError", "coverage_error"]

_ADVICE = (
    "Use one that covers that date. A body or a target is needed at the time when the "
    "light left it."
)


class CoverageError(ValueError):
    """A date is not covered. ``spans`` holds the Julian dates of those that are."""

    spans: tuple[tuple[float, float], ...] = ()

    def overshoot(self, jd: Array) -> Array:
        """For dates that follow a span and lie in none, the days since it ended."""
        since = np.full(len(jd), np.inf)
        for start, end in self.spans:
            since = np.fmin(since, np.where(jd >= start, jd - end, np.inf))
        return np.where(np.isfinite(since), np.maximum(since, 0), 0)


def coverage_error(
    what: str,
    spans: Iterable[tuple[float, float]],
    missing: float,
    advice: str = _ADVICE,
) -> ValueError:
    """Say how the Julian date ``missing`` lies among the spans that are covered."""
    filled = [(start, end) for start, end in spans if start <= end]
    if not filled:
        return ValueError(f"No date has any data in {what}. {advice}")
    starts, ends = zip(*filled, strict=True)
    start, end, where = min(starts), max(ends), f"is outside the range of {what},"
    if start < missing < end:
        start = max((jd for jd in ends if jd <= missing), default=missing)
        end = min((jd for jd in starts if jd >= missing), default=missing)
        where = f"falls in a gap in {what}, which has no data from"
    error = CoverageError(
        f"The date {_date(missing)} TDB {where} {_date(start)} to {_date(end)}. "
        + advice
    )
    error.spans = tuple(filled)
    return error


def _date(jd: float) -> str:
    if not 1721426 < jd < 5373484:  # The years 1 to 9999.
        return f"JD {jd:.1f}"
    return str(Time(jd, format="jd", scale="tdb", precision=0).iso)
