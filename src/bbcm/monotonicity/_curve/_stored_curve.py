"""What a result keeps of a single curve, for its fit, its violations and its plot."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats
from bbcm.monotonicity._columns import Column
from bbcm.monotonicity._curve._curves import Curves, Finding, adding_covariates, with_clusters
from bbcm.monotonicity._report import (
    MOST_UNBINNED,
    StoredDiagram,
    bin_edges,
    sandwich_errors,
    shortest_first,
    user_x,
)


def stored_test(
    curves: Curves, x: NDArray[Any] | None, column: Column | None, finding: Finding
) -> StoredDiagram:
    """The diagram, with what a scan found."""
    stored = stored_diagram(curves, x, column)
    if (windows := finding.windows) is not None:
        low, high = user_x(stored, windows["left"] + 1), user_x(stored, windows["right"])
        stored["windows"] = shortest_first(windows, low, high, curves.observations())
        if curves.design.groups <= MOST_UNBINNED and "errors" not in stored:
            stored["errors"] = _standard_errors(curves)
    if finding.contrast is not None:
        stored["contrast"] = finding.contrast
    return stored


def stored_diagram(curves: Curves, x: NDArray[Any] | None, column: Column | None) -> StoredDiagram:
    """What a result keeps of a curve. x is that of its ordered table, and came from `column`."""
    scale, times = curves.scales.item(), curves.design.times[0]
    stored = StoredDiagram(
        kind="sums",
        x=times,
        y=curves.sums.heights[0],
        gap_index=curves.sums.place.item(),
        y_unit=curves.sigma.item() * math.sqrt(times.item(-1)),
        positions=None if x is None else x[0],
        categories=None if column is None else column.levels,
        scale=scale,
        mean=curves.sums.centre.item() + scale * curves.y.item(0),
        range=curves.ranges[0].tolist(),
    )
    if (fit := curves.adjustment) is not None:
        numbers = zip(fit.coefficients.tolist(), fit.standard_errors.tolist(), strict=True)
        stored["coefficients"] = dict(zip(fit.names, numbers, strict=True))
    if curves.labels is not None:
        stored["clusters"] = int(np.count_nonzero(np.bincount(curves.labels[0].astype(np.intp))))
    if fit is not None or curves.labels is not None:  # a plot cannot find these from the diagram
        stored["errors"] = _standard_errors(curves)
    return stored


def _standard_errors(curves: Curves) -> Floats:
    """The standard error of the mean in each bin of a plot; nan for a single row or cluster."""
    design, scale = curves.design, curves.scales.item()
    edges = bin_edges(design.times[0])
    bins = np.column_stack([edges[:-1], edges[1:]])
    if curves.labels is not None:
        variances, counts = with_clusters(curves, bins)
        variances[counts == 1] = np.nan
    elif curves.estimator is None:
        variances = curves.sigma**2 / np.diff(design.times[0, edges])
    else:
        w = design.weights()
        scatter = None if curves.scatter is None else curves.scatter[0]
        errors = sandwich_errors(
            curves.y[0] * scale, w, design.rows_of(edges), curves.counts, scatter
        )
        variances = adding_covariates(curves, bins)(errors**2)
    return np.asarray(np.sqrt(variances) / abs(scale))
