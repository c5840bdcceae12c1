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
bbcm.certified.{ball} : A proved ball of up to 1,000 digits.

Notes
-----
The true value is proved to lie between the two neighbours of the result.{exception} A float32
argument gives the double's result, rounded to float32.

References
----------
{paper}

Examples
--------
>>> {example}
"""
_FUNCTIONS = {
    "cdf": (
        "The cdf: P(M <= x).",
        "It underflows to 0 left of x = 0.074.",
        "round(float(bbcm.cdf(1.0)), 14)\n0.56096151257163",
    ),
    "sf": (
        "The survival function P(M > x): the asymptotic p-value of a statistic x.",
        "It keeps its relative accuracy up to x = 18.8, and is 0 from 19.4.",
        "f\"{bbcm.sf(8.0):.14e}\"\n'1.02489559149515e-55'",
    ),
    "pdf": (
        "The density of M.",
        "It underflows to 0 left of x = 0.074 and right of 19.4.",
        "round(float(bbcm.pdf(1.0)), 14)\n1.55939762131383",
    ),
    "logcdf": (
        "The logarithm of the cdf.",
        "It is finite down to x = 1.7e-154.",
        "f\"{bbcm.logcdf(1e-100):.14e}\"\n'-4.93480220054468e+200'",
    ),
    "logsf": (
        "The logarithm of the survival function.",
        "It is finite up to x = 9.4e153.",
        "round(float(bbcm.logsf(100.0)), 8)\n-19998.61373064",
    ),
    "logpdf": (
        "The logarithm of the density.",
        "It is finite from x = 1.7e-154 to 9.4e153.",
        "round(float(bbcm.logpdf(1.0)), 13)\n0.4442996065067",
    ),
    "ppf": (
        "The quantile: the value that M is under with probability x.",
        "It is nan for x outside [0, 1].",
        "round(float(bbcm.ppf(0.95)), 14)\n1.46279064226758",
    ),
    "isf": (
        "The critical value: M exceeds it with probability x.",
        "It is nan for x outside [0, 1].",
        "round(float(bbcm.isf(1e-300)), 12)\n18.603240318081",
    ),
}


def docstring(name: str) -> str:
    summary, result, example = _FUNCTIONS[name]
    exception = "\nWhere the value under the logarithm underflows, that is only measured."
    return _TEMPLATE.format(
        summary=summary,
        argument="Probabilities." if name in ("ppf", "isf") else "Real numbers.",
        result=result,
        ball=name.removeprefix("log"),
        exception=exception * name.startswith("log"),
        paper=PAPER,
        example=example,
    )
