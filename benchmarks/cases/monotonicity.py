"""The tests. A peer finds the majorant by SciPy's isotonic regression, and no p-value."""

import warnings
from functools import partial

import numpy as np
import scipy

import bbcm
from cases.case import Case, Peer, case, near, sized
from cases.threads import SHARE, SHARE_IF_BOUND_BY_DRAWS, thread_peers

RESAMPLES, MILLION = sized(9999, 499), sized(10**6, 10**5)
# Every release takes this for the test without a scan.
plain_test = partial(bbcm.regression_test, method="asymptotic")


def isotonic_sums(y, weights=None):
    fit = scipy.optimize.isotonic_regression(y, weights=weights, increasing=False).x
    return np.cumsum(fit if weights is None else fit * weights)


def tells_apart(call, result):
    """Does the call, a partial of a test, pass its own data, and reject them with a rise added?"""
    data, *rest = call.args
    if "support" in call.keywords:
        rising = np.maximum(data, call.keywords["support"][1] - data)
    else:
        x = rest[0] if rest else np.arange(data.shape[-1])
        rising = data + 3 * data.std() * x / x.max()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bbcm.AssumptionWarning)
        rejected = call.func(rising, *rest, **call.keywords)
    least = max(0.01, 1 / (1 + call.keywords.get("n_resamples", RESAMPLES)))
    return np.all(result.pvalue > least) and np.all(rejected.pvalue <= least)


def of_a_test(call, peers, items):
    return Case(call, partial(tells_apart, call), peers, items)


@case(regression_1e6=(MILLION,), regression_1e7=(10**7,))
def regression(n):
    y = np.random.default_rng(0).normal(size=n)
    peer = Peer("isotonic_regression, cumsum", partial(isotonic_sums, y), floor=1)
    return of_a_test(partial(plain_test, y), [peer], n)


@case(regression_shuffled_x=(None,), regression_tied_x=(1000,))
def regression_on_x(levels):
    rng, n = np.random.default_rng(0), MILLION
    x, y = rng.random(n) if levels is None else rng.integers(levels, size=n) / 8, rng.normal(size=n)
    peers = [
        Peer("argsort, isotonic_regression, cumsum", lambda: isotonic_sums(y[x.argsort()]), floor=1)
    ]

    def by_groups():
        import pandas as pd

        groups = pd.factorize(x, sort=True)[0]
        sizes = np.bincount(groups).astype(float)
        return isotonic_sums(np.bincount(groups, y) / sizes, sizes)

    if levels:
        peers.append(Peer("pandas.factorize, bincount, isotonic", by_groups))
    return of_a_test(partial(plain_test, y, x), peers, n)


@case(density_1e6=(MILLION,), density_1e7=(10**7,))
def density(n):
    sample = np.random.default_rng(0).random(n)
    peer = Peer(
        "sort, isotonic_regression, cumsum",
        lambda: isotonic_sums(np.diff(np.sort(sample))),
        floor=1,
    )
    return of_a_test(partial(bbcm.density_test, sample, support=(0, 1)), [peer], n)


@case()
def density_rounded():
    sample = np.random.default_rng(0).random(MILLION).round(3)
    peer = Peer(
        "unique, isotonic_regression, cumsum",
        lambda: isotonic_sums(np.unique(sample, return_counts=True)[1]),
    )
    run = partial(bbcm.density_test, sample, support=(0, 1), resolution=0.001)
    return of_a_test(run, [peer], sample.size)


@case()
def concave_majorant():
    steps = np.random.default_rng(0).normal(size=MILLION)
    x, y = np.arange(steps.size + 1.0), np.cumsum(np.append(0, steps))
    peer = Peer("isotonic_regression, cumsum", partial(isotonic_sums, steps), floor=1)
    return Case(
        partial(bbcm.concave_majorant, x, y),
        lambda top: np.allclose(top[1:], peer.run()),
        [peer],
        steps.size,
    )


@case(regression_50=(plain_test, {}), density_50=(bbcm.density_test, {"support": (0, 1)}))
def small_samples(test, options):
    rows = np.random.default_rng(0).random((sized(200, 50), 50))
    peer = Peer("isotonic_regression, cumsum", lambda: [isotonic_sums(row) for row in rows])
    return Case(
        lambda: [test(row, **options) for row in rows],
        lambda results: tells_apart(partial(test, rows[0], **options), results[0]),
        [peer],
        len(rows),
    )


