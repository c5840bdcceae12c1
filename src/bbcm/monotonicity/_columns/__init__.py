"""Users' columns: their readers, `axis`, missing values and the order of x."""

from bbcm.monotonicity._columns._column import Column, Mask
from bbcm.monotonicity._columns._copies import FEWEST_COPIES, copied_values, runs_of
from bbcm.monotonicity._columns._covariates import Covariate, Covariates, read_covariates
from bbcm.monotonicity._columns._ordering import (
    distinct_pairs,
    in_order,
    numbered,
    sort_within_ties,
    stable_order,
    tally,
)
from bbcm.monotonicity._columns._places import (
    NOISE,
    evenly_spaced,
    in_unit_of,
    neighbours,
    outside,
    reach,
    tidy,
)
from bbcm.monotonicity._columns._readers import (
    as_floats,
    is_packed,
    labels_column,
    numbers_column,
    numbers_or_one,
    ordered_column,
)
from bbcm.monotonicity._columns._samples import (
    MAX_TOTAL_COUNT,
    Layout,
    Samples,
    Table,
    alike,
    check_order_of_time,
    check_total_count,
    complete_parts,
    read_samples,
    unrepeated,
)
