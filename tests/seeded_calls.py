"""A seeded call of each simulation, and each default call. Run it to print a release's p-values."""

import warnings
from functools import partial

import numpy as np

import bbcm


def calls():
    """Each takes further arguments. The data lean against the null, so second models are drawn."""
    rng, t = np.random.default_rng(0), np.linspace(0, 1, 300)
    y, u, labels = rng.normal(size=300) + 1.1 * t, rng.random(600) ** 0.9, np.arange(600) % 60
    table = {"sigma": 1 + rng.random(12), "counts": np.full(12, 2000)}
    weights, means = rng.lognormal(size=300), y[::25] / 25
    slow = np.convolve(rng.normal(size=339), np.arange(1.0, 41) ** -0.8, "valid") + 8 * t
    seasonal = y + 2 * np.tile(rng.normal(size=50), 6) - t / 3
    scan, bootstrap = {"scan": True, "method": "montecarlo"}, {"method": "bootstrap"}
    curves = {
        "Gaussian": (y, {"method": "montecarlo"}),
        "Gaussian table": (means, {"method": "montecarlo", **table}),
        "wild": (y, bootstrap | {"weights": weights}),
        "replicates": (y, bootstrap | {"x": np.arange(300) // 10, "sigma": "replicates"}),
        "clusters": (y, bootstrap | {"cluster": labels[:300]}),
        "long memory": (slow, {"method": "autoregressive"}),
        "season": (seasonal, {"method": "autoregressive"}),
        "max_lag": (y, {"max_lag": 2}),
        "scan": (y, scan),
        "binary scan": (y > 1, scan | {"x": np.arange(300) // 3}),
        "weighted scan": (y, scan | {"weights": weights}),
        "scan with sigma": (y, scan | {"sigma": 1}),
        "scan of a table": (means, scan | table),
        "many curves": (y.reshape(3, 100), bootstrap | {"axis": 1}),
    }
    densities = {
        "uniform": (u, {"method": "montecarlo"}),
        "rounded": (u.round(2), {"method": "montecarlo", "resolution": 0.01}),
        "clustered": (u, {"cluster": labels}),
        "density scan": (u, {"scan": True}),
        "rounded scan": (u.round(2), {"scan": True, "resolution": 0.01}),
        "coarse scan": (u[:40].round(1), {"scan": True, "resolution": 0.1}),
        "clustered scan": (u, {"scan": True, "cluster": labels}),
        "many densities": (u.reshape(3, 200), {"scan": True, "axis": 1}),
    }

    def call(test, data, options):
        def run(**more):
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", bbcm.AssumptionWarning)
                return test(data, **{"n_resamples": 999, "rng": 1} | options | more)

        return run

    return {name: call(bbcm.regression_test, *given) for name, given in curves.items()} | {
        name: call(bbcm.density_test, data, options | {"support": (0, 1)})
        for name, (data, options) in densities.items()
    }


def default_calls():
    """One for each set of arguments that leaves the choice of the method to bbcm."""
    rng, t = np.random.default_rng(5), np.linspace(0, 1, 300)
    y, u, labels = rng.normal(size=300) + 0.6 * t, rng.random(12_000) ** 0.98, np.arange(300) % 30
    curves = {
        "plain": (y, {}),
        "short": (y[::25], {}),
        "ties": (y, {"x": np.arange(300) // 30}),
        "binary": (y > 1, {}),
        "weights": (y, {"weights": rng.uniform(1, 2, 300)}),
        "sigma": (y, {"sigma": 1}),
        "replicates": (y, {"x": np.arange(300) // 30, "sigma": "replicates"}),
        "table": (y[::50], {"sigma": np.linspace(1, 2, 6), "counts": 5}),
        "binomial": ([0.2, 0.1, 0.3, 0.25], {"sigma": "binomial", "counts": 40}),
        "covariates": (y, {"covariates": rng.normal(size=300) + t}),
        "cluster": (y, {"cluster": labels}),
    }
    some = u[:300] ** 0.9
    densities = {
        "density": (some, {}),
        "large density": (u, {}),
        "rounded density": (some.round(2), {"resolution": 0.01}),
        "histogram": ([0.25, 0.75], {"resolution": 0.5, "counts": [40, 55]}),
        "clustered density": (some, {"cluster": labels}),
    }
    found = {
        name + ", scan" * scan: partial(test, data, scan=scan, rng=1, **options, **more)
        for test, cases, more in (
            (bbcm.regression_test, curves, {}),
            (bbcm.density_test, densities, {"support": (0, 1)}),
        )
        for name, (data, options) in cases.items()
        for scan in (False, True)
    }
    found["max_lag"] = partial(bbcm.regression_test, y, max_lag=2, rng=1)
    return found | {"grid": partial(bbcm.density_test, some, support=(0, 1), grid=21)}


def method_and_pvalue(call):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bbcm.AssumptionWarning)
        result = call()
    return result.method, float(f"{result.pvalue:.8g}")


def thousandths(result):
    """Its p-values, and those of the windows that it lists at 50%."""
    pvalues = np.ravel(result.pvalue).tolist()
    if np.ndim(result.pvalue) == 0 and "windows" in result._diagram:
        pvalues += [window.pvalue for window in result.violations(0.5)]
    return [round(1000 * p) for p in pvalues]


if __name__ == "__main__":
    print({name: thousandths(run()) for name, run in calls().items()})
    print({name: method_and_pvalue(call) for name, call in default_calls().items()})
