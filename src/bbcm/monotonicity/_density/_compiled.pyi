from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices

LATTICE: np.dtype[Any]

class Cells:
    def __init__(self, low: Floats, high: Floats, starts: Indices) -> None: ...
    def heights(self, sums: Floats, x: Floats) -> Floats: ...

def keep_inside(
    slots: Floats,
    lowest: float,
    near: float,
    near_reach: float,
    far: float,
    far_reach: float,
    first_few: int,
) -> tuple[Indices, Indices, Indices, list[int], float]: ...
def sums_before(values: Floats) -> Floats: ...
def multinomial_sums(rng: np.random.Generator, count: int, n: int, chances: Floats) -> Floats: ...
def signed_clusters(
    signs: Floats,
    clusters: Indices,
    counts: Floats,
    ends: Indices | None,
    cells: Cells | None,
    x: Floats,
    fit: Floats,
) -> Floats: ...

class LatticeSampler:
    room: int
    def __init__(self, lattices: NDArray[Any]) -> None: ...
    def draw(
        self, rng: np.random.Generator, count: int, grid: Floats | None
    ) -> tuple[Floats, Floats, Indices]: ...
