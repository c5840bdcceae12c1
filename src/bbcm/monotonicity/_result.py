"""What the tests return."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import InitVar, dataclass
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, overload

from numpy.typing import NDArray

from bbcm._arguments import Floats, between
from bbcm._dispatch import standard_floats
from bbcm._naming import public
from bbcm._results import Count, Value, plain_fields
from bbcm.monotonicity._doubts import AssumptionWarning
from bbcm.monotonicity._plot import draw
from bbcm.monotonicity._plot_scan import draw_scan
from bbcm.monotonicity._record import Record, monotone_fit
from bbcm.monotonicity._violations import Violation, disjoint_violations

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@public("bbcm")
class Coefficient(NamedTuple):
    """The linear effect of a covariate on the mean of y.

    Attributes
    ----------
    estimate : float
        The change in y for a unit of the covariate; for a category, against the first one.
    standard_error : float
        It allows for unequal variances, and for `cluster`.
    """

    estimate: float
    standard_error: float


@public("bbcm")
@dataclass(frozen=True, eq=False)
class MonotonicityResult(Sequence[Value], Generic[Value, Count]):
    """The outcome of `density_test` or `regression_test`. It unpacks as (statistic, pvalue).

    With `axis`, the first four attributes are arrays. After a scan, `pvalue` allows for all the
    windows, and the statistic and its location are those of the strongest.

    Attributes
    ----------
    statistic : float
        The largest gap, scaled so that for independent data its null law tends to that of M.
    pvalue : float
        Never 0: where the true value underflows it is 2.2e-308, an upper bound.
    statistic_location : object
        The observation, cell edge, grid point or x at which the gap is largest.
    n : int
        The number of observations used.
    method : str
        How the p-value was found.
    direction : str
        The null hypothesis.
    """

    statistic: Value
    pvalue: Value
    statistic_location: Any
    n: Count
    method: str
    direction: str
    # No field, so that a data frame gives it no column; but dataclasses.replace carries it over.
    _diagram: InitVar[Record | None] = None
    _fields = ("statistic", "pvalue")  # what it unpacks to; pandas names its columns by these

    def __post_init__(self, _diagram: Record | None) -> None:
        object.__setattr__(self, "_diagram", _diagram)

    def __iter__(self) -> Iterator[Value]:
        return iter((self.statistic, self.pvalue))

    def __len__(self) -> int:
        return 2

    @overload
    def __getitem__(self, index: int) -> Value: ...
    @overload
    def __getitem__(self, index: slice) -> tuple[Value, ...]: ...
    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def _asdict(self) -> dict[str, Any]:
        """Return the attributes as numbers, text and lists, which JSON can hold."""
        return plain_fields(self)

    @standard_floats()
    def fit(self) -> tuple[NDArray[Any], Floats]:
        """Return the monotone estimate: Grenander's for a density, the isotonic fit for a curve.

        With covariates, it is the fit of y adjusted to their means.

        Returns
        -------
        x : ndarray
            The right end of each step, in increasing order and in the user's units.
        level : ndarray
            Each step's height. A density is that of the observations inside the support; its
            first step starts at the lower end of the support or the grid, and it is 0 after its
            last. A heap on the dense end is an atom, and is in no step.

        Examples
        --------
        >>> import bbcm
        >>> bbcm.regression_test([5, 3, 4, 1], [10, 20, 30, 40]).fit()
        (array([10, 30, 40]), array([5. , 3.5, 1. ]))
        """
        return monotone_fit(self._kept("fit"), self.direction)

    def coefficients(self) -> dict[str, Coefficient]:
        """Return the effects of the `covariates` of `regression_test`.

        Returns
        -------
        dict of Coefficient
            Named tuples (estimate, standard_error), under the columns' names. A category's
            indicator is named as "column=level", and an array's columns as "column 0". It is empty
            if there were no covariates.

        Examples
        --------
        >>> import bbcm, numpy as np
        >>> z, noise = np.random.default_rng(0).normal(size=(2, 400))
        >>> result = bbcm.regression_test(2 * z + noise, covariates={"z": z}, scan=True)
        >>> [round(number, 1) for number in result.coefficients()["z"]]
        [2.0, 0.1]
        """
        found = self._kept("list").get("coefficients", {})
        return {name: Coefficient(*numbers) for name, numbers in found.items()}

    @standard_floats()
    def violations(self, alpha: float = 0.05) -> list[Violation]:
        """Return the windows in which a scan finds the null hypothesis false.

        With probability 1 - alpha, every window listed holds a true violation. The windows do not
        overlap, and are as short as the data allow.

        Parameters
        ----------
        alpha : float
            The level, for all the windows together.

        Returns
        -------
        list of Violation
            Named tuples (low, high, pvalue, change), from low to high. The list is empty exactly
            when `pvalue` is over alpha. A window's p-value may be far larger than the test's, since
            the shortest significant window is listed, and not the strongest.

        Warns
        -----
        AssumptionWarning
            If the scan made draws, and alpha is under 1 / (1 + `n_resamples`).

        Examples
        --------
        >>> import bbcm, numpy as np
        >>> x = np.arange(200)
        >>> y = np.random.default_rng(0).normal(size=200) - x / 10 + 5 * (x >= 120)
        >>> [window] = bbcm.regression_test(y, x, scan=True).violations()
        >>> bool(window.low < 120 <= window.high)
        True
        """
        alpha, record = between(alpha, "alpha", 0, 1), self._kept("list")
        if "windows" not in record:
            raise ValueError("violations needs the result of a scan: test again with scan=True")
        if _is_nan(self.pvalue):
            raise ValueError("there is nothing to list: a constant sample has no p-value")
        if alpha < 1 / (1 + record.get("draws", math.inf)):
            message = (
                f"no window can reach alpha={alpha:g} with n_resamples={record['draws']}; "
                f"test again with n_resamples over {1 / alpha:.6g}"
            )
            warnings.warn(message, AssumptionWarning, stacklevel=2)
        is_reflected = record["kind"] != "sums" and self.direction == "increasing"
        return disjoint_violations(record["windows"], alpha, is_reflected)

    @standard_floats()
    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the diagram and its majorant, with the gap between them in a strip below.

        After a scan, draw the data and the monotone fit instead, and shade the windows of
        ``violations(0.05)``, with the two means of each contrast. Up to 60 means get their standard
        errors, unless rows are clustered.

        Uneven x is not drawn to scale where that would crowd the doses together, or bend the
        majorant; unless `ax` has data or a scale already, or shares its x axis.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure. It needs the `plot` extra.

        Returns
        -------
        matplotlib.axes.Axes
        """
        record = self._kept("plot")
        title = f"T = {self.statistic:.4g}, p = {self.pvalue:.3g}, n = {self.n:,}"
        if "windows" in record:
            violations = [] if _is_nan(self.pvalue) else self.violations()
            return draw_scan(record, self.direction, violations, title, ax)
        return draw(record, self.direction, self.statistic_location, title, ax)

    def _kept(self, verb: str) -> Record:
        record: Record | None = vars(self).get("_diagram")
        if record is not None:
            return record
        if _is_nan(self.statistic):
            raise ValueError(f"there is nothing to {verb}: the sample had missing values or none")
        raise ValueError(f"a result with axis keeps no data: test one sample to {verb} it")


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


del MonotonicityResult.__annotations__["_diagram"]  # polars takes its columns from these
