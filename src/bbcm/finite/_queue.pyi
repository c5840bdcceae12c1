import numpy as np
from numpy.typing import NDArray

SCALE_BITS: int

def busy_periods(
    n: int, level: int, rest: float, width: int, descents: NDArray[np.float64] | None
) -> NDArray[np.float64]: ...
def renewal(
    within: NDArray[np.float64], unit: float, source: NDArray[np.float64], first: float
) -> NDArray[np.float64]: ...
