"""The command line: `bbcm`, or `python -m bbcm`."""

from __future__ import annotations

import argparse
import contextlib
import decimal
import os
import re
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, NoReturn

import bbcm
from bbcm._arguments import integer
from bbcm._law import log_quantile
from bbcm._progress import progress_bar

__all__ = ["main"]

_FUNCTIONS = {
    "cdf": "P(M <= x)",
    "sf": "P(M > x), the asymptotic p-value",
    "pdf": "the density",
    "ppf": "the quantile at probability p",
    "isf": "the critical value at level p",
}
_PAPERS_GRID = {"start": "0.33", "stop": "2.54", "step": "0.01"}
_PAPERS_LEVELS = {"start": "0.01", "stop": "0.10", "step": "0.01"}
_MAX_ROWS = 10**6
_WIDE = decimal.Context(prec=400, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
# Neighbours in one call share their work, and each takes a kilobyte.
_VALUES_PER_CALL = 10_000


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # argparse would take -1e-3 and -inf for options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"bbcm: error: {' '.join(message.split())}\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="bbcm",
        description="The law of M, the largest gap between a Brownian bridge and its least "
        "concave majorant.",
    )
    parser.add_argument("--version", action="version", version=f"bbcm {bbcm.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _FUNCTIONS.items():
        command = commands.add_parser(name, help=summary, description=f"Print {summary}.")
        command.add_argument("values", nargs="+", metavar="VALUE", help="a decimal, or a ratio")
        command.add_argument(
            "--digits", type=int, metavar="N", help="print N certified digits, not a double"
        )
    summary = "the cdf on a grid, as CSV; by default the paper's table, corrected"
    table = commands.add_parser("table", help=summary, description=f"Write {summary}.")
    for name, default in _PAPERS_GRID.items():
        table.add_argument(
            f"--{name}", metavar="X", help=f"default {default}; {_PAPERS_LEVELS[name]} for levels"
        )
    table.add_argument(
        "--digits", type=int, default=12, metavar="N", help="certified digits (default 12)"
    )
    table.add_argument(
        "--quantiles", action="store_true", help="write critical values, on a grid of levels"
    )
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    parser = _parser()
    options = parser.parse_args(argv)
    try:
        for line in _table(options) if options.command == "table" else _values(options):
            print(line)
        print(end="", flush=True)
    except (ValueError, ArithmeticError) as error:
        parser.error(str(error))
    except OSError as error:
        # Python flushes once more at exit; that must not complain either.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 141
        parser.exit(1, f"bbcm: error: cannot write the output: {error.strerror}\n")
    except KeyboardInterrupt:
        return 130
    return 0


def _values(options: argparse.Namespace) -> Iterable[str]:
    if options.digits is not None:
        return _certified(options.command, options.values, options.digits)
    if options.command in ("ppf", "isf"):
        return [repr(_quantile(text, options.command == "isf")) for text in options.values]
    numbers = [float(_exact(text)) for text in options.values]
    return map(repr, getattr(bbcm, options.command)(numbers).tolist())


def _exact(text: str) -> Decimal:
    """A ratio is kept to enough digits that 1 - p has a double's worth, wherever it is one."""
    with decimal.localcontext(_WIDE), contextlib.suppress(ValueError, ArithmeticError):
        ratio = Fraction(text) if "/" in text else None
        number = Decimal(text) if ratio is None else Decimal(ratio.numerator) / ratio.denominator
        if not number.is_nan():
            return number
    raise ValueError(f"VALUE must be a number, got {text!r}")


def _quantile(text: str, is_right: bool) -> float:
    """From the smaller tail, taken before rounding: near 1, or subnormal, p loses its digits."""
    p = _exact(text)
    if not 0 <= p <= 1:
        raise ValueError(f"p must be between 0 and 1, got {text}")
    if p > 0.5:
        p, is_right = _WIDE.subtract(1, p), not is_right
    if p and not float(p):
        raise ValueError(f"p = {text} is nearer to 0 or 1 than any double; add --digits")
    if 0 < float(p) < sys.float_info.min:
        return float(log_quantile(float(p.ln(_WIDE)), is_right))
    return float((bbcm.isf if is_right else bbcm.ppf)(float(p)))


def _table(options: argparse.Namespace) -> list[str]:
    defaults = _PAPERS_LEVELS if options.quantiles else _PAPERS_GRID
    given = {name: getattr(options, name) for name in defaults}
    texts = {name: defaults[name] if text is None else text for name, text in given.items()}
    start, stop, step = (_grid_number(text, name) for name, text in texts.items())
    if step <= 0:
        raise ValueError(f"--step must be positive, got {texts['step']}")
    if stop < start:
        raise ValueError(f"--stop must be at least --start, got {stop} and {start}")
    with decimal.localcontext(decimal.Context(prec=200)):
        rows = int((stop - start) // step) + 1
        if rows > _MAX_ROWS:
            raise ValueError(f"--step gives {rows:,} rows, and the limit is {_MAX_ROWS:,}")
        grid = [f"{start + row * step:f}" for row in range(rows)]
    header, function = ("alpha,quantile", "isf") if options.quantiles else ("x,cdf", "cdf")
    results = _certified(function, grid, options.digits)
    return [header, *map(",".join, zip(grid, results, strict=True))]


def _grid_number(text: str, name: str) -> Decimal:
    number = Decimal(text, decimal.Context(traps=[]))
    exponent = number.as_tuple().exponent
    if not isinstance(exponent, int) or exponent < -50 or number.adjusted() >= 50:
        raise ValueError(
            f"--{name} must be a decimal with at most 50 digits on either side of the point, "
            f"got {text!r}"
        )
    return number


def _certified(name: str, values: list[str], digits: int) -> list[str]:
    from bbcm._balls import MAX_DIGITS
    from bbcm.certified import _check_values, _rounded_values

    integer(digits, "--digits", 1, MAX_DIGITS)
    _check_values(name, values)
    results: list[str] = []
    with progress_bar(True, len(values), "values", disable=None, leave=False, delay=0.5) as tick:
        for start in range(0, len(values), _VALUES_PER_CALL):
            results += _rounded_values(name, values[start : start + _VALUES_PER_CALL], digits, tick)
    return results
