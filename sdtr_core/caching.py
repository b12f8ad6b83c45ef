"""A `cached_property` without a lock, and a way to keep its values in a changed copy.

Before Python 3.12, the standard one holds a lock that all instances share. That takes longer than many of the
solver's properties do, and makes runs on different threads wait for each other.
"""

import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, TypeVar

T = TypeVar("T")

if TYPE_CHECKING or sys.version_info >= (3, 12):
    from functools import cached_property
else:

    class cached_property:
        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self._compute, self._name, self.__doc__ = compute, compute.__name__, compute.__doc__

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            value = instance.__dict__[self._name] = self._compute(instance)
            return value


def carried_over(source: object, target: T, names: Iterable[str]) -> T:
    """The target, given those of the named cached properties that the source has worked out."""
    known = vars(source)
    vars(target).update({name: known[name] for name in names if name in known})
    return target


__all__ = ["cached_property", "carried_over"]
