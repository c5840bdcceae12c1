"""The null models of a density: independent uniform values, which are least favourable, and the
wild cluster bootstrap.

Equal models give the same law, so samples that have equal ones share a simulation.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm._law import sf
from bbcm.finite import _MAX_N, _shift, _upper_tails
from bbcm.monotonicity._columns import Mask
from bbcm.monotonicity._density._compiled import (
    LATTICE,
    Cells,
    LatticeSampler,
    multinomial_sums,
    signed_clusters,
    sums_before,
)
from bbcm.monotonicity._gap import (
    Clusters,
    Diagram,
    NullModel,
    Resampling,
    Scan,
    Statistic,
    with_random_signs,
    work_array,
)

_AUTO_EXACT_UP_TO = 10_000
_MAX_SIMULATED = 10**7


def method_at(method: str, n: int, scan: bool, is_binned: bool) -> str:
    """The method that "auto" chooses. A scan over bins can make draws at any n, at equal cost."""
    if method != "auto":
        return method
    if scan:
        return "montecarlo" if is_binned or n <= _AUTO_EXACT_UP_TO else "corrected"
    return "exact" if n <= _AUTO_EXACT_UP_TO else "corrected"


def _check_simulation_size(size: float) -> None:
    """Refuse a draw so large that it would not answer Ctrl-C."""
    if size > _MAX_SIMULATED:
        raise ValueError(
            f'method="montecarlo" needs at most {_MAX_SIMULATED:,} observations or cells, times '
            f'the number of steps, got {size:,.0f}; use "corrected", which is as good there'
        )


class UniformLaw(NullModel):
    """The law of T for samples of the sizes n: exact, or its limit with or without a correction."""

    resamples = False

    def __init__(self, method: str, n: Indices, gaps: Floats) -> None:
        self._largest_exact = {"exact": _MAX_N, "auto": _AUTO_EXACT_UP_TO}.get(method, 0)
        self._is_corrected, self._n, self._gaps = method != "asymptotic", n, gaps
        if method == "exact" and n.max() > _MAX_N:
            raise ValueError(
                f'method="exact" needs n <= {_MAX_N:,}, got n = {n.max():,}; use "corrected"'
            )

    def pvalues(self, statistic: Statistic, evidence: Floats, resampling: Resampling) -> Floats:
        is_exact = self._n <= self._largest_exact
        if np.count_nonzero(is_exact) == is_exact.size:
            return self._exact(evidence, slice(None))
        pvalues = np.asarray(sf(evidence + _shift(self._n) if self._is_corrected else evidence))
        if is_exact.any():
            pvalues[is_exact] = self._exact(evidence, is_exact)
        return pvalues

    def _exact(self, statistics: Floats, samples: Mask | slice) -> Floats:
        pvalues = _upper_tails(statistics[samples], self._n[samples])
        # P(T >= t) differs from P(T > t) only at its point mass, a gap of one observation.
        pvalues[self._gaps[samples] <= 1] = 1
        return pvalues


class Bonferroni(NullModel):
    """Bonferroni's p-value for a scan, which is exp(-evidence)."""

    resamples = False

    def pvalues(self, statistic: Statistic, evidence: Floats, resampling: Resampling) -> Floats:
        return np.exp(-np.maximum(evidence, 0))


@dataclass(unsafe_hash=True)
class Uniform(NullModel):
    """The null model of n unrounded values."""

    n: int

    def __post_init__(self) -> None:
        _check_simulation_size(self.n)
        self.size = self.n + 1

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return rng.standard_exponential(out=work_array((count, self.n + 1)))

    def diagram(self, spacings: Floats) -> Diagram:
        """The ecdfs of the draws.

        Sorted uniforms are running sums of exponentials, times a factor that changes no gap.
        """
        return Diagram(sums_before(spacings), np.arange(self.n + 1.0)[None], _unit(self.n), step=1)


class Multinomial(NullModel):
    """The null model of n values, counted at the points where their cdf is `cdf`."""

    def __init__(self, cdf: Floats, n: int) -> None:
        _check_simulation_size(cdf.size)
        self._cdf, self._n, self.size = cdf, n, 3 * cdf.size
        self._chances = np.diff(cdf if cdf[-1] >= 1 else np.append(cdf, 1), prepend=0)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Multinomial):
            return False
        return self._n == other._n and np.array_equal(self._cdf, other._cdf)

    def __hash__(self) -> int:
        return hash((self._n, self._cdf.tobytes()))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return multinomial_sums(rng, count, self._n, self._chances)

    def diagram(self, sums: Floats) -> Diagram:
        heights = np.ascontiguousarray(sums[:, : self._cdf.size])
        return Diagram(self._cdf[None], heights, _unit(self._n))


@dataclass(unsafe_hash=True)
class RoundedUniform(NullModel):
    """Values on (0, 1) that are rounded to lattices, and measured on `grid` or at the cells' edges.

    A lattice is (observations, cells, upper edge of the first cell, step).
    """

    lattices: tuple[tuple[float, float, float, float], ...]
    grid: bytes | None  # of float64, so that models can be compared

    def __post_init__(self) -> None:
        cells = sum(min(observations, cells) for observations, cells, _, _ in self.lattices)
        points = max(cells, len(self.grid or b"") // 8)
        _check_simulation_size(len(self.lattices) * points)
        self.size = 4 * len(self.lattices) * int(points)

    @functools.cached_property
    def _sampler(self) -> LatticeSampler:
        return LatticeSampler(np.array(list(self.lattices), LATTICE))

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Floats, Floats, Indices]:
        return self._sampler.draw(
            rng, count, None if self.grid is None else np.frombuffer(self.grid)
        )

    def diagram(self, drawn: tuple[Floats, Floats, Indices]) -> Diagram:
        x, y, lengths = drawn
        return Diagram(x, y, _unit(sum(lattice[0] for lattice in self.lattices)), lengths=lengths)


def _unit(n: float) -> Floats:
    return np.array([math.sqrt(n)])


class ClusteredValues(NullModel):
    """A bootstrap: one random sign for each cluster's own empirical cdf, less its share of the
    majorant.

    The observations are in order, and the first ends[j] of them lie up to x[j]; or, given `cells`,
    in the cells before j. `fit` is the majorant at x, as a proportion.
    """

    def __init__(
        self,
        labels: Floats,
        counts: Floats,
        ends: Indices,
        cells: Cells | None,
        x: Floats,
        fit: Floats,
    ) -> None:
        clusters = Clusters.of(labels, counts)
        self.warnings, self.size = clusters.warnings(), max(x.size, labels.size)
        self.count = clusters.shares.size
        self._x, self._inflations = x[None], clusters.inflations()
        is_one_each = cells is None and np.array_equal(ends, np.arange(labels.size + 1))
        self._sample = (clusters.numbers, counts, None if is_one_each else ends, cells, x, fit)
        self._unit = np.array([math.sqrt(counts.sum())])

    def observed(self, diagram: Diagram) -> Diagram:
        # A walk with random signs falls short of its limit by more than an ecdf's left limits do.
        return replace(diagram, largest=(diagram.gap - diagram.step / 2, diagram.place))

    def scaled(self, scan: Scan, resampling: Resampling) -> Scan:
        return scan.scaled_to(self.drawn_gaps(scan, resampling).mean(axis=0))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return with_random_signs(rng, count, self._inflations)

    def diagram(self, signs: Floats) -> Diagram:
        return Diagram(self._x, signed_clusters(signs, *self._sample), self._unit)
