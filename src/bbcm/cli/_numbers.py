"""Which texts are numbers, and why the others are not."""

from __future__ import annotations

import re

# Narrower than Python's own rule, which reads 1_5 as 15.
DECIMAL = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?")
NUMBER = re.compile(rf"{DECIMAL.pattern}|[-+]?(\d+\s*/\s*\d+|(?ai:inf|infinity))")
# As R, pandas, Excel, databases, SAS and Stata write a missing value.
MISSING = re.compile(r"|[-+]?nan|#?n/?a|<na>|null|none|\.", re.IGNORECASE)

_USE_COLUMN = "to read a table, use --column NAME"
# Each cause is a pattern and its words. The first that matches is given.
_CAUSES = (
    (r".*\ufffd.*", "it has bytes that could not be read as text; remove them, or give --encoding"),
    (
        f'""|(?i:{MISSING.pattern})',
        "it is a missing value; leave it out, or use --column NAME, which prints nan for it",
    ),
    (
        r"#[^\s#]+[!?]|#+|#[A-Z/]{2,3}|Err:\d+",
        "it is a spreadsheet's error value; correct the cell, or empty it",
    ),
    (r"[-+\d.,_eE/]*_[-+\d.,_eE/]*", "it has an underscore; write the number without it"),
    (r"[-+]?[\d.,]+\s*%", "it is a percentage; write 5% as 0.05"),
    (r"\w*\s*[<>\u2264\u2265]=?\s*[-+]?[\d.,].*", "it is a bound; give the value itself"),
    (r"([\d.,]+[eE])?[\u2212\u2013][\d.,]+", "it has a typeset minus sign; write it as -"),
    (r".*[\uff0b-\uff0f].*", "it has full-width punctuation; type it in ASCII"),
    (r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2\d{2,4}", "it looks like a date"),
    (
        r"[-+]?[1-9]\d{0,2}"
        r"(([.,])\d{3}((\2\d{3})+([.,]\d+)?|(?!\2)[.,]\d+)|(['\xa0\u202f]\d{3})+([.,]\d+)?)",
        "it has a thousands separator; write the number without it",
    ),
)
# Words, none of which is a number.
_HEADER = (r"(?!.*(?<![\w.])\.?\d)[\"',;|]*[^\W\d].*", f"it looks like a header; {_USE_COLUMN}")
_UNITS = (r"\D*", "if this row holds units or a second header, remove it")
_SIGNS_OF_A_TABLE = (
    (
        r"[-+]?\d*,\d+([eE][-+]?\d+)?",
        f"it has a decimal comma, or two columns; write a decimal point or, {_USE_COLUMN}",
    ),
    (r"([\"'])[^\"']*\1", f"it is in quotes; remove them or, {_USE_COLUMN}"),
    (r".*[,;|\t].*|[-+\d.eE]+ +[-+]?[\d.].*", f"it has more than one column; {_USE_COLUMN}"),
)


def not_a_number(text: str, *, is_cell: bool = False, is_first: bool = False) -> str:
    """The message for a text that `NUMBER` does not match.

    `is_cell` says that it comes from a table, and `is_first` that no value came before it.
    """
    causes = list(_CAUSES)
    if is_first:
        causes.append(_UNITS if is_cell else _HEADER)
    if not is_cell:
        causes += _SIGNS_OF_A_TABLE
    cause = next(
        (cause for pattern, cause in causes if re.fullmatch(pattern, text[:200])),
        "expected one such as 1.5, 2e-3 or 3/4",
    )
    return f"{quoted(text)} is not a number: {cause}"


def quoted(text: str) -> str:
    """The start of a user's text, fit for a one-line message."""
    return repr(text if len(text) <= 40 else f"{text[:40]}...")
