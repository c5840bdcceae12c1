from typing import Any

from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices

def adjusted_pvalues(
    blocks: NDArray[Any],
    pairs: Indices,
    shares: Floats,
    most_freedom: Floats,
    steps: Floats,
    origins: Floats,
    rounding: float,
    added: Floats,
) -> Floats: ...
