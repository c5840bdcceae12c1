from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._resampling import Null

class Cells:
    def __init__(self, low: Floats, high: Floats, starts: Indices) -> None: ...
    def heights(self, sums: Floats, x: Floats) -> Floats: ...

class Multinomial(Null):
    def __init__(self, x: Floats, cdf: Floats, n: int) -> None: ...

class RoundedUniform(Null):
    def __init__(self, lattices: Floats, grid: Floats | None) -> None: ...

class ClusterSigns(Null):
    def __init__(
        self,
        x: Floats,
        fit: Floats,
        clusters: Indices,
        counts: Floats,
        ends: Indices,
        cells: Cells | None,
        inflations: Floats,
    ) -> None: ...
