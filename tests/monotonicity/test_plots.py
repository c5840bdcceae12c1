"""A plot shows what its labels say, in the user's own terms."""

import math
import pickle
import pickletools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from dateutil import tz
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

import bbcm

VALUES = np.random.default_rng(0).random(50)
DAYS = np.datetime64("2020-01-01") + np.arange(50)
ROWS = np.arange(200)
Y = np.random.default_rng(0).normal(size=200) - ROWS / 40 + 3 * (ROWS >= 120)
DOSES = [0, 0.1, 1, 10, 100, 1000]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


def scan(*columns, **options):
    return bbcm.regression_test(*columns, scan=True, n_resamples=99, rng=0, **options)


def plain(*columns, **options):
    return bbcm.regression_test(*columns, scan=False, **options)


def ticks(ax):
    ax.figure.canvas.draw()
    return [label.get_text() for label in ax.get_xticklabels()]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


@pytest.mark.parametrize("direction", ["decreasing", "increasing"])
@pytest.mark.parametrize("kind", ["steps", "grid", "sums"])
def test_the_plot_shows_the_statistic(kind, direction):
    if kind == "sums":
        result, unit = plain(VALUES, direction=direction), 1
    else:
        grid = 20 if kind == "grid" else None
        result = bbcm.density_test(VALUES, support=(0, 1), direction=direction, grid=grid)
        unit = math.sqrt(50)
    given = plt.subplots()[1]
    assert result.plot(given) is given
    curve, hull, gap = (line.get_xydata() for line in given.lines)
    sign = 1 if direction == "decreasing" else -1
    assert sign * (gap[1, 1] - gap[0, 1]) * unit == pytest.approx(result.statistic, rel=1e-6, abs=0)
    assert gap[0, 0] == result.statistic_location
    hull = hull[hull[:, 0].argsort()]
    assert (sign * (np.interp(curve[:, 0], *hull.T) - curve[:, 1]) > -1e-12).all()
    [strip] = given.child_axes
    assert strip.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(
        result.statistic, abs=1e-12
    )
    assert given.get_xlabel()
    assert given.get_ylabel()


def test_a_propagated_result_has_no_plot():
    with pytest.raises(ValueError, match="nothing to plot"):
        bbcm.regression_test([1, None], nan_policy="propagate").plot()


