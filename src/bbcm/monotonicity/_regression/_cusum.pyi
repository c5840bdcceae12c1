from bbcm._arguments import Floats, Indices

def power_scales(y: Floats, sign: float, noise: float) -> tuple[Floats, Floats, list[int]]: ...
def cumulate(
    y: Floats,
    w: Floats | None,
    ranks: Floats,
    times: Floats,
    scales: Floats | None,
    residuals: Floats | None,
) -> tuple[Floats, Floats, Indices, Floats, Floats, Floats, Floats]: ...
def group_times(w: Floats, ranks: Floats) -> Floats: ...
