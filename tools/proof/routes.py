"""Which table each argument reaches, and the model of each whole function."""

from __future__ import annotations

import math
from typing import NamedTuple

from proof.operations import Target, negative_log
from proof.tables import Row, Table, constant, powers_of_two, table


class Use(NamedTuple):
    """A table, and how a function reads it."""

    table: str
    # A method of Target; "exp", or "-exp" for log(1 - exp); or "tail", for a quantile.
    how: str
    part: int = 0


class Route(NamedTuple):
    """A side is None where the function rounds to 1, and its argument is clamped."""

    left: Use | None
    centre: Use
    right: Use | None


LAW = {
    "cdf": Route(Use("cdf_left", "exp"), Use("cdf_centre", "value_at"), None),
    "sf": Route(None, Use("sf_centre", "value_at"), Use("sf_right", "exp")),
    "pdf": Route(Use("pdf_left", "exp"), Use("pdf_centre", "value_at"), Use("pdf_right", "exp")),
    "logcdf": Route(
        Use("cdf_left", "sloped_value_at"),
        Use("logcdf_centre", "sloped_value_at"),
        Use("sf_right", "-exp"),
    ),
    "logsf": Route(
        Use("cdf_left", "-exp"), Use("logsf_centre", "value_at"), Use("sf_right", "sloped_value_at")
    ),
    "logpdf": Route(
        Use("pdf_left", "sloped_value_at"),
        Use("logpdf_centre", "crossing_value_at"),
        Use("pdf_right", "sloped_value_at"),
    ),
}
# ppf and isf both read all four: the smaller tail decides.
LOWER_QUANTILES = (Use("quantile_centre", "value_at", 0), Use("ppf_tail", "tail"))
UPPER_QUANTILES = (Use("quantile_centre", "value_at", 1), Use("isf_tail", "tail"))
USES = {
    **{name: [use for use in route if use] for name, route in LAW.items()},
    **{name: [*LOWER_QUANTILES, *UPPER_QUANTILES] for name in ("ppf", "isf")},
}


def evaluate(function: str, target: Target, x: float) -> float | None:
    """What the kernel returns for an x that is not nan, or None where nothing is proved of it."""
    if function not in LAW:
        return _quantile(target, x, x > 0.5 if function == "ppf" else x < 0.5)
    route = LAW[function]
    centre = table(route.centre.table)
    low = centre.under_first if route.left else centre.low
    held = min(max(x, low), centre.high if route.right else centre.last_inside)
    if 0 <= centre.index(held) < len(centre.parts[0]):
        row = centre.parts[0][centre.index(held)]
        return getattr(target, route.centre.how)(row, held - row.centre)
    use = route.left if x < 0.5 else route.right
    tail = table(use.table)
    held = min(max(x, tail.low), tail.last_inside)
    row = _row(tail, held)
    if use.how == "sloped_value_at":
        return target.sloped_value_at(row, x - row.centre) if held == x else None
    r, k = target.reduce(target.exponent_at(row, held - row.centre))
    binades, step = divmod(int(k), constant("EXP_STEPS"))
    value = target.exponential(r, *powers_of_two()[step]) * 2.0 ** (binades + 600) * 2.0**-600
    return value if use.how == "exp" else 0.0 - value


def _quantile(target: Target, p: float, is_upper: bool) -> float:
    q = min(1 - p, p)
    centre_use, tail_use = UPPER_QUANTILES if is_upper else LOWER_QUANTILES
    centre, tail, logarithms = table(centre_use.table), table(tail_use.table), table("log_mantissa")
    if q >= centre.low:
        row = _row(centre, min(q, centre.last_inside), centre_use.part)
        return target.value_at(row, q - row.centre)
    if q <= 0:
        return math.nan if q < 0 else math.inf if is_upper else 0.0
    fraction, exponent = math.frexp(q)
    row = _row(logarithms, 2 * fraction)
    high, low = negative_log(float(1 - exponent), target.value_at(row, 2 * fraction - row.centre))
    row = _row(tail, high + low)
    return target.value_at(row, (high - row.centre) + low)


def _row(source: Table, held: float, part: int = 0) -> Row:
    return source.parts[part][source.index(held)]
