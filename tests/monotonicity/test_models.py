"""The contract of a curve's noise model, for every model that is listed."""

import contextlib
import itertools
import re
import typing
import warnings

import numpy as np
import pytest
from designs import times

import bbcm
from bbcm.monotonicity._regression import _choose_model
from bbcm.monotonicity._regression._choose_model import error_model
from bbcm.monotonicity._regression._error_model import Argument, Arguments, ErrorModel
from bbcm.monotonicity._regression._gaussian import GaussianErrors
from bbcm.monotonicity._regression._regression_test import _Method
from bbcm.monotonicity._regression._wild_bootstrap import WildClusterBootstrap

N, DOSES = 120, 30
SD = 37  # far from 1 and from a power of two, so that a draw on the wrong scale shows
T = times(N)
# Of 1,000 samples. A true 5% passes this with a chance of 0.999, and a true 10% with 0.001.
MOST_FALSE_ALARMS = 0.072
ONE_SIGMA = Argument.KNOWN_SIGMA | Argument.ONE_SIGMA
SIGMAS = (
    Argument.NONE,
    Argument.KNOWN_SIGMA,
    ONE_SIGMA,
    Argument.REPLICATES,
    Argument.REPLICATES | Argument.COUNTS,
)
OTHERS = (Argument.WEIGHTS, Argument.COVARIATES, Argument.SCAN, Argument.MAX_LAG, Argument.CLUSTER)


def every_call():
    """From the fewest arguments up."""
    for count in range(len(OTHERS) + 1):
        for others, sigma in itertools.product(itertools.combinations(OTHERS, count), SIGMAS):
            yield Argument(sigma.value + sum(other.value for other in others))


def calls_of(model):
    for given in every_call():
        with contextlib.suppress(ValueError):
            if error_model(model.method, Arguments(given)) is model:
                yield given


CALLS = [(model, given) for model in _choose_model._MODELS for given in calls_of(model)]


def name_of(value):
    return (
        value.__name__ if isinstance(value, type) else "-".join([*value.names(), str(value.value)])
    )


