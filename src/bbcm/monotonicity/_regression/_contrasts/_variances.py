"""What covariates and clusters do to the variance of the mean of the scaled y, on some blocks of a
single curve. A block (low, high) is the groups low to high - 1."""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._regression._contrasts._clusters import cluster_sandwich
from bbcm.monotonicity._regression._covariates import quadratic_forms
from bbcm.monotonicity._regression._curves import Curves
from bbcm.monotonicity._regression._design_matrix import slices


def with_covariates(variances: Floats, curves: Curves, blocks: Indices) -> Floats:
    """The variances for independent rows, from those of the adjusted y."""
    if (fit := curves.adjustment) is None:
        return variances
    levers = fit.levers(curves.design.rows_of(blocks), curves.scales.item())
    return variances * fit.inflation + fit.variances(levers)


def with_clusters(curves: Curves, blocks: Indices) -> tuple[Floats, Floats]:
    """The cluster sandwich, and each block's effective number of clusters."""
    assert curves.labels is not None
    rows, scale, w = curves.design.rows_of(blocks), curves.scales.item(), curves.design.w
    pulls = levers = np.empty((len(blocks), 0))
    if (fit := curves.adjustment) is not None:
        pulls, levers = map(np.ascontiguousarray, fit.through_clusters(rows, scale))
    y, clusters = curves.y[0] * scale, curves.labels[0].astype(np.intp)
    variances, counts = cluster_sandwich(y, w if w is None else w[0], clusters, rows, pulls, levers)
    squares = sum(pulls[some].T @ pulls[some] for some in slices(*pulls.shape))
    variances += quadratic_forms(levers, np.asarray(squares))
    return np.maximum(variances, 0), counts
