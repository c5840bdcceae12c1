from typing import Any

from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices

class Blocks:
    def __init__(self, ranks: Floats, edges: Floats, blocks: Indices) -> None: ...
    def estimates(
        self,
        y: Floats,
        scales: Floats,
        origins: Floats,
        w: Floats | None,
        counts: Floats | None,
        scatter: Floats | None,
        tolerance: float,
    ) -> tuple[NDArray[Any], Floats]: ...
