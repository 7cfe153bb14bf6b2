"""An attribute that is worked out when it is first read."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

__all__ = ["cached_attribute"]

Value = TypeVar("Value")


class cached_attribute(Generic[Value]):
    """`functools.cached_property` without the lock that it has in Python 3.11.

    That lock is shared by all instances of a class, so our threads would take turns.
    """

    def __init__(self, function: Callable[[Any], Value]) -> None:
        self._function, self.__doc__ = function, function.__doc__

    def __get__(self, instance: Any, owner: type | None = None) -> Value:
        if instance is None:
            return self  # type: ignore[return-value]
        value = vars(instance)[self._function.__name__] = self._function(instance)
        return value
