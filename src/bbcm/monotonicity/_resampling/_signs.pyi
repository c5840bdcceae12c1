import numpy as np

from bbcm._arguments import Floats, Indices

def with_random_signs(
    rng: np.random.Generator,
    count: int,
    values: Floats,
    clusters: Indices | None = None,
    cluster_count: int = 0,
) -> Floats: ...
def in_random_orders(rng: np.random.Generator, count: int, values: Floats) -> Floats: ...