@case(
    regression_axis=(plain_test, {}, 10),
    density_axis=(bbcm.density_test, {"support": (0, 1)}, None),
)
def many_samples(test, options, floor):
    rows = np.random.default_rng(0).random((sized(20_000, 2000), 50))
    peer = Peer(
        "one call a sample", lambda: [test(row, **options) for row in rows[:500]], 500, floor
    )
    return Case(
        lambda: test(rows, axis=1, **options),
        lambda result: near(result.pvalue[7], test(rows[7], **options).pvalue, 1e-14),
        [peer],
        len(rows),
    )


@case()
def montecarlo_axis_tied_weights():
    rng, x = np.random.default_rng(0), np.arange(50) // 5
    weights = rng.uniform(0.5, 2, 50)
    run = partial(
        bbcm.regression_test, x=x, axis=1, method="montecarlo", n_resamples=RESAMPLES, rng=0
    )
    rows = rng.normal(size=(200, 50))
    return Case(
        partial(run, rows / weights**0.5, weights=weights),
        lambda result: near(result.pvalue.mean(), 0.5, 0.06),
        [Peer("the same without weights", partial(run, rows), floor=0.5)],
        len(rows),
    )


def resampled(run, draw, floor=None):
    """The peer makes 200 of the draws."""
    peer = Peer(
        "a NumPy loop over isotonic_regression", lambda: [draw() for _ in range(200)], 200, floor
    )
    return of_a_test(partial(run, n_resamples=RESAMPLES, rng=0), [peer], RESAMPLES)


def gap(y, weights=None):
    return (isotonic_sums(y, weights) - np.cumsum(y if weights is None else y * weights)).max()


@case(
    **{
        f"regression_{method}": (method,)
        for method in ("montecarlo", "bootstrap", "autoregressive")
    }
)
def regression_resampled(method):
    rng = np.random.default_rng(0)
    y = rng.normal(size=100)
    draws = {
        "montecarlo": lambda: gap(rng.normal(size=100)),
        "bootstrap": lambda: gap(y * (2 * rng.integers(2, size=100) - 1)),
        "autoregressive": lambda: gap(scipy.signal.lfilter([1], [1, -0.1], rng.normal(size=100))),
    }
    return resampled(partial(bbcm.regression_test, y, method=method), draws[method])


@case()
def regression_clustered():
    rng, labels = np.random.default_rng(0), np.arange(500) // 10
    y = rng.normal(size=500)
    return resampled(
        partial(bbcm.regression_test, y, cluster=labels, method="bootstrap"),
        lambda: gap(y * (2 * rng.integers(2, size=50) - 1)[labels]),
    )


@case()
def density_clustered():
    """The size of Brodeur's data: 19,643 values in 626 articles."""
    import designs

    rng = np.random.default_rng(0)
    values, labels = designs.clustered_pvalues(
        rng, rng.multinomial(sized(19_643, 4000), rng.dirichlet(np.ones(626)))
    )
    in_order, widths = labels[values.argsort()], np.diff(np.sort(values), prepend=0)

    def draw():
        signs = (2.0 * rng.integers(2, size=626) - 1)[in_order]
        return gap((signs - signs.mean()) / widths, widths)

    return resampled(partial(bbcm.density_test, values, support=(0, 1), cluster=labels), draw, 5)


@case()
def density_rounded_montecarlo():
    rng = np.random.default_rng(0)
    sample = rng.uniform(0, 0.15, 10_000).round(3)
    run = partial(
        bbcm.density_test, sample, support=(0, 0.15), resolution=0.001, method="montecarlo"
    )
    shares = np.full(150, 1 / 150)
    return resampled(run, lambda: gap(rng.multinomial(10_000, shares)))


@case()
def regression_scan():
    rng, draws = np.random.default_rng(0), sized(999, 199)
    y = rng.normal(size=1000)

    def hall_heckman(y):
        from sizes import peers

        return peers.hall_heckman(y)

    peer = Peer(
        "Hall-Heckman over all runs, in Numba",
        lambda: [hall_heckman(rng.permutation(y)) for _ in range(200)],
        200,
        floor=1,
    )
    run = partial(bbcm.regression_test, y, scan=True, method="montecarlo", n_resamples=draws, rng=0)
    return of_a_test(run, [peer], draws)


def contrast_scan(y, **options):
    """A release without this method refuses its name, and so is no base for these."""
    return partial(bbcm.regression_test, y, scan=True, method="contrasts", **options)


@case(contrasts_1e5=(10**5,), contrasts_1e7=(10**7,))
def contrasts(n):
    y = np.random.default_rng(0).normal(size=n)
    peer = Peer("the test without a scan", partial(plain_test, y), floor=1 / 6)
    return of_a_test(contrast_scan(y), [peer], n)


