"""A result in words and tables, as text and as HTML."""

from __future__ import annotations

import html
import itertools
import math
import re
from typing import Any

import numpy as np

from bbcm._arguments import Floats
from bbcm.monotonicity._report._stored import (
    StoredDiagram,
    Violation,
    deciding_contrast,
    items_of,
    range_text,
    text_of,
)

_MOST_ROWS, _MOST_LEVELS, _MOST_OF_A_BAND = 20, 4, 10
_METHODS = {
    "contrasts": "contrasts of blocks of rows",
    "montecarlo": "Monte Carlo",
    "autoregressive": "autoregressive bootstrap",
}
_NO_PROOF = "That does not show the null hypothesis to be true."
_UNTESTED = "the sample has missing values, or nothing to test"
_WARNING = "Warning: "
_WARNING_STYLE = "border-left: 4px solid #d62728; padding-left: 0.5em; font-weight: bold"

_Table = list[tuple[str, ...]]  # its first row is the header


class Summary(str):
    """Text that a prompt shows unquoted, and a notebook as HTML."""

    html: str

    @classmethod
    def of(cls, parts: list[str | _Table]) -> Summary:
        summary = cls("\n".join(map(_as_text, parts)))
        summary.html = f"<div>{''.join(map(_as_html, parts))}</div>"
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)  # so that no pickle names this class


def summary_of(
    pvalue: Any,
    n: Any,
    method: str,
    direction: str,
    stored: StoredDiagram | None,
    violations: list[Violation] | None,
    warnings: tuple[str, ...],
    withheld: str,
) -> Summary:
    """The summary of a result with these fields. `violations` is None without a scan, and
    `withheld` says why a p-value was withheld."""
    parts: list[str | _Table] = [f"Null hypothesis: {_hypothesis(stored, direction)}"]
    sizes = sorted({f(np.ravel(n).tolist(), default=0) for f in (min, max)})
    parts.append(f"Observations: {' to '.join(f'{size:,}' for size in sizes)}{_clusters(stored)}")
    parts.append(f"Method: {'scan, by ' * (violations is not None)}{_METHODS.get(method, method)}")
    parts += [f"{_WARNING}{message}" for message in warnings]
    zone = " (UTC)" * bool(stored and stored.get("zone"))
    if stored and not withheld and (contrast := deciding_contrast(stored, pvalue)):
        name = stored.get("x_name") or ("row" if stored["positions"] is None else "x")
        score = f"t = {contrast.t:.3g}, df = {contrast.df:,.{int(contrast.df < 10)}f}"
        parts.append(
            f"Strongest contrast{zone}: {name} {range_text(*contrast.after)} against "
            f"{range_text(*contrast.before)}, a change of {contrast.change:+.3g} "
            f"({score if contrast.df < math.inf else f'z = {contrast.t:.3g}'})"
        )
    parts += _verdicts(pvalue, withheld) if np.ndim(pvalue) else _verdict(pvalue, withheld)
    rows: _Table
    if stored is not None and violations:
        header = (f"From{zone}", "To", "Change", "p-value")
        rows = [
            (text_of(v.low), text_of(v.high), f"{v.change:+.3g}", _p(v.pvalue)) for v in violations
        ]
        parts += _listed("Violations", header, rows)
    if stored is not None and "coefficients" in stored:
        parts += _coefficients(stored["coefficients"])
    return Summary.of(parts)


def summary_of_band(
    columns: dict[str, Any],
    level: float,
    direction: str,
    stored: StoredDiagram | None,
    warnings: tuple[str, ...],
) -> Summary:
    parts: list[str | _Table] = [f"Assumed: {_hypothesis(stored, direction)}"]
    if stored is None:
        return Summary.of([*parts, "There is no band: the sample has missing values."])
    if stored["n"]:
        parts.append(f"Observations: {stored['n']:,}{_clusters(stored)}")
    parts += [f"{_WARNING}{message}" for message in warnings]
    count = columns["x"].size
    chosen = np.linspace(0, count - 1, min(count, _MOST_OF_A_BAND)).round().astype(int)
    x, *values = (column[chosen] for column in columns.values())
    places, digits = list(map(text_of, items_of(x))), _digits(np.array(values))
    if len(set(places)) < x.size:
        places = list(map(str, x))
    rows = zip(places, *([f"{v:.{digits}g}" for v in some] for some in values), strict=True)
    name = (stored.get("x_name") or "x") + " (UTC)" * bool(stored.get("zone"))
    shown = f", shown at {chosen.size} of its {count:,} values of x" * (chosen.size < count)
    parts += [
        f"The {100 * level:.6g}% band for the whole curve{shown}:",
        [(name, "Fit", "Low", "High"), *rows],
    ]
    if "coefficients" in stored:
        parts += _coefficients(stored["coefficients"])
    return Summary.of(parts)


