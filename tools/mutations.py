"""Every error term and check of the proofs and the tests, with the text that is left without it."""

from __future__ import annotations

from typing import NamedTuple


class Mutation(NamedTuple):
    file: str
    old: str
    new: str
    tests: str


_LIBRARY = {
    "_balls/_transform.py": {
        "acb(remainder, remainder)": "acb(0, remainder)",
        "remainder, remainder)": "remainder, 0)",
        "return total + remainder": "return total",
        "return w + plus_minus(arb.pos_inf())": "return w",
    },
    "certified/_contour.py": {" + plus_minus(error)": ""},
    "certified/_taylor.py": {
        "series_remainder(sizes, rates, terms) + ": "",
        " + self._rule_error(contour.rule, power)": "",
        "left.max(right)": "left",
        "return left.max(right)": "return right",
        " * (-self.slope * s).exp()": "",
        " * abs(v.real).exp()": "",
        "abs(s) <= 1": "True",
    },
    "certified/_rule.py": {
        "step_error(rule, tau, power) + ": "",
        " + omitted_nodes(rule, tau, power)": "",
        "GROWTH = 4.5": "GROWTH = 4.4",
        " * (1 + square) ** power": "",
        " + 2 / (b * square)": "",
        "fmpq(2, 5) * b": "fmpq(2, 5)",
        "in (rule.left_edge, rule.right_edge)": "in (rule.left_edge,)",
        "(rule.left_edge, rule.right_edge):": "(rule.right_edge,):",
        "if not 0 < rule.left_edge < rule.abscissa < rule.right_edge": "if False",
        "tau, power)\n    if not decay > 0": "tau, power)\n    if False",
    },
    "certified/_excursion.py": {
        " + from_zero_to(2 * slope * square * (-rate * square).exp())": "",
        "if not rate >= 3": "if False",
    },
    "certified/_tails.py": {
        " + from_zero_to(later_terms_bound(z))": "",
        " - from_zero_to(pairs_bound(z))": "",
        " - from_zero_to(deficit_bound(2 * x * x))": "",
    },
    "certified/_quantiles.py": {
        "not below < p < above": "not below < p",
        "below < p < above": "p < above",
        "low.union(high)": "low",
    },
    "certified/_spans.py": {
        "excursion_sf(low) - excursion_sf(high)": "0",
        "excursion_cdf(high) - excursion_cdf(low)": "0",
        " - 2 * rise": "",
        " + 2 * rise": "",
        "at_ends[0].union(at_ends[1])": "at_ends[0]",
    },
    "stehfest/_bessel.py": {
        "coefficients[0] += plus_minus(error)": "pass",
        "abs(offset) <= self._reach": "True",
        "not reach < radius < centre": "not radius < centre",
        "reach < radius < centre": "reach < radius",
        " / (1 - ratio)": "",
        "return (centre + radius + 1)": "return (centre + radius)",
        "(centre + radius + 1) * k1_bound": "(centre + 1) * k1_bound",
        "k1_bound(centre - radius)": "k1_bound(centre)",
        ".exp() * (1 + 1 / u)": ".exp()",
    },
    "stehfest/_product.py": {
        "from_zero_to(tail_bound(unit, k, count))": "0",
        " * from_zero_to(tail_bound(unit, k, N)).exp()": "",
        " / -(-step / 2).expm1()": "",
        "if not z >= 1": "if False",
    },
    "stehfest/_approximant.py": {
        "self.lipschitz() * reach": "arb(0)",
        "size * tail_bound(unit, k, N).expm1()": "0",
        "total * (4 * N * reach).expm1()": "arb(0)",
    },
}

