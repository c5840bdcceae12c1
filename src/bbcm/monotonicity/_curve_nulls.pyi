from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._resampling import Null

class GaussianErrors(Null):
    def __init__(self, ranks: Floats, w: Floats | None, sigma: str) -> None: ...

class UnequalErrors(Null):
    has_noise: bool
    observed: float
    def __init__(
        self, ranks: Floats, w: Floats | None, y: Floats, scale: float, from_replicates: bool
    ) -> None: ...

class ClusterSigns(Null):
    observed: float
    def __init__(
        self,
        ranks: Floats,
        w: Floats | None,
        y: Floats,
        scale: float,
        clusters: Indices,
        inflations: Floats,
    ) -> None: ...
