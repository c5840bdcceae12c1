"""Writes a digest of what the kernel in use computes, to the file that its argument names."""

from __future__ import annotations

import hashlib
import json
import sys
from pathlib import Path

import numpy as np

import bbcm
from bbcm.monotonicity._curve._compiled import autocovariances, partial_autocorrelations

FUNCTIONS = ("cdf", "sf", "pdf", "logcdf", "logsf", "logpdf", "ppf", "isf")


def digests() -> dict[str, str]:
    """The inputs need no function of the C library, whose last bits differ between systems."""
    rng = np.random.default_rng(0)
    uniforms, exponents = rng.random((3, 100_000)), rng.integers(-1074, 12, 100_000, np.int32)
    x = np.concatenate([uniforms[0], 20 * uniforms[1], np.ldexp(uniforms[2], exponents)])
    results = {
        f"{name} of {values.dtype}": getattr(bbcm, name)(values)
        for name in FUNCTIONS
        for values in (x, x.astype(np.float32))
    }
    results["correlate"] = covariances = autocovariances(uniforms.reshape(300, -1) - 0.5, 99)
    results["Schur"] = partial_autocorrelations(covariances)
    results["sticks"] = bbcm.montecarlo.cdf([0.75, 1.5], 10_000, rng=0).estimate
    found = {
        name: hashlib.sha256(np.nan_to_num(a, nan=-7).tobytes()).hexdigest()
        for name, a in results.items()
    }
    return found | {"kernel": bbcm.kernel()}


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps(digests()))
