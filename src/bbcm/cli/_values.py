"""From the text of some values to the text of their results."""

from __future__ import annotations

import contextlib
import decimal
import sys
from decimal import Decimal
from fractions import Fraction

import numpy as np

import bbcm
from bbcm._arguments import Floats, integer
from bbcm._law import log_quantile
from bbcm._progress import progress_bar
from bbcm.cli._numbers import NUMBER, not_a_number, quoted

# This many digits give 1 - p to double precision, even when it is the smallest double.
_WIDE = decimal.Context(prec=400, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
_LEAST_NORMAL = sys.float_info.min
# Neighbours in one certified call share their work, and each takes a kilobyte.
_VALUES_PER_CALL = 10_000


class BadValueError(ValueError):
    def __init__(self, index: int, message: str) -> None:
        super().__init__(message)
        self.index = index


class Evaluation:
    """One function, in doubles or to `digits`. A bad value raises before any long work."""

    def __init__(self, name: str, digits: int | None) -> None:
        self._name, self._digits, self._has_advised = name, digits, False
        if digits is not None:
            from bbcm._balls import MAX_DIGITS

            integer(digits, "--digits", 1, MAX_DIGITS)

    def results(self, texts: list[str]) -> list[str]:
        if self._digits is not None:
            return self._certified(texts, self._digits)
        x = _doubles(texts)
        values = self._quantiles(x, texts) if self._name in ("ppf", "isf") else self._law(x, texts)
        return list(map(repr, values.tolist()))

    def _law(self, x: Floats, texts: list[str]) -> Floats:
        values: Floats = getattr(bbcm, self._name)(x)
        if not self._has_advised:
            suspects = np.flatnonzero(
                ((np.abs(values) < _LEAST_NORMAL) | np.isinf(values)) & (x >= 0)
            )
            lost = (i for i in suspects.tolist() if 0 < _exact(texts[i], i) < Decimal("inf"))
            if (first := next(lost, None)) is not None:
                self._advise(texts[first], bool(np.isinf(values[first])))
        return values

    def _advise(self, text: str, is_infinite: bool) -> None:
        self._has_advised = True
        other = "" if self._name.startswith("log") else f", or use `bbcm log{self._name}`"
        size = "too large in size" if is_infinite else "too close to 0"
        print(
            f"bbcm: note: {self._name}({text:.40}) is {size} for double precision; "
            f"to see its value, add --digits 15{other}",
            file=sys.stderr,
        )

    def _quantiles(self, p: Floats, texts: list[str]) -> Floats:
        """Find quantiles from the smaller tail, since rounding p loses digits near 1 and near 0."""
        tails, is_right, tiny = p.copy(), np.full(p.size, self._name == "isf"), {}
        for i in np.flatnonzero((p > 0.5) | (p < _LEAST_NORMAL)).tolist():
            exact = _exact(texts[i], i)
            if not 0 <= exact <= 1:
                raise BadValueError(i, f"p must be between 0 and 1, got {texts[i]:.40}")
            if p[i] > 0.5:
                exact, is_right[i] = _WIDE.subtract(1, exact), not is_right[i]
            tails[i] = tail = float(exact)
            if exact and not tail:
                message = "is too close to 0 or 1 for double precision; add --digits 15"
                raise BadValueError(i, f"p = {texts[i]:.40} {message}")
            if 0 < tail < _LEAST_NORMAL:
                tiny[i] = log_quantile(float(exact.ln(_WIDE)), bool(is_right[i]))
        values: Floats = np.where(is_right, bbcm.isf(tails), bbcm.ppf(tails))
        values[list(tiny)] = list(tiny.values())
        return values

    def _certified(self, texts: list[str], digits: int) -> list[str]:
        from bbcm.certified import _check_value, _rounded_values

        for index, text in enumerate(texts):
            _exact(text, index)
            try:
                _check_value(self._name, text)
            except ValueError as error:
                raise BadValueError(index, str(error)) from None
        results: list[str] = []
        with progress_bar(True, len(texts), "values", disable=None, leave=False, delay=0.5) as bar:
            for start in range(0, len(texts), _VALUES_PER_CALL):
                part = texts[start : start + _VALUES_PER_CALL]
                results += _rounded_values(self._name, part, digits, bar.advance)
        return results


def _doubles(texts: list[str]) -> Floats:
    with contextlib.suppress(ValueError):
        numbers = np.fromiter(map(float, texts), np.float64, len(texts))
        # Beyond NUMBER, float accepts only nan and underscores.
        if not np.isnan(numbers).any() and "_" not in "".join(texts):
            return numbers
    return np.array([float(_exact(text, index)) for index, text in enumerate(texts)])


def _exact(text: str, index: int) -> Decimal:
    if not NUMBER.fullmatch(text.strip()):
        raise BadValueError(index, not_a_number(text.strip()))
    try:
        if "/" in text:
            return _WIDE.divide(*Fraction(*map(int, text.split("/"))).as_integer_ratio())
        return Decimal(text)
    except ZeroDivisionError:
        cause = "it divides by zero"
    except (ValueError, ArithmeticError):
        cause = "its exponent or its terms have too many digits"
    raise BadValueError(index, f"cannot read {quoted(text)}: {cause}")
