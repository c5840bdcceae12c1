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
    def estimates(self, curves: ScaledCurves) -> NDArray[Any]: ...

class BootstrapBound:
    def __init__(
        self, curves: ScaledCurves, times: Floats, heights: Floats, blocks: Indices, margins: Floats
    ) -> None: ...

def test_contrasts(
    blocks: Blocks,
    pairs: Indices,
    shares: Floats,
    curves: ScaledCurves,
    steps: Floats,
    bound: BootstrapBound,
    added: Floats | None,
    inflation: float,
    most_freedom: float,
) -> tuple[Floats, Indices, float, float, Floats, Floats]: ...
def largest_gaps(
    curves: ScaledCurves, blocks: Indices, pairs: Indices, chosen: Indices
) -> tuple[Floats, Indices]: ...
def origins_of(y: Floats, ranges: Floats, scales: Floats) -> tuple[Floats, Floats]: ...
def distinct_contrasts(
    edges: Floats, places: Floats, families: Indices, shares: Floats, has_single_rows: bool
) -> tuple[Indices, Indices, Floats]: ...
def fisher_mid_p(earlier: float, m: float, later: float, n: float) -> float: ...
