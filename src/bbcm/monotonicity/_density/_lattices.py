"""Rounded values as cells: v, rounded to the step h, stands for [v - h/2, v + h/2]."""

from __future__ import annotations

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._columns import NOISE, distinct_pairs, stable_order
from bbcm.monotonicity._density._support import Support

_MAX_STEPS = 1000
# A value may miss its lattice by this share of a step, as one that was once a float32 does.
_LOOSENESS = 1e-4


class _NotRoundedError(ValueError):
    """The values of one step lie on no one lattice."""


class Lattice(NamedTuple):
    """Equally spaced cells.

    Cell k is centred at (k + phase) step. Cells `first` to `last` are in the support.
    """

    step: float
    phase: float
    first: float
    last: float
    slack: float  # how far, in steps, rounding may have moved a value or an edge

    def upper_edges(self, cells: Any) -> Any:
        """Where those cells end, correctly rounded, for a step such as 0.01."""
        steps, per_unit = cells + (self.phase + 0.5), 1 / self.step
        is_part_of_one = (
            1 < per_unit < 2**53 and abs(per_unit - round(per_unit)) < NOISE * 8 * per_unit
        )
        return steps / round(per_unit) if is_part_of_one else steps * self.step


class Run(NamedTuple):
    """The rows inside the support that have one step, in order of their cells."""

    lattice: Lattice
    rows: Indices
    cells: Floats
    counts: Floats


def runs_of_cells(values: Floats, steps: Floats, counts: Floats, support: Support) -> list[Run]:
    """The cells that the sample occupies, for each step of rounding.

    A cell that reaches into the support at the dense end is kept, and one that crosses the other
    end is dropped. Either way the null hypothesis stays true.
    """
    rows = np.flatnonzero((values + steps >= support.near) & (values <= support.far_reach))
    if np.isinf(values[rows]).any():
        raise ValueError("sample must be finite inside the support, but holds inf")
    # No cell is finer than the doubles around it can tell.
    steps = np.maximum(steps[rows], 8 * np.spacing(np.abs(values[rows])))
    error = _noise(support.precision) * float(np.abs(values[rows]).max(initial=0))
    steps = _merged(steps, error)
    order = stable_order(values[None, rows], steps)[0]
    distinct, starts = np.unique(steps[order], return_index=True)
    if distinct.size > _MAX_STEPS:
        raise ValueError(
            f"resolution must have at most {_MAX_STEPS:,} distinct steps, got {distinct.size:,}"
        )
    is_histogram = functools.cache(
        lambda: distinct.size > 1 and _lie_side_by_side(values[rows], steps, error)
    )
    runs: list[Run] = []
    for step, part in zip(distinct.tolist(), np.split(rows[order], starts[1:]), strict=False):
        try:
            runs.append(_run(values[part], part, counts, step, support))
        except _NotRoundedError as refusal:
            # A histogram's bins of one width may have others between them.
            shifts = np.diff(values[part]) > step + _allowance(step, error)
            stretches = np.split(part, np.flatnonzero(shifts) + 1)
            if not is_histogram() or len(runs) + len(stretches) > _MAX_STEPS:
                raise ValueError(*refusal.args) from None
            runs += [_run(values[piece], piece, counts, step, support) for piece in stretches]
    return [run for run in runs if run.rows.size]


def _noise(precision: type[np.floating[Any]]) -> float:
    """The relative error of a value of that type, after a few operations."""
    return 4 * NOISE + float(np.finfo(precision).eps)


def _allowance(steps: Any, error: float) -> Any:
    """How far apart two cells may put the edge that they share."""
    return _LOOSENESS * steps + np.minimum(4 * error, 0.1 * steps)


def _lie_side_by_side(values: Floats, steps: Floats, error: float) -> bool:
    """Do no cells overlap, and most touch the next? Empty bins leave gaps."""
    values, steps = distinct_pairs(values, steps)
    gaps = np.diff(values) - (steps[1:] + steps[:-1]) / 2
    allowance = _allowance(np.minimum(steps[1:], steps[:-1]), error)
    return bool((gaps >= -allowance).all() and (gaps <= allowance).mean() > 0.5)


def _merged(steps: Floats, error: float) -> Floats:
    """The widths, with nearly equal ones made equal.

    Widths that differ only by the `error` of their edges, as numpy.diff's do, get their mean.
    """
    distinct, places = np.unique(steps, return_inverse=True)
    is_new = np.diff(distinct, prepend=-np.inf) > np.minimum(error, 0.01 * distinct)
    if is_new.all():
        return steps
    kinds = (is_new.cumsum() - 1)[places]
    least = distinct[is_new][kinds]
    return np.asarray(least + (np.bincount(kinds, steps - least) / np.bincount(kinds))[kinds])


def _run(values: Floats, rows: Indices, counts: Floats, step: float, support: Support) -> Run:
    try:
        phase, slack = _phase(values, step, support)
    except _NotRoundedError:
        step = _fitted_step(values, step, support)
        phase, slack = _phase(values, step, support)
    # An edge this close to a bound is that bound. A value, its width and the bound all have errors.
    closeness = _LOOSENESS + 3 * (slack - _LOOSENESS)
    # In steps from the upper edge of cell 0.
    near, far = (bound / step - phase - 0.5 for bound in (support.near, support.far))
    first, last = (_floor(end, closeness) for end in (near, far))
    cells = np.rint(values / step - phase)
    is_inside: NDArray[np.bool_] = (cells > first) & (cells <= last)
    rows = rows[is_inside]
    return Run(Lattice(step, phase, first + 1, last, slack), rows, cells[is_inside], counts[rows])


def _fitted_step(values: Floats, step: float, support: Support) -> float:
    """The step of a lattice, refined from its values.

    A width found from two edges has their error, which adds up over many cells. The first and last
    values give it more closely. `step` stands if that error cannot explain the difference.
    """
    fitted = np.ptp(values) / np.rint(np.diff(values) / step).sum()
    error = _noise(support.precision) * np.abs(values[[0, -1]]).max()
    return float(fitted) if abs(fitted - step) <= min(error, 0.01 * step) else step


def _phase(values: Floats, step: float, support: Support) -> tuple[float, float]:
    """The offset of the lattice that the values lie on, and the slack that this allows them."""
    positions = values / step
    size = float(np.abs(positions[[0, -1]]).max())
    # Multiples of the step, a histogram's midpoints, or else any one offset.
    phases = (0.0, 0.5, float(positions[positions.size // 2] % 1))
    misses = [np.abs(positions - phase - np.rint(positions - phase)) for phase in phases]
    slack = _LOOSENESS + _noise(support.precision) * size
    if min(miss.max() for miss in misses) > slack and (values.astype(np.float32) == values).all():
        # The values were once float32, and a bin's midpoint has the errors of both its edges.
        slack = min(_LOOSENESS + 2 * _noise(np.float32) * size, max(slack, 0.1))
    best = int(np.argmin([np.count_nonzero(miss > slack) for miss in misses]))
    if (miss := misses[best]).max() > slack:
        odd, usual = (support.sign * values[[miss.argmax(), miss.argmin()]] + 0.0).tolist()
        raise _NotRoundedError(
            f"sample is not rounded to resolution {step:g}: the value {odd!r} is not a whole "
            f"number of steps from {usual!r}. Give a finer step, or one for each value"
        )
    return phases[best], min(slack, 0.25)


def _floor(position: float, slack: float) -> float:
    if math.isinf(position):
        return position
    return float(math.floor(position + min(slack + 4 * NOISE * abs(position), 0.25)))
