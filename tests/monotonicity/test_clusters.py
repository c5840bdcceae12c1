"""cluster, in both tests."""

import itertools
import math

import numpy as np
import pandas as pd
import polars as pl
import pytest
from designs import clustered_pvalues
from scipy.optimize import isotonic_regression
from scipy.stats import sem
from scipy.stats import t as student
from sizes import tuned_defaults
from support import assert_interruptible

import bbcm
from bbcm import density_test, regression_test

RNG = np.random.default_rng(0)
GROUPS = RNG.permutation(np.arange(120) // 4)
VALUES = RNG.random(120)
TESTS = {
    "density": lambda **options: density_test(
        VALUES, support=(0, 1), rng=0, n_resamples=499, **options
    ),
    "regression": lambda **options: regression_test(
        VALUES, scan=False, rng=0, n_resamples=499, **options
    ),
}
both_tests = pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)
few_clusters = pytest.mark.filterwarnings("ignore:there are only:bbcm.AssumptionWarning")
ALL_SIGNS = np.array(list(itertools.product([-1, 1], repeat=7)))


def gap(x, y):
    return (bbcm.concave_majorant(x, y) - y).max()


@few_clusters
@pytest.mark.parametrize(
    "options", [{}, {"grid": 9}, {"resolution": 0.05}, {"resolution": 0.05, "grid": 8}]
)
def test_the_density_bootstrap_against_every_choice_of_signs(options):
    values, labels = 0.025 + 0.05 * np.arange(20), np.arange(20) * 3 % 7
    counts = np.array([1, 1, 1, 1, 1, 1, 1, 1, 2, 1, 1, 2, 2, 1, 2, 2, 1, 2, 1, 1])
    result = density_test(
        values, support=(0, 1), counts=counts, cluster=labels, n_resamples=10**5, rng=0, **options
    )
    x = np.linspace(0, 1, options.get("grid", 21)) if options else np.append(0, values)
    shares = (
        np.clip((x[:, None] - values) / 0.05 + 0.5, 0, 1)
        if "resolution" in options
        else x[:, None] + 1e-12 >= values
    )
    own = np.array([shares @ (counts * (labels == g)) for g in range(7)])
    n, sizes = counts.sum(), own[:, -1:]
    errors = (own - sizes * bbcm.concave_majorant(x, own.sum(axis=0)) / n) / np.sqrt(1 - sizes / n)
    observed = result.statistic * math.sqrt(n) - 0.5 * (not options)
    expected = np.mean([gap(x, signs @ errors) >= observed for signs in ALL_SIGNS])
    assert 0 < expected < 1
    assert result.pvalue == pytest.approx(expected, abs=0.006)


@few_clusters
@pytest.mark.parametrize("w", [np.ones(30), 0.5 + VALUES[30:60]])
def test_the_regression_bootstrap_against_every_choice_of_signs(w):
    labels, times = np.arange(30) * 3 % 7, np.append(0, np.cumsum(w))

    def studentised(y):
        residuals = y - isotonic_regression(y, weights=w, increasing=False).x
        return gap(times, np.append(0, np.cumsum(w * y))) / math.sqrt(w @ residuals**2), residuals

    observed, residuals = studentised(VALUES[:30])
    inflation = (1 - np.bincount(labels, w) / w.sum()) ** -0.5
    expected = np.mean(
        [studentised((s * inflation)[labels] * residuals)[0] >= observed for s in ALL_SIGNS]
    )
    result = regression_test(
        VALUES[:30], weights=w, cluster=labels, scan=False, n_resamples=10**5, rng=0
    )
    assert 0 < expected < 1
    assert result.pvalue == pytest.approx(expected, abs=0.006)


@both_tests
def test_labels_of_any_kind(test):
    text = [f"study {99 - label}" for label in GROUPS]
    kinds = [
        GROUPS, GROUPS / 7, GROUPS[:, None], (2**62 + GROUPS).tolist(), text, np.array(text),
        pd.Series(text), pd.Categorical(text), pd.DataFrame({"a": text}), pl.Series(text),
        [(label // 5, label % 5) for label in GROUPS], np.datetime64("2020-01-01") + GROUPS,
        [label if label % 2 else str(label + 1) for label in GROUPS],
    ]  # fmt: skip
    results = [test(cluster=labels) for labels in kinds]
    assert {(*result, result.method) for result in results} == {
        (test().statistic, results[0].pvalue, "bootstrap")
    }


@both_tests
@pytest.mark.parametrize(
    "labels",
    [
        [*map(str, GROUPS[1:]), math.nan],
        [*GROUPS[1:], None],
        pd.Series([*(2**62 + GROUPS[1:]), None], dtype="Int64"),
        pd.Categorical([*GROUPS[1:], None]),
        pl.Series([*map(str, GROUPS[1:]), None]),
        np.ma.array(np.roll(GROUPS, -1), mask=np.arange(120) == 119),
    ],
)
def test_a_missing_label(test, labels):
    with pytest.raises(ValueError, match="cluster has 1 missing value"):
        test(cluster=labels)
    assert test(cluster=labels, nan_policy="omit").n == 119
    assert math.isnan(test(cluster=labels, nan_policy="propagate").pvalue)


@both_tests
@pytest.mark.parametrize(
    ("labels", "message"),
    [(GROUPS % 6, "only 6 clusters"), (np.minimum(GROUPS, 19), "dominates, with 37%")],
)
def test_doubtful_clusters_warn(test, labels, message):
    with pytest.warns(bbcm.AssumptionWarning, match=message) as caught:
        test(cluster=labels, method="bootstrap")
    assert caught[0].filename == __file__


@both_tests
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        (
            {"cluster": GROUPS, "method": "montecarlo"},
            ValueError,
            'cluster needs method="bootstrap"',
        ),
        ({"cluster": GROUPS[1:]}, ValueError, "same length, got 119 and 120"),
        ({"cluster": 0 * GROUPS}, ValueError, "at least 2 distinct labels"),
        ({"cluster": "article"}, TypeError, "cluster must be a sequence"),
        ({"cluster": [{}] * 120}, TypeError, "cluster must hold labels"),
    ],
)
def test_bad_input(test, options, error, message):
    with pytest.raises(error, match=message):
        test(**options)


