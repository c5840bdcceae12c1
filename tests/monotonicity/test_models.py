"""The contract of a curve's method, for every row of the table and every set of arguments."""

import itertools
import re
import typing
import warnings

import method_table
import numpy as np
import pytest
from designs import times
from support import ROOT

import bbcm
from bbcm.monotonicity import _methods
from bbcm.monotonicity._curve._error_models import ErrorModel, GaussianErrors
from bbcm.monotonicity._methods import METHODS, Method, method_for
from bbcm.monotonicity._regression_test import _Method

N, DOSES = 120, 30
SD = 37  # far from 1 and from a power of two, so that a draw on the wrong scale shows
T = times(N)
# Of 1,000 samples. A true 5% passes this with a chance of 0.999, and a true 10% with 0.001.
MOST_FALSE_ALARMS = 0.072
NONE = frozenset()
SIGMAS = ((), ("sigma",), ("replicates",), ("counts",), ("binomial",))
OTHERS = ("weights", "covariates", "scan", "max_lag", "cluster")


def every_call():
    """From the fewest arguments up."""
    for count in range(len(OTHERS) + 1):
        for others, sigma in itertools.product(itertools.combinations(OTHERS, count), SIGMAS):
            yield frozenset(others + sigma)


def expected_method(name, given):
    """The rules in words, apart from the table. None is a refusal."""
    if name == "contrasts" and "scan" not in given:
        return None
    if "covariates" in given and given & set(sum(SIGMAS, ())):
        return None
    if "max_lag" in given or name == "autoregressive":
        fits = given <= {"max_lag"} and name in ("auto", "autoregressive")
        return "autoregressive" if fits else None
    if "cluster" in given:
        return "bootstrap" if name in ("auto", "bootstrap") else None
    if name == "asymptotic":
        return None if given & {"scan", "covariates"} else name
    if name == "montecarlo":
        return None if "covariates" in given or given >= {"scan", "binomial"} else name
    if "scan" in given:
        return None if name == "bootstrap" else "contrasts"
    return "bootstrap" if name == "bootstrap" or "covariates" in given else "asymptotic"


CALLS = [
    (method, given)
    for method in METHODS
    for given in every_call()
    if given >= set(method.needs.split()) and expected_method(method.name, given) == method.name
    if method_for(method.name, given) is method
]
# test_summary_tables.py holds a table of proportions to the result of its rows.
GAUSSIAN_CALLS = [(method, given) for method, given in CALLS if "binomial" not in given]


def name_of(value):
    return value.how.__name__ if isinstance(value, Method) else "-".join(sorted(value)) or "plain"


def pvalues(*arguments, **options):
    return result_of(*arguments, **options).pvalue