_PROOF = {
    "arithmetic.py": {
        "error += arb((1, spacing - 1))": "pass",
        "spacing > grid": "spacing > grid + 9",
        "+ other.ideal, self.error + other.error": "+ other.ideal, self.error",
        "- other.ideal, self.error + other.error": "- other.ideal, other.error",
        "a.size * b.error + ": "",
        " + a.error * (b.size + b.error)": "",
        "error + c.error": "error",
        "number.ideal + number.error * UNIT": "number.ideal",
    },
    "polynomials.py": {
        " + model.right_shift(TERMS)(UNIT).abs_upper() * UNIT": "",
        "radius**terms / (1 - radius) * UNIT": "0",
    },
    "truth.py": {
        "(pairs_bound(least) + later_terms_bound(least))": "0",
        "(deficit_bound(least) + 32 * least * (-4 * least).exp())": "0",
        " + ratio ** len(coefficients) / least * UNIT": "",
        "guess + distance * UNIT": "guess",
        "require(distance < margin,": "require(True,",
    },
    "rows.py": {
        "size(true - result.ideal) + result.unrounded_error\n": "result.unrounded_error\n",
        " + result.unrounded_error\n": "\n",
        "(true(UNIT).abs_lower() - error)": "true(UNIT).abs_lower()",
        "size(logarithm - (e.exact.ideal + e.small.ideal + e.big))": "arb(0)",
        "+ r.error": "+ 0",
        " * (1 + exponential_error(target))": "",
        "relative += p / (2 - 2 * p)": "pass",
        "bound.max(0.5 + bound / 2)": "bound",
        "depth_error(target), -1074": "arb(0), -1074",
        " + value.error": "",
        " + low.error": "",
    },
    "singles.py": {"np.minimum(single, double)": "double", "require(error < 1,": "require(True,"},
}

# The corrections that keep the monotonicity tests at their level, and their warnings rare.
_SERIES = {
    "_curve/_series.py": {
        "np.arctanh(self.partials) - bias": "np.arctanh(self.partials)",
        "_FEWEST_RUNS = 0.3, 20": "_FEWEST_RUNS = 9, 20",
        "_MARGIN_IF_NOT = 4, 2": "_MARGIN_IF_NOT = -1e9, -1e9",
        " _AutoregressionUnderNoise(n, power))": ")",
        "terms @ cosines / terms.sum()": "0",
        "family, aic, model)": "family, aic, None)",
        "(12 / (n**3 - n))": "0",
        "2 + 2 * math.log(partials.shape[1])": "2",
        "-math.expm1(-gain_needed / n)": "1",
        "_with_lagged(np.add, shocks, self._lag)": "shocks[:, self._lag :].copy()",
    },
}
_CURVES = {
    "_curve/_error_models.py": {"self.curves.labels is not None": "True"},
}
_SCANS = {
    "_contrasts/_pseudo_values.py": {"_upper_quartile(w, curve.counts)": "0"},
    "_contrasts/_scan.py": {
        "_FEW_GROUPS = 0.1, 30": "_FEW_GROUPS = 0.1, 0",
        "shares, has_single_rows))": "shares, True))",
        "return origins, steps": "return origins, 0 * steps",
        "_FOR_A_SHAPE = 8": "_FOR_A_SHAPE = 1e9",
        "observations(), is_known)": "observations(), False)",
        "_UNWEIGHTED = 0.25": "_UNWEIGHTED = 0",
        "_MARGINS[1:]": "_MARGINS",
        "steps *= _has_equal_weights(curves)": "steps *= 0",
    },
}
_COVARIATES = {
    "_curve/_covariates.py": {
        "errors -= np.matmul": "np.matmul",
        "np.maximum(variances, 0)": "0",
        "residuals[rows] ** 2 / left[rows]": "residuals[rows] ** 2",
        "_FEWEST_UNITS = 3.5": "_FEWEST_UNITS = 0",
    },
}
_PANELS = {
    "_curve/_covariates.py": {
        "errors -= self._z.times": "self._z.times",
        "_CLOSE_FIT = 0.1": "_CLOSE_FIT = 2",
        "(effects - cells.mean(effects))": "effects",
        "_NEARLY_ALL = 1e-2": "_NEARLY_ALL = 0",
        "is_spanned & ": "",
    },
}
_BAND = {
    "_contrasts/_band_limits.py": {
        "(q + left * lean)": "q",
        "(q + right * lean)": "q",
        "_ROWS_IN_A_PART = 8, 32": "_ROWS_IN_A_PART = 1, 32",
        "or not np.ptp(w)": "or True",
        "others = others + 1": "others = others + 1e-9",
        "with_covariates(variances)": "variances",
        "curves.labels is not None:": "False:",
        "_OF_POOLED = 0.25": "_OF_POOLED = 0",
        "alpha / 2 * shares": "alpha * shares",
    },
}
_UNSEEN_ROW = {
    "_contrasts/_band_limits.py": {
        "not _is_zero_or_one(curves):": "True:",
        "_NEARBY = 16": "_NEARBY = 1",
        "shifts + quantiles": "quantiles",
        "may_decide(exact(may_decide(tight)))": "may_decide(tight)",
        "far - usual * ": "far - 0 * ",
    },
}
_MODELS = {
    "_curve/_error_models.py": {
        "_OF_RMS = 0.85": "_OF_RMS = 0",
        "_OF_UNIT = 0.8": "_OF_UNIT = 0",
        "rows = rng.integers": "return super().draw(rng, count)\n        rng.integers",
        'for the tails."""\n        return GaussianErrors(self.curves)': 'for the tails."""',
    },
    "_curve/_series.py": {"_PLAIN_JUMP = 5.5": "_PLAIN_JUMP = 1e99"},
}
_ADVICE = {
    "_curve/_series.py": {
        "_STEEPEST_NOISE = 12": "_STEEPEST_NOISE = 1e99",
        "_DRIFT = 2.33": "_DRIFT = 1e99",
    },
    "_curve/_local_noise.py": {"in (1.0, -1.0)": "in ()", "self.inflation * ": ""},
    "_curve/_checks.py": {" + noise.inflation - 1": ""},
    "_density/_checks.py": {
        " - 0.5001)": " - 0.4999)",
        "_PLAIN_Z = 1.8": "_PLAIN_Z = 1e99",
        "_HEAPS_LEFT_OUT = 2": "_HEAPS_LEFT_OUT = 0",
    },
}
_SWINGS = {
    "_curve/_swings.py": {
        "_OF_DEPENDENCE = 17, 9": "_OF_DEPENDENCE = 17, 1e9",
        "_ABOUT_THE_FIT = 0.2": "_ABOUT_THE_FIT = -1",
        "unused -= overlaps**2": "pass",
        " & ~is_explained": "",
    },
    "_curve/_checks.py": {
        "_FEW_WAVES = 24, 6": "_FEW_WAVES = 24, 0",
    },
    "_curve/_local_noise.py": {"crossings.size and": "False and"},
    "_curve/_series.py": {"np.fmax(crowding, 1)": "1"},
}
_CLUSTERS = {
    "_contrasts/_scan.py": {
        "found.windows is None or": "True or",
        "both = None, self.curves.clusters().numbers": "both = (None,)",
    },
    "_curve/_error_models.py": {"_MOST_LEVERAGE = 0.75": "_MOST_LEVERAGE = 0"},
    "_curve/_covariates.py": {"np.sqrt(counts) * ": ""},
}

