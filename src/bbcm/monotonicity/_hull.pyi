import numpy as np
from numpy.typing import NDArray

def largest_gap(
    x: NDArray[np.float64], y: NDArray[np.float64], first: int
) -> tuple[NDArray[np.intp], float, int]: ...
def lift(x: NDArray[np.float64], y: NDArray[np.float64]) -> None: ...
def gaps_of_steps(
    ordered: NDArray[np.float64],
    lowest: float,
    near: float,
    near_reach: float,
    far: float,
    far_reach: float,
) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.float64]]: ...
