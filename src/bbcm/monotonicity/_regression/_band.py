"""A confidence band for a monotone regression curve."""

from __future__ import annotations

from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bbcm._arguments import Floats, between, choice
from bbcm._dispatch import standard_floats
from bbcm._naming import public
from bbcm.monotonicity._batch_result import NAN_POLICIES, add_names
from bbcm.monotonicity._gap import WholeRange
from bbcm.monotonicity._inputs import complete_parts, sign_of
from bbcm.monotonicity._plots import draw_band
from bbcm.monotonicity._regression._assumptions import dependence_warnings
from bbcm.monotonicity._regression._contrasts._band_limits import limits_of
from bbcm.monotonicity._regression._contrasts._scan import ContrastScan
from bbcm.monotonicity._regression._reading import read_curves
from bbcm.monotonicity._regression._rounding_checks import rounding_warnings
from bbcm.monotonicity._regression._rows import curves_of, ordered_rows, why_constant
from bbcm.monotonicity._regression._stored_curve import stored_diagram
from bbcm.monotonicity._stored import StoredDiagram, fit_at_each_x, user_x
from bbcm.monotonicity._warnings import AssumptionWarning, PendingWarning, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public("bbcm")
@dataclass(frozen=True, eq=False)
class ConfidenceBand:
    """What `confidence_band` returns. Each array has an entry for each distinct x.

    Attributes
    ----------
    x : ndarray
        In increasing order.
    fit : ndarray
        The isotonic least-squares fit.
    low, high : ndarray
        The limits. One is infinite near each end, where monotonicity bounds nothing on that side.
    confidence_level : float
        The chance that the whole curve lies between them.
    direction : str
        Of the curve.
    """

    x: NDArray[Any]
    fit: Floats
    low: Floats
    high: Floats
    confidence_level: float
    direction: str
    _diagram: InitVar[StoredDiagram | None] = None

    def __post_init__(self, _diagram: StoredDiagram | None) -> None:
        object.__setattr__(self, "_diagram", _diagram)

    @standard_floats()
    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the data, the fit and the band.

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


@public("bbcm")
@standard_floats()
def confidence_band(
    y: ArrayLike,
    x: Any = None,
    *,
    direction: Literal["decreasing", "increasing"] = "decreasing",
    confidence_level: float = 0.95,
    weights: ArrayLike | None = None,
    sigma: ArrayLike | Literal["binomial"] | None = None,
    counts: ArrayLike | None = None,
    nan_policy: Literal["raise", "omit", "propagate"] = "raise",
) -> ConfidenceBand:
    """Return limits that hold the whole curve of the mean of `y`, if that is monotone in `x`.

    There is no bandwidth to choose. The rows must be independent, and their variance may change.
    For unweighted y in {0, 1} the band is exact and lies in [0, 1]; with a classifier's scores as
    x, it is a calibration plot. Otherwise its coverage is measured, not proved.

    Parameters
    ----------
    y : array_like
        The responses.
    x : array_like, optional
        As in `regression_test`. The default is 0, 1, 2, ...
    direction : {"decreasing", "increasing"}
        Of the curve. Both allow flat stretches.
    confidence_level : float
        The chance that the band holds the curve at every x at once.
    weights : array_like, optional
        Precisions or survey weights. A row of weight 0 is left out.
    sigma : float, array_like or "binomial", optional
        With `counts`, the sample SD behind each mean, or "binomial" for proportions. Otherwise the
        errors' known SD, or one for each row. Under 16 rows the errors are then taken as Gaussian.
        With more, the spread near each x is estimated as usual, and sigma only weights the rows.
    counts : int or array_like, optional
        For a summary table: each y is the mean of this many observations.
    nan_policy : {"raise", "omit", "propagate"}
        What to do with a row that has a missing entry. "propagate" makes the fit and limits nan.

    Returns
    -------
    ConfidenceBand
        It has the arrays `x`, `fit`, `low` and `high`, and `plot`.

    Warns
    -----
    AssumptionWarning
        If the limits cross, which shows that the curve is not monotone; or if the rows are plainly
        copies or dependent.

    See Also
    --------
    regression_test : Tests whether the curve is monotone.

    Examples
    --------
    >>> shares = [2 / 25, 6 / 25, 13 / 25, 21 / 25]
    >>> band = confidence_band(shares, sigma="binomial", counts=25, direction="increasing")
    >>> band.low.round(2), band.high.round(2)
    (array([0.  , 0.06, 0.26, 0.57]), array([0.33, 0.52, 0.78, 0.97]))
    """
    choice(nan_policy, "nan_policy", NAN_POLICIES)
    level, sign = between(confidence_level, "confidence_level", 0, 1), sign_of(direction)
    with np.errstate(all="ignore"):  # extreme scales are dealt with where they arise
        data = read_curves(y, x, sigma=sigma, weights=weights, counts=counts)
        [(_, table, is_complete)] = complete_parts(data.samples, data.unused, nan_policy)
        table.check()
        [(_, rows)] = ordered_rows(table, data)
        curves, nearly_constant = curves_of(rows, data, sign, ContrastScan)
        stored = add_names(stored_diagram(curves, rows.table.x, data.x), data.x, data.y)
        places = user_x(stored, np.arange(1, stored["x"].size))
        if not is_complete:
            fit, low, high = np.full((3, places.size), np.nan)
            return ConfidenceBand(places, fit, low, high, level, direction)
        if not curves.sigma.item() and not np.isin(curves.y, (0, 1)).all():
            raise ValueError(why_constant(data.arguments))
        low, high = limits_of(curves, 1 - level)
        warnings = rounding_warnings(curves, ContrastScan, nearly_constant)
        warnings += dependence_warnings(curves, WholeRange().evidence(curves.diagram()))
    if (low > high).any():
        message = (
            f"the limits cross, so the curve is not {direction}, and the band means nothing; "
            f'regression_test(y, x, direction="{direction}", scan=True).violations() says where'
        )
        warnings.append(PendingWarning("crossing", AssumptionWarning(message)))
    warn((*data.samples.warnings, *warnings), 1)
    return ConfidenceBand(places, fit_at_each_x(stored), low, high, level, direction, stored)
