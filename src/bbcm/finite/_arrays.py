"""The exact law at many points, which share passes of the recursion (docs/finite.md, "Arrays")."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.finite._queue import SCALE_BITS
from bbcm.finite._tails import MEDIAN, excess, scaled_tails, tails

Sizes: TypeAlias = NDArray[np.int64]

# For the estimated error of log(tail): its last two Chebyshev coefficients, and the rounding.
_TOLERANCE = 5e-14
# From this gap up to n / 4, the law's kinks at the integers do not show in doubles (measured).
_SMOOTH_FROM = 16
# No band has fewer nodes, so fewer values gain nothing.
_FEWEST_NODES = 9


class Band(NamedTuple):
    """The gaps d from `low` to `low + span`, and the tail that is interpolated on them."""

    low: int
    span: int
    is_lower: bool

    @property
    def nodes(self) -> int:
        """Fitted to the least count that converges, for n from 20 to 4,000."""
        return 20 if self.span > 1 else math.ceil(8 + 35 / math.pow(self.low, 0.75))


def lower_tails(t: Floats, n: Sizes) -> Floats:
    """P(T <= t) for two flat arrays of one length. Nothing is checked."""
    return _one_tail(t, n, is_lower=True)


def upper_tails(t: Floats, n: Sizes) -> Floats:
    """P(T > t) for two flat arrays of one length. Nothing is checked."""
    return _one_tail(t, n, is_lower=False)


def _one_tail(t: Floats, n: Sizes, is_lower: bool) -> Floats:
    side = 0 if is_lower else 1
    if t.size == 1:
        return np.array([tails(t.item(), n.item())[side]])
    results = np.full(t.size, np.nan)
    if t.size > _FEWEST_NODES:
        with np.errstate(all="ignore"):  # a tail that underflows gives nan
            for is_wide in (True, False):
                for band, members in _bands(t, n, np.isnan(results), is_wide):
                    tail = _interpolated(band, t[members], n[members])
                    results[members] = tail if band.is_lower == is_lower else 1 - tail
    left = np.isnan(results)
    pairs = list(zip(t[left].tolist(), n[left].tolist(), strict=True))
    alone = {pair: tails(*pair)[side] for pair in set(pairs)}
    results[left] = [alone[pair] for pair in pairs]
    return results


def _bands(
    t: Floats, n: Sizes, is_wanted: NDArray[np.bool_], is_wide: bool
) -> Iterator[tuple[Band, Indices]]:
    """Each band that repays its nodes, and the indices of the values that it should serve.

    There are two wide bands between consecutive powers of 2. A narrow one has a span of 1.
    """
    root = np.sqrt(n)
    d = t * root
    span = np.ldexp(0.25, np.frexp(d)[1]) if is_wide else np.ones(d.size)
    low = d // span * span
    # The atom at d = 1, and the values beyond t = 19, which underflow, are left to `tails`.
    least, most = (_SMOOTH_FROM, n / 4) if is_wide else (1 + 1e-9, n)
    is_inside = (d > least) & (low + span <= most) & (t < 19)
    is_lower = t + 1 / (3 * root) < MEDIAN
    keys = 2 * low + is_lower
    chosen = np.flatnonzero(is_wanted & is_inside)
    chosen = chosen[np.lexsort((t[chosen], n[chosen], keys[chosen]))]
    for members in np.split(chosen, np.flatnonzero(np.diff(keys[chosen])) + 1):
        if members.size > _FEWEST_NODES:
            first = members[0]
            band = Band(int(low[first]), int(span[first]), bool(is_lower[first]))
            if count := _worth_sharing(t[members], n[members], band.nodes):
                yield band, members[:count]


def _worth_sharing(t: Floats, n: Sizes, nodes: int) -> int:
    """How many values, sorted by n and t, should share `nodes` passes at the largest of their n."""
    costs = (n + 100.0) * (n + 3000.0)  # of one pass, in proportion (timed)
    is_new = np.r_[True, (t[1:] != t[:-1]) | (n[1:] != n[:-1])]
    savings = (costs * is_new).cumsum() - nodes * costs
    return int(np.flatnonzero(savings == savings.max())[-1]) + 1 if savings.max() > 0 else 0


def _interpolated(band: Band, t: Floats, n: Sizes) -> Floats:
    """The band's tail, from a polynomial in d for each n; nan where that has not converged."""
    sizes, columns = np.unique(n, return_inverse=True)
    least, most = int(sizes[0]), int(sizes[-1])
    nodes, transform = _chebyshev(band.nodes)
    rows = []
    for whole, fraction in (divmod(band.span * node, 1) for node in nodes):
        scaled = scaled_tails(band.low + int(whole), 1 - fraction, band.is_lower, least, most)
        rows.append(scaled[most - sizes])
    # The logarithm of a ratio is small, and so is its rounding error.
    middle = rows[band.nodes // 2]
    coefficients = transform @ np.log(rows / middle)
    magnitudes = np.abs(coefficients)
    has_converged = magnitudes[-2:].sum(axis=0) + 1e-15 * magnitudes.sum(axis=0) < _TOLERANCE
    offsets = np.array(list(map(excess, t.tolist(), n.tolist(), itertools.repeat(band.low))))
    x = 2 * offsets / band.span - 1
    logs = np.polynomial.chebyshev.chebval(x, coefficients[:, columns], tensor=False)
    starts = np.where(has_converged, middle, np.nan)[columns]
    values: Floats = np.ldexp(starts * np.exp(logs), -SCALE_BITS)
    return values


@functools.lru_cache(maxsize=32)
def _chebyshev(nodes: int) -> tuple[list[float], NDArray[np.floating[Any]]]:
    """The nodes in (0, 1), and the matrix that takes the values there to the coefficients."""
    chebyshev = np.polynomial.chebyshev  # loaded on first use
    x = chebyshev.chebpts1(nodes)
    return ((x + 1) / 2).tolist(), np.linalg.inv(chebyshev.chebvander(x, nodes - 1))
