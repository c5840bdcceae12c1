"""Each rate that the prose quotes is the one in docs/tables, which `make sizes` writes."""

import csv
import inspect
import re
from functools import partial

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


def rates(table, column):
    return [float(row[column].rstrip("%")) for row in TABLES[table]]


def lost(row):
    return cell("covariates_irrelevant", "Scan: lost", row).rstrip("%")


ERROR = "Error at 5%"
wrong = partial(cell, "wrong_calls", ERROR)
faulty = partial(cell, "defaults_faulty", ERROR)
skewed = partial(cell, "band_skewed", "Covered")
TREE_RINGS = "the spectrum of R's treering"
AUTOREGRESSIVE = 'independent, n = 100 | method="autoregressive"'
DUROT = "independent, n = 100 | scan=False"
QUOTES = [
    f"{len(TABLES['pairs'])} real pairs",
    f"{len(TABLES['defaults_tuned'])} tuned designs",
    f"at most {cell('defaults_tuned', ERROR, choose=max)}",
    f"{len(TABLES['defaults_held_out'])} held-out designs",
    f"average {summary('defaults_held_out', ERROR)}",
    f"at most {summary('defaults_held_out', ERROR, 'Worst')}",
    f"{len(TABLES['defaults_violated'])} held-out designs",
    f"power averages {summary('defaults_violated', 'Power')}",
    f"{len(TABLES['defaults_faulty'])} designs with dependent",
    f"too many on {sum(rate > 7 for rate in rates('defaults_faulty', ERROR))} of them",
    f"{len(TABLES['dependence_faulty'])} later, held-out designs with dependent",
    f"average {summary('dependence_faulty', ERROR)}, and are too many on "
    f"{sum(rate > 7 for rate in rates('dependence_faulty', ERROR))} of them",
    f"{len(TABLES['dependence_violated'])} later, held-out designs with independent",
    f"{summary('dependence_violated', 'Withheld')} are withheld, "
    f"and at most {summary('dependence_violated', 'Withheld', 'Worst')}",
    f"reagent give {summary('dependence_faulty', ERROR, 'Worst')}",
    f"15 groups of 10 give {wrong('an error shared at each of 15')}",
    f"{len(TABLES['far_tail'])} flat designs",
    f"least p-value is {cell('far_tail', 'Least p-value', choose=min)}",
    f"at most {summary('far_tail', 'Error at 0.1%', 'Worst')}",
    f"average {summary('pairs', 'Shuffled: error at 5%')}",
    f"reach {summary('pairs', 'Shuffled: error at 5%', 'Worst')}",
    f"power averages {summary('pairs', 'Power')}",
    f"{len(TABLES['contrasts_held_out'])} held-out designs",
    f"average {summary('contrasts_held_out', ERROR)}",
    f"at most {cell('uneven_weights', ERROR, choose=max)}",
    f"{len(TABLES['covariates'])} held-out designs",
    f"average {summary('covariates', 'Scan: error')} for the scan",
    f"and {summary('covariates', 'Bootstrap: error')} for the bootstrap",
    f"coverage averages {summary('band_pairs', 'Covered')}",
    f"falls to {summary('band_pairs', 'Covered', 'Worst')}",
    f"{len(TABLES['band_skewed'])} held-out designs",
    f"coverage averages {summary('band_skewed', 'Covered')}",
    f"too low on {sum(rate < 93 for rate in rates('band_skewed', 'Covered'))} of them",
    f"covers at least {cell('band_designs', 'Covered', choose=min)}",
    f"at most {cell('windows', 'Some false window', choose=max)} of samples",
    f"AR(0.3) errors on 100 rows give {wrong('AR(0.3), n = 100')}",
    f"AR(0.3, 0.3) errors give {wrong('AR(0.3, 0.3), n = 100')}",
    f"AR(0.8) errors on 100 rows give {wrong('AR(0.8), n = 100')}",
    f"random walk of 50 steps gives {faulty('a random walk')}",
    f"AR(0.98) errors under white noise give {faulty('a slow')}",
    f"Four years of months give {faulty('4 years')}",
    f"24 groups of 4 give {faulty('24 plates')}",
    f"50 clusters of 10 give {wrong('a density of 50')}",
    f"Clustering by subject alone gives {wrong('30 subjects')}",
    f"median is {summary('pairs', 'In cells: error at 5%', 'Median')} "
    f"and its worst is {summary('pairs', 'In cells: error at 5%', 'Worst')}",
    f"up to {cell('weights', ERROR, choose=max)}",
    f"up to {cell('panels', ERROR, choose=max)}",
    f"{summary('contrasts_held_out', ERROR, 'Worst')} on log-normal costs",
    f"large group give {cell('contrasts_tuned', ERROR, 'a group of 200, then')}",
    f"{summary('covariates', 'Scan: error', 'Worst')} on `Boston`",
    f"20 means of 3 rows give {wrong('20 means of 3')}",
    f"A noisy tenth of 100 rows gives {wrong('sd 5 times on a tenth, n = 100')}",
    f"Six means give {cell('curves_held_out', ERROR, choose=max)}",
    f"30 rows give {cell('curves_tuned', ERROR, 'sd exp(4t), n = 30 |')}",
    f"Up to {cell('uneven_weights', 'Bootstrap: error at 5%', choose=max)}",
    f"a fifth of the noise's SD give {cell('series_tuned', ERROR, 'AR(0.98) of SD 0.2')}",
    f"on 2,000 rows, it has {cell('series_tuned', 'Power', 'independent, against a bump')}",
    f"Monthly road deaths give {cell('series_held_out', ERROR, 'monthly road deaths')}",
    f"{summary('defaults_violated', 'Withheld', 'Worst')} get no p-value",
    f"{summary('pairs', 'As it is: warned of')} of the real pairs",
    f"as little as {cell('power_peers', 'Over the best peer', choose=min)} of",
    f"power is {cell('power_tuned', 'Scan', '5 t, n = 8')}",
    f"raises that to {cell('power_tuned', 'Monte Carlo scan', '5 t, n = 8')}",
    f"its power is {cell('power_quiet', 'Scan')}",
    f"neighbours has {cell('power_quiet', 'Welch on the last two, at 5% / 4')}",
    f"has {cell('power_turns', 'Two lines', 'a parabola')}, "
    f"and the scan has {cell('power_turns', 'Scan', 'a parabola')}",
    f"costs the scan {lost('1, correlated')} points",
    f"five cost {lost('5, correlated')} points",
    f"of x cost {lost('20, independent')} points",
    f"has the power {cell('series_tuned', 'Power', AUTOREGRESSIVE)}",
    f"Durot's test has {cell('curves_tuned', 'Power', DUROT)}",
    f"{skewed('flat, AR(0.5)')} for AR(0.5)",
    f"{skewed(TREE_RINGS)} for tree rings",
    f"{skewed('yields')} for yields",
    f"Down to {skewed('frequencies')}",
    f"{summary('band_panels', 'Covered')} on average, "
    f"and {summary('band_panels', 'Covered', 'Worst')} at worst",
    f"{cell('band_tuned', 'Warns', '20 groups')} of samples",
    f"covers {summary('covariates', 'Coverage: mean')} of the time",
    f"as little as {summary('covariates', 'Coverage: least', 'Worst')} where",
    f"on {len(TABLES['defaults_held_out'])} designs that were not used",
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
