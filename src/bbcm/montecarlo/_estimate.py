"""The mean of the stick products, and its error."""

from dataclasses import dataclass, field
from functools import partial
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bbcm._arguments import between
from bbcm._core import PRODUCT_SCALE, stick_products
from bbcm._dispatch import standard_floats
from bbcm._naming import public
from bbcm._results import Value, plain_fields
from bbcm.montecarlo._chunks import Chunk, Runner, chunks

_Floats = NDArray[np.float64]

_CHUNK = 1 << 18
# F3(y) is within 1e-17 of 1 once y^2 passes this.
_F3_IS_ONE = 22.2
# The first stick is at least 2^-33, so here and below its factor is 0.
_SMALLEST_X = 1e-7
# Here and below, a product is 0 before the sticks reach this x's own stopping point.
_UNDERFLOWED_X = 0.02


if TYPE_CHECKING:

    class ConfidenceInterval(NamedTuple, Generic[Value]):
        low: Value
        high: Value

else:  # a NamedTuple can be generic only from Python 3.11

    @public("bbcm.montecarlo")
    class ConfidenceInterval(NamedTuple):
        """What `Estimate.confidence_interval` returns. It unpacks as (low, high).

        Attributes
        ----------
        low, high : float or ndarray
            The confidence limits, clipped to [0, 1].
        """

        low: Any
        high: Any


@public("bbcm.montecarlo")
@dataclass(frozen=True, eq=False)
class Estimate(Generic[Value]):
    """A Monte Carlo estimate of the cdf: floats for one x, and arrays for an array.

    Attributes
    ----------
    estimate : float or ndarray
        The mean of the replicates.
    standard_error : float or ndarray
        The standard error of the mean.
    samples : int
        The number of replicates.
    truncation_bound : float or ndarray
        The paper's bound on the bias from stopping at J sticks; 0 when no J was given.
    """

    estimate: Value
    standard_error: Value
    samples: int
    truncation_bound: Value = field(repr=False)

    def _asdict(self) -> dict[str, Any]:
        """Return the attributes as numbers and lists, which JSON can hold."""
        return plain_fields(self)

    @standard_floats()
    def confidence_interval(self, level: float = 0.95) -> ConfidenceInterval[Value]:
        """Return a confidence interval for the cdf, by the normal approximation.

        Parameters
        ----------
        level : float
            The confidence level, between 0 and 1.

        Returns
        -------
        ConfidenceInterval
            The limits. The lower one is reduced by `truncation_bound`, to allow for the bias.
        """
        z = -NormalDist().inv_cdf((1 - between(level, "level", 0, 1)) / 2)
        estimate = np.asarray(self.estimate)
        margin = z * np.asarray(self.standard_error)
        return ConfidenceInterval(
            np.maximum(estimate - margin - np.asarray(self.truncation_bound), 0),
            np.minimum(estimate + margin, 1),
        )


def mean_and_error(
    x: _Floats, smallest: float, samples: int, factors: int, entropy: tuple[int, ...], run: Runner
) -> tuple[_Floats, _Floats]:
    """The estimates at a few x. All calls with one `entropy` and `smallest` share their sticks."""
    shortest_rest = max(smallest, _UNDERFLOWED_X) ** 2 / _F3_IS_ONE
    # Products are summed less whichever of 0 and 1 is nearer, so that the variance is no small
    # difference of large terms.
    pivots = np.where(x > 1, PRODUCT_SCALE, 0)
    work = partial(_products, np.maximum(x, _SMALLEST_X), pivots, factors, shortest_rest)
    sums = lost = np.zeros((2, x.size))
    for _, part in run.run(work, chunks(entropy, samples, _CHUNK)):
        part = part + lost  # Kahan's summation
        total = sums + part
        sums, lost = total, part - (total - sums)
    linear, square = sums
    shift = linear / samples
    variance = np.maximum(square - shift * linear, 0) / (samples - 1)
    return (pivots + shift) / PRODUCT_SCALE, np.sqrt(variance / samples) / PRODUCT_SCALE


@standard_floats()  # a worker has a mode of its own
def _products(
    x: _Floats, pivots: _Floats, factors: int, shortest_rest: float, chunk: Chunk
) -> _Floats:
    x, pivots = x.copy(), pivots.copy()  # arrays that came over a network may be misaligned
    return stick_products(chunk.bit_generator(), x, pivots, chunk.size, factors, shortest_rest)
