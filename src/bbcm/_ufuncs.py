"""Stored pickles of the ufuncs name this module, if they were written under NumPy 2.1 or older."""

from bbcm._law import cdf, isf, logcdf, logpdf, logsf, pdf, ppf, sf

__all__ = ["cdf", "isf", "logcdf", "logpdf", "logsf", "pdf", "ppf", "sf"]
