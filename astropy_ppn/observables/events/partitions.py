"""A catalogue on Dask, which is searched one partition at a time on its workers."""

import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from ...catalog.stars import Reader

__all__ = ["Partitioned"]

# The base classes of Dask's steps that read rows, or that pass them on in their order.
_ORDERLY_STEPS = {"IO", "Blockwise", "Repartition", "Concat", "Partitions"}


class Partitioned(NamedTuple):
    """A catalogue on Dask, and what reads each of its partitions."""

    catalog: Any
    reader: Reader

    def keeps_order(self) -> bool:
        """Whether the rows are sure to come in the same order each time.

        A merge, a shuffle or a sort hands them on as they arrive. So any step that is
        not known to keep the order is taken to lose it.
        """
        steps: list[Any] = [getattr(self.catalog, "expr", None)]
        seen: set[int] = set()
        while steps:
            step = steps.pop()
            kinds = {cls.__name__ for cls in type(step).__mro__}
            if _ORDERLY_STEPS.isdisjoint(kinds) or (
                "FromDelayed" in kinds and _hides_a_collection(step)
            ):
                return False
            # A single number, such as a column's mean, has no order to lose.
            inputs = [s for s in step.dependencies() if getattr(s, "ndim", 1)]
            steps += [s for s in inputs if id(s) not in seen]
            seen |= set(map(id, inputs))
        return True

    def map(
        self, function: Callable[[Any], Any], numbers: Sequence[int], at_once: int
    ) -> Iterator[Any]:
        """A function of some of the partitions, which is run on so many at a time."""
        dask, partitions = sys.modules["dask"], self.catalog.to_delayed()
        job = dask.delayed(function, traverse=False)
        for first in range(0, len(numbers), at_once):
            some = numbers[first : first + at_once]
            yield from dask.compute(*(job(partitions[i]) for i in some))


def _hides_a_collection(step: Any) -> bool:
    """Whether some delayed partitions were made from another of Dask's collections.

    The steps of that one cannot be told apart any more. Its tasks have tuples as keys,
    as the partitions' own do, where a user's delayed functions have strings.
    """
    keys = step.dependencies()[0].__dask_graph__()
    return len({key[0] for key in keys if isinstance(key, tuple)}) > 1
