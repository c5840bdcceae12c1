from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._regression._contrasts._blocks import ScaledCurves

class Floor:
    def __init__(
        self, curves: ScaledCurves, times: Floats, heights: Floats, blocks: Indices, margins: Floats
    ) -> None: ...
