"""Checks that the model, which the proof is about, gives the same results as the compiled code."""

from __future__ import annotations

import functools
import json
import math
import os
import platform
import subprocess
import sys
from collections.abc import Callable, Iterator

import accuracy
import numpy as np
from accuracy import Floats

import bbcm
from bbcm._dispatch import supported
from proof import singles
from proof.arithmetic import UnprovedError, require
from proof.operations import TARGETS, Target
from proof.routes import LAW, USES, evaluate
from proof.tables import table


@functools.cache
def points(function: str) -> Floats:
    """Inside every table row and every binade, and on both sides of each of their edges."""
    rng = np.random.default_rng(0)
    in_rows = accuracy.arguments(function, 2 if function in LAW else 20, rng)
    row_edges = [
        math.exp(row.half - row.centre) if use.how == "tail" else row.centre - row.half
        for use in USES[function]
        for row in table(use.table).parts[0]
    ]
    powers = np.ldexp(1.0, np.arange(-1074, 1024))
    in_binades = powers * rng.uniform(1, 2, powers.size)
    x = np.concatenate([in_binades, accuracy.both_sides([*powers, *row_edges])])
    if function not in LAW:  # these work on the smaller of p and 1 - p
        x = np.concatenate([x, 1 - x[x < 1]])
    return np.unique(np.concatenate([x, in_rows, -in_binades, [math.inf, -math.inf]]))


def check_function(function: str, target: Target, compiled: Callable[[Floats], Floats]) -> None:
    """`compiled` must give the model's results wherever the theorem applies."""
    x = points(function)
    modelled = [evaluate(function, target, value) for value in x.tolist()]
    is_proved = np.array([value is not None for value in modelled])
    require(bool(is_proved[(x >= 0.074) & (x <= 19.4)].all()), f"{function} has a model")
    x, expected = x[is_proved], np.array(modelled, float)[is_proved]
    for route, values in _by_each_route(compiled, x):
        wrong = x[(values != expected) & ~(np.isnan(values) & np.isnan(expected))].tolist()
        if wrong:
            raise UnprovedError(
                f"{function} agrees with its model: {route}, it differs at {len(wrong):,} points "
                f"from {wrong[0]!r} to {wrong[-1]!r}"
            )


def check_single_routes(function: str, compiled: singles.Function) -> None:
    """A float32 has one result on every route. Where not all are compared, it is the double's."""
    with np.errstate(all="ignore"):
        x = np.unique(points(function).astype(np.float32))
        rounded = compiled(x.astype(np.float64)).astype(np.float32)
    is_compared = (x >= singles.COMPARED[0]) & (x < singles.COMPARED[1])
    expected = np.where(is_compared, compiled(x), rounded)
    for route, values in _by_each_route(compiled, x):
        require(values.tobytes() == expected.tobytes(), f"{function} of float32 is right {route}")


def _by_each_route(compiled: Callable[[Floats], Floats], x: Floats) -> Iterator[tuple[str, Floats]]:
    """The kernels choose their loop by an array's length, order and share of tail values."""
    yield "in order", compiled(x)
    yield "in runs", compiled(x.repeat(64))[::64]
    order = np.random.default_rng(0).permutation(x.size)
    yield "shuffled", compiled(x[order])[np.argsort(order)]
    for length in (100, 1):
        parts = [compiled(x[start : start + length]) for start in range(0, x.size, length)]
        yield f"{length} at a time", np.concatenate(parts)


def target_in_use() -> Target:
    is_neon = bbcm.kernel() == "baseline" and platform.machine() in ("aarch64", "arm64")
    return TARGETS["neon" if is_neon else bbcm.kernel()]


def check_every_kernel() -> dict[str, dict[str, float]]:
    """Each in a new process, since the kernel is chosen at import. Returns float32's bounds."""
    bounds = {}
    for kernel in supported():
        done = subprocess.run(
            [sys.executable, "-m", __name__],
            env={**os.environ, "BBCM_KERNEL": kernel, "PYTHONPATH": os.pathsep.join(sys.path)},
            capture_output=True,
            text=True,
            check=False,
        )
        require(done.returncode == 0, f"on {kernel}, {done.stderr.strip()}")
        bounds[kernel] = json.loads(done.stdout)
    return bounds


if __name__ == "__main__":
    try:
        for name in USES:
            check_function(name, target_in_use(), getattr(bbcm, name))
        for name in singles.FUNCTIONS:
            check_single_routes(name, getattr(bbcm, name))
        print(json.dumps({f: singles.bound(f, getattr(bbcm, f)) for f in singles.FUNCTIONS}))
    except UnprovedError as error:
        sys.exit(str(error))
