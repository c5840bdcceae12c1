"""A seeded call of each simulation. Run it with a release to print that release's p-values."""

import warnings

import numpy as np

import bbcm


def calls():
    """Each takes further arguments. The data lean against the null, so that rivals are drawn."""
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
        "clusters": (y, {"cluster": labels[:300]}),
        "long memory": (slow, {"method": "autoregressive"}),
        "season": (seasonal, {"method": "autoregressive"}),
        "max_lag": (y, {"max_lag": 2}),
        "scan": (y, scan),
        "binary scan": (y > 1, scan | {"x": np.arange(300) // 3}),
        "weighted scan": (y, scan | {"weights": weights}),
        "scan with sigma": (y, {"scan": True, "sigma": 1}),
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


def thousandths(result):
    """Its p-values, and those of the windows that it lists at 50%."""
    pvalues = np.ravel(result.pvalue).tolist()
    if np.ndim(result.pvalue) == 0 and "windows" in result._diagram:
        pvalues += [window.pvalue for window in result.violations(0.5)]
    return [round(1000 * p) for p in pvalues]


if __name__ == "__main__":
    print({name: thousandths(run()) for name, run in calls().items()})