@case()
def contrasts_1e5_rising():
    """Here hundreds of contrasts need a bootstrap bound, where on flat data few or none do."""
    y = np.random.default_rng(0).normal(size=10**5) + np.linspace(0, 1, 10**5)
    peer = Peer("the test without a scan", partial(plain_test, y), floor=1 / 6)
    return Case(contrast_scan(y), lambda result: result.pvalue < 1e-300, [peer], y.size)


@case()
def contrasts_100():
    rows = np.random.default_rng(0).normal(size=(sized(50, 10), 100))
    peer = Peer("the test without a scan", lambda: list(map(plain_test, rows)))
    return Case(
        lambda: [contrast_scan(y)() for y in rows],
        lambda results: tells_apart(contrast_scan(rows[0]), results[0]),
        [peer],
        len(rows),
    )


@case()
def contrasts_axis():
    rows = np.random.default_rng(0).normal(size=(sized(1000, 20), 100))
    peer = Peer("one call a curve", lambda: [contrast_scan(y)() for y in rows[:100]], 100, floor=2)
    return Case(
        contrast_scan(rows, axis=1),
        lambda result: near(np.mean(result.pvalue <= 0.05), 0.03, 0.02),
        [peer],
        len(rows),
    )


@case()
def default_scan_axis():
    rows = np.random.default_rng(0).normal(size=(sized(500, 50), 100))
    peer = Peer("the test without a scan", partial(plain_test, rows, axis=1), floor=1 / 10)
    return Case(
        partial(bbcm.regression_test, rows, axis=1, scan=True),
        lambda result: near(np.mean(result.pvalue <= 0.05), 0.03, 0.025),
        [peer],
        len(rows),
    )


@case()
def default_scan_new_x():
    """Each curve has ties of its own, so no plan of contrasts is remembered."""
    rng = np.random.default_rng(0)
    curves = [(rng.normal(size=100), rng.integers(60, size=100)) for _ in range(sized(100, 20))]
    peer = Peer("the test without a scan", lambda: [plain_test(*one) for one in curves], floor=0.5)
    return Case(
        lambda: [bbcm.regression_test(*one, scan=True) for one in curves],
        lambda results: np.mean([result.pvalue <= 0.05 for result in results]) <= 0.1,
        [peer],
        len(curves),
    )


@case(covariates_1e6=(None,), covariates_1e6_tied_x=(50,))
def covariates(levels):
    rng, n = np.random.default_rng(0), sized(10**6, 10_000)
    x = rng.random(n) if levels is None else rng.integers(levels, size=n)
    y, z = rng.normal(size=n), rng.normal(size=(n, 10))
    peer = Peer("numpy.linalg.lstsq", partial(np.linalg.lstsq, z, y, rcond=None), floor=1 / 3)
    return of_a_test(partial(bbcm.regression_test, y, x, scan=True, covariates=z), [peer], n)


@case(band_1e6=(False,), band_1e6_binary=(True,))
def band(is_binary):
    y = np.random.default_rng(0).normal(size=sized(10**6, 2000))
    y, mean = (1.0 * (y > 0), 0.5) if is_binary else (y, 0)
    return Case(
        partial(bbcm.confidence_band, y),
        lambda band: band.low.max() < mean < band.high.min() < band.low.max() + 0.02,
        [Peer("the test without a scan", partial(plain_test, y), floor=1 / 30)],
        y.size,
    )


@case()
def band_covariates():
    rng = np.random.default_rng(0)
    y, z = rng.normal(size=(n := sized(10**6, 2000))), rng.normal(size=(n, 10))

    def separately():
        return bbcm.confidence_band(y), np.linalg.lstsq(z, y, rcond=None)

    return Case(
        partial(bbcm.confidence_band, y, covariates=z),
        lambda band: band.low.max() < 0 < band.high.min() < band.low.max() + 0.02,
        [Peer("a plain band and numpy.linalg.lstsq", separately, floor=1 / 3)],
        y.size,
    )


@case()
def band_clusters():
    rng = np.random.default_rng(0)
    labels = rng.integers(10**4, size=sized(10**6, 2000))
    y = rng.normal(size=labels.size) + rng.normal(size=10**4)[labels]
    return Case(
        partial(bbcm.confidence_band, y, cluster=labels),
        lambda band: band.low.max() < 0 < band.high.min() < band.low.max() + 0.2,
        [Peer("a plain band", partial(bbcm.confidence_band, y), floor=1 / 10)],
        y.size,
    )


