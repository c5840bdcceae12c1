from bbcm._arguments import Floats, Indices

def cluster_sandwich(
    y: Floats, w: Floats | None, clusters: Indices, blocks: Indices, pulls: Floats, levers: Floats
) -> Floats: ...
