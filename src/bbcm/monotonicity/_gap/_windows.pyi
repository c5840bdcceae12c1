from bbcm._arguments import Floats, Indices

def window_gaps(
    x: Floats,
    y: Floats,
    first: Indices,
    last: Indices,
    unit: Floats | None,
    least: Floats,
    step: float,
) -> Floats: ...
def stretches_of(
    x: Floats, y: Floats, samples: Indices, first: Indices, last: Indices
) -> Indices: ...
def thresholds_reached(
    x: Floats,
    y: Floats,
    unit: Floats,
    variances: Floats | None,
    windows: tuple[Indices, Indices, Indices],
    shifts: Floats,
    values: Floats,
    step: float,
) -> Indices: ...
