"""What the classes of results share."""

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np

# A field is a scalar for one sample or point, and an array for many.
if TYPE_CHECKING:
    from typing_extensions import TypeVar

    Value = TypeVar("Value", default=float, covariant=True)
    Count = TypeVar("Count", default=int, covariant=True)
else:
    from typing import TypeVar

    Value = TypeVar("Value", covariant=True)
    Count = TypeVar("Count", covariant=True)


def plain_fields(result: Any) -> dict[str, Any]:
    """A dataclass's fields as numbers, text and lists, which JSON can hold."""
    return {field.name: plain(getattr(result, field.name)) for field in dataclasses.fields(result)}


def plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist() if value.dtype.kind in "biuf" else list(map(plain, value))
    if isinstance(value, tuple):
        return list(map(plain, value))
    if isinstance(value, np.generic) and value.dtype.kind not in "Mm":
        value = value.item()
    return value if value is None or isinstance(value, (int, float, str)) else str(value)
