"""What the tests return."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from bbcm._naming import public
from bbcm.monotonicity._diagram import Diagram
from bbcm.monotonicity._plot import draw

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public("bbcm")
class TiesWarning(UserWarning):
    """The sample has enough equal values to move the density statistic."""


@public("bbcm")
@dataclass(frozen=True, eq=False)
class MonotonicityResult:
    """The outcome of `density_test` or `regression_test`. It unpacks as (statistic, pvalue).

    Attributes
    ----------
    statistic : the largest gap, scaled so that its null law tends to that of M.
    pvalue : never 0; where the true value underflows it is 2.2e-308, an upper bound.
    statistic_location : the observation, grid point or x at which the gap is largest.
    n : the number of observations used.
    method : how the p-value was found.
    direction : the null hypothesis.
    """

    statistic: float
    pvalue: float
    statistic_location: Any
    n: int
    method: str
    direction: str
    _diagram: Diagram | None = field(default=None, repr=False)

    def __iter__(self) -> Iterator[float]:
        return iter((self.statistic, self.pvalue))

    def __len__(self) -> int:
        return 2

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the diagram, its majorant and the largest gap on `ax`, or on a new figure."""
        if self._diagram is None:
            raise ValueError('there is nothing to plot: nan_policy="propagate" met missing values')
        title = f"T = {self.statistic:.4g}, p = {self.pvalue:.3g}, n = {self.n:,}"
        return draw(self._diagram, self.direction, self.statistic_location, title, ax)


def propagated(n: int, method: str, direction: str) -> MonotonicityResult:
    return MonotonicityResult(math.nan, math.nan, math.nan, n, method, direction)


def positive(pvalue: float) -> float:
    """A p-value that underflowed is rounded up, which keeps it valid."""
    return max(float(pvalue), sys.float_info.min)
