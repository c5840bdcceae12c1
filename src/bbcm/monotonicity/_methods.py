"""The one table of a curve's methods. It gives the choice, the errors and the manual's table."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

from bbcm._arguments import choice, flag
from bbcm.monotonicity._contrasts import BoundedClusterBootstrap, scan_by_contrasts
from bbcm.monotonicity._curve import (
    EQUAL_VARIANCES,
    INDEPENDENCE,
    KNOWN_VARIANCES,
    ONE_SPREAD,
    Check,
    Curves,
    ErrorModel,
    Finding,
    GaussianErrors,
    Given,
    PermutedResiduals,
    ResampledResiduals,
    Sets,
    ShortMemory,
    SieveBootstrap,
    UnequalReplicates,
    WildBootstrap,
    by_limit_law,
    in_few,
    in_many,
    keywords,
    one_by_one,
    with_equal_weights,
)


class Method(NamedTuple):
    """One way to find a p-value. `needs` and `takes` list arguments, as `Argument` names them."""

    name: str
    needs: str
    takes: str  # besides those; any other is refused
    how: Callable[[Curves], Finding] | type[ErrorModel]  # a formula, or a model to draw from
    checks: tuple[Check, ...]  # the checks of its assumptions
    sets: Sets = one_by_one  # how it splits many curves into sets to test together

    def naming(self, scan: bool) -> str:
        """The arguments that ask for it by name."""
        return f'method="{self.name}"' + ", scan=True" * (scan and self.name != "contrasts")

    def refused(self, given: Given) -> Given:
        return given.difference(self.needs.split(), self.takes.split())


_NO_KNOWN_SIGMA = "weights replicates counts binomial"
_ANY = f"{_NO_KNOWN_SIGMA} sigma"
# A call gets the first row of its method that takes its arguments. For "auto", any method will do.
METHODS = (
    Method("asymptotic", "", _ANY, by_limit_law, EQUAL_VARIANCES, in_many),
    Method("contrasts", "scan sigma", "weights", scan_by_contrasts, KNOWN_VARIANCES, in_few),
    Method(
        "contrasts",
        "scan",
        f"{_NO_KNOWN_SIGMA} covariates",
        scan_by_contrasts,
        INDEPENDENCE,
        in_few,
    ),
    Method("montecarlo", "scan sigma", "weights", ResampledResiduals, EQUAL_VARIANCES),
    Method("montecarlo", "scan", "weights replicates", PermutedResiduals, EQUAL_VARIANCES),
    Method(
        "montecarlo", "scan counts", "weights", GaussianErrors, EQUAL_VARIANCES, with_equal_weights
    ),
    Method("montecarlo", "", _ANY, GaussianErrors, EQUAL_VARIANCES, with_equal_weights),
    Method("bootstrap", "", "weights sigma covariates", WildBootstrap, INDEPENDENCE),
    Method("bootstrap", "weights replicates", "", WildBootstrap, INDEPENDENCE),
    Method("bootstrap", "", "weights replicates counts binomial", UnequalReplicates, INDEPENDENCE),
    Method("bootstrap", "cluster", f"{_ANY} covariates scan", BoundedClusterBootstrap, ()),
    Method("autoregressive", "", "", SieveBootstrap, ()),
    Method("autoregressive", "max_lag", "", ShortMemory, ONE_SPREAD),
)
# Where there is more to say than that a method does not take one of these arguments.
_REASONS = {
    ("asymptotic", "scan"): 'scan has no valid method="asymptotic" for a curve, since the '
    "limit law fails in short windows; leave method out",
    ("bootstrap", "scan"): 'method="bootstrap" scans only with cluster; for independent rows, '
    'pass method="contrasts", or leave method out',
    ("autoregressive", _ANY): 'method="autoregressive" fits its own noise, and takes no weights '
    "or sigma",
    ("autoregressive", "covariates"): 'method="autoregressive" takes no covariates; leave method '
    "and max_lag out, and for dependent rows pass cluster",
    ("autoregressive", "scan"): "scan has no valid method for dependent errors; with "
    '"autoregressive" or max_lag, leave scan out, and choose a window beforehand as interval',
}


@functools.lru_cache(maxsize=128)
def method_for(name: str, given: Given) -> Method:
    for row in _rows_named(name, given):
        if not row.refused(given):
            return row
    raise ValueError(_why_refused(name, given))


def is_scan(scan: bool | None, name: str, max_lag: int | None) -> bool:
    """Does the call scan? By default it does, unless it asks for a method of the whole range."""
    if scan is None:
        return name == "contrasts" or (name == "auto" and max_lag is None)
    if not flag(scan, "scan") and name == "contrasts":
        raise ValueError('method="contrasts" is a scan, but scan is False; leave one of them out')
    return bool(scan)


def _rows_named(name: str, given: Given) -> list[Method]:
    """The rows of that method, or of all for "auto", whose required arguments were given."""
    choice(name, "method", ("auto", *dict.fromkeys(row.name for row in METHODS)))
    named = [row for row in METHODS if name in ("auto", row.name)]
    return [row for row in named if given.issuperset(row.needs.split())]


def _why_refused(name: str, given: Given) -> str:
    """The error names the fewest arguments that are in the way, and a method that takes them."""
    row = min(_rows_named(name, given), key=lambda row: (len(row.refused(given)), -len(row.needs)))
    refused = row.refused(given)
    for (method, arguments), reason in _REASONS.items():
        if method == row.name and not refused.isdisjoint(arguments.split()):
            return reason
    names = " or ".join(keywords(refused))
    fault = f'method="{row.name}" takes no {names}'
    if other := next((one for one in _rows_named("auto", given) if not one.refused(given)), None):
        return f'{fault} here; leave method out, as {names} needs method="{other.name}"'
    hopeless = f"no method takes {' with '.join(keywords(given))}"
    return hopeless if name == "auto" else f"{fault}, and {hopeless}"
