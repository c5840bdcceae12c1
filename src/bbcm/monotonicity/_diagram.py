"""What a result keeps of the data."""

from typing import Literal, TypedDict

import numpy as np
from numpy.typing import NDArray


class Diagram(TypedDict):
    """The points that were tested, after reflection. A dict, so that pickles name no class."""

    kind: Literal["steps", "grid", "sums"]
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    vertices: NDArray[np.intp]
    gap_index: int
    y_unit: float  # y / y_unit is a proportion, or for sums is on the statistic's scale
