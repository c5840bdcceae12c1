from bbcm._arguments import Floats
from bbcm.monotonicity._cusum import Curve

def summarise(curve: Curve, y: Floats, w: Floats | None, scales: Floats) -> dict[str, Floats]: ...
