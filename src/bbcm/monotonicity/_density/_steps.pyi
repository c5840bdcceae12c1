from bbcm._arguments import Floats, Indices

def keep_inside(
    slots: Floats,
    lowest: float,
    near: float,
    near_reach: float,
    far: float,
    far_reach: float,
    first_few: int,
) -> tuple[Indices, Indices, Indices, list[int], float]: ...