MUTATIONS = [
    Mutation(f"{folder}/{file}", old, new, tests)
    for folder, tests, files in (
        ("src/bbcm", "tests/law/test_bounds.py", _LIBRARY),
        ("tools/proof", "tests/law/test_proof.py", _PROOF),
        ("src/bbcm/monotonicity", "tests/monotonicity/test_series.py", _SERIES),
        ("src/bbcm/monotonicity", "tests/monotonicity/test_regression_noise.py", _CURVES),
        ("src/bbcm/monotonicity", "tests/monotonicity/test_contrasts.py", _SCANS),
        ("src/bbcm/monotonicity", "tests/monotonicity/test_covariates.py", _COVARIATES),
        ("src/bbcm/monotonicity", "tests/monotonicity/test_fixed_effects.py", _PANELS),
        ("src/bbcm/monotonicity", "tests/monotonicity/test_band.py", _BAND),
        ("src/bbcm/monotonicity", "tests/monotonicity/test_band_unseen_row.py", _UNSEEN_ROW),
        ("src/bbcm/monotonicity", "tests/monotonicity/test_models.py", _MODELS),
        ("src/bbcm/monotonicity", "tests/monotonicity/test_advice.py", _ADVICE),
        ("src/bbcm/monotonicity", "tests/monotonicity/test_swings.py", _SWINGS),
        ("src/bbcm/monotonicity", "tests/monotonicity/test_clusters.py", _CLUSTERS),
    )
    for file, changes in files.items()
    for old, new in changes.items()
]
