import numpy as np
from numpy.typing import NDArray

def diagram(
    y: NDArray[np.float64], ranks: NDArray[np.float64], scale: float
) -> tuple[NDArray[np.float64], float]: ...
def count_exceedances(
    bit_generator: np.random.BitGenerator,
    ranks: NDArray[np.float64],
    estimate_sigma: bool,
    threshold: float,
    resamples: int,
) -> int: ...
