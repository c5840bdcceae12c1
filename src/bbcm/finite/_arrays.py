"""The exact law at many points, which share passes of the recursion (docs/finite.md, "Arrays")."""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats
from bbcm.finite._queue import SCALE_BITS
from bbcm.finite._tails import Piece, locate, scaled_tails, tails

Sizes: TypeAlias = NDArray[np.int64]

# For the last two Chebyshev coefficients of log(tail) together, which exceed its error (measured).
_TOLERANCE = 5e-14


def lower_tails(t: Floats, n: Sizes) -> Floats:
    """P(T <= t) for two flat arrays of one length. Nothing is checked."""
    return _one_tail(t, n, is_lower=True)


def upper_tails(t: Floats, n: Sizes) -> Floats:
    """P(T > t) for two flat arrays of one length. Nothing is checked."""
    return _one_tail(t, n, is_lower=False)


def _one_tail(t: Floats, n: Sizes, is_lower: bool) -> Floats:
    if t.size == 1:
        return np.array([tails(t.item(), n.item())[not is_lower]])
    pairs = list(zip(t.tolist(), n.tolist(), strict=True))
    found: dict[tuple[float, int], float] = {}
    members: dict[Piece, list[tuple[int, float, float]]] = defaultdict(list)
    for value, size in dict.fromkeys(pairs):
        piece, number = locate(value, size)
        if piece is None:
            found[value, size] = number if is_lower else 1 - number
        else:
            members[piece].append((size, number, value))
    for piece, points in members.items():
        sizes, rests, values = zip(*sorted(points), strict=True)
        for value, size, scaled in zip(values, sizes, _on_piece(piece, rests, sizes), strict=True):
            tail = math.ldexp(scaled, -SCALE_BITS)
            found[value, size] = tail if piece.is_lower == is_lower else 1 - tail
    return np.array([found[pair] for pair in pairs])


def _on_piece(piece: Piece, rests: Sequence[float], sizes: Sequence[int]) -> list[float]:
    """Scaled tails, for sorted sizes. They are interpolated where that is faster and converges."""
    nodes = _nodes_needed(piece.level)
    shared = _worth_sharing(sizes, nodes)
    scaled = [math.nan] * len(sizes)
    if shared:
        with np.errstate(all="ignore"):  # a tail that underflows gives nan
            scaled[:shared] = _interpolated(piece, rests[:shared], sizes[:shared], nodes).tolist()
    return [
        scaled_tails(piece, rest, size, size)[0] if math.isnan(tail) else tail
        for tail, rest, size in zip(scaled, rests, sizes, strict=True)
    ]


def _nodes_needed(level: int) -> int:
    """Fitted to the least count that converges, for n from 20 to 4,000."""
    return math.ceil(7.5 + 37 / math.pow(level, 0.75))


def _worth_sharing(sizes: Sequence[int], nodes: int) -> int:
    """How many of the sorted sizes should share `nodes` passes, each as long as their largest."""
    if len(sizes) <= nodes:
        return 0
    n = np.array(sizes, float)
    costs = (n + 100) * (n + 3000)  # of one pass, in proportion (timed)
    savings = costs.cumsum() - nodes * costs
    return int(savings.argmax()) + 1 if savings.max() > 0 else 0


def _interpolated(piece: Piece, rests: Sequence[float], sizes: Sequence[int], nodes: int) -> Floats:
    """Scaled tails from a polynomial in `rest` for each n; nan where it has not converged."""
    distinct, columns = np.unique(sizes, return_inverse=True)
    least, most = int(distinct[0]), int(distinct[-1])
    at_nodes, transform = _chebyshev(nodes)
    table = np.array([scaled_tails(piece, r, least, most)[most - distinct] for r in at_nodes])
    # The logarithm of a ratio is small, and so is its rounding error.
    middle = table[nodes // 2]
    coefficients = transform @ np.log(table / middle)
    has_converged = np.abs(coefficients[-2:]).sum(axis=0) < _TOLERANCE
    x = 2 * np.array(rests) - 1
    logs = np.polynomial.chebyshev.chebval(x, coefficients[:, columns], tensor=False)
    values: Floats = np.where(has_converged, middle, np.nan)[columns] * np.exp(logs)
    return values


@functools.lru_cache(maxsize=32)
def _chebyshev(nodes: int) -> tuple[list[float], NDArray[np.floating[Any]]]:
    """The nodes in (0, 1), and the matrix that takes the values there to the coefficients."""
    chebyshev = np.polynomial.chebyshev  # loaded on first use
    x = chebyshev.chebpts1(nodes)
    return ((x + 1) / 2).tolist(), np.linalg.inv(chebyshev.chebvander(x, nodes - 1))
