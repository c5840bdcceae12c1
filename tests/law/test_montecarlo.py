import math
import multiprocessing
import pickle
import tracemalloc

import numpy as np
import pytest
from accuracy import both_sides, points_in_rows, ulp_errors
from flint import arb, ctx
from numpy.testing import assert_array_equal
from scipy import integrate, stats
from support import assert_interruptible, output_of

import bbcm
from bbcm import _core, montecarlo
from bbcm.certified._excursion import excursion_cdf
from bbcm.montecarlo._chunks import check_workers


def f3(y):
    return float(excursion_cdf(arb(y)))


@pytest.mark.kernel
def test_the_vector_f3_against_arb():
    rng = np.random.default_rng(0)
    rows = [points_in_rows(name, 2, rng) for name in ("excursion_centre", "excursion_left")]
    v = np.concatenate([*rows, both_sides([1 / 32, 4, 160]), [1e-300, 1e-3, 1e9]])
    with ctx.workprec(100):
        truth = [excursion_cdf(arb(value).rsqrt()) for value in v]
        assert 1 - excursion_cdf(arb(22.2).sqrt()) < 1e-17
    assert np.abs(ulp_errors(_core.excursion_factors(v), truth)).max() < 1


@pytest.mark.kernel
def test_estimates_are_within_their_errors():
    x = np.array([[0.45, 0.5, 0.7, 0.9, 1], [1.1, 1.5, 2.5, 3.5, 4]])
    result = montecarlo.cdf(x, 700_001, rng=1)
    assert (np.abs(result.estimate - bbcm.cdf(x)) < 4 * result.standard_error + 2**-53).all()
    # Shared sticks make the estimates monotone, even at points much closer than their errors.
    assert (np.diff(montecarlo.cdf(np.linspace(1, 1 + 1e-6, 20), 999, rng=1).estimate) > 0).all()


@pytest.mark.kernel
@pytest.mark.parametrize("x", [0.4, 1, 3.5])
def test_one_factor_has_the_right_mean_and_variance(x):
    samples = 400_003
    result = montecarlo.cdf(x, samples, J=1, rng=2)

    def expect(function):
        return integrate.quad(
            lambda u: function(1 - f3(x / math.sqrt(u))), 0, 1, epsabs=1e-25, epsrel=1e-4, limit=200
        )[0]

    mean = expect(lambda miss: miss)
    error = math.sqrt(expect(lambda miss: (miss - mean) ** 2) / samples)
    assert abs(1 - result.estimate - mean) < 4 * error
    assert result.standard_error == pytest.approx(error, rel=0.02, abs=0)


@pytest.mark.kernel
@pytest.mark.parametrize("samples", [2, 3, 255, 4099])
def test_every_replicate_is_counted_once(samples):
    # At x = 0.9 the sums are of the products themselves, and with one factor they can be rebuilt.
    stream = np.random.SFC64(3)
    sums = _core.stick_products(stream, np.array([0.9]), np.zeros(1), samples, 1, 0.0)
    draws = np.random.SFC64(3).random_raw(samples).view(np.int32)[:samples]
    products = _core.excursion_factors((0.5 + (draws + 0.5) / 2**32) / 0.81) * _core.PRODUCT_SCALE
    assert sums.ravel() == pytest.approx([products.sum(), products @ products], rel=1e-13, abs=0)


@pytest.mark.kernel
@pytest.mark.parametrize("samples", [1, 257, 10_001])
def test_a_refilled_pool_finishes_every_replicate(samples):
    # Every factor is 1 at so large an x, so the sum counts the replicates.
    sums = _core.stick_products(np.random.SFC64(0), np.array([9.0]), np.zeros(1), samples, 0, 0.01)
    assert sums[0, 0] == samples * _core.PRODUCT_SCALE


@pytest.mark.parametrize("level", [0.8, 0.95])
def test_coverage(level):
    x, rng = np.array([0.7, 1, 1.6]), np.random.default_rng(4)
    bounds = np.array(
        [montecarlo.cdf(x, 2000, rng=rng).confidence_interval(level) for _ in range(1500)]
    )
    covered = ((bounds[:, 0] <= bbcm.cdf(x)) & (bbcm.cdf(x) <= bounds[:, 1])).mean(axis=0)
    assert np.abs(covered - level).max() < 4 * math.sqrt(level * (1 - level) / 1500)


