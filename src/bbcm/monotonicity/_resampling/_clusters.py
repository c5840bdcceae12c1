"""The clusters of a wild bootstrap: their numbers, their shares, and whether they suffice."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._inputs import numbered
from bbcm.monotonicity._warnings import AssumptionWarning, PendingWarning, UntestableError

# `make sizes` measures the tests from this many clusters on.
FEW_CLUSTERS = 20
_DOMINANT_SHARE = 0.25


class Clusters(NamedTuple):
    numbers: Indices  # each row's cluster
    shares: Floats  # each cluster's share of the weight

    @classmethod
    def of(cls, labels: Floats, weights: Floats | None) -> Clusters:
        """The numbers follow the rows' order, so a seed's result does not depend on the labels."""
        firsts, numbers = numbered(labels)
        if firsts.size < 2:
            raise UntestableError(
                "cluster must have at least 2 distinct labels among the rows tested"
            )
        numbers = np.argsort(np.argsort(firsts))[numbers]
        sizes = np.bincount(numbers, weights)
        return cls(numbers, sizes / sizes.sum())

    def inflations(self) -> Floats:
        """The HC2 correction: a cluster pulls the fit towards itself, by its share."""
        return 1 / np.sqrt(np.maximum(1 - self.shares, 1e-16))

    def warnings(self, result: str = "the p-value") -> tuple[PendingWarning, ...]:
        if self.shares.size < FEW_CLUSTERS:
            cause = f"there are only {self.shares.size} clusters"
        elif self.shares.max() > _DOMINANT_SHARE:
            cause = f"one cluster dominates, with {self.shares.max():.0%} of the data"
        elif self.shares.size == self.numbers.size:
            message = (
                "every row is its own cluster, so no dependence is allowed for; give the rows of "
                "one subject or site equal labels, or if the rows are independent leave cluster out"
            )
            return (PendingWarning("single rows", AssumptionWarning(message), bias="too large"),)
        else:
            return ()
        message = (
            f"{cause}, so {result} cannot be trusted: it needs "
            f"{FEW_CLUSTERS} independent clusters or more, none with over a quarter of the data, "
            "and splitting a cluster does not make its parts independent. With fewer, leave "
            "cluster out and keep one row of each, picked at random; or its mean y, if it has "
            "only one x"
        )
        return (
            PendingWarning(
                "the clusters are too few", AssumptionWarning(message), bias="too small"
            ),
        )
