"""What each default call gives. A change here belongs in docs/versions.md."""

import pytest
from seeded_calls import default_calls, method_and_pvalue

CALLS = default_calls()
EXPECTED = {
    "plain": ("asymptotic", 2.3247713e-05),
    "plain, scan": ("contrasts", 9.9728378e-06),
    "short": ("asymptotic", 0.98666655),
    "short, scan": ("contrasts", 1.0),
    "ties": ("asymptotic", 7.096642e-05),
    "ties, scan": ("contrasts", 1.1752219e-05),
    "binary": ("asymptotic", 0.0014232973),
    "binary, scan": ("contrasts", 0.00056043066),
    "weights": ("asymptotic", 2.740564e-05),
    "weights, scan": ("contrasts", 3.3408541e-05),
    "sigma": ("asymptotic", 6.6257724e-05),
    "sigma, scan": ("contrasts", 2.3864326e-05),
    "replicates": ("asymptotic", 0.00010390938),
    "replicates, scan": ("contrasts", 1.1752219e-05),
    "table": ("asymptotic", 0.98584236),
    "table, scan": ("contrasts", 0.41788786),
    "binomial": ("asymptotic", 0.50340204),
    "binomial, scan": ("contrasts", 0.13533962),
    "covariates": ("bootstrap", 0.0002),
    "covariates, scan": ("contrasts", 1.7235445e-05),
    "cluster": ("bootstrap", 0.0002),
    "cluster, scan": ("bootstrap", 0.0002),
    "density": ("exact", 0.23156294),
    "density, scan": ("montecarlo", 0.3423),
    "large density": ("corrected", 0.30529429),
    "large density, scan": ("corrected", 1.0),
    "rounded density": ("exact", 0.36744847),
    "rounded density, scan": ("montecarlo", 0.3923),
    "histogram": ("exact", 0.77951258),
    "histogram, scan": ("montecarlo", 0.0724),
    "clustered density": ("bootstrap", 0.2643),
    "clustered density, scan": ("bootstrap", 0.3529),
    "max_lag": ("autoregressive", 0.0004),
    "grid": ("exact", 0.61906225),
}


@pytest.mark.kernel
@pytest.mark.parametrize("name", CALLS)
def test_a_default_call_keeps_its_method_and_its_pvalue(name):
    assert method_and_pvalue(CALLS[name]) == EXPECTED[name]
