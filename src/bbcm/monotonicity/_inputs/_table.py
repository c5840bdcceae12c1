"""The columns of a test, as matrices that are indexed [sample, row]."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._inputs._column import Mask
from bbcm.monotonicity._inputs._options import check_all

MAX_TOTAL_COUNT = 10**15  # so that sums of counts are exact


class Table(NamedTuple):
    """The columns of some samples, as matrices.

    `values` holds every sample. Another matrix holds one, if all the samples share it.
    """

    values: Floats  # y, or the sample
    x: NDArray[Any] | None = None
    weights: Floats | None = None
    sigma: Floats | None = None
    counts: Floats | None = None
    resolution: Floats | None = None
    cluster: Floats | None = None
    covariates: Floats | None = None  # each row's place among the user's rows of covariates

    def map(self, change: Callable[[NDArray[Any]], Any]) -> Table:
        return Table._make([None if matrix is None else change(matrix) for matrix in self])

    def of_samples(self, samples: Indices | slice) -> Table:
        return self.map(lambda matrix: matrix if len(matrix) == 1 else matrix[samples])

    def empty_rows(self) -> Mask | None:
        """The rows of weight or count 0, if there are any."""
        masks = [m == 0 for m in (self.weights, self.counts) if m is not None and not m.all()]
        return masks[0] | masks[-1] if masks else None

    def check(self) -> None:
        """Refuse entries that no test can use."""
        if (weights := self.weights) is not None:
            is_allowed = (weights >= 0) & (weights < math.inf)
            check_all(weights, is_allowed, "weights", "finite and not negative")
        if (counts := self.counts) is not None:
            is_allowed = (counts >= 0) & (counts < math.inf)
            check_all(counts, is_allowed, "counts", "finite and not negative")
            check_all(counts, counts == np.rint(counts), "counts", "whole numbers")
        if self.resolution is not None:
            steps = unrepeated(self.resolution)
            check_all(steps, (steps > 0) & (steps < math.inf), "resolution", "positive and finite")


def unrepeated(array: NDArray[Any]) -> NDArray[Any]:
    """The array; or its first entry along the last axis, if it was broadcast from one number."""
    return array[..., :1] if array.strides[-1] == 0 else array


def alike(matrix: NDArray[Any]) -> list[Indices]:
    """The sets of equal samples, in the order in which they first occur."""
    if (matrix == matrix[:1]).all():
        return [np.arange(len(matrix))]
    sets = defaultdict(list)
    for number, sample in enumerate(matrix):
        sets[sample.tobytes()].append(number)
    return [np.array(members) for members in sets.values()]
