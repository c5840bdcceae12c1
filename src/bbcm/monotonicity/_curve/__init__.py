"""A regression curve: its prepared rows, its covariates, its null models and its checks."""

from bbcm.monotonicity._curve._checks import (
    EQUAL_VARIANCES,
    INDEPENDENCE,
    KNOWN_VARIANCES,
    ONE_SPREAD,
    Check,
    dependence_in_a_band,
    warnings_of_a_band,
    warnings_of_a_test,
)
from bbcm.monotonicity._curve._compiled import SHORTEST_CHECKED, power_scales
from bbcm.monotonicity._curve._curves import (
    Curves,
    Design,
    Finding,
    Given,
    adding_covariates,
    keywords,
    rice,
    rounding_noise,
    with_clusters,
)
from bbcm.monotonicity._curve._design_matrix import block_sums
from bbcm.monotonicity._curve._error_models import (
    ErrorModel,
    GaussianErrors,
    PermutedResiduals,
    ResampledResiduals,
    UnequalReplicates,
    WildBootstrap,
    WildClusterBootstrap,
    by_limit_law,
)
from bbcm.monotonicity._curve._reading import CurveData, read_curves, trials_as_weights
from bbcm.monotonicity._curve._rows import (
    Rows,
    Sets,
    curves_of,
    in_few,
    in_many,
    one_by_one,
    ordered_rows,
    why_constant,
    with_equal_weights,
)
from bbcm.monotonicity._curve._series import ShortMemory, SieveBootstrap
from bbcm.monotonicity._curve._stored_curve import stored_diagram, stored_test
