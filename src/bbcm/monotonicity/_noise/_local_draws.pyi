import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices

def running_medians(values: Floats, weights: Floats) -> Floats: ...
def resample_within(
    bits: NDArray[np.uint32], residuals: Floats, ends: Indices, deviations: Floats | None
) -> Floats: ...
