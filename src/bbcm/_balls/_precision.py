"""Working precision. python-flint keeps it in one global that all threads share."""

from __future__ import annotations

import functools
import math
import os
import threading
from collections.abc import Callable
from typing import ParamSpec, TypeVar

from flint import arb, ctx

from bbcm._arguments import integer
from bbcm._dispatch import standard_floats

MAX_DIGITS = 1000
LN2 = math.log(2)
_ATTEMPTS = 8

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_lock = threading.RLock()


def _renew_lock() -> None:
    # The thread that held the lock does not exist in a forked child.
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def owns_precision(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Run `function` alone, from 64 bits and in the default floating-point mode.

    The caller gets its own precision and mode back on any exit.
    """

    @functools.wraps(function)
    def guarded(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with _lock, standard_floats():
            callers = ctx.prec
            try:
                ctx.prec = 64
                return function(*args, **kwargs)
            finally:
                ctx.prec = callers

    return guarded


def to_accuracy(bits: int, compute: Callable[..., arb], *arguments: object) -> arb:
    """A ball of `bits` relative bits, fit to cache though another thread sets the precision."""
    for attempt in range(1, _ATTEMPTS + 1):
        with ctx.workprec(bits + 8 * attempt):
            ball = compute(*arguments)
        if ball.rel_accuracy_bits() >= bits:
            return ball
    raise ArithmeticError("a constant lost its digits: is another thread changing flint.ctx.prec?")


def bits_for(digits: object) -> int:
    """Check `digits`, and return the bits that hold them with some to spare."""
    return math.ceil(integer(digits, "digits", 1, MAX_DIGITS) * math.log2(10)) + 4


def log2(ball: arb) -> float:
    """About log2 of a positive ball, however far outside the floats. For planning only."""
    with ctx.workprec(53):
        return float(ball.mid().log()) / LN2


def plus_minus(bound: arb) -> arb:
    """A ball that holds [-bound, bound]; the whole line if `bound` is not finite."""
    return arb(0, bound.abs_upper()) if bound.is_finite() else arb(0, math.inf)


def from_zero_to(bound: arb) -> arb:
    """A ball that holds [0, bound]."""
    return (bound + plus_minus(bound)) / 2
