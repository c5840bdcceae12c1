"""The ufuncs' docstrings."""

from bbcm._naming import PAPER

_TEMPLATE = """{summary}

M is the largest gap between a Brownian bridge and its least concave majorant.

Parameters
----------
x : array_like
    {argument}
out : ndarray, optional
    Where to write the result. `where` and NumPy's other ufunc options work too.

Returns
-------
scalar or ndarray
    {result}

See Also
--------
bbcm.certified.{ball} : A rigorous enclosure, to as many as 1,000 digits.
bbcm.set_workers : Use several threads on a large array.

Notes
-----
The error is proved to be less than one unit in the last place (ulp): the true value lies between
the two floating-point numbers next to the result.{exception}

A float32 argument gives a float32 result, whose error is less than one ulp of that type.

References
----------
{paper}

Examples
--------
>>> {example}
"""
_FUNCTIONS = {
    "cdf": (
        "The cumulative distribution function of M: P(M <= x).",
        "The probability. It underflows to 0 for x < 0.074.",
        "round(float(bbcm.cdf(1.0)), 14)\n0.56096151257163",
    ),
    "sf": (
        "The survival function P(M > x): the asymptotic p-value of a statistic x.",
        "The probability. It has full precision up to x = 18.8, and is 0 for x > 19.4.",
        "f\"{bbcm.sf(8.0):.14e}\"\n'1.02489559149515e-55'",
    ),
    "pdf": (
        "The density of M.",
        "The density. It underflows to 0 for x < 0.074 and for x > 19.4.",
        "round(float(bbcm.pdf(1.0)), 14)\n1.55939762131383",
    ),
    "logcdf": (
        "The logarithm of the cdf.",
        "The logarithm. It is finite down to x = 1.7e-154.",
        "f\"{bbcm.logcdf(1e-100):.14e}\"\n'-4.93480220054468e+200'",
    ),
    "logsf": (
        "The logarithm of the survival function.",
        "The logarithm. It is finite up to x = 9.4e153.",
        "round(float(bbcm.logsf(100.0)), 8)\n-19998.61373064",
    ),
    "logpdf": (
        "The logarithm of the density.",
        "The logarithm. It is finite from x = 1.7e-154 to 9.4e153.",
        "round(float(bbcm.logpdf(1.0)), 13)\n0.4442996065067",
    ),
    "ppf": (
        "The quantile function: the q with P(M <= q) = x.",
        "The quantile, or nan for x outside [0, 1].",
        "round(float(bbcm.ppf(0.95)), 14)\n1.46279064226758",
    ),
    "isf": (
        "The inverse survival function: the critical value q with P(M > q) = x.",
        "The quantile, or nan for x outside [0, 1].",
        "round(float(bbcm.isf(1e-300)), 12)\n18.603240318081",
    ),
}


def docstring(name: str) -> str:
    summary, result, example = _FUNCTIONS[name]
    exception = (
        " In the far tails, where the value itself\n"
        "underflows to 0, that bound on its logarithm is measured and not proved."
    )
    return _TEMPLATE.format(
        summary=summary,
        argument="Probabilities." if name in ("ppf", "isf") else "Real numbers.",
        result=result,
        ball=name.removeprefix("log"),
        exception=exception * name.startswith("log"),
        paper=PAPER,
        example=example,
    )
