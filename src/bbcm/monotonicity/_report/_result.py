"""What the tests return."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import InitVar, dataclass, fields
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple, cast, overload

from numpy.typing import NDArray

from bbcm._arguments import Floats, between, choice
from bbcm._dispatch import standard_floats
from bbcm._naming import public
from bbcm._results import Count, Value, plain, plain_fields
from bbcm.monotonicity._report._axis import axes_or_new, set_title
from bbcm.monotonicity._report._data_plot import contrast_title, draw_data
from bbcm.monotonicity._report._diagram_plot import draw_diagram
from bbcm.monotonicity._report._stored import (
    Contrast,
    StoredDiagram,
    Violation,
    deciding_contrast,
    listed_violations,
    monotone_fit,
    upgraded,
)
from bbcm.monotonicity._report._summary import Summary, summary_of
from bbcm.monotonicity._warnings import AssumptionWarning

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_KEPT = ("_diagram", "_warnings", "_withheld")  # the attributes of a result that are not fields


@public("bbcm")
class Coefficient(NamedTuple):
    """The linear effect of a covariate on the mean of y.

    Attributes
    ----------
    estimate : float
        The change in y for a unit of the covariate; for a category, against the first one.
    standard_error : float
        It allows for unequal variances, and for `cluster`. It is nan if under four rows or clusters
        decide the estimate, as for a rare category or the indicator of a cluster.
    """

    estimate: float
    standard_error: float


@public("bbcm")
@dataclass(frozen=True, eq=False, repr=False)
class MonotonicityResult(Sequence[Value], Generic[Value, Count]):
    """The outcome of `density_test` or `regression_test`. It unpacks as (statistic, pvalue).

    With `axis`, the first four attributes are arrays. After a scan, `pvalue` allows for all the
    windows, and the statistic and its location are those of the strongest. A scan by contrasts
    takes its p-value from `contrast`, and not from `statistic`.

    Attributes
    ----------
    statistic : float
        The largest gap between the cumulative diagram and its majorant, in units of the noise.
        Without a scan, and for independent data, its null law tends to that of M.
    pvalue : float
        Never 0: where the true value underflows it is 2.2e-308, an upper bound. It is nan if
        it was withheld, because the data break an assumption of the method; `summary` says which.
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
    # A data frame makes no columns of these, as they are not fields, but `replace` keeps them.
    _diagram: InitVar[StoredDiagram | None] = None
    _warnings: InitVar[tuple[str, ...]] = ()
    _withheld: InitVar[str] = ""  # why a p-value was withheld
    _fields = ("statistic", "pvalue")  # what it unpacks to; pandas names its columns by these

    def __post_init__(
        self, _diagram: StoredDiagram | None, _warnings: tuple[str, ...], _withheld: str
    ) -> None:
        vars(self).update(_diagram=_diagram, _warnings=_warnings, _withheld=_withheld)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(upgraded(state))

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

    def __repr__(self) -> str:
        items = [f"{field.name}={getattr(self, field.name)!r}" for field in fields(self)]
        if cause := vars(self)["_withheld"]:
            items[1] += f" (withheld: {cause})"
        items += [f"contrast={self.contrast!r}"] * (self.contrast is not None)
        return f"MonotonicityResult({', '.join(items)})"

    @property
    def contrast(self) -> Contrast | None:
        """The two blocks of rows whose comparison decided a scan by contrasts.

        It is None for any other method, with `axis`, and for a result that was stored before 0.4.0.
        """
        return deciding_contrast(vars(self)["_diagram"], self.pvalue)

    def _asdict(self) -> dict[str, Any]:
        """Return the attributes as numbers, text, lists and dicts, which JSON can hold.

        `contrast` comes first, if there is one.
        """
        if self.contrast is None:
            return plain_fields(self)
        contrast = {name: plain(value) for name, value in self.contrast._asdict().items()}
        return {"contrast": contrast, **plain_fields(self)}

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
            last. A point mass at the mode, where the support starts or ends, is in no step.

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
        >>> result = bbcm.regression_test(2 * z + noise, covariates={"z": z})
        >>> [round(number, 1) for number in result.coefficients()["z"]]
        [2.0, 0.1]
        """
        found = self._kept("list").get("coefficients", {})
        return {name: Coefficient(*numbers) for name, numbers in found.items()}

    @standard_floats()
    def violations(self, alpha: float = 0.05) -> list[Violation]:
        """Return the windows in which a scan finds the null hypothesis false.

        With probability 1 - alpha, every window listed holds a true violation. They are as short as
        the data allow, and share at most an end.

        Parameters
        ----------
        alpha : float
            The level, for all the windows together.

        Returns
        -------
        list of Violation
            Named tuples (low, high, pvalue, change), from low to high. The list is empty exactly
            when `pvalue` is over alpha, or was withheld. A window's p-value may be far larger than
            the test's, since the shortest significant window is listed, and not the strongest.

        Warns
        -----
        AssumptionWarning
            If the scan made draws, and alpha is under 1 / (1 + `n_resamples`).

        Examples
        --------
        >>> import bbcm, numpy as np
        >>> x = np.arange(200)
        >>> y = np.random.default_rng(0).normal(size=200) - x / 10 + 5 * (x >= 120)
        >>> [window] = bbcm.regression_test(y, x).violations()
        >>> bool(window.low < 120 <= window.high)
        True
        """
        alpha, stored = between(alpha, "alpha", 0, 1), self._kept("list")
        if "windows" not in stored:
            raise ValueError(
                "violations needs the result of a scan: test again with scan=True, and leave "
                'method out. A series has no scan: with "autoregressive" or max_lag, choose a '
                "range beforehand, and pass it as interval"
            )
        if vars(self)["_withheld"]:
            return []
        if _is_nan(self.pvalue):
            raise ValueError("there is nothing to list: a constant sample has no p-value")
        if alpha < 1 / (1 + stored.get("draws", math.inf)):
            message = (
                f"no window can reach alpha={alpha:g} with n_resamples={stored['draws']}; "
                f"test again with n_resamples over {1 / alpha:.6g}"
            )
            warnings.warn(message, AssumptionWarning, stacklevel=2)
        return self._violations_at(alpha) or []

    @standard_floats()
    def plot(
        self, ax: "Axes | None" = None, *, kind: Literal["auto", "data", "diagram"] = "auto"
    ) -> "Axes":
        """Draw the data and their monotone fit, or the cumulative diagram and its majorant.

        Uneven x is not drawn to scale where that would crowd the doses together, or bend the
        majorant; unless `ax` has data or a scale already, or shares its x axis.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. The default is a new figure. It needs the `plot` extra. Give a figure of
            several panels ``layout="constrained"``, which makes room for their titles and labels.
        kind : {"auto", "data", "diagram"}
            "data" draws them with the fit, and after a scan shades the windows of
            ``violations(0.05)``, with the two means of each contrast. Up to 60 means of a scan get
            their standard errors. More get binned means with 95% intervals, if y has few values or
            there are clusters or covariates. "diagram" shows the gap of the whole range in a strip
            below. "auto" is "data" after a scan, and otherwise "diagram".

        Returns
        -------
        matplotlib.axes.Axes
        """
        kind_of_plot = choice(kind, "kind", ("auto", "data", "diagram"))
        is_scan = "windows" in (stored := self._kept("plot"))
        ax = axes_or_new(ax)
        shows_data = kind_of_plot == "data" or (is_scan and kind_of_plot == "auto")
        if shows_data:
            is_series = self.method == "autoregressive"
            draw_data(stored, self.direction, self._violations_at(0.05) or [], is_series, ax)
        else:
            draw_diagram(stored, self.direction, ax)
        null, numbers = f"Null: {self.direction}", f"p = {self.pvalue:.3g}, n = {self.n:,}"
        if cause := vars(self)["_withheld"]:
            set_title(ax, f"{null}; n = {self.n:,}", f"No p-value: {cause}")
        elif is_scan and not shows_data:
            set_title(ax, null, f"The whole range; the scan has {numbers}")
        elif (contrast := self.contrast) is None:
            set_title(ax, null, f"{'Scan: ' * is_scan}T = {self.statistic:.4g}, {numbers}")
        else:
            set_title(ax, contrast_title(stored, contrast), f"{null}; {numbers}")
        return ax

    @standard_floats()
    def summary(self) -> str:
        """Return a few lines for a person to read, which a notebook shows as HTML.

        Returns
        -------
        str
            The null hypothesis, n, the method, any warning, the deciding contrast and the p-value;
            and tables of the violations at 5%, and of the coefficients.
            Its wording may change between versions.

        Examples
        --------
        >>> import bbcm
        >>> print(bbcm.regression_test([5, 4, 1, 1, 4, 5, 0], sigma=1, scan=False).summary())
        Null hypothesis: the mean of y never rises from row to row
        Observations: 7
        Method: asymptotic
        p-value: 0.11
        No violation was found at the 5% level. That does not show the null hypothesis to be true.
        """
        stored, messages, withheld = (vars(self)[name] for name in _KEPT)
        fields = self.pvalue, self.n, self.method, self.direction
        return summary_of(*fields, stored, self._violations_at(0.05), messages, withheld)

    def _repr_html_(self) -> str:
        return cast(Summary, self.summary())._repr_html_()

    def _violations_at(self, alpha: float) -> list[Violation] | None:
        """The violations at that level, or None if there was no scan."""
        if "windows" not in (stored := vars(self)["_diagram"] or {}):
            return None
        if _is_nan(self.pvalue):
            return []
        is_reflected = stored["kind"] != "sums" and self.direction == "increasing"
        return listed_violations(stored["windows"], alpha, is_reflected)

    def _kept(self, verb: str) -> StoredDiagram:
        stored: StoredDiagram | None = vars(self)["_diagram"]
        if stored is not None:
            return stored
        if _is_nan(self.statistic):
            raise ValueError(f"there is nothing to {verb}: the sample had missing values or none")
        raise ValueError(f"a result with axis keeps no data: test one sample to {verb} it")


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


for _name in _KEPT:
    del MonotonicityResult.__annotations__[_name]  # polars takes its columns from these
