"""What comes back: results, what they keep of the data, and their summaries and plots."""

from bbcm.monotonicity._report._band_result import BandValues, ConfidenceBand
from bbcm.monotonicity._report._batch_result import (
    NAN_POLICIES,
    BatchResult,
    add_names,
    combine_batches,
    over_samples,
    result_of,
)
from bbcm.monotonicity._report._bins import MOST_UNBINNED, bin_edges, sandwich_errors
from bbcm.monotonicity._report._result import Coefficient, MonotonicityResult
from bbcm.monotonicity._report._stored import (
    LEAST_PVALUE,
    Candidates,
    Contrast,
    StoredContrast,
    StoredDiagram,
    Violation,
    candidates_of,
    fit_at_each_x,
    no_candidates,
    shortest_first,
    user_x,
)
