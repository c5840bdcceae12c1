"""Evaluate a million points, and show a few values, the kernel and the rates: `make demo`."""

import timeit
from functools import partial

import numpy as np

import bbcm

print(f"{'x':>6}  {'cdf':<24}{'cdf of float32':<16}sf")
for point in (0.1, 0.33, 1.0, 1.5, 2.54, 8.0):
    cdf, single, sf = bbcm.cdf(point), bbcm.cdf(np.float32(point)), bbcm.sf(point)
    print(f"{point:>6}  {cdf!s:<24}{single!s:<16}{sf}")
print(f"\ncertified cdf(1): {bbcm.certified.cdf(1, digits=50).str(50)}")
print(f"kernel: {bbcm.kernel()}")

for dtype in (np.float64, np.float32):
    x = np.random.default_rng(0).uniform(0.33, 2.54, 10**6).astype(dtype)
    seconds = min(timeit.repeat(partial(bbcm.cdf, x, out=np.empty_like(x)), number=1, repeat=20))
    print(
        f"{x.size:,} points of {x.dtype} in {seconds * 1e3:.2f} ms: "
        f"{seconds / x.size * 1e9:.2f} ns each, {x.size / seconds / 1e6:,.0f} million a second"
    )
