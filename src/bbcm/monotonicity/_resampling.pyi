import numpy as np
from numpy.typing import ArrayLike

from bbcm._arguments import Floats

class Null:
    work: float
    def pvalues(
        self, statistics: ArrayLike, resamples: int, source: np.random.Generator
    ) -> Floats: ...
