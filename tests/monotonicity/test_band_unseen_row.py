"""A band allows for a rare, large error that a block of rows happens to lack."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from sizes import tuned_bands

import bbcm
from bbcm.monotonicity._contrasts import _band_limits

pytestmark = pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
RNG = np.random.default_rng(0)
AMOUNTS = (RNG.random(300) < 0.1) * RNG.lognormal(size=300)
WEIGHTS, Z = RNG.lognormal(size=300), RNG.normal(size=300)


def limits(y, **options):
    band = bbcm.confidence_band(y, **options)
    return np.array([band.low, band.high])


@pytest.fixture
def without(monkeypatch):
    """Gives the limits without the unseen row."""

    def find(y, **options):
        with monkeypatch.context() as patch:
            patch.setattr(
                _band_limits,
                "with_an_unseen_row",
                lambda _, __, t, ___: _band_limits._fixed(t + np.inf, t - np.inf),
            )
            return limits(y, **options)

    return find


@pytest.mark.parametrize(
    "draw",
    [
        tuned_bands.rare_amounts,
        tuned_bands.undersampled_counts,
        tuned_bands.ratings_with_heavy_rows,
    ],
)
def test_it_covers_skewed_data(draw):
    assert tuned_bands.row("skewed", draw, 40)["Covered"] >= 0.93


@pytest.mark.parametrize("ties", [1, 7])
def test_the_limits_are_their_definition(monkeypatch, ties):
    calls, found = [], _band_limits.with_an_unseen_row
    monkeypatch.setattr(_band_limits, "with_an_unseen_row", lambda *a: calls.append(a) or found(*a))
    x = np.arange(280) // ties
    limits(AMOUNTS[:280] + Z[:280] / 10 - x / 50, x=x)
    [(curves, blocks, tails, _)] = calls
    intervals = found(*calls[0])
    scaled = np.array(intervals.limits(*intervals.quantiles(tails > 0))) * curves.scales
    y = curves.y[0] * curves.scales
    residuals = y - optimize.isotonic_regression(np.bincount(x, y) / ties, increasing=False).x[x]
    for side, ends in zip((-1, 1), scaled, strict=True):
        for (low, high), tail, end in list(zip(blocks, tails, ends, strict=True))[::9]:
            own, seen = (low <= x) & (x < high), x[side * residuals > 1e-12]
            first = min(seen[seen < low][-16:], default=low)
            last = max(seen[seen >= high][:16], default=high - 1)
            e = side * (residuals[own] - residuals[own].mean())
            near = (side * residuals)[(first <= x) & (x <= last)]
            usual = stats.norm.isf(0.625 / (2 * np.sum(near > 1e-12) + 0.25))
            h = max(near.max() - max(usual - 1.5, 1) * e.std(), 0)
            spread = np.sqrt(e @ e + h**2)
            q = stats.pearson3.isf(tail, np.clip(2 * (np.sum(e**3) + h**3) / spread**3, 0, 2))
            assert_allclose(end, y[own].mean() + side * (h + q * spread) / (e.size + 1), atol=1e-9)


@pytest.mark.parametrize(("n", "ties"), [(30, 1), (100, 1), (100, 20), (100, 50), (1000, 200)])
def test_gaussian_errors_pay_under_a_tenth_of_the_width(without, n, ties):
    samples, x = np.random.default_rng(1).normal(size=(20, n)), np.arange(n) // ties
    new, old = ([np.median(np.diff(f(y, x=x), axis=0)) for y in samples] for f in (limits, without))
    assert np.median(new) < 1.1 * np.median(old)


@pytest.mark.parametrize("weights", [None, WEIGHTS], ids=["unweighted", "weighted"])
@pytest.mark.parametrize("options", [{}, {"covariates": Z}, {"sigma": 0.3}])
def test_zeros_and_ones_get_no_unseen_row(without, options, weights):
    options = options | {"weights": weights}
    assert_array_equal(limits(AMOUNTS > 0, **options), without(AMOUNTS > 0, **options))


@pytest.mark.parametrize(
    "options", [{}, {"weights": WEIGHTS}, {"covariates": Z}, {"cluster": np.arange(300) % 50}]
)
def test_it_widens_the_band_alike_at_any_scale(without, options):
    plain = limits(AMOUNTS, **options)
    assert (plain[1] > without(AMOUNTS, **options)[1]).any()
    for scale in (1e-290, 1e290):
        assert_allclose(limits(scale * AMOUNTS, **options) / scale, plain, rtol=1e-7)
    assert_allclose(limits(-AMOUNTS, direction="increasing", **options), -plain[::-1], rtol=1e-7)


def test_rows_of_no_weight_are_left_out_and_equal_weights_are_none():
    kept, x = Z > -1, np.arange(300)
    expected = limits(AMOUNTS[kept], x=x[kept])
    assert_allclose(limits(AMOUNTS, x=x, weights=1e200 * kept), expected, rtol=1e-9)


@pytest.mark.parametrize("y", [[3.0, 2], [2.0, 3], [5.0, 2, 4]])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_two_or_three_rows(y, is_weighted):
    low, high = limits(y, weights=WEIGHTS[: len(y)] if is_weighted else None)
    assert low[0] < np.mean(y) < high[-1] < np.inf


def test_a_table_of_frequencies_gets_the_unseen_row_of_its_observations(without):
    x, y = np.repeat([0, 1, 2], 3), np.tile([0.0, 1, 40], 3)
    counts = np.array([90, 8, 2, 92, 7, 1, 94, 5, 1])
    table = limits(y, x=x, sigma=0 * y, counts=counts)
    assert (table[1] > without(y, x=x, sigma=0 * y, counts=counts)[1]).all()
    assert_allclose(table[1], limits(y.repeat(counts), x=x.repeat(counts))[1], rtol=0.1)


def test_an_outlier_costs_no_digits_far_from_it():
    y = np.random.default_rng(2).exponential(size=2000)
    near, far = (limits(np.append([-size, size], y))[1, -1] for size in (1e4, 1e9))
    assert far == pytest.approx(near, rel=0.02, abs=0)


@pytest.mark.parametrize("level", [0.01, 0.95])
@pytest.mark.parametrize("options", [{}, {"cluster": np.arange(300) % 25}])
def test_only_blocks_that_cannot_decide_go_without_exact_quantiles(monkeypatch, level, options):
    def every_limit(intervals, _, tails, __):
        found = [
            one.limits(*np.broadcast_to(one.quantiles(tails > 0), (2, tails.size)))
            for one in intervals
        ]
        return np.min(found, axis=0)[0], np.max(found, axis=0)[1]

    y = AMOUNTS[:300] + Z[:300] / 10 - np.arange(300) / 30
    quick = limits(y, confidence_level=level, **options)
    monkeypatch.setattr(_band_limits, "_deciding_limits", every_limit)
    assert np.array_equal(quick, limits(y, confidence_level=level, **options))
