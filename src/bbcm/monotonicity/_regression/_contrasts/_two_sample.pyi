from typing import Any

from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._regression._contrasts._floor import Floor

def welch(
    blocks: NDArray[Any],
    pairs: Indices,
    added: Floats,
    most_freedom: Floats,
    origins: Floats,
    rounding: float,
    is_known: bool,
) -> Floats: ...
def adjusted_pvalues(
    blocks: NDArray[Any],
    pairs: Indices,
    shares: Floats,
    t: Floats,
    freedom: Floats,
    steps: Floats,
    floor: Floor,
    is_known: bool,
) -> Floats: ...
