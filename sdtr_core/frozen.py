"""A dataclass that mypy holds to be frozen.

One that is also frozen at run time takes three times as long to make, and a step makes dozens.
"""

from dataclasses import dataclass, field
from typing import TypeVar, dataclass_transform

T = TypeVar("T")


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def frozen(cls: type[T]) -> type[T]:
    return dataclass(eq=False)(cls)
