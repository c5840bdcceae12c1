from bbcm._arguments import Floats
from bbcm.monotonicity._cusum import Curve

SHORTEST_CHECKED: int

def summarise(curve: Curve, y: Floats, w: Floats | None, sign: float) -> dict[str, Floats]: ...
