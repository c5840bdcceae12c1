import numpy as np
from numpy.typing import NDArray

def largest_gap(
    x: NDArray[np.float64], y: NDArray[np.float64], first: int
) -> tuple[NDArray[np.intp], float, int]: ...
def lift(x: NDArray[np.float64], y: NDArray[np.float64]) -> None: ...