def _digits(values: Floats) -> int:
    """Return 4, or as many digits as show the narrowest width to two. The rows of `values` are a
    band's fit and its limits."""
    finite = np.where(np.isinf(values), values[0], values)
    with np.errstate(all="ignore"):
        finite /= np.abs(values[0]).max() or 1  # a far limit needs few digits
        widths = np.append(np.ptp(finite, axis=0), np.ptp(finite))
    return int(np.clip(2 - np.floor(np.log10(widths[widths > 0].min(initial=1))), 4, 17))


def _hypothesis(stored: StoredDiagram | None, direction: str) -> str:
    never = f"never {'rises' if direction == 'decreasing' else 'falls'}"
    if stored is None:
        return f"the curve or density {never}"
    if stored["kind"] != "sums":
        return f"the density of {stored.get('x_name') or 'the sample'} {never}"
    along = f"as {stored.get('x_name') or 'x'} grows"
    if stored["positions"] is None:
        along = "from row to row"
    given = ", given the covariates" * ("coefficients" in stored)
    return f"the mean of {stored.get('y_name') or 'y'} {never} {along}{given}"


def _clusters(stored: StoredDiagram | None) -> str:
    if stored is None or "clusters" not in stored:
        return ""
    name = stored.get("cluster_name")
    return f", in {stored['clusters']:,} clusters" + (f" by {name}" if name else "")


def _verdict(pvalue: float, withheld: str) -> list[str]:
    if math.isnan(pvalue):
        return [f"There is no p-value: {withheld or _UNTESTED}."]
    if pvalue <= 0.05:
        return [f"p-value: {_p(pvalue)}", "The null hypothesis is rejected at the 5% level."]
    return [f"p-value: {_p(pvalue)}", f"No violation was found at the 5% level. {_NO_PROOF}"]


def _verdicts(pvalues: Any, withheld: str) -> list[str]:
    tested, rejected = np.count_nonzero(pvalues >= 0), np.count_nonzero(pvalues <= 0.05)
    return [
        f"Samples: {pvalues.size:,}, of which {tested:,} have a p-value",
        *[f"Some have none because {withheld}."] * bool(withheld),
        f"Rejected at the 5% level: {rejected:,}. Chance alone may reject one in 20.",
        f"In the others no violation was found. {_NO_PROOF}",
    ]


def _p(pvalue: float) -> str:
    """A p-value to two digits, or as many as keep it on its side of the usual levels."""
    if pvalue < 1e-300:
        return "< 1e-300"
    texts = (f"{pvalue:.{digits}g}" for digits in range(2, 18))
    return next(t for t in texts if float(t) == pvalue or float(t) not in (0.01, 0.05, 0.1))


def _listed(title: str, header: tuple[str, ...], rows: _Table) -> list[str | _Table]:
    count = f", the first {_MOST_ROWS} of {len(rows):,}" * (len(rows) > _MOST_ROWS)
    return [f"{title}{count}:", [header, *rows[:_MOST_ROWS]]]


def _coefficients(coefficients: dict[str, tuple[float, float]]) -> list[str | _Table]:
    """A category of many levels gets one row."""
    rows: _Table = []
    for column, found in itertools.groupby(coefficients.items(), lambda one: one[0].split("=")[0]):
        if len(levels := dict(found)) <= _MOST_LEVELS:
            rows += [(name, f"{b:.4g}", f"{error:.2g}") for name, (b, error) in levels.items()]
        else:
            low, high = min(levels.values())[0], max(levels.values())[0]
            rows.append((f"{column} ({len(levels) + 1:,} levels)", f"{low:.3g} to {high:.3g}", ""))
    return _listed("Covariates", ("Name", "Coefficient", "Standard error"), rows)


def _as_text(part: str | _Table) -> str:
    if isinstance(part, str):
        return part
    widths = [2 + max(map(len, column)) for column in zip(*part, strict=True)]
    return "\n".join("".join(map(str.rjust, row, widths)).rstrip() for row in part)


def _as_html(part: str | _Table) -> str:
    if isinstance(part, str):
        style = f' role="alert" style="{_WARNING_STYLE}"' * part.startswith(_WARNING)
        return f"<div{style}>{_escaped(part)}</div>"
    rows = (
        "".join(f"<{tag}>{_escaped(cell)}</{tag}>" for cell in row)
        for tag, row in zip(["th"] + ["td"] * (len(part) - 1), part, strict=True)
    )
    return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"


def _escaped(text: str) -> str:
    """The text as HTML. A notebook would read a formula that starts at a dollar sign or a
    backslash, unless that stands in an element of its own."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(text))
