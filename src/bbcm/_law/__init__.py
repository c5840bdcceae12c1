"""The law of M in doubles: ufuncs, moments and variates."""

from bbcm._law._log_quantile import log_quantile
from bbcm._law._moments import central_moment, entropy, moment
from bbcm._law._ufuncs import cdf, isf, logcdf, logpdf, logsf, pdf, ppf, sf
from bbcm._law._variates import invert, rvs

__all__ = [
    "cdf",
    "central_moment",
    "entropy",
    "invert",
    "isf",
    "log_quantile",
    "logcdf",
    "logpdf",
    "logsf",
    "moment",
    "pdf",
    "ppf",
    "rvs",
    "sf",
]
