"""Variances for a scan's windows that each diagram finds from its own local squares."""

from __future__ import annotations

import numpy as np

from bbcm._arguments import Floats, Indices
from bbcm.monotonicity._gap._diagram import Diagram
from bbcm.monotonicity._gap._scan import Windows
from bbcm.monotonicity._gap._spread import window_variances

_FEWEST_OBSERVATIONS = 16  # behind a window's own variance
# Of the data's variance, in a draw. One from rare events may have none of them, and no variance.
_LEAST_SHARE = 0.25


class LocalVariances:
    """A window's variance is its own mean square, but never less than that of its stretch.

    Without that bound, short windows that are quiet by chance would decide the critical value.
    """

    def __init__(
        self,
        windows: Windows,
        observations: Floats,
        variances: Floats,
        emphasis: Floats | None,
        cuts: Indices,
        squares: Floats,
    ) -> None:
        """`observations` counts those up to each point, and `cuts` are the stretches' ends.
        `variances` are those of each group's sum, at a mean square of 1. `emphasis` is what its
        local squares were multiplied by, and `squares` is their running sum in the data."""
        first, last = (end.clip(cuts[:-1, None], cuts[1:, None]) for end in windows[:2])
        parts = _sums(variances, first, last)
        self._parts = parts, parts.sum(axis=0)
        freedom = np.maximum(np.diff(observations) - 1, 1)
        freedom *= 1 if emphasis is None else emphasis
        own, pooled = _widened(windows, observations), _trimmed(cuts, observations)
        self._ranges = (*own, _sums(freedom, *own)), (*pooled, _sums(freedom, *pooled))
        self._observed = window_variances(squares, *self._ranges, *self._parts, 0 * parts[0])
        self._least = _LEAST_SHARE * self._observed[0]

    def __call__(self, diagram: Diagram) -> Floats:
        """A draw has its squares, and the data's diagram has none."""
        if diagram.squares is None:
            return self._observed.copy()
        return window_variances(diagram.squares, *self._ranges, *self._parts, self._least)


def _sums(values: Floats, first: Indices, last: Indices) -> Floats:
    """Over each range. A running sum would lose the rows of least weight."""
    sums = np.add.reduceat(np.append(values, 0), np.stack([first, last], axis=-1).ravel())
    return np.asarray(sums[::2].reshape(first.shape) * (first < last))


def _widened(windows: Windows, observations: Floats) -> tuple[Indices, Indices]:
    low, high, n = observations[windows.first], observations[windows.last], observations[-1]
    length = np.maximum(high - low, min(_FEWEST_OBSERVATIONS, n))
    low = np.clip(np.ceil((low + high - length) / 2), 0, n - length)
    return observations.searchsorted(low, "right") - 1, observations.searchsorted(low + length)


def _trimmed(cuts: Indices, observations: Floats) -> tuple[Indices, Indices]:
    """Each stretch less an eighth at any end that it shares, where a noisier one may reach in."""
    low, high = observations[cuts[:-1]], observations[cuts[1:]]
    margin = (high - low) / 8
    starts, stops = (
        observations.searchsorted(low + margin, "right") - 1,
        observations.searchsorted(high - margin),
    )
    starts[0], stops[-1] = cuts[0], cuts[-1]
    return starts, stops
