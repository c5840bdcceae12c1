"""Contours that are kept between calls, one for each fixed bin of tau and each accuracy.

A contour depends on its bin and its accuracy alone. So a ball is the same, bit for bit, whether its
contour was made for it or found here.
"""

from __future__ import annotations

import functools
import math

from flint import arb, ctx

from bbcm._balls import LN2
from bbcm.certified._contour import Contour, Kind, nats_needed
from bbcm.certified._plan import plan

# Up to here, which is 225 digits of the cdf, a contour takes under half a megabyte.
_SMALL_BITS = 768
_LEAST_LEADING_BITS = 4
# So that a ball reaches its accuracy anywhere in the bin (measured), and needs no second contour.
_SPARE_BITS = 3


def contour_for(kind: Kind, tau: arb, bits: int) -> Contour:
    """A contour that gives about `bits` relative bits at tau, and in the rest of its bin."""
    leading, exponent = _bin_of(tau)
    largest_x = math.pi / math.sqrt(2 * float(arb((leading, exponent))))
    # Left of 1 the pdf needs under 3 bits more than the cdf. Newton's method asks for both.
    nats = nats_needed(kind if largest_x > 1 else "pdf", largest_x, bits + _SPARE_BITS)
    stored_bits = nats / LN2 + max(0, exponent + leading.bit_length())  # the nodes need tau's too
    kept = _small_contours if stored_bits <= _SMALL_BITS else _large_contours
    return kept(leading, exponent, nats)


def forget_contours() -> None:
    _small_contours.cache_clear()
    _large_contours.cache_clear()


def _bin_of(tau: arb) -> tuple[int, int]:
    """(m, e) with m 2^e <= tau < (m + 1) 2^e: the leading bits of tau, and their place."""
    mantissa, exponent = map(int, tau.mid().man_exp())
    length = mantissa.bit_length()
    # A rule serves a relative range near tau^-0.3 at little extra cost: see `widest_spread`.
    kept = max(_LEAST_LEADING_BITS, 3 * (length + exponent) // 10 + 1)
    return (mantissa << kept) >> length, exponent + length - kept


def _contour(leading: int, exponent: int, nats: float) -> Contour:
    with ctx.workprec(64):
        least = arb((leading, exponent))
        return Contour(plan(least, nats, 1 / arb(leading)), least)


_small_contours = functools.lru_cache(maxsize=128)(_contour)
_large_contours = functools.lru_cache(maxsize=2)(_contour)
