from contextvars import ContextVar
from typing import Any

import numpy as np

from bbcm._arguments import Floats, Indices

workspace: ContextVar[dict[Any, Any] | None]

def work_array(shape: tuple[int, ...]) -> Floats: ...
def largest_gaps(
    x: Floats, y: Floats, lengths: Indices | None, has_steps: bool
) -> tuple[Floats, Indices]: ...
def vertices_of(x: Floats, y: Floats) -> Indices: ...
def lift(x: Floats, y: Floats, order: Indices | None) -> None: ...
def safe_scales(lows: Floats, highs: Floats, name: str) -> tuple[Floats, bool]: ...
def window_gaps(
    x: Floats,
    y: Floats,
    first: Indices,
    last: Indices,
    unit: Floats | None,
    least: Floats,
    step: float,
) -> Floats: ...
def stretches_of(
    x: Floats, y: Floats, samples: Indices, first: Indices, last: Indices
) -> Indices: ...
def thresholds_reached(
    x: Floats,
    y: Floats,
    unit: Floats,
    variances: Floats | None,
    windows: tuple[Indices, Indices, Indices],
    shifts: Floats,
    values: Floats,
    step: float,
) -> Indices: ...
def with_random_signs(
    rng: np.random.Generator,
    count: int,
    values: Floats,
    clusters: Indices | None = None,
    cluster_count: int = 0,
) -> Floats: ...
def in_random_orders(rng: np.random.Generator, count: int, values: Floats) -> Floats: ...
