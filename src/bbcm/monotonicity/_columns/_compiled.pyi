import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices

class Groups:
    firsts: Indices
    sizes: Indices
    starts: Indices
    def arrange(self, matrix: Floats) -> Floats: ...

def by_few_values(words: NDArray[np.uint64], kind: str) -> Groups | None: ...
def pack(words: NDArray[np.uint64], kind: str, index_bits: int) -> NDArray[np.uint64]: ...
def sort_short_groups(y: Floats, ranks: Floats, longest: int) -> bool: ...
