"""The exact law of the density statistic T for n uniform observations.

T is the statistic of `bbcm.density_test`. It lies between 1/sqrt(n) and sqrt(n), and has one
atom, of mass 1/n!, at the lower end. Its law tends to that of M.

The functions broadcast over both arguments. The relative error in either tail is under 1e-10
(measured), for probabilities down to 1e-300. n is at most 100,000, and the time for a value grows
like n^2. On a large array, `cdf` and `sf` are much faster than a loop.
"""

from bbcm import _dispatch

with _dispatch.standard_floats():  # constants are computed as the modules load
    from bbcm.finite._arrays import upper_tails as _upper_tails
    from bbcm.finite._functions import cdf, isf, sf
    from bbcm.finite._tails import MAX_N as _MAX_N
    from bbcm.finite._tails import shift as _shift
    from bbcm.finite._tails import tails as _both_tails

__all__ = ["cdf", "isf", "sf"]
