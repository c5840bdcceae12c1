"""`bbcm table`: certified values on a grid of exact decimals."""

from __future__ import annotations

import argparse
import decimal
from decimal import Decimal

from bbcm.cli._numbers import DECIMAL, quoted
from bbcm.cli._values import Evaluation

PAPERS_GRID = {"start": "0.33", "stop": "2.54", "step": "0.01"}
PAPERS_LEVELS = {"start": "0.01", "stop": "0.10", "step": "0.01"}
_MAX_ROWS = 10**6


def table_lines(options: argparse.Namespace) -> list[str]:
    defaults = PAPERS_LEVELS if options.quantiles else PAPERS_GRID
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
    results = Evaluation(function, options.digits).results(grid)
    return [header, *map(",".join, zip(grid, results, strict=True))]


def _grid_number(text: str, name: str) -> Decimal:
    number = Decimal(text if DECIMAL.fullmatch(text.strip()) else "nan", decimal.Context(traps=[]))
    exponent = number.as_tuple().exponent
    if not isinstance(exponent, int) or exponent < -50 or number.adjusted() >= 50:
        raise ValueError(
            f"--{name} must be a decimal such as 0.25, with at most 50 digits on either side of "
            f"the point, got {quoted(text)}"
        )
    return number
