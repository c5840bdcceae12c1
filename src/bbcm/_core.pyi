from collections.abc import Callable

import numpy as np
from flint import arb
from numpy.typing import NDArray

PRODUCT_SCALE: float
POINTS_AT_ONCE: int

def bessel_sums(
    unit: arb, bits: list[int], counts: list[int], term_at: Callable[[arb, int], arb]
) -> list[arb]: ...
def bessel_series(centre: arb, length: int, bits: int) -> list[arb]: ...
def excursion_factors(v: NDArray[np.float64]) -> NDArray[np.float64]: ...
def stick_products(
    bit_generator: np.random.BitGenerator,
    x: NDArray[np.float64],
    pivots: NDArray[np.float64],
    samples: int,
    factors: int,
    shortest_rest: float,
) -> NDArray[np.float64]: ...
def stick_maxima(
    bit_generator: np.random.BitGenerator, size: int, sticks: int, points: int
) -> NDArray[np.float64]: ...
