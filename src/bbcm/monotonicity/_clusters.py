"""Clusters, as both bootstraps take them."""

from __future__ import annotations

from typing import Any

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._warnings import AssumptionWarning, Doubts, UntestableError

# `make sizes` measures the tests from this many clusters on.
_FEW = 20
_DOMINANT_SHARE = 0.25


def method_for(method: str, cluster: Any) -> str:
    """`cluster` selects the bootstrap, and no other method allows for it."""
    if cluster is not None and method not in ("auto", "bootstrap"):
        raise ValueError(f'cluster needs method="bootstrap": method="{method}" cannot allow for it')
    return method if cluster is None else "bootstrap"


def numbered(labels: Floats, masses: Floats | None, doubts: Doubts) -> tuple[Indices, Floats]:
    """Each row's cluster, and the factor by which each cluster's residuals are too small.

    The numbers follow the rows' order, so that a seed's result does not depend on the labels.
    """
    _, firsts, clusters = np.unique(labels, return_index=True, return_inverse=True)
    clusters = np.argsort(np.argsort(firsts))[clusters]
    if firsts.size < 2:
        raise UntestableError("cluster must have at least 2 distinct labels among the rows tested")
    shares = np.bincount(clusters, masses)
    shares = shares / shares.sum()
    advice = "so the p-value cannot be trusted; pass a finer cluster, if its parts are independent"
    if firsts.size < _FEW:
        doubts.add(
            "clusters", AssumptionWarning(f"there are only {firsts.size} clusters, {advice}")
        )
    elif shares.max() > _DOMINANT_SHARE:
        message = f"one cluster dominates, with {shares.max():.0%} of the data, {advice}"
        doubts.add("clusters", AssumptionWarning(message))
    return clusters, 1 / np.sqrt(np.maximum(1 - shares, 1e-16))
