from bbcm._arguments import Floats
from bbcm.monotonicity._resampling import Null

class Autoregression(Null):
    observed: float
    def __init__(self, ranks: Floats, y: Floats, scale: float) -> None: ...
