from typing import Any

from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices

class ScaledCurves:
    def __init__(
        self,
        y: Floats,
        w: Floats | None,
        counts: Floats | None,
        scatter: Floats | None,
        ranks: Floats,
        edges: Floats,
        scales: Floats,
        origins: Floats,
        sigmas: Floats | None = None,
    ) -> None: ...

class Blocks:
    def __init__(self, edges: Floats, blocks: Indices) -> None: ...
    def estimates(self, curves: ScaledCurves) -> tuple[NDArray[Any], Floats]: ...
