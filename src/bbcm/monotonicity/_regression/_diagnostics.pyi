from bbcm._arguments import Floats, Indices

SHORTEST_CHECKED: int

def serial_correlation(means: Floats) -> Floats: ...
def local_errors(
    y: Floats,
    scales: Floats,
    w: Floats | None,
    ranks: Floats,
    means: Floats | None,
    sizes: Floats | None,
    chosen: Indices,
    groups: Indices,
) -> Floats: ...
def changing_spread(errors: Floats, shares: Floats) -> Floats: ...