@pytest.mark.parametrize(
    "x",
    [np.arange(50) // 5 * 1.5, DAYS, DAYS - DAYS[0], pd.cut(range(50), 5), [-math.inf, *range(49)]],
)
def test_the_axis_is_the_users_x(x):
    result = plain(VALUES, x)
    ax = result.plot()
    ax.figure.canvas.draw()
    place = ax.lines[2].get_xdata()[0]
    if isinstance(x, np.ndarray):
        where = result.statistic_location
        assert place == (where.astype(int) if x.dtype.kind == "m" else where)
    else:
        assert ax.get_xticklabels()[0].get_text() == str(x[0])


@pytest.mark.parametrize(("direction", "sign"), [("decreasing", -1), ("increasing", 1)])
@pytest.mark.parametrize(
    ("x", "weights"),
    [(np.repeat(DOSES, 8), None), (np.arange(48) ** 3, None), (None, 1 + np.arange(48) % 7)],
)
def test_the_hull_looks_as_its_name_says(x, weights, direction, sign):
    y = sign * np.arange(48) / 10 + VALUES[:48]
    result = bbcm.regression_test(y, x, weights=weights, direction=direction)
    hull = result.plot(kind="diagram").lines[1]
    slopes = np.divide(*np.diff(hull.get_xydata(), axis=0).T[::-1])
    assert slopes.size > 4
    assert (sign * np.diff(slopes) > 0).all()


@pytest.mark.parametrize("test", [bbcm.regression_test, scan])
def test_each_dose_can_be_seen(test):
    ax = test(VALUES[:48], np.repeat(DOSES, 8)).plot()
    assert ticks(ax) == ["0", "0.1", "1", "10", "100", "1000"]
    assert_array_equal(ax.get_xticks(), ax.lines[0].get_xdata()[-6:])
    assert np.ptp(np.diff(ax.transData.transform(ax.lines[0].get_xydata())[:, 0])) < 1e-9


def test_two_scans_on_one_axes_have_one_x():
    ax = scan(VALUES[:48], np.repeat(DOSES, 8)).plot()
    scan(VALUES[:40], np.repeat(DOSES[1:], 8)).plot(ax)
    assert_array_equal(ax.get_xticks(), DOSES)
    assert [list(ax.lines[k].get_xdata()) for k in (0, 2)] == [DOSES, DOSES[1:]]


@pytest.mark.parametrize("test", [bbcm.regression_test, scan])
def test_panels_that_share_x_have_it_to_scale(test):
    for ax, factor in zip(plt.subplots(1, 2, sharex=True)[1], (1, 7), strict=True):
        test(VALUES[:48], factor * np.repeat(DOSES, 8)).plot(ax)
        assert_array_equal(ax.lines[0].get_xdata(), factor * np.array(DOSES))


def test_under_a_plot_of_pandas():
    series = pd.Series(Y, pd.date_range("2000", periods=200, freq="MS"))
    upper, lower = plt.subplots(2, sharex=True)[1]
    series.plot(ax=upper)
    scan(series, series.index).plot(lower)
    assert_array_equal(lower.lines[0].get_xydata()[:, 0], upper.lines[0].get_xydata()[:, 0])
    assert "2005" in ticks(lower)


def test_axes_that_have_data_keep_their_scale():
    ax = plt.subplots()[1]
    ax.semilogx(DOSES[1:], VALUES[:5])
    ax.set(xlabel="mg", ylabel="effect")
    scan(VALUES[:40], np.repeat(DOSES[1:], 8)).plot(ax)
    assert_array_equal(ax.lines[1].get_xdata(), DOSES[1:])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("mg", "effect")


def test_means_have_their_standard_errors():
    groups = 1e3 * VALUES[:48].reshape(6, 8)
    means, deviations = groups.mean(axis=1), groups.std(axis=1, ddof=1)
    errors = deviations / math.sqrt(8)
    for result in (
        scan(groups.ravel(), np.repeat(DOSES, 8), direction="increasing"),
        scan(means, DOSES, sigma=deviations, counts=8),
        scan(means, DOSES, sigma=errors),
    ):
        [bars] = result.plot().collections
        assert_allclose(np.array(bars.get_segments())[..., 1].T, [means - errors, means + errors])
    assert not scan(VALUES).plot().collections


def test_the_means_of_clustered_data_have_cluster_robust_errors():
    y = Y - 3 * (ROWS // 50) + np.random.default_rng(1).normal(size=40).repeat(5)
    [bars] = scan(y, ROWS // 50, cluster=ROWS // 5).plot().collections
    expected = y.reshape(4, 10, 5).mean(axis=2).std(axis=1, ddof=1) / math.sqrt(10)
    assert_allclose(np.ptp(np.array(bars.get_segments())[..., 1], axis=1), 2 * expected)


@pytest.mark.filterwarnings("ignore:the variance of y")
@pytest.mark.parametrize("test", [scan, bbcm.regression_test, bbcm.confidence_band])
def test_binary_data_are_drawn_as_binned_means(test):
    y = np.random.default_rng(0).random(200) < np.linspace(1.3, 0, 200)
    ax = test(y).plot(**{"kind": "data"} if test is bbcm.regression_test else {})
    assert "data" not in legend(ax)
    assert_allclose(ax.lines[1].get_ydata(), y.reshape(10, 20).mean(axis=1), atol=1e-14)
    low, high = np.array(ax.collections[0].get_segments())[..., 1].T
    assert ((low > -1e-12) & (low < high) & (high < 1 + 1e-12)).all()


def test_a_series_and_a_density_can_be_drawn_with_their_fit():
    result = bbcm.regression_test(Y, max_lag=1, n_resamples=9, rng=0)
    data, fit = result.plot(kind="data").lines
    assert_allclose(data.get_ydata(), Y, atol=1e-12)
    assert_allclose(np.unique(fit.get_ydata())[::-1], result.fit()[1])
    for grid in (None, 11):
        ax = bbcm.density_test(VALUES, support=(0, 1), grid=grid).plot(kind="data")
        heights, edges, _ = ax.patches[0].get_data()
        assert heights @ np.diff(edges) == pytest.approx(1, abs=1e-12)


def test_the_diagram_of_a_scan_is_that_of_the_whole_range():
    for test, data in ((bbcm.regression_test, {}), (bbcm.density_test, {"support": (-9, 9)})):
        whole, scanned = (test(Y, scan=scan, n_resamples=9, **data) for scan in (False, True))
        expected, ax = whole.plot(), scanned.plot(kind="diagram")
        for line, other in zip(ax.lines, expected.lines, strict=True):
            assert_array_equal(line.get_xydata(), other.get_xydata())
        assert legend(ax) == legend(expected)
        assert f"the scan has p = {scanned.pvalue:.3g}" in ax.get_title()


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_titles_fit_their_panels(layout):
    figure, panels = plt.subplots(2, 2, layout=layout)
    for ax, test in zip(panels.flat, [scan, bbcm.regression_test] * 2, strict=True):
        test(Y).plot(ax)
    figure.canvas.draw()
    boxes = [ax.title.get_window_extent() for ax in panels.flat]
    for box in boxes:
        assert box.count_overlaps(boxes) == 1
        assert figure.bbox.count_contains(box.corners()) == 4


@pytest.mark.parametrize(
    "index",
    [
        pd.timedelta_range("1h", periods=200, freq="h"),
        pd.to_timedelta(7 * ROWS, unit="s"),
        "dateutil/Asia/Tokyo",
        pd.date_range("2020-03-28", periods=200, freq="h", tz=tz.tzoffset(None, -12600)),
    ],
)
def test_over_pandas_with_durations_or_a_zone_of_dateutil(index):
    if isinstance(index, str):
        try:
            index = pd.date_range("2020", periods=200, freq="h", tz=index)
        except AttributeError:
            pytest.skip("this pandas cannot use this dateutil's zones")
    ax = pd.Series(Y, index).plot()
    scan(Y, index).plot(ax)
    assert_allclose(ax.lines[1].get_xydata(), ax.lines[0].get_xydata(), rtol=1e-12, atol=1e-9)


def test_over_pandas_at_a_coarser_frequency_or_in_a_nameless_zone():
    series = pd.Series(Y, pd.date_range("2021", periods=200))
    ax = series.resample("MS").mean().plot()
    months, days = (line.get_xydata()[:, 0] for line in scan(Y, series.index).plot(ax).lines[:2])
    assert_allclose(days[[0, 31, 45]], months[0] + np.array([0, 1, 1.5]), rtol=1e-14)
    with pytest.raises(ValueError, match="zone without a name"):
        scan(Y, series.index.tz_localize(tz.tzlocal())).plot(ax)
    uneven = pd.Series(Y, pd.to_timedelta(ROWS**2, unit="s"))
    with pytest.raises(ValueError, match="by row number"):
        scan(Y, uneven.index).plot(uneven.plot(ax=plt.subplots()[1]))


@pytest.mark.filterwarnings("ignore:.*(BDay|Period|Converting to PeriodArray)")  # pandas' own
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
@pytest.mark.parametrize("frequency", ["MS", "QS", "W", "B", "D", "10min"])
def test_on_a_plot_of_pandas(frequency, zone):
    series = pd.Series(Y, pd.date_range("2000", periods=200, freq=frequency, tz=zone))
    before = ticks(ax := series.plot())
    scan(series, series.index).plot(ax)
    assert_allclose(ax.lines[1].get_xydata(), ax.lines[0].get_xydata(), rtol=0, atol=1e-9)
    assert ticks(ax) == before


def test_a_second_panel_takes_no_labels_from_the_first():
    left, right = plt.subplots(1, 2)[1]
    before = ticks(bbcm.regression_test(Y).plot(left))
    pd.Series(Y).plot(ax=right)
    assert ticks(left) == before != []
    assert left.xaxis.label.get_visible()


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "results",
    [
        lambda: (scan(Y), scan(Y + 20)),
        lambda: (bbcm.regression_test(Y), bbcm.regression_test(Y - ROWS / 10)),
    ],
)
def test_panels_that_share_an_axis_all_show_their_data(results, order):
    panels = plt.subplots(1, 2, sharey=True)[1]
    for ax in [result.plot(ax) for result, ax in zip(results()[::order], panels, strict=True)]:
        (low, high), shown = ax.get_ylim(), ax.lines[0].get_ydata()
        assert low < shown.min() < shown.max() < high


def test_densities_that_share_their_axes():
    panels = plt.subplots(1, 2, sharex=True, sharey=True)[1]
    for ax, sample in zip(panels, (VALUES / 9, np.append(VALUES, 1e3)), strict=True):
        bbcm.density_test(sample, support=(0, math.inf), scan=True, method="corrected").plot(ax)
    assert panels[0].get_ylim()[1] > 9
    assert 1 < panels[0].get_xlim()[1] < 9


@pytest.mark.parametrize("test", [bbcm.regression_test, scan])
def test_the_users_text_stays_text(test):
    prices = pd.Categorical.from_codes(ROWS // 50, ["$", "$$", "$$$", "$10k-$25k"], ordered=True)
    ax = test(pd.Series(Y, name="$ per $"), pd.Series(prices, name="$_$")).plot()
    assert ticks(ax) == [r"\$", r"\$\$", r"\$\$\$", r"\$10k-\$25k"]
    assert ax.get_xlabel() == r"\$_\$"
    assert r"\$ per \$" in ax.get_ylabel()


@pytest.mark.parametrize("named", [pd.Series, xr.DataArray, lambda v, name: pl.Series(name, v)])
def test_columns_name_the_axes(named):
    ax = scan(named(Y, name="yield"), named(ROWS, name="year")).plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("year", "yield")
    assert bbcm.density_test(named(VALUES, name="p"), support=(0, 1)).plot().get_xlabel() == "p"


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "UTC+09:00"])
def test_times_are_shown_in_their_zone(zone):
    times = pd.date_range("2020-03-01", periods=200, freq="min", tz=zone)
    stored = pickle.dumps(plain(Y, times), protocol=2)
    classes = [name for code, name, _ in pickletools.genops(stored) if code.name == "GLOBAL"]
    assert not [name for name in classes if "zone" in name or "pandas" in name]
    ax = pickle.loads(stored).plot()
    assert ax.get_xlabel() == f"time ({zone})"
    assert "02:00" in ticks(ax)
    assert legend(ax)[2] == "largest gap, at time = 2020-03-01T01:59"


def test_the_legend_says_which_way_the_curve_goes():
    assert legend(scan(Y).plot())[-1] == "significant rise (p ≤ 0.05)"
    assert legend(scan(-Y, direction="increasing").plot())[-1] == "significant fall (p ≤ 0.05)"


@pytest.mark.parametrize("cluster", [None, ROWS % 40])
def test_error_bars_allow_for_the_error_of_the_coefficients(cluster, at_size):
    rng, covered = np.random.default_rng(0), []
    samples, least, most = at_size(quick=(40, 0.84, 1), full=(100, 0.88, 0.99))
    for _ in range(samples):
        shared = 0 if cluster is None else rng.normal(size=(2, 40))[:, cluster]
        z, y = rng.normal(size=(2, 200)) + shared
        result = scan(y, ROWS // 40, covariates=z + 3 * (ROWS // 40), cluster=cluster)
        [bars] = result.plot(ax := Figure().subplots()).collections
        low, high = np.array(bars.get_segments())[..., 1].T
        covered.append(np.abs(ax.lines[0].get_ydata()) < 1.96 * (high - low) / 2)
    assert least < np.mean(covered, axis=0).min() <= np.mean(covered) < most


def test_a_long_sample_is_drawn_with_few_points_and_keeps_its_extremes():
    y = np.random.default_rng(0).normal(size=10**6)
    density = bbcm.density_test(np.abs(y), support=(0, 9))
    for result in (bbcm.confidence_band(y), scan(y), density, plain(y)):
        ax = result.plot()
        sizes = [len(path.vertices) for some in ax.collections for path in some.get_paths()]
        assert max(sizes + [len(line.get_xydata()) for line in ax.lines]) < 10**5
    heights = ax.child_axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert heights.max() == pytest.approx(result.statistic, rel=1e-9, abs=0)
