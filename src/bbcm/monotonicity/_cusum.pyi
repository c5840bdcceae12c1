import numpy as np
from numpy.typing import NDArray

class Curve:
    n: int
    groups: int
    def __init__(self, ranks: NDArray[np.float64], has_weights: bool) -> None: ...
    def last_diagram(
        self,
    ) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.intp], float]: ...
