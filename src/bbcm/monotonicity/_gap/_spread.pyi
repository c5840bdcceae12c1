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
    own_ranges: tuple[Indices, Indices, Floats],
    pooled_ranges: tuple[Indices, Indices, Floats],
    parts: Floats,
    wholes: Floats,
    least: Floats,
) -> Floats: ...
