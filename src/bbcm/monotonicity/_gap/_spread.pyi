from bbcm._arguments import Floats, Indices

def local_sums(
    y: Floats,
    w: Floats | None,
    precisions: Floats | None,
    ranks: Floats,
    counts: Floats | None,
    emphasis: Floats | None,
    scatter: Floats | None,
) -> tuple[Floats, Floats]: ...
def window_variances(
    squares: Floats,
    freedom: Floats,
    first: Indices,
    last: Indices,
    starts: Indices,
    stops: Indices,
    parts: Floats,
    least: Floats,
) -> Floats: ...