@pytest.mark.parametrize("step", [None, 0.01])
@pytest.mark.filterwarnings("ignore:in . of the 600 samples.*zigzag")  # as chance has it
def test_false_alarms_of_the_density_test(step):
    rng = np.random.default_rng(1)
    samples = np.array([clustered_pvalues(rng, np.full(50, 10))[0] for _ in range(600)])
    options = {"support": (0, 1), "axis": 1, "resolution": step, "n_resamples": 99, "rng": rng}
    samples = samples.round(2) if step else samples
    assert (density_test(samples, **options).pvalue <= 0.05).mean() > 0.2
    assert (
        0.025
        < (density_test(samples, cluster=np.arange(500) // 10, **options).pvalue <= 0.05).mean()
        < 0.075
    )


def test_false_alarms_of_the_regression_test():
    rng, labels = np.random.default_rng(2), np.arange(250) // 5
    y = rng.normal(size=(600, 50))[:, labels] + rng.normal(size=(600, 250))
    assert (
        0.025
        < (
            regression_test(y, cluster=labels, scan=False, axis=1, n_resamples=99, rng=rng).pvalue
            <= 0.05
        ).mean()
        < 0.075
    )


def share_rejected(draw):
    rng = np.random.default_rng(0)
    results = (
        regression_test(y, **options, n_resamples=39, rng=rng)
        for y, options in (draw(rng) for _ in range(40))
    )
    return np.mean([result.pvalue <= 0.05 for result in results])


def test_a_window_that_lacks_the_heavy_rows_is_no_violation():
    assert share_rejected(lambda rng: tuned_defaults.heavy_zeros_in_clusters(rng, 1000)) <= 0.125
    y, options = tuned_defaults.heavy_zeros_in_clusters(np.random.default_rng(0), 1000)
    assert not regression_test(y, **options, n_resamples=99, rng=0).violations()


def test_the_error_of_fixed_effects_is_no_violation_of_a_quiet_curve():
    assert share_rejected(lambda rng: tuned_defaults.quiet_panel(rng, 300)) <= 0.125


def test_a_rise_within_subjects_is_found_beside_their_large_effects():
    subject, time = np.divmod(np.arange(300), 10)

    def draw(rng):
        y = 0.15 * time + 10 * rng.normal(size=30)[subject] + rng.normal(size=300)
        return y, {"x": time, "cluster": subject}

    assert share_rejected(draw) >= 0.9


def test_matched_pairs_get_the_pvalue_of_the_paired_t_test():
    y, options = tuned_defaults.matched_pairs(np.random.default_rng(0), 160)
    differences = np.diff(y.reshape(-1, 2, 4).mean(axis=2))[:, 0]
    y += (student.isf(0.05, 19) * sem(differences) - differences.mean()) * options["x"]
    assert regression_test(y, **options, rng=0).pvalue == pytest.approx(0.05, abs=0.015)


def test_the_band_of_matched_pairs_is_as_wide_as_without_their_idle_effects():
    rng, ratios = np.random.default_rng(0), []
    for y, options in (tuned_defaults.matched_pairs(rng, 800) for _ in range(5)):
        bands = [bbcm.confidence_band(y, **options | more) for more in ({}, {"covariates": None})]
        ratios.append(np.divide(*(band.high[0] - band.low[1] for band in bands)))
    assert np.mean(ratios) > 0.95


@pytest.mark.parametrize("kind", [float, str])
def test_a_covariate_of_the_subjects_beside_their_exposure(kind):
    rng, subject = np.random.default_rng(0), np.arange(100).repeat(10)
    exposure = rng.random(100)
    sex = 1.0 * (rng.random(100) < exposure)
    y = (3 * sex + rng.normal(0, 0.3, 100))[subject] + rng.normal(size=1000)
    options = {"x": exposure[subject], "cluster": subject, "n_resamples": 199, "rng": 0}
    assert regression_test(y, **options).pvalue <= 0.01
    assert regression_test(y, covariates=sex[subject].astype(kind), **options).pvalue > 0.05


def test_ctrl_c():
    assert_interruptible(
        "bbcm.density_test(range(999), support=(0, 999), cluster=range(999), n_resamples=10**9)"
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_last_bits_of_a_density_do_not_choose_its_windows(seed):
    values, labels = np.random.default_rng(seed).random(600) ** 0.9, np.arange(600) % 60
    options = {"scan": True, "cluster": labels, "n_resamples": 999, "rng": 1}
    results = [density_test(values * unit, support=(0, unit), **options) for unit in (1, 3, 7, 1.3)]
    assert len({(one.pvalue, *(v.pvalue for v in one.violations(0.5))) for one in results}) == 1
