"""What a result keeps of a single curve, for its fit, its violations and its plot."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats
from bbcm.monotonicity._inputs import Column
from bbcm.monotonicity._plots import MOST_UNBINNED, bin_edges, sandwich_errors
from bbcm.monotonicity._regression._curves import Curves
from bbcm.monotonicity._regression._error_model import Finding
from bbcm.monotonicity._stored import StoredDiagram, user_x
from bbcm.monotonicity._violations import shortest_first


def stored_test(
    curves: Curves, x: NDArray[Any] | None, column: Column | None, finding: Finding
) -> StoredDiagram:
    """The diagram, with the coefficients, a scan's windows and a plot's errors."""
    stored = stored_diagram(curves, x, column)
    if (fit := curves.adjustment) is not None:
        numbers = zip(fit.coefficients.tolist(), fit.standard_errors.tolist(), strict=True)
        stored["coefficients"] = dict(zip(fit.names, numbers, strict=True))
    if (windows := finding.windows) is not None:
        low, high = user_x(stored, windows["left"] + 1), user_x(stored, windows["right"])
        stored["windows"] = shortest_first(windows, low, high, curves.observations())
    if finding.contrast is not None:
        stored["contrast"] = finding.contrast
    if curves.labels is not None:
        stored["clusters"] = np.unique(curves.labels).size
    # For other curves a plot can do without, or finds them from the diagram.
    is_few = windows is not None and curves.design.groups <= MOST_UNBINNED
    if is_few or curves.labels is not None or curves.adjustment is not None:
        stored["errors"] = _standard_errors(curves)
    return stored


def stored_diagram(curves: Curves, x: NDArray[Any] | None, column: Column | None) -> StoredDiagram:
    """What a result keeps of a curve. x is that of its ordered table, and came from `column`."""
    scale, times = curves.scales.item(), curves.design.times[0]
    return StoredDiagram(
        kind="sums",
        x=times,
        y=curves.sums.heights[0],
        gap_index=curves.sums.place.item(),
        y_unit=curves.sigma.item() * math.sqrt(times.item(-1)),
        positions=None if x is None else x[0],
        categories=None if column is None else column.levels,
        scale=scale,
        mean=curves.sums.centre.item() + scale * curves.y.item(0),
    )


def _standard_errors(curves: Curves) -> Floats:
    """The standard error in each bin of a plot: from a known sigma, or else from its own rows."""
    design, scale = curves.design, curves.scales.item()
    edges = design.ranks[bin_edges(design.times[0])].astype(np.intp)
    w = np.ones(design.n) if design.w is None else design.w[0]
    if curves.estimator is None and curves.labels is None:
        return np.asarray(curves.sigma / np.sqrt(np.add.reduceat(w, edges[:-1])) / abs(scale))
    labels, scatter = (None if a is None else a[0] for a in (curves.labels, curves.scatter))
    errors = sandwich_errors(curves.y[0] * scale, w, edges, labels, curves.counts, scatter)
    return errors / abs(scale)
