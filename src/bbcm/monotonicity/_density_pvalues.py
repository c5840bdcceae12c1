"""The density test's p-values (docs/methods.md)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from bbcm._arguments import Floats
from bbcm._law import sf
from bbcm.finite import _MAX_N, _shift, _tails_at
from bbcm.monotonicity._clusters import numbered
from bbcm.monotonicity._density_nulls import ClusterSigns, Multinomial, RoundedUniform
from bbcm.monotonicity._resampling import Null
from bbcm.monotonicity._sample import Sample, moderate
from bbcm.monotonicity._support import Support
from bbcm.monotonicity._warnings import Doubts

_AUTO_EXACT_UP_TO = 10_000
# So fine a lattice is no rounding, and its cells still differ as doubles.
_FINEST = 2.0**48
_UNROUNDED = (_FINEST, 1 / _FINEST, 1 / _FINEST)  # cells, first edge and step
_MAX_SIMULATED = 10**7

# A simulation's key: the number of observations, and for each step its row of `RoundedUniform`.
Design = tuple[int, tuple[tuple[float, ...], ...]]


def method_at(method: str, n: int) -> str:
    return method if method != "auto" else "exact" if n <= _AUTO_EXACT_UP_TO else "corrected"


def from_a_law(gaps: Floats, n: int, method: str) -> Any:
    statistics = gaps / math.sqrt(n)
    if method != "exact":
        return sf(statistics + _shift(n) if method == "corrected" else statistics)
    if n > _MAX_N:
        raise ValueError(f'method="exact" needs n <= {_MAX_N:,}, got n = {n:,}; use "corrected"')
    # P(T >= t) differs from P(T > t) only at the atom, a gap of one observation.
    pairs = zip(gaps.tolist(), statistics.tolist(), strict=True)
    return [1.0 if gap <= 1 else _tails_at(statistic, n)[1] for gap, statistic in pairs]


def design_of(sample: Sample, support: Support) -> Design:
    """Lengths are from `near`, over `_span`. An infinite support ends with its last observation."""
    if sample.runs is None:
        return sample.n, ()
    span, rows = _span(sample.diagram["x"], support), []
    for lattice, _, _, counts in sample.runs:
        if math.isinf(support.far):
            end = max(run.lattice.upper_edges(run.cells[-1]) for run in sample.runs)
            lattice = lattice._replace(last=round(end / lattice.step - lattice.phase - 0.5, 0))
        cells = lattice.last - lattice.first + 1
        if cells < _FINEST:
            first_edge = (lattice.upper_edges(lattice.first) - support.near) / span
            rows.append((counts.sum(), max(cells, 1), first_edge, lattice.step / span))
        else:
            rows.append((counts.sum(), *_UNROUNDED))
    return sample.n, tuple(rows)


def uniform_law(design: Design, support: Support) -> Null:
    n, lattices = design
    grid = support.grid
    if grid is not None:
        grid = (grid - support.near) / _span(grid, support)
        if not lattices:
            _check_work(grid.size)
            return Multinomial(grid, grid, n)
    table = np.array(lattices or [(n, *_UNROUNDED)])
    _check_work(len(table) * max(table[:, :2].min(axis=1).sum(), 0 if grid is None else grid.size))
    return RoundedUniform(table, grid)


def _check_work(work: float) -> None:
    """One draw cannot be interrupted, so it must be short."""
    if work > _MAX_SIMULATED:
        raise ValueError(
            f'method="montecarlo" needs at most {_MAX_SIMULATED:,} observations or cells, times '
            f'the number of steps, got {work:,.0f}; use "corrected", which is as good there'
        )


def _span(x: Floats, support: Support) -> float:
    return float(x[-1] if math.isinf(support.far) else support.far) - support.near


def own_laws(sample: Sample, support: Support) -> list[Null]:
    """Laws that depend on the sample, of which the largest p-value counts.

    On unequal cells the uniform law is not least favourable. Under any decreasing density the gap
    is at most that of uniforms counted at its own cdf, which the majorant estimates.
    """
    if sample.bins is None and (support.grid is None or support.has_even_grid()):
        return []
    cdfs = [_majorant(sample, sample.diagram["x"])]
    if sample.bins is not None:
        cdfs.append((sample.bins - support.near) / (sample.bins[-1] - support.near))
    return [Multinomial(cdf, cdf, sample.n) for cdf in (np.unique(np.clip(c, 0, 1)) for c in cdfs)]


def cluster_pvalue(sample: Sample, support: Support, doubts: Doubts, *draws: Any) -> float:
    # A walk with random signs falls short of its limit by more than an ecdf's left limits do.
    gap = sample.gap - 0.5 * (sample.diagram["kind"] == "steps")
    return float(_cluster_law(sample, support, doubts).pvalues([gap], *draws)[0])


def _cluster_law(sample: Sample, support: Support, doubts: Doubts) -> Null:
    assert sample.labels is not None
    clusters, inflations = numbered(sample.labels, sample.counts, doubts)
    x, ends = sample.diagram["x"], sample.ends
    if sample.ordered is not None:
        x = np.unique(x)
        limits = x if support.grid is None else support.grid_reach
        ends = sample.ordered.searchsorted(limits, side="right")
    assert ends is not None
    counts = np.ones(clusters.size) if sample.counts is None else sample.counts
    points = moderate(x) if sample.cells is None else x
    return ClusterSigns(
        points, _majorant(sample, x), clusters, counts, ends, sample.cells, inflations
    )


def _majorant(sample: Sample, x: Floats) -> Floats:
    """As a proportion. numpy.interp's slopes would overflow where x is crowded."""
    corners, heights = (sample.diagram[key][sample.diagram["vertices"]] for key in ("x", "y"))
    if corners.size == 1:
        return np.full(x.size, heights[0] / sample.n)
    x, corners = moderate(x), moderate(corners)
    face = np.minimum(corners.searchsorted(x, side="right"), corners.size - 1) - 1
    along = (x - corners[face]) / np.diff(corners)[face]
    majorant: Floats = (heights[face] + along * np.diff(heights)[face]) / sample.n
    return majorant