def test_the_interval_allows_for_truncation():
    short = montecarlo.cdf(1, J=2, rng=0)
    assert short.estimate - bbcm.cdf(1) > 10 * short.standard_error
    assert short.confidence_interval().low <= bbcm.cdf(1)
    result = montecarlo.cdf(1, J=montecarlo.factors_needed(1, 0.01), rng=0)
    low, high = result.confidence_interval()
    assert 0.01 < (result.estimate - low) - (high - result.estimate) < 0.02


@pytest.mark.parametrize("x", [0.25, 0.1, 1e-300])
def test_the_far_left_tail_warns(x):
    with pytest.warns(RuntimeWarning, match="standard error cannot be trusted"):
        result = montecarlo.cdf([x, 1], 50_000, rng=0)
    assert result.standard_error[0] >= result.estimate[0] / 20


def test_ends():
    x = [-math.inf, -1, 0, math.inf, math.nan, 1e300]
    result = montecarlo.cdf(x, 10, J=3, rng=0)
    assert_array_equal(result.estimate, bbcm.cdf(x))
    assert_array_equal(result.standard_error, [0, 0, 0, 0, math.nan, 0])
    assert_array_equal(result.confidence_interval().low, bbcm.cdf(x))
    assert montecarlo.cdf([], rng=0).estimate.shape == (0,)


def test_one_seed_gives_the_same_bits_for_any_workers():
    def run(workers):
        result = montecarlo.cdf([0.8, 1.2], 900_000, rng=7, workers=workers)
        draws = montecarlo.sample(3000, N=400, rng=7, workers=workers)
        return np.concatenate([result.estimate, result.standard_error, draws])

    expected = run(1)
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        for workers in (2, 5, -1, map, pool.map):
            assert_array_equal(run(workers), expected)


def test_negative_workers_count_back_from_the_cores(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(4), raising=False)
    assert [check_workers(workers) for workers in (-1, -2, -4)] == [4, 3, 1]
    assert montecarlo.cdf(1, 500, rng=0, workers=-2).samples == 500
    with pytest.raises(ValueError, match="workers must be between -4 and 1,024"):
        montecarlo.sample(1, workers=-5)


def test_generators_move_on_and_global_state_does_not():
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    rng = np.random.Generator(np.random.MT19937(1))
    assert montecarlo.cdf(1, 500, rng=rng).estimate != montecarlo.cdf(1, 500, rng=rng).estimate
    montecarlo.cdf(1, 500), montecarlo.sample(2), montecarlo.bridge(2), bbcm.rvs(2)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def test_memory_is_flat_and_sums_keep_their_digits():
    def instant(work, wave):
        """Every chunk at once, as if each product were 0.1."""
        tenth = 0.1 * _core.PRODUCT_SCALE
        return [(chunk.start, chunk.size * np.array([[tenth], [tenth**2]])) for chunk in wave]

    tracemalloc.start()
    result = montecarlo.cdf(1, 10**10, workers=instant)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**6
    assert result.estimate == pytest.approx(0.1, rel=3e-16, abs=0)


def test_results_pickle():
    result = montecarlo.cdf(1, 1000, rng=0)
    assert pickle.loads(pickle.dumps(result)).confidence_interval() == result.confidence_interval()


def test_progress():
    program = "import bbcm, sys; sys.stderr = sys.stdout; bbcm.montecarlo.{}"
    assert "100%" in output_of(program.format("cdf(1, 1000, progress=True)"))
    assert "100%" in output_of(program.format("sample(10, progress=True, workers=2)"))
    assert output_of(program.format("sample(10)")) == ""