def long_test(name):
    """The call, on data that keep the null hypothesis; its draws; and the length of its diagram."""
    import designs

    rng, curve, series = (
        np.random.default_rng(0),
        bbcm.regression_test,
        {"method": "autoregressive"},
    )
    values, labels = designs.clustered_pvalues(rng, np.full(sized(1000, 20), 20))
    density = partial(bbcm.density_test, support=(0, 1), scan=True)
    y, season = rng.normal(size=10**5), designs.seasonal(sized(365, 52), 0.5)
    long = 10**5 if name == "seasonal_1e5" else 1  # it is slow to make
    return {
        "scan_3000": (partial(curve, y[:3000], scan=True, method="montecarlo"), 9999, 3000),
        "bootstrap_6000": (partial(curve, y[:6000], method="bootstrap"), 9999, 6000),
        "series_2000": (partial(curve, y[:2000], **series), 9999, 2000),
        "density_scan_3000": (partial(density, scipy.special.ndtr(y[:3000])), 9999, 3000),
        "density_scan_1000": (partial(density, rng.random(1000)), 4999, 1000),
        "density_scan_rounded": (
            partial(density, rng.random(20_000).round(3), resolution=0.001),
            999,
            1000,
        ),
        "density_scan_clustered": (partial(density, values, cluster=labels), 1999, 20_000),
        "series_1000": (
            partial(curve, designs.autoregression(rng, sized(1000, 200), [0.5]), **series),
            1999,
            1000,
        ),
        "seasonal_1e4": (
            partial(curve, designs.autoregression(rng, sized(10**4, 300), season), **series),
            9,
            10**4,
        ),
        "seasonal_1e5": (
            partial(curve, designs.autoregression(rng, long, season), **series),
            9,
            10**5,
        ),
        "many_bootstraps": (
            partial(curve, y[:4000].reshape(20, 200), method="bootstrap", axis=1),
            9999,
            200,
        ),
    }[name]


LONG_TESTS = (
    "density_scan_1000",
    "density_scan_rounded",
    "density_scan_clustered",
    "series_1000",
    "seasonal_1e4",
    "seasonal_1e5",
)


@case(**{name: (name,) for name in LONG_TESTS})
def long_draws(name):
    """The peer takes one gap of as many Gaussian errors, with no windows and no autoregression."""
    call, draws, n = long_test(name)
    draws = sized(draws, draws // 20 + 1)
    rng, few = np.random.default_rng(0), 10**6 // n // 5
    peer = Peer(
        "one gap by isotonic_regression", lambda: [gap(rng.normal(size=n)) for _ in range(few)], few
    )
    for_the_bias = 100 * (call.keywords.get("method") == "autoregressive")
    return of_a_test(partial(call, n_resamples=draws, rng=0), [peer], draws + for_the_bias)


ON_THREADS = ("scan_3000", "bootstrap_6000", "density_scan_3000", "series_2000", "many_bootstraps")


@case(**{f"{name}_two_workers": (name,) for name in ON_THREADS})
def draws_on_two_workers(name):
    """A release without `progress` has no threads for its draws either, so is no base for this."""
    call, draws, _ = long_test(name)
    alone = partial(call, n_resamples=draws, rng=0, progress=False)
    share = SHARE_IF_BOUND_BY_DRAWS if name == "density_scan_3000" else SHARE
    return of_a_test(alone, thread_peers(alone, share), draws)._replace(
        run=bbcm.set_workers(2)(alone)
    )


@case()
def density_scan_1e6():
    sample = np.random.default_rng(0).random(sized(10**6, 20_000))
    plain = partial(bbcm.density_test, sample, support=(0, 1))
    peer = Peer("20 tests of the whole range", lambda: [plain() for _ in range(20)])
    return of_a_test(partial(plain, scan=True), [peer], sample.size)


@case(density_axis_1000=(1000, 1), density_axis_varying=(4000, 0.15))
def exact_law_on_many_samples(length, high):
    rows = np.random.default_rng(0).random((sized(2000, 50), sized(length, length // 5)))
    run = partial(bbcm.density_test, rows, support=(0, high), axis=1)
    peer = Peer('method="corrected"', partial(run, method="corrected"))
    return Case(run, lambda result: near(result.pvalue.mean(), 0.5, 0.03), [peer], len(rows))


@case()
def finite_sf():
    peer = Peer(
        "scipy.stats.kstwo.sf, a sister law", lambda: scipy.stats.kstwo.sf(0.014627905, 10_000)
    )
    run = partial(bbcm.finite.sf, 1.4627905, sized(10_000, 1000))
    return Case(run, lambda p: near(p, 0.049059805047, 1e-12), [peer])
