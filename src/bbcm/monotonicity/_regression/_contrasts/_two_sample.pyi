from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._regression._contrasts._blocks import Blocks, ScaledCurves
from bbcm.monotonicity._regression._contrasts._floor import Floor

def test_contrasts(
    blocks: Blocks,
    pairs: Indices,
    shares: Floats,
    curves: ScaledCurves,
    steps: Floats,
    floor: Floor,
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
