"""Lets an arb cross between processes, which python-flint 0.9 does not."""

from __future__ import annotations

import copyreg
import math
import pickle
from typing import Any

from flint import arb


def teach_pickle() -> None:
    """Have pickle store any arb exactly, unless python-flint or the caller has seen to that."""
    try:
        pickle.dumps(arb(1))
    except TypeError:
        copyreg.pickle(arb, _reduced)


def _reduced(ball: arb) -> tuple[type[arb], tuple[Any, Any]]:
    """Arguments for arb itself, so that the pickle opens without bbcm."""
    middle, radius = ball.mid(), ball.rad()
    centre = tuple(map(int, middle.man_exp())) if middle.is_finite() else float(middle)
    if radius.is_zero() or not radius.is_finite():
        return arb, (centre, None if radius.is_zero() else math.inf)
    # arb() raises a radius to the next number of 30 bits, so it is given one just under.
    mantissa, exponent = map(int, radius.man_exp())
    return arb, (centre, ((mantissa << 31) - 1, exponent - 31))
