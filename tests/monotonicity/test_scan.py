"""scan=True in both tests, with violations() and plot()."""

import math
import pickle
import pickletools

import numpy as np
import pandas as pd
import polars as pl
import pytest
from matplotlib.figure import Figure
from support import assert_interruptible

import bbcm

DIRECTIONS = [("decreasing", 1), ("increasing", -1)]


def scan_curve(*arguments, **options):
    return bbcm.regression_test(*arguments, **{"scan": True, "rng": 0, "n_resamples": 99} | options)


def scan_density(sample, **options):
    defaults = {"support": (0, 1), "scan": True, "rng": 0, "n_resamples": 99}
    return bbcm.density_test(sample, **defaults | options)


def two_steps():
    """A falling line that jumps up by 6 after the rows 59 and 139."""
    rows = np.arange(200)
    return np.random.default_rng(1).normal(size=200) - rows / 10 + 6 * ((rows + 20) // 80)


def two_heaps():
    """Uniform, with heaps on (0.3, 0.32) and (0.7, 0.72)."""
    rng = np.random.default_rng(2)
    return np.append(rng.random(300), np.repeat([0.3, 0.7], 70) + 0.02 * rng.random(140))


def windows(n, shortest):
    """Each window's first point, last point and share of the level."""
    lengths = [round(n / 2 ** (k / 2)) for k in range(1, 60) if n / 2 ** (k / 2) >= shortest]
    yield 0, n, 0.25 if lengths else 1
    for m in lengths:
        starts = {round(start) for start in np.linspace(0, n - m, 1 + math.ceil(6 * (n - m) / m))}
        for start in sorted(starts):
            yield start, start + m, 0.75 / len(lengths) / len(starts)


def largest_gap(x, y, first, last):
    x, y = x[first : last + 1], y[first : last + 1]
    gaps = bbcm.concave_majorant(x, y) - y
    return gaps.max(), first + gaps.argmax()


@pytest.mark.parametrize("n", [10, 40, 150])
@pytest.mark.parametrize("heap", [0, 0.1, 0.3])
def test_a_density_scan_is_its_definition(n, heap):
    rng = np.random.default_rng(n)
    sample = np.where(rng.random(n) < heap, 0.5 + 0.03 * rng.random(n), rng.random(n) ** 1.2)
    x, y = np.append(0, np.sort(sample)), np.arange(n + 1.0)
    found = []
    for first, last, level in windows(n, 12):
        (gap, place), root = largest_gap(x, y, first, last), math.sqrt(last - first)
        found.append((bbcm.sf((gap + 4 / 3) / root) / level, (gap + 1) / root, x[place]))
    pvalue, statistic, location = min(found)
    result = scan_density(sample, method="corrected")
    assert result.pvalue == pytest.approx(min(pvalue, 1), rel=1e-9, abs=0)
    assert result.statistic == pytest.approx(statistic, rel=1e-12, abs=0)
    assert result.statistic_location == location


@pytest.mark.filterwarnings("ignore:neighbouring errors")
@pytest.mark.parametrize("n", [40, 220])
@pytest.mark.parametrize("bump", [0, 2, 4])
def test_a_curve_scan_is_its_definition(n, bump):
    t = np.linspace(0, 1, n)
    y = np.random.default_rng(n).normal(size=n) - bump * (t - np.exp(-(((t - 0.6) / 0.04) ** 2)))
    sigma = math.sqrt(np.mean(np.diff(y) ** 2) / 2)
    x, sums = np.arange(n + 1.0), np.append(0, y.cumsum()) / sigma
    found = []
    for first, last, level in windows(n, max(8, n / 24)):
        (gap, place), root = largest_gap(x, sums, first, last), math.sqrt(last - first)
        found.append((bbcm.sf((gap + 1.165) / root) / level, gap / root, place - 1))
    _, statistic, location = min(found)
    result = scan_curve(y, method="montecarlo")
    assert result.statistic == pytest.approx(statistic, rel=1e-10, abs=0)
    assert result.statistic_location == location


@pytest.mark.parametrize(("direction", "sign"), DIRECTIONS)
def test_a_curves_violations(direction, sign):
    x, y, weights = 1000 + 5 * np.arange(200), sign * two_steps(), np.tile([1, 1.2], 100)
    options = {"weights": weights[::-1], "direction": direction, "method": "montecarlo"}
    first, second = scan_curve(y[::-1], x[::-1], **options).violations()
    assert first.low <= x[59] < first.high < second.low <= x[139] < second.high
    for low, high, pvalue, change in (first, second):
        rows = np.flatnonzero((x >= low) & (x <= high))
        residuals = weights[rows] * (y[rows] - np.average(y[rows], weights=weights[rows]))
        parts = np.split(rows, [1 + (sign * residuals).cumsum().argmin()])
        earlier, later = (np.average(y[part], weights=weights[part]) for part in parts)
        assert change == pytest.approx(later - earlier, rel=1e-12, abs=0)
        assert sign * change > 3
        assert pvalue <= 0.05


@pytest.mark.parametrize(("direction", "sign"), DIRECTIONS)
@pytest.mark.parametrize("kind", ["plain", "rounded", "clustered"])
def test_a_densitys_violations(direction, sign, kind):
    sample, options = sign * 10 * two_heaps(), {}
    if kind == "rounded":
        sample, options = sample.round(1), {"resolution": 0.1}
    elif kind == "clustered":
        options = {"cluster": np.arange(sample.size) % 110}
    result = scan_density(
        sample, support=sorted((0, sign * np.inf)), direction=direction, **options
    )
    first, second = result.violations()
    assert first.high <= second.low
    for window, rise in zip((first, second), sorted([3 * sign, 7 * sign]), strict=True):
        assert window.low < rise < window.high
        assert sign * window.change > 0


@pytest.mark.parametrize(("direction", "sign"), DIRECTIONS)
def test_a_histograms_change_is_in_density(direction, sign):
    middles, support = sign * np.array([5, 15, 25]), sorted((0, 30 * sign))
    options = {"counts": [600, 100, 300], "resolution": 10, "direction": direction}
    [window] = scan_density(middles, support=support, **options).violations()
    assert [window.low, window.high] == sorted((10 * sign, 30 * sign))
    assert window.change == pytest.approx(sign * (0.03 - 0.01), rel=1e-12, abs=0)


@pytest.mark.parametrize("method", ["montecarlo", "corrected"])
@pytest.mark.parametrize("first", [4e3, 4e5, 4e12])
def test_a_table_of_a_few_cells_keeps_them_all(first, method):
    table = {"resolution": 1, "support": (-0.5, 4.5), "method": method}
    [window] = scan_density(range(5), counts=[first, 10, 1000, 5, 1], **table).violations()
    assert window[:2] == (0.5, 2.5)
    assert scan_density(range(5), counts=[first, 100, 110, 5, 1], **table).pvalue > 0.2


@pytest.mark.parametrize("n", [1, 2, 3, 40])
@pytest.mark.filterwarnings("ignore:no window can reach")
def test_violations_are_empty_exactly_when_the_pvalue_is_over_alpha(n):
    rng = np.random.default_rng(n)
    for _ in range(3):
        u = rng.random(n) ** 0.8
        for result in (
            scan_density(u),
            scan_density(u, method="corrected"),
            scan_density(0.9 * u.round(1), resolution=0.09),
            scan_curve(np.append(0, u)),
        ):
            assert result.violations(result.pvalue * (1 - 1e-9)) == []
            if result.pvalue < 1:
                assert min(v.pvalue for v in result.violations(result.pvalue)) == result.pvalue


@pytest.mark.parametrize("scale", [1e-310, 1.7e308])
@pytest.mark.parametrize("cluster", [None, np.arange(440) % 110])
def test_extreme_scales_change_no_window(scale, cluster):
    sample = 2 * two_heaps() - 1
    expected = np.array(scan_density(sample, support=(-1, 1), cluster=cluster).violations())
    found = scan_density(scale * sample, support=(-scale, scale), cluster=cluster).violations()
    np.testing.assert_allclose(np.array(found)[:, :3] / [scale, scale, 1], expected[:, :3])


def test_violations_are_in_dates_and_categories():
    days = np.datetime64("2020-01-01") + np.arange(200)
    expected = [(days[v.low], days[v.high], *v[2:]) for v in scan_curve(two_steps()).violations()]
    assert scan_curve(two_steps(), days).violations() == expected
    doses = pd.Categorical.from_codes(np.arange(40) // 10, ["none", "low", "mid", "high"], True)
    y = np.repeat([4, 0, 4, 0], 10) + np.random.default_rng(0).normal(size=40)
    [window] = scan_curve(y, doses, sigma="replicates").violations()
    assert window[:2] == ("low", "mid")


def test_results_and_violations_pickle_and_fill_frames():
    for result in scan_curve(two_steps()), scan_density(two_heaps()):
        violations = result.violations()
        stored = pickle.dumps((result, violations), 2)
        copy, listed = pickle.loads(stored)
        assert copy.violations() == listed == violations
        names = {name for op, name, _ in pickletools.genops(stored) if op.name == "GLOBAL"}
        assert {n for n in names if "bbcm" in n} == {"bbcm MonotonicityResult", "bbcm Violation"}
        for frame in pd.DataFrame(violations), pl.DataFrame(violations):
            assert list(frame.columns) == ["low", "high", "pvalue", "change"]
            assert list(frame["high"]) == [window.high for window in violations]


def test_contrasts_find_a_bump_in_a_quiet_region():
    rows = np.arange(240)
    y = np.random.default_rng(3).normal(size=240) * np.where(rows < 120, 10, 0.1)
    y += 0.5 * (rows >= 190) - 30 * (rows >= 120)
    [window] = scan_curve(y).violations()
    assert 120 <= window.low < 190 <= window.high


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.parametrize("method", ["montecarlo", "contrasts"])
@pytest.mark.parametrize("errors", ["lognormal", "binary"])
def test_the_level_holds_on_errors_far_from_gaussian(method, errors):
    """Gaussian draws would reject 13 to 48%."""
    rng = np.random.default_rng(4)
    shape = (150 if method == "montecarlo" else 60, 60)
    y = rng.lognormal(size=shape) if errors == "lognormal" else rng.random(shape) < 0.08
    y = y[y.any(axis=1)]
    assert np.mean(scan_curve(y, method=method, axis=1, n_resamples=39).pvalue <= 0.05) < 0.1


T = np.linspace(0, 1, 100)


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
@pytest.mark.parametrize(
    ("mean", "x", "power"),
    [
        (5 * T - 50 * np.maximum(T - 0.92, 0), None, 0.5),
        (10 * T - 4 * np.exp(-(((T - 0.6) / 0.03) ** 2)), None, 0.4),
        (np.repeat([0, 25, 50, 100, 100, 0], 3), np.arange(18) // 3, 1),
    ],
)
def test_a_violation_is_not_its_own_noise(mean, x, power):
    y = mean + np.random.default_rng(1).normal(size=(80, mean.size))
    assert np.mean(scan_curve(y, x, direction="increasing", axis=1).pvalue <= 0.05) >= power


@pytest.mark.filterwarnings("ignore::bbcm.AssumptionWarning")
def test_groups_without_events_hide_no_fall():
    rng = np.random.default_rng(2)
    scores = rng.beta(0.4, 2, (30, 800)).round(2)
    y = rng.random(scores.shape) < np.where(scores > 0.5, 0.02, np.minimum(scores, 0.4))
    assert np.mean(scan_curve(y, scores, direction="increasing", axis=1).pvalue <= 0.05) > 0.7


def test_weights_of_one_change_nothing():
    plain, weighted = (scan_curve(two_steps() / 2, weights=w) for w in (None, np.ones(200)))
    np.testing.assert_allclose(weighted.violations(0.5), plain.violations(0.5))


@pytest.mark.parametrize("method", ["montecarlo", "contrasts"])
@pytest.mark.parametrize("repeats", [30, 333])
def test_rounding_is_no_violation(method, repeats):
    result = scan_curve(np.repeat([1000.7, 1 / 3, 0.1], repeats), method=method)
    assert result.pvalue == 1


def test_rows_of_negligible_weight_hide_nothing():
    result = scan_curve(two_steps(), weights=np.where(np.arange(200) < 100, 1, 1e-20))
    assert any(window.low < 60 <= window.high for window in result.violations())


def assert_like_a_loop(scan, rows, **options):
    with pytest.warns(RuntimeWarning, match="the result is nan"):
        together = scan(
            [*rows, np.full(len(rows[0]), np.nan)], axis=1, nan_policy="omit", **options
        )
    alone = [scan(row, **options) for row in rows]
    for name in "statistic", "statistic_location":
        expected = [getattr(result, name) for result in alone]
        np.testing.assert_allclose(getattr(together, name), [*expected, np.nan])
    return together.pvalue[:-1], [result.pvalue for result in alone]


def test_axis_is_like_a_loop():
    u = np.random.default_rng(5).random((3, 100)) ** [[0.7], [1], [0.9]]
    np.testing.assert_array_equal(*assert_like_a_loop(scan_density, u))
    np.testing.assert_array_equal(*assert_like_a_loop(scan_density, u, method="corrected"))
    together, alone = assert_like_a_loop(scan_curve, u)
    np.testing.assert_array_equal(together, alone)
    together, alone = assert_like_a_loop(scan_curve, u, method="montecarlo")
    assert together[0] == alone[0]  # the others go on with the same generator
    means = [[1, 0, 1, 0.5], [3, 2, 1, 0], [0, 0.2, 0.4, 0.6]]
    table = {"sigma": 1, "counts": [9] * 4, "method": "montecarlo"}
    np.testing.assert_array_equal(*assert_like_a_loop(scan_curve, means, **table))


@pytest.mark.parametrize(
    ("scan", "options", "message"),
    [
        (scan_curve, {"method": "asymptotic"}, "scan has no valid method"),
        (scan_curve, {"method": "autoregressive"}, "scan has no valid method for dependent"),
        (scan_curve, {"max_lag": 2}, "scan has no valid method for dependent"),
        (scan_density, {"grid": 10}, "takes no grid"),
        (scan_density, {"method": "exact"}, "scan has no method"),
        (scan_density, {"method": "asymptotic"}, "scan has no method"),
        (scan_density, {"counts": np.full(440, 10**6)}, "counts without resolution"),
    ],
)
def test_what_has_no_valid_method_is_refused(scan, options, message):
    with pytest.raises(ValueError, match=message):
        scan(two_heaps(), **options)


def test_violations_warn_of_a_level_that_the_draws_cannot_reach():
    for result in scan_curve(two_steps(), method="montecarlo"), scan_density(two_heaps()):
        assert result.violations(0.01)
        with pytest.warns(bbcm.AssumptionWarning, match="n_resamples over 20000") as caught:
            assert result.violations(5e-5) == []
        assert caught[0].filename == __file__
    assert scan_density(two_heaps(), method="corrected").violations(5e-5)
    assert scan_curve(two_steps()).violations(5e-5)


def test_groups_that_have_no_variance_do_not_hide_a_rise():
    """After 1 responder of 10 come 40 of 40."""
    responders, sizes = [20, 20, 1, 40, 20, 0], [20, 20, 10, 40, 20, 5]
    y = np.concatenate([np.arange(n) < k for k, n in zip(responders, sizes, strict=True)])
    assert scan_curve(y, np.arange(6).repeat(sizes)).pvalue < 1e-6


def test_violations_need_one_scan_with_a_pvalue():
    with pytest.raises(ValueError, match="scan=True"):
        bbcm.regression_test(two_steps(), scan=False).violations()
    with pytest.raises(ValueError, match="axis"):
        scan_curve([two_steps()] * 2, axis=1).violations()
    with pytest.raises(ValueError, match="alpha"):
        scan_curve(two_steps()).violations(5)
    with pytest.warns(bbcm.TiesWarning):
        constant = scan_density([0.5] * 30)
    with pytest.raises(ValueError, match="constant"):
        constant.violations()
    assert shaded(constant) == []


def shaded(result):
    ax = result.plot(Figure().subplots())
    spans = [patch for patch in ax.patches if patch.zorder == 0]
    corners = [span.get_patch_transform().transform(span.get_path().vertices) for span in spans]
    return [(points[:, 0].min(), points[:, 0].max()) for points in corners]


@pytest.mark.parametrize(("direction", "sign"), DIRECTIONS)
def test_plot_shades_the_violations(direction, sign):
    options = {"support": sorted((0, sign * np.inf)), "direction": direction}
    for result in (
        scan_curve(sign * two_steps(), np.arange(200) / 7, direction=direction),
        scan_density(sign * np.append(two_heaps(), [0, 0, 1e6]), **options),
        scan_density(sign * two_heaps().round(2), resolution=0.01, **options),
    ):
        np.testing.assert_allclose(shaded(result), [window[:2] for window in result.violations()])


def test_plot_takes_two_groups_and_a_sample_on_the_dense_end():
    is_later = np.arange(60) >= 30
    y = 3 * is_later + np.random.default_rng(6).normal(size=60)
    assert shaded(scan_curve(y, is_later)) == [(0, 1)]
    assert shaded(scan_density(np.zeros(9))) == []


def test_ctrl_c():
    assert_interruptible(
        "bbcm.regression_test(np.sin(np.arange(200_000)), scan=True, method='montecarlo')"
    )
