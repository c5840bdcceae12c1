"""The law of M in doubles: ufuncs, their threads, moments and variates."""

from bbcm import _dispatch

with _dispatch.standard_floats():  # constants are computed as the modules load
    from bbcm._law import _docstrings  # for _ufuncs, where a frozen program would miss it
    from bbcm._law._log_quantile import log_quantile
    from bbcm._law._moments import central_moment, entropy, moment
    from bbcm._law._ufuncs import cdf, isf, logcdf, logpdf, logsf, pdf, ppf, sf
    from bbcm._law._variates import invert, rvs
    from bbcm._law._workers import current_workers, set_workers, thread_count

__all__ = [
    "cdf",
    "central_moment",
    "current_workers",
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
    "set_workers",
    "sf",
    "thread_count",
]
