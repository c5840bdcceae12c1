import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Indices

def by_few_values(words: NDArray[np.uint64], kind: str) -> tuple[Indices, Indices] | None: ...
def pack(words: NDArray[np.uint64], kind: str, index_bits: int) -> NDArray[np.uint64]: ...
