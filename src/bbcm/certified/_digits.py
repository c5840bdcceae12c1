"""Certified values as text, for the command line."""

from __future__ import annotations

from typing import Any

from flint import arb, ctx

from bbcm._balls import Span, bits_for, check_range, owns_precision, read
from bbcm._progress import Tick, no_tick
from bbcm.certified._spans import (
    check_probabilities,
    law_on_spans,
    quantiles_on_spans,
)

_TAILS: dict[str, Any] = {"ppf": "cdf", "isf": "sf"}
_SPARE_BITS = (12, 64, 256)


@owns_precision
def check_value(name: str, value: str) -> None:
    """Raise now what the function `name` would raise on reaching a bad value."""
    if name in _TAILS:
        check_probabilities([read(value, "p", 0)])
    else:
        check_range([read(value, "x", 0)], "x")


@owns_precision
def rounded_values(name: Any, values: list[str], digits: int, tick: Tick) -> list[str]:
    """The function's true values, each correctly rounded to `digits` significant digits."""
    texts: dict[str, str] = {}
    for spare in _SPARE_BITS:
        bits = bits_for(digits) + spare
        todo = [value for value in values if value not in texts]
        spans = [read(value, "VALUE", bits) for value in todo]
        if name in _TAILS:
            balls = quantiles_on_spans(_TAILS[name], bits, spans, tick)
        elif name.startswith("log"):
            balls = _logarithms(name.removeprefix("log"), bits, spans, tick)
        else:
            balls = law_on_spans(name, bits, spans, tick)
        for value, ball in zip(todo, balls, strict=True):
            if (text := _rounded(ball, digits, bits)) is not None:
                texts[value] = text
        tick = no_tick
        if len(texts) == len(set(values)):
            return [texts[value] for value in values]
    raise ArithmeticError(f"a value is too near a tie to round to {digits} digits")


def _logarithms(kind: Any, bits: int, spans: list[Span], tick: Tick) -> list[arb]:
    """A tail near 1 has its logarithm's digits in the other tail."""
    is_near_one = [kind != "pdf" and (span.low > 1) == (kind == "cdf") for span in spans]
    pairs = list(zip(spans, is_near_one, strict=True))
    direct = iter(law_on_spans(kind, bits, [span for span, near in pairs if not near], tick))
    other = iter(
        law_on_spans(
            "sf" if kind == "cdf" else "cdf", bits, [span for span, near in pairs if near], tick
        )
    )
    with ctx.workprec(bits + 16):
        return [(-next(other)).log1p() if near else _log(next(direct)) for near in is_near_one]


def _log(ball: arb) -> arb:
    return arb.neg_inf() if ball.is_zero() else ball.log()


def _rounded(ball: arb, digits: int, bits: int) -> str | None:
    """The text that every point of a ball rounds to, if there is one."""
    if ball < 0:
        with ctx.workprec(ball.bits() + 64):
            text = _rounded(-ball, digits, bits)
        return text and f"-{text}"
    if not ball >= 0 or (ball.contains(0) and not ball.is_zero()):
        return None
    if not ball.is_finite() or ball.is_zero():
        return "0" if ball.is_zero() else "inf"
    # A decimal exponent has up to 6,700 bits, and its power of ten loses as many.
    with ctx.workprec(bits + 64 + int(ball.mid().man_exp()[1]).bit_length()):
        exponent = int(ball.mid().log_base(10).mid().floor().fmpz())
        for candidate in (exponent - 1, exponent, exponent + 1):
            scaled = ball * arb(10) ** (digits - 1 - candidate) + 0.5
            if scaled < 10**digits:
                break
            if not scaled >= 10**digits:
                return None
        whole = scaled.floor().unique_fmpz()
    if whole is None:
        return None
    figures = str(whole)
    if -4 <= candidate < 0:
        return f"0.{'0' * (-candidate - 1)}{figures}"
    if 0 <= candidate < digits:
        return f"{figures[: candidate + 1]}.{figures[candidate + 1 :]}".rstrip(".")
    return f"{figures[0]}.{figures[1:]}".rstrip(".") + f"e{candidate:+03d}"
