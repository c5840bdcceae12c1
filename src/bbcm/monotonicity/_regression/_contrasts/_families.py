"""Which blocks of rows the scan by contrasts compares (docs/methods.md, "The contrasts")."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from bbcm._arguments import Floats, Indices

_THIRDS, _CUTS, _ENDS, _INSIDE = 0.15, 0.1, 0.2, 0.55  # the families' shares of the level
_NEIGHBOURS, _FEW_GROUPS = 0.1, 30
# Where an inner contrast's two blocks start and end, in units of its length about its centre.
_EVEN = np.array([[-1.25, -0.25, 0.25, 1.25]])
_UNEVEN = np.array([[-4, -0.25, 0, 1], [-1, 0, 0.25, 4]])


class Contrasts(NamedTuple):
    """Pairs of blocks, with their shares of the level.

    Contrast j compares the block pairs[j, 0] with the later block pairs[j, 1].
    """

    blocks: Indices  # a row (low, high) for the groups low to high - 1
    pairs: Indices
    shares: Floats


def contrasts_of(edges: Floats) -> Contrasts:
    """The contrasts for a design.

    `edges` is 0, then the number of observations up to the end of each group of tied x.
    """
    groups, (places, shares) = edges.size - 1, zip(*_families(edges.item(-1)), strict=True)
    families = np.repeat(np.arange(len(places)), list(map(len, places)))
    a, b, c, d = nearest_edges(edges, np.concatenate(places).T)
    b = b.clip(1, groups - 1)
    c = c.clip(b, groups - 1)
    ends = np.array([np.minimum(a, b - 1), b, c, np.maximum(d, c + 1)])
    if groups <= _FEW_GROUPS:
        ends = np.hstack([ends, np.add.outer([0, 1, 1, 2], np.arange(groups - 1))])
        families = np.append(families, np.full(groups - 1, len(shares)))
        shares = (*shares, _NEIGHBOURS / (1 - _NEIGHBOURS))
    # Ties make contrasts equal. A family spreads its share over those that are distinct.
    blocks, pairs = np.unique(ends[::2] * edges.size + ends[1::2], return_inverse=True)
    earlier, later = pairs.reshape(2, -1)
    keys = np.sort((earlier * blocks.size + later) * len(shares) + families)
    keys, families = np.divmod(keys[np.append(True, keys[1:] > keys[:-1])], len(shares))
    starts = np.flatnonzero(np.append(True, keys[1:] > keys[:-1]))
    totals = np.add.reduceat((shares / np.bincount(families))[families], starts)
    blocks, pairs = _rows(blocks, edges.size), _rows(keys[starts], blocks.size)
    sizes = edges[blocks[:, 1]] - edges[blocks[:, 0]]
    is_kept = np.minimum(*sizes[pairs.T]) > 1  # one row is no evidence
    is_kept |= not is_kept.any()
    return Contrasts(blocks, pairs[is_kept], totals[is_kept])


def _families(n: float) -> list[tuple[Floats, float]]:
    """The ranks at which each member's blocks start and end, and the family's share."""
    k = np.rint(lengths(3, max(3, n / 4)))[:, None, None]
    first = k * np.array([[0, 1, 1, 1 + times] for times in (1, 4, 16, n)]).reshape(-1, 4)
    families: list[tuple[Any, float]] = [
        (n * np.array([[0, 1 / 3, 2 / 3, 1]]), _THIRDS),
        (n * np.array([[0, cut, cut, 1] for cut in (1 / 3, 1 / 2, 2 / 3)]), _CUTS),
        (np.concatenate([first, n - first[..., ::-1]]), _ENDS),
    ]
    inner = lengths(n / 4, min(n / 4, max(4, n / 128)))
    for k in inner.tolist():
        centres = np.arange(k / 2, n - k / 2 + 1e-9 * k, max(1, k / 3))[:, None, None]
        families += [(centres + k * shape, _INSIDE / inner.size / 2) for shape in (_EVEN, _UNEVEN)]
    return [(places.reshape(-1, 4), share) for places, share in families]


def lengths(first: float, last: float) -> Floats:
    """Block lengths, from the first towards the last, by factors of sqrt(2)."""
    steps = 2 * math.log2(last / first)
    return np.asarray(first * 2 ** np.copysign(np.arange(int(abs(steps) + 1e-9) + 1) / 2, steps))


def nearest_edges(edges: Floats, ranks: Floats) -> Indices:
    ranks = ranks.clip(0, edges[-1])
    if edges.size > edges[-1]:  # no ties
        return (ranks + 0.5).astype(np.intp)
    return ((edges[1:] + edges[:-1]) / 2).searchsorted(ranks, "right")


def _rows(keys: Indices, base: int) -> Indices:
    return np.column_stack(np.divmod(keys, base))
