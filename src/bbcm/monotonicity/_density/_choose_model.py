"""The null models of a density's sample. Where it has several, the largest p-value counts."""

from __future__ import annotations

import math

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._density._cluster_bootstrap import ClusteredValues
from bbcm.monotonicity._density._ecdf import Ecdf, ExactSample
from bbcm.monotonicity._density._rounded import RoundedSample
from bbcm.monotonicity._density._support import Support
from bbcm.monotonicity._density._uniform import Multinomial, RoundedUniform, Uniform
from bbcm.monotonicity._gap import moderate
from bbcm.monotonicity._resampling import NullModel

Sample = ExactSample | RoundedSample

# So fine a lattice is no rounding, and its cells still differ as doubles.
_FINEST = 2.0**48


def uniform_model(sample: Sample, ecdf: Ecdf, support: Support) -> NullModel:
    """Uniform values, rounded and counted as the sample was."""
    n, grid = ecdf.n.item(), support.grid
    if grid is not None:
        grid = (grid - support.near) / _span(grid, support)
    if isinstance(sample, ExactSample):
        return Uniform(n) if grid is None else Multinomial(grid, n)
    if sample.is_histogram:
        bins = (sample.edges - support.near) / (sample.edges[-1] - support.near)
        return Multinomial(np.unique(np.clip(bins, 0, 1)), n)
    lattices = _lattices(sample, _span(ecdf.x[0], support), support)
    return RoundedUniform(lattices, None if grid is None else grid.tobytes())


def fitted_model(sample: Sample, ecdf: Ecdf, support: Support) -> NullModel | None:
    """Counts drawn from the monotone fit, if the cells are unequal; or else None.

    On unequal cells the uniform law is not least favourable. Under any decreasing density the gap
    is at most that of uniforms counted at its own cdf, which the majorant estimates.
    """
    is_histogram = isinstance(sample, RoundedSample) and sample.is_histogram
    if not is_histogram and (support.grid is None or support.has_even_grid()):
        return None
    return Multinomial(np.unique(np.clip(ecdf.majorant(ecdf.x[0]), 0, 1)), ecdf.n.item())


def cluster_model(sample: Sample, ecdf: Ecdf, x: Floats, reach: Floats | None) -> NullModel:
    """The wild cluster bootstrap on the points x. Unrounded values up to `reach` count there."""
    assert sample.labels is not None
    counts = np.ones(sample.labels.size) if sample.counts is None else sample.counts
    if isinstance(sample, RoundedSample):
        return ClusteredValues(
            sample.labels, counts, sample.ends, sample.cells, x, ecdf.majorant(x)
        )
    x = np.unique(x)
    ends = sample.values.searchsorted(x if reach is None else reach, "right")
    return ClusteredValues(sample.labels, counts, ends, None, moderate(x), ecdf.majorant(x))


def _lattices(
    sample: RoundedSample, span: float, support: Support
) -> tuple[tuple[float, float, float, float], ...]:
    """The sample's lattices, as `RoundedUniform` takes them. An infinite support ends with its last
    observation."""
    found = []
    for lattice, _, _, counts in sample.runs:
        last = lattice.last
        if math.isinf(support.far):
            last = round(sample.edges[-1] / lattice.step - lattice.phase - 0.5, 0)
        if (cells := last - lattice.first + 1) < _FINEST:
            first_edge = (lattice.upper_edges(lattice.first) - support.near) / span
            found.append((counts.sum(), max(cells, 1), first_edge, lattice.step / span))
        else:
            found.append((counts.sum(), _FINEST, 1 / _FINEST, 1 / _FINEST))
    return tuple(found)


def _span(x: Floats, support: Support) -> float:
    return float(x[-1] if math.isinf(support.far) else support.far) - support.near
