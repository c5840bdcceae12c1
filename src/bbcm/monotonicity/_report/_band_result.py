"""What `confidence_band` returns."""

from __future__ import annotations

from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import Floats
from bbcm._dispatch import standard_floats
from bbcm._naming import public
from bbcm.monotonicity._columns import Column, neighbours
from bbcm.monotonicity._report._data_plot import draw_band
from bbcm.monotonicity._report._stored import StoredDiagram, upgraded
from bbcm.monotonicity._report._summary import Summary, summary_of_band

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public("bbcm")
class BandValues(NamedTuple):
    """What `ConfidenceBand.at` returns: floats for one x, and arrays for many.

    Attributes
    ----------
    fit : float or ndarray
        The isotonic fit at the least fitted x that is at least this one. Beyond the last fitted x,
        it is the fit there.
    low, high : float or ndarray
        The lower and upper confidence limits.
    """

    fit: Any
    low: Any
    high: Any


@public("bbcm")
@dataclass(frozen=True, eq=False)
class ConfidenceBand:
    """What `confidence_band` returns. Each array has an entry for each distinct x.

    Attributes
    ----------
    x : ndarray
        The distinct values of x, in increasing order.
    fit : ndarray
        The isotonic least-squares fit. Unless the limits cross, it lies between them.
    low, high : ndarray
        The limits. One is infinite near each end, where monotonicity bounds nothing on that side.
    confidence_level : float
        The chance that the whole curve lies between them.
    direction : str
        Whether the curve was assumed to be "decreasing" or "increasing".
    """

    x: NDArray[Any]
    fit: Floats
    low: Floats
    high: Floats
    confidence_level: float
    direction: str
    _diagram: InitVar[StoredDiagram | None] = None
    _warnings: InitVar[tuple[str, ...]] = ()

    def __post_init__(self, _diagram: StoredDiagram | None, _warnings: tuple[str, ...]) -> None:
        vars(self).update(_diagram=_diagram, _warnings=_warnings)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgraded(state))

    @standard_floats()
    def at(self, x: Any) -> BandValues:
        """Return the fit and the limits at any x.

        Between two fitted x, the band runs from the lower of their lower limits to the higher of
        their upper limits. Outside the fitted range one limit is infinite, unless the curve is a
        proportion, which stays in [0, 1].

        Parameters
        ----------
        x : scalar or array_like
            Values of the kind that was fitted: numbers, dates or their ISO text, durations or
            categories. A float within a few ulps of a fitted x is taken for that x, as 0.1 * 3 is
            for 0.3.

        Returns
        -------
        BandValues
            The named tuple (fit, low, high), in the shape of x. They are nan where x is missing.

        Examples
        --------
        >>> import bbcm
        >>> band = bbcm.confidence_band([0.9, 0.2], [10, 20], sigma="binomial", counts=50)
        >>> [round(value, 2) for value in band.at(15)]
        [0.2, 0.09, 0.97]
        """
        if (stored := vars(self)["_diagram"]) is None:  # a missing value was propagated
            return BandValues(*np.full((3, *np.shape(x)), np.nan))
        levels = stored["categories"]
        fitted = self.x if levels is None else stored["positions"]
        known = Column(
            fitted, levels=levels, zone=stored.get("zone", ""), unit=stored.get("x_unit")
        )
        with np.errstate(all="ignore"):
            before, less, missing = neighbours(x, known)
        # These index the nearest x on each side, in limits that have an entry added at each end.
        after = less + 1
        least, most = (0, 1) if stored.get("is_share") else (-np.inf, np.inf)
        low = np.concatenate([[least], self.low, [least]])
        high = np.concatenate([[most], self.high, [most]])
        lower, upper = (after, before) if self.direction == "decreasing" else (before, after)
        found = np.where(
            missing, np.nan, [self.fit[np.minimum(less, fitted.size - 1)], low[lower], high[upper]]
        )
        return BandValues(*(found if missing.ndim else found.tolist()))

    def _asdict(self) -> dict[str, NDArray[Any]]:
        """Return the arrays `x`, `fit`, `low` and `high`, as a data frame takes them."""
        return {"x": self.x, "fit": self.fit, "low": self.low, "high": self.high}

    @standard_floats()
    def summary(self) -> str:
        """Return a few lines for a person to read, which a notebook shows as HTML.

        Returns
        -------
        str
            What was assumed, n, any warning, the limits at up to 10 values of x, and any
            coefficients. Its wording may change between versions.
        """
        stored, messages = vars(self)["_diagram"], vars(self)["_warnings"]
        return summary_of_band(
            self._asdict(), self.confidence_level, self.direction, stored, messages
        )

    def _repr_html_(self) -> str:
        return cast(Summary, self.summary())._repr_html_()

    @standard_floats()
    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the data, the fit and the band, with x to scale.

        Limits that cross are marked in red. For an increasing share of y in {0, 1} with x in
        [0, 1], the diagonal of perfect calibration is drawn too.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure. It needs the `plot` extra.

        Returns
        -------
        matplotlib.axes.Axes
        """
        if (stored := vars(self)["_diagram"]) is None:
            raise ValueError("there is nothing to plot: the sample had missing values")
        return draw_band(stored, self.direction, self.low, self.high, self.confidence_level, ax)
