"""Checks of the arguments that both tests take."""

from __future__ import annotations

import contextlib
from typing import Any

from numpy.typing import NDArray

from bbcm._arguments import Floats, choice
from bbcm.monotonicity._inputs._column import Mask


def sign_of(direction: Any) -> float:
    """The sign that turns the null hypothesis into "decreasing"."""
    is_decreasing = choice(direction, "direction", ("decreasing", "increasing")) == "decreasing"
    return 1.0 if is_decreasing else -1.0


def is_one_number(value: Any) -> bool:
    return not hasattr(value, "__len__") or isinstance(value, str) or getattr(value, "ndim", 1) == 0


def pair(bounds: Any, name: str) -> tuple[Any, Any]:
    """The two items of `bounds`."""
    if type(bounds) is tuple and len(bounds) == 2:
        return bounds
    if not isinstance(bounds, (str, bytes, set, dict)):
        with contextlib.suppress(TypeError, ValueError):
            low, high = bounds
            return low, high
    raise ValueError(f"{name} must be a pair (low, high), got {bounds!r:.60}")


def one_dimensional(array: NDArray[Any], name: str, advice: str = "") -> NDArray[Any]:
    """The array as a vector, if it is one or has a single column; otherwise an error."""
    if array.shape[1:] not in ((), (1,)):
        raise ValueError(f"{name} must be one-dimensional, got shape {array.shape}{advice}")
    return array.reshape(-1)


def check_all(values: Floats, is_allowed: Mask, name: str, demand: str) -> None:
    if not is_allowed.all():
        raise ValueError(f"{name} must be {demand}, but holds {values[~is_allowed][0]:g}")