def pvalues(method, given, mean, samples, draws=19):
    """Of Gaussian data that suit the arguments. With 19 draws, the least p-value is 0.05."""
    options = {"method": method, "scan": Argument.SCAN in given, "rng": 0}
    is_shared = (
        error_model(method, Arguments(given)) is GaussianErrors
    )  # then one unlucky draw would hit all
    options["n_resamples"] = 999 if is_shared else draws
    dose, deviations = np.arange(N) * DOSES // N, np.full(N, float(SD))
    if Argument.WEIGHTS in given:
        options["weights"] = 2.0 ** (dose % 3)
        deviations /= np.sqrt(options["weights"])
    if Argument.ONE_SIGMA in given:
        options["sigma"] = SD
    elif Argument.KNOWN_SIGMA in given:
        options["sigma"] = SD * (1 - dose % 2 / 2)
        deviations *= options["sigma"] / SD
    if Argument.COVARIATES in given:
        options["covariates"] = np.random.default_rng(2).normal(size=N) + T
        mean = mean + options["covariates"]
    if Argument.MAX_LAG in given:
        options["max_lag"] = 1
    if Argument.CLUSTER in given:
        options["cluster"] = dose
    if Argument.REPLICATES in given:
        options |= {"x": dose, "sigma": "replicates"}
    y = SD * mean + deviations * np.random.default_rng(1).normal(size=(samples, N))
    if Argument.COUNTS in given:
        rows = y.reshape(samples, DOSES, -1)
        options = {k: v[:: N // DOSES] if np.ndim(v) else v for k, v in options.items()}
        options |= {"sigma": rows.std(axis=2, ddof=1), "counts": np.bincount(dose)}
        y = rows.mean(axis=2)
    return bbcm.regression_test(y, axis=1, **options).pvalue


def false_alarms(method, given):
    return np.mean(pvalues(method, given, 0, 1000) <= 0.05)


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
def test_the_check_of_the_level_notices_draws_that_are_a_tenth_too_small(monkeypatch):
    draw = GaussianErrors.draw
    monkeypatch.setattr(GaussianErrors, "draw", lambda *given: (0.9 * draw(*given)[0], None))
    assert false_alarms("montecarlo", ONE_SIGMA) > MOST_FALSE_ALARMS


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.parametrize(("model", "given"), CALLS, ids=name_of)
def test_every_call_of_every_model_holds_its_level_and_finds_a_plain_violation(model, given):
    assert false_alarms(model.method, given) <= MOST_FALSE_ALARMS
    assert np.mean(pvalues(model.method, given, 4 * T, 10) <= 0.05) >= 0.9


VIOLATIONS = {
    "step": 1.0 * (T > 0.5),
    "dip": -np.exp(-(((T - 0.5) / 0.06) ** 2)).reshape(DOSES, -1).mean(axis=1).repeat(N // DOSES),
    "top dose": 1.0 * (T > 0.9),
}
SIMPLEST_CALLS = [(model, next(calls_of(model))) for model in _choose_model._MODELS]


@pytest.mark.parametrize("shape", VIOLATIONS)
@pytest.mark.parametrize(
    ("model", "given"),
    [*SIMPLEST_CALLS, (WildClusterBootstrap, Argument.CLUSTER | Argument.SCAN)],
    ids=name_of,
)
def test_a_larger_violation_is_never_harder_to_find(model, given, shape):
    """The same noise, under a violation of 2 to 100 SD. Only the sieve may warn instead."""
    found = []
    for size in (2, 7, 20, 100):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            misses = np.sum(pvalues(model.method, given, size * VIOLATIONS[shape], 10, 99) > 0.05)
        counts = [re.match(r"in (\d+) of .*max_lag=k", str(w.message)) for w in caught]
        found.append(10 - misses + sum(int(count[1]) for count in counts if count))
    assert found == sorted(found)
    assert found[-2:] == [10, 10]


@pytest.mark.parametrize("model", _choose_model._MODELS, ids=name_of)
def test_some_call_reaches_each_argument_that_a_model_accepts(model):
    reached = Argument.NONE
    for given in calls_of(model):
        reached |= given
    assert reached == model.needs | model.accepts


def test_type_checkers_know_every_method():
    assert set(typing.get_args(_Method)) == {"auto", *(m.method for m in _choose_model._MODELS)}


class Blocks(ErrorModel):
    """What a newcomer might write: it resamples blocks of the residuals."""

    method = "blocks"

    def draw(self, rng, count):
        blocks = self.curves.with_residuals().checked_residuals().reshape(-1, 4)
        return rng.choice(blocks, (count, N // 4)).reshape(count, N)

    def diagram(self, errors):
        return self.studentised(self.design.sums(errors))


@pytest.fixture
def blocks(monkeypatch):
    monkeypatch.setattr(_choose_model, "_MODELS", (*_choose_model._MODELS, Blocks))
    yield
    _choose_model._first_that_accepts.cache_clear()


@pytest.mark.usefixtures("blocks")
def test_a_new_model_is_one_line_and_refuses_what_it_does_not_name():
    assert 0.4 < pvalues("blocks", Argument.NONE, 0, 100).mean() < 0.65
    for given in itertools.islice(every_call(), 1, None):
        with pytest.raises(
            ValueError, match=r'method="blocks" takes no \w+|needs method=|covariates (needs|takes)'
        ):
            pvalues("blocks", given, 0, 1)


@pytest.mark.usefixtures("blocks")
def test_residuals_are_on_the_scale_of_a_known_sigma(monkeypatch):
    monkeypatch.setattr(Blocks, "accepts", ONE_SIGMA)
    assert 0.4 < pvalues("blocks", ONE_SIGMA, 0, 100).mean() < 0.65


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.parametrize(("n", "draw"), [(100, "exponential"), (8, "normal")])
def test_a_scan_with_a_known_sigma(n, draw):
    """Gaussian draws alone fail on the first, and residuals alone on the second."""
    y = getattr(np.random.default_rng(2), draw)(size=(600, n))
    result = bbcm.regression_test(y, sigma=1, scan=True, axis=1, n_resamples=19, rng=0)
    assert result.method == "montecarlo"
    assert np.mean(result.pvalue <= 0.05) < 0.07