@pytest.mark.parametrize(
    ("J", "N", "size"), [(1, 1, 40_000), (3, 7, 40_000), (1, 107, 60_000), (8, 1003, 5000)]
)
def test_samples_match_the_papers_definition(J, N, size):
    rng = np.random.default_rng(5)
    shares = rng.random((J, size))
    lengths = shares * np.cumprod(1 - shares, axis=0) / (1 - shares)
    maxima = np.zeros(size)
    for length in lengths:
        excess = np.arange(N) / N - np.sort(rng.random((size, N)))
        maxima = np.maximum(maxima, np.sqrt(length * N) * (np.ptp(excess, axis=1) + 1 / N))
    assert stats.ks_2samp(montecarlo.sample(size, J=J, N=N, rng=6), maxima).pvalue > 0.001


def test_samples_match_the_paper_and_the_law():
    draws = montecarlo.sample((100, 100), rng=8)
    assert draws.shape == (100, 100)
    # The paper's figures come from 10,000 draws too.
    assert draws.mean() == pytest.approx(0.9970, abs=3 * 0.2475 * math.sqrt(2) / 100)
    assert draws.std() == pytest.approx(0.2475, abs=0.008)
    assert stats.kstest(draws.ravel(), bbcm.cdf).pvalue > 0.001


def test_bridges():
    rng = np.random.default_rng(9)
    t = montecarlo.bridge(3)[0]
    paths = np.array([montecarlo.bridge(3, rng=rng)[1] for _ in range(10_000)])
    assert_array_equal(t, np.arange(9) / 8)
    assert not paths[:, [0, -1]].any()
    assert (
        np.abs(paths.T @ paths / 10_000 - (np.minimum.outer(t, t) - np.outer(t, t))).max() < 0.012
    )
    assert_array_equal(montecarlo.bridge(6, rng=1)[1][::4], montecarlo.bridge(4, rng=1)[1])


def test_the_gaps_of_bridges_follow_the_law():
    rng = np.random.default_rng(10)
    paths = (montecarlo.bridge(14, rng=rng) for _ in range(1000))
    gaps = [np.max(bbcm.concave_majorant(t, path) - path) for t, path in paths]
    # A walk of n steps falls short of each of the two extremes by -zeta(1/2) / sqrt(2 pi n).
    assert stats.kstest(np.add(gaps, 1.165 / 2**7), bbcm.cdf).pvalue > 0.001


def test_factors_needed():
    levels = (1e-5, 1e-8, 1e-10, 1e-20)
    assert [montecarlo.factors_needed(0.33, eps) for eps in levels] == [38, 58, 71, 138]
    assert montecarlo.factors_needed(1, 0.125) == 8
    assert montecarlo.factors_needed(1e9, 0.1) == 1


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: montecarlo.cdf(1, 1), ValueError, "samples must be between 2"),
        (lambda: montecarlo.cdf(1, 10.5), ValueError, "samples must be an integer"),
        (lambda: montecarlo.cdf(1, J=0), ValueError, "J must be between"),
        (lambda: montecarlo.cdf("1"), TypeError, "x must hold real numbers"),
        (lambda: montecarlo.cdf(1, workers=0), ValueError, "workers"),
        (lambda: montecarlo.cdf(1, workers="all"), TypeError, "workers must be"),
        (lambda: montecarlo.cdf(1, workers=lambda *_: []), ValueError, "one result for each"),
        (lambda: montecarlo.cdf(1, 999).confidence_interval(95), ValueError, "level must"),
        (lambda: montecarlo.sample(-1), ValueError, "size must be between"),
        (lambda: montecarlo.sample((10**6, 10**6)), ValueError, "size must be between"),
        (lambda: montecarlo.sample(1, N=10**8), ValueError, "N must be between"),
        (lambda: montecarlo.bridge(40), ValueError, "levels must be between 0 and 26"),
        (lambda: montecarlo.factors_needed(0, 0.1), ValueError, "x must"),
        (lambda: montecarlo.factors_needed(1, 0.25), ValueError, "eps must"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("call", ["cdf(1, 10**12)", "cdf(1, 10**12, workers=2)", "sample(10**7)"])
def test_ctrl_c(call):
    assert_interruptible(f"bbcm.montecarlo.{call}")