def result_of(method, given, mean, samples, draws=19, **more):
    """Of Gaussian or binomial data that suit the arguments. With 19 draws, the least p is 0.05."""
    options = {"method": method, "scan": "scan" in given, "rng": 0}
    # Where the curves share their draws, one unlucky draw would hit all.
    is_shared = method == "montecarlo" and ("scan" not in given or "counts" in given)
    options["n_resamples"] = 999 if is_shared and "binomial" not in given else draws
    dose, deviations = np.arange(N) * DOSES // N, np.full(N, float(SD))
    if "weights" in given:
        options["weights"] = 2.0 ** (dose % 3)
        deviations /= np.sqrt(options["weights"])
    if "sigma" in given:
        options["sigma"] = SD * (1 - dose % 2 / 2)
        deviations *= options["sigma"] / SD
    if "covariates" in given:
        options["covariates"] = np.random.default_rng(2).normal(size=N) + T
        mean = mean + options["covariates"]
    if "max_lag" in given:
        options["max_lag"] = 1
    if "cluster" in given:
        options["cluster"] = dose
    if given & {"replicates", "counts", "binomial"}:
        options |= {"x": dose, "sigma": "replicates"}
    y = SD * mean + deviations * np.random.default_rng(1).normal(size=(samples, N))
    if given & {"counts", "binomial"}:
        rows = y.reshape(samples, DOSES, -1)
        options = {k: v[:: N // DOSES] if np.ndim(v) else v for k, v in options.items()}
        options |= {"sigma": rows.std(axis=2, ddof=1), "counts": np.bincount(dose)}
        y = rows.mean(axis=2)
    if "binomial" in given:
        y, options["sigma"] = (rows > np.median(mean) * SD).mean(axis=2), "binomial"
    return bbcm.regression_test(y, axis=1, **options | more)


def false_alarms(method, given, samples=1000, **more):
    return np.mean(pvalues(method, given, 0, samples, **more) <= 0.05)


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
def test_the_check_of_the_level_notices_draws_that_are_a_tenth_too_small(monkeypatch):
    draw = GaussianErrors.draw
    monkeypatch.setattr(GaussianErrors, "draw", lambda *given: (0.9 * draw(*given)[0], None))
    assert false_alarms("montecarlo", NONE, sigma=SD) > MOST_FALSE_ALARMS


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.parametrize(("model", "given"), GAUSSIAN_CALLS, ids=name_of)
def test_every_call_of_every_model_holds_its_level_and_finds_a_plain_violation(
    model, given, at_size
):
    # A true 5% passes these too with a chance of 0.999. A scan of clusters takes far the longest.
    few = (40, 0.175) if given >= {"cluster", "scan"} else (200, 0.105)
    samples, most = at_size(quick=few, full=(1000, MOST_FALSE_ALARMS))
    assert false_alarms(model.name, given, samples) <= most
    assert np.mean(pvalues(model.name, given, 4 * T, 10) <= 0.05) >= 0.9


VIOLATIONS = {
    "step": 1.0 * (T > 0.5),
    "dip": -np.exp(-(((T - 0.5) / 0.06) ** 2)).reshape(DOSES, -1).mean(axis=1).repeat(N // DOSES),
    "top dose": 1.0 * (T > 0.9),
}
SIMPLEST_CALLS = [next(call for call in GAUSSIAN_CALLS if call[0] is method) for method in METHODS]
CLUSTERED_SCAN = frozenset({"cluster", "scan"})


@pytest.mark.parametrize("shape", VIOLATIONS)
@pytest.mark.parametrize(
    ("model", "given"),
    [*SIMPLEST_CALLS, (method_for("auto", CLUSTERED_SCAN), CLUSTERED_SCAN)],
    ids=name_of,
)
def test_a_larger_violation_is_never_harder_to_find(model, given, shape):
    """The same noise, under a violation of 2 to 100 SD. Only the sieve may warn instead."""
    found = []
    for size in (2, 7, 20, 100):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            misses = np.sum(pvalues(model.name, given, size * VIOLATIONS[shape], 10, 99) > 0.05)
        counts = [re.match(r"in (\d+) of .*max_lag=k", str(w.message)) for w in caught]
        found.append(10 - misses + sum(int(count[1]) for count in counts if count))
    assert found == sorted(found)
    assert found[-2:] == [10, 10]


@pytest.mark.parametrize("method", METHODS, ids=name_of)
def test_some_call_reaches_each_argument_that_a_method_takes(method):
    reached = NONE.union(*(given for row, given in CALLS if row is method))
    assert reached == set(f"{method.needs} {method.takes}".split())


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.parametrize("name", typing.get_args(_Method))
def test_every_combination_of_arguments_gets_its_method_or_is_told_why_not(name):
    for given in every_call():
        if expected := expected_method(name, given):
            assert result_of(name, given, 0, 1).method == expected
            continue
        with pytest.raises(
            ValueError, match=r"takes no|has no valid|no method takes|only with cluster|is a scan"
        ) as refusal:
            result_of(name, given, 0, 1)
        if advised := re.search(r'needs method="(\w+)"', str(refusal.value)):
            assert result_of(advised[1], given, 0, 1)


@pytest.mark.parametrize("more", [(), ("cluster",), ("cluster", "scan")])
def test_the_bootstrap_takes_one_sigma_as_it_takes_one_for_each_row(more):
    one, each = (
        result_of("bootstrap", frozenset(more), T, 3, 99, sigma=sigma) for sigma in (SD, [SD] * N)
    )
    np.testing.assert_allclose(tuple(one), tuple(each), rtol=1e-12)


def test_a_refusal_names_what_is_in_the_way():
    with pytest.raises(ValueError, match=r'"montecarlo" takes no covariates.*method="contrasts"'):
        result_of("montecarlo", frozenset({"scan", "covariates"}), 0, 1)


def test_the_manual_has_the_table():
    assert method_table.markdown() in (ROOT / "docs" / "methods.md").read_text("utf-8")


def test_type_checkers_know_every_method():
    assert set(typing.get_args(_Method)) == {"auto", *(method.name for method in METHODS)}


class Blocks(ErrorModel):
    """What a newcomer might write: it resamples blocks of the residuals."""

    def draw(self, rng, count):
        blocks = self.curves.with_residuals().checked_residuals().reshape(-1, 4)
        return rng.choice(blocks, (count, N // 4)).reshape(count, N)

    def diagram(self, errors):
        return self.studentised(self.design.sums(errors))


@pytest.fixture
def blocks(monkeypatch):
    monkeypatch.setattr(_methods, "METHODS", (*METHODS, Method("blocks", "", "sigma", Blocks, ())))
    yield
    method_for.cache_clear()


@pytest.mark.usefixtures("blocks")
def test_a_new_model_is_one_line_and_refuses_what_it_does_not_name():
    assert 0.4 < pvalues("blocks", NONE, 0, 100).mean() < 0.65
    for given in set(every_call()) - {NONE, frozenset({"sigma"})}:
        with pytest.raises(ValueError, match=r'(method="blocks"|covariates) takes no \w+'):
            pvalues("blocks", given, 0, 1)


@pytest.mark.usefixtures("blocks")
def test_residuals_are_on_the_scale_of_a_known_sigma():
    assert 0.4 < pvalues("blocks", NONE, 0, 100, sigma=SD).mean() < 0.65


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.parametrize(("n", "draw"), [(100, "exponential"), (8, "normal")])
def test_a_scan_with_a_known_sigma(n, draw):
    """Gaussian draws alone fail on the first, and residuals alone on the second."""
    y = getattr(np.random.default_rng(2), draw)(size=(600, n))
    options = {"method": "montecarlo", "n_resamples": 19, "rng": 0}
    result = bbcm.regression_test(y, sigma=1, scan=True, axis=1, **options)
    assert np.mean(result.pvalue <= 0.05) < 0.07
