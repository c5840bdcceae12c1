"""Evaluate a million points, and show a few values, the kernel and the rate: `make demo`."""

import timeit

import numpy as np

import bbcm

x = np.random.default_rng(0).uniform(0.33, 2.54, 10**6)
out = np.empty_like(x)
seconds = min(timeit.repeat(lambda: bbcm.cdf(x, out=out), number=1, repeat=20))

print(f"{'x':>6}  {'cdf':<24}sf")
for point in (0.1, 0.33, 1.0, 1.5, 2.54, 8.0):
    print(f"{point:>6}  {float(bbcm.cdf(point))!r:<24}{float(bbcm.sf(point))!r}")
print(f"\ncertified cdf(1): {bbcm.certified.cdf(1, digits=50).str(50)}")
print(f"kernel: {bbcm.kernel()}")
print(
    f"{x.size:,} points in {seconds * 1e3:.1f} ms: {seconds / x.size * 1e9:.1f} ns each, "
    f"{x.size / seconds / 1e6:.0f} million a second"
)
