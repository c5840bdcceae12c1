"""Each rate that the prose quotes is the one in docs/tables, which `make sizes` writes."""

import csv
import inspect
import re

import pytest
from support import ROOT

import bbcm

DOCS = ROOT / "docs"
TABLES = {
    path.stem: list(csv.DictReader(path.read_text("utf-8").splitlines()))
    for path in (DOCS / "tables").glob("*.csv")
}
PROSE = {
    "sizes.md": (DOCS / "sizes.md").read_text("utf-8"),
    "README.md": (ROOT / "README.md").read_text("utf-8").partition("## Limits")[2],
    "regression_test": inspect.getdoc(bbcm.regression_test),
    "confidence_band": inspect.getdoc(bbcm.confidence_band),
}
PROSE = {name: " ".join(text.split()) for name, text in PROSE.items()}
NOMINAL = r"(0\.1|1|5)% level|95% (band|interval)"


def cell(table, column, row="", choose=None):
    """That of the one row whose text starts with `row`; or the extreme that `choose` picks."""
    found = [one[column] for one in TABLES[table] if " | ".join(one.values()).startswith(row)]
    [text] = [choose(found, key=lambda text: float(text.rstrip("%")))] if choose else found
    is_large = text.endswith("%") and float(text[:-1]) >= 10
    return f"{float(text[:-1]):.0f}%" if is_large else text


def summary(table, measure, column="Mean"):
    return cell(f"{table}_summary", column, f"{measure} |")


def unwarned(row):
    return cell("wrong_calls", "Unwarned at 5%", row)


ERROR, SERIES = "Error at 5%", 'method="autoregressive"'
UNION = "wooldridge's wagepan: union, x within"
RARE_VALUE = summary("pairs", "In cells: error at 5%", "Worst")
PANELS, WEIGHTS, UNEVEN = (
    cell(table, ERROR, choose=max) for table in ("panels", "weights", "uneven_weights")
)
QUOTES = [
    f"{len(TABLES['far_tail'])} flat designs",
    f"{len(TABLES['pairs'])} real pairs",
    f"{len(TABLES['contrasts_held_out'])} held-out designs",
    f"{len(TABLES['covariates'])} held-out designs",
    f"least p-value is {cell('far_tail', 'Least p-value', choose=min)}",
    f"at most {summary('far_tail', 'Error at 0.1%', 'Worst')}",
    f"average {summary('pairs', 'Shuffled: error at 5%')}",
    f"reach {summary('pairs', 'Shuffled: error at 5%', 'Worst')}",
    f"Power averages {summary('pairs', 'Power')}",
    f"average {summary('contrasts_held_out', ERROR)}",
    f"scan averages {summary('covariates', 'Scan: error')}",
    f"the bootstrap {summary('covariates', 'Bootstrap: error')}",
    f"Coverage averages {summary('band_pairs', 'Covered')}",
    f"falls to {summary('band_pairs', 'Covered', 'Worst')}",
    f"covers at least {cell('band_designs', 'Covered', choose=min)}",
    f"at most {cell('windows', 'Some false window', choose=max)} of samples",
    f"median is {summary('pairs', 'In cells: error at 5%', 'Median')} and its worst {RARE_VALUE}",
    f"{RARE_VALUE} where one rare value",
    f"{summary('contrasts_held_out', ERROR, 'Worst')} on log-normal costs",
    f"large group give {cell('contrasts_tuned', ERROR, 'a group of 200, then')}",
    f"gives up to {WEIGHTS}",
    f"{WEIGHTS} with population weights",
    f"gives up to {UNEVEN}",
    f"{UNEVEN} for a discrete y",
    f"down to {cell('uneven_weights', 'Least p-value', choose=min)}",
    f"{PANELS} on real panels",
    f"{PANELS} with clusters",
    f"scan gives {cell('scans_tuned', ERROR, 'log-normal errors, n = 100')} |",
    f"{summary('covariates', 'Scan: error', 'Worst')} on `Boston`",
    f"bootstrap gives {cell('curves_tuned', ERROR, 'sd exp(4t), n = 30 |')}",
    f"{cell('series_held_out', ERROR, 'monthly road deaths')} on road deaths",
    f"{unwarned('AR(0.3), n = 100')} for AR(0.3)",
    f"{unwarned('AR(0.3, 0.3), n = 100')} for AR(0.3, 0.3)",
    f"{unwarned('sd 5 times on a tenth, n = 100')} for a noisy tenth",
    f"binary y gives {cell('panels', ERROR, UNION)}",
    f"{cell('band_tuned', 'Warns', '20 groups')} of samples of heaped wages",
    f"five cost {cell('covariates_irrelevant', 'Scan: lost', '5, correlated')[:-1]} points",
    f"{unwarned('20 means of 3')} for 20 means",
    f"{unwarned('a density of 50')} for 50 clusters",
    f"{unwarned('30 subjects')} if clustered",
    f"as little as {cell('power_peers', 'Over the best peer', choose=min)} of",
    f"its power is {cell('power_quiet', 'Scan')}",
    f"neighbours has {cell('power_quiet', 'Welch on the last two, at 5% / 4')}",
    f"{cell('power_turns', 'Two lines', 'a parabola')} for the scan's",
    f"{cell('power_turns', 'Scan', 'a parabola')} on a parabola",
    f"costs the scan {cell('covariates_irrelevant', 'Scan: lost', '1, correlated')[:-1]} points",
    f"of x cost {cell('covariates_irrelevant', 'Scan: lost', '20, independent')[:-1]} points",
    f"has the power {cell('series_tuned', 'Power', f'independent, n = 100 | {SERIES}')}",
    f"plain call has {cell('curves_tuned', 'Power', 'independent, n = 100 | default')}",
    f"{summary('band_held_out', 'Covered', 'Worst')} on insurance claims",
    f"{cell('band_tuned', 'Covered', 'beta shares')} on beta shares",
    f"{cell('band_tuned', 'Covered', 'a table of 4')} on a table of costs",
    f"{summary('band_panels', 'Covered')} on average, and",
    f"{summary('band_panels', 'Covered', 'Worst')} at worst",
    f"Down to {cell('band_weights', 'Covered', choose=min)}",
    f"{cell('uneven_weights', 'Band: covered', 'Poisson')} when small counts",
    f"covers {summary('covariates', 'Coverage: mean')} of the time",
    f"as little as {summary('covariates', 'Coverage: least', 'Worst')} where",
]


@pytest.mark.parametrize("quote", QUOTES)
def test_the_prose_has_the_figure_of_the_table(quote):
    assert any(quote in text for text in PROSE.values())


@pytest.mark.parametrize("page", PROSE)
def test_the_prose_has_no_other_rate(page):
    unchecked = re.sub("|".join([*map(re.escape, QUOTES), NOMINAL]), "", PROSE[page])
    assert re.findall(r".{0,30}\d%", unchecked) == []


def test_the_appendix_includes_every_table():
    included = re.findall(r":file: tables/(\w+)\.csv", (DOCS / "tables.md").read_text("utf-8"))
    assert sorted(included) == sorted(TABLES)
