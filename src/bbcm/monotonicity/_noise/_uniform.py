"""Independent uniform values, which are least favourable for a monotone density.

Equal models give the same law, so samples that have equal ones share a simulation.
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm._law import sf
from bbcm.finite import _MAX_N, _shift, _tails_at
from bbcm.monotonicity._gap import Diagram, Statistic, diagram_of
from bbcm.monotonicity._noise._density_draws import LATTICE, LatticeSampler
from bbcm.monotonicity._noise._model import NoiseModel, Resampling

_AUTO_EXACT_UP_TO = 10_000
_MAX_SIMULATED = 10**7


def method_at(method: str, n: int) -> str:
    """What "auto" stands for."""
    return method if method != "auto" else "exact" if n <= _AUTO_EXACT_UP_TO else "corrected"


def check_simulation_size(size: float) -> None:
    """One draw cannot be interrupted, so it must be short."""
    if size > _MAX_SIMULATED:
        raise ValueError(
            f'method="montecarlo" needs at most {_MAX_SIMULATED:,} observations or cells, times '
            f'the number of steps, got {size:,.0f}; use "corrected", which is as good there'
        )


class UniformLaw(NoiseModel):
    """The law of T for samples of the sizes n: exact, or its limit with or without a correction."""

    def __init__(self, method: str, n: Indices, gaps: Floats) -> None:
        if method == "exact" and n.max() > _MAX_N:
            raise ValueError(
                f'method="exact" needs n <= {_MAX_N:,}, got n = {n.max():,}; use "corrected"'
            )
        self._method, self._n, self._gaps = method, n, gaps

    def pvalues(
        self, statistic: Statistic, evidence: Floats, resampling: Resampling | None
    ) -> Floats:
        if self._method == "asymptotic":
            return np.asarray(sf(evidence))
        return np.array(
            [
                float(sf(t + _shift(n)))
                if method_at(self._method, n) == "corrected"
                else 1.0
                if gap <= 1
                else _tails_at(t, n)[1]
                for t, n, gap in zip(evidence.tolist(), self._n.tolist(), self._gaps.tolist())
            ]
        )


@dataclass(unsafe_hash=True)
class Uniform(NoiseModel):
    """n unrounded values."""

    n: int

    def __post_init__(self) -> None:
        check_simulation_size(self.n)
        self.size = self.n + 1

    def draw(self, rng: np.random.Generator, count: int) -> Diagram:
        """Sorted uniforms are running sums of exponentials, times a factor that no gap feels."""
        x = np.zeros((count, self.n + 1))
        np.cumsum(rng.standard_exponential((count, self.n + 1))[:, :-1], axis=1, out=x[:, 1:])
        return diagram_of(x, np.arange(self.n + 1.0)[None], _unit(self.n), has_steps=True)


class Multinomial(NoiseModel):
    """n values, counted at the points where their cdf is `cdf`."""

    def __init__(self, cdf: Floats, n: int) -> None:
        check_simulation_size(cdf.size)
        self._cdf, self._n, self.size = cdf, n, 3 * cdf.size
        self._chances = np.diff(cdf if cdf[-1] >= 1 else np.append(cdf, 1), prepend=0)

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Multinomial) and self._n == other._n
        return is_alike and np.array_equal(self._cdf, other._cdf)

    def __hash__(self) -> int:
        return hash((self._n, self._cdf.tobytes()))

    def draw(self, rng: np.random.Generator, count: int) -> Diagram:
        counts = rng.multinomial(self._n, self._chances, count)[:, : self._cdf.size]
        return diagram_of(self._cdf[None], counts.cumsum(axis=1).astype(float), _unit(self._n))


@dataclass(unsafe_hash=True)
class RoundedUniform(NoiseModel):
    """Values on (0, 1) that are rounded to lattices, and measured on `grid` or at the cells' edges.

    A lattice is (observations, cells, upper edge of the first cell, step).
    """

    lattices: tuple[tuple[float, float, float, float], ...]
    grid: bytes | None  # of float64, so that models can be compared

    def __post_init__(self) -> None:
        cells = sum(min(observations, cells) for observations, cells, _, _ in self.lattices)
        points = max(cells, len(self.grid or b"") // 8)
        check_simulation_size(len(self.lattices) * points)
        self.size = 4 * len(self.lattices) * int(points)

    @functools.cached_property
    def _sampler(self) -> LatticeSampler:
        return LatticeSampler(np.array(list(self.lattices), LATTICE))

    def draw(self, rng: np.random.Generator, count: int) -> Diagram:
        grid = None if self.grid is None else np.frombuffer(self.grid)
        x, y, lengths = self._sampler.draw(rng, count, grid)
        return diagram_of(x, y, _unit(sum(lattice[0] for lattice in self.lattices)), lengths)


def _unit(n: float) -> Floats:
    return np.array([math.sqrt(n)])
