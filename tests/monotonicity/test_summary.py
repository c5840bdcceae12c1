"""`summary()`, and what a notebook shows."""

import dataclasses
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import bbcm

DOSES = pd.Series([0, 1, 3, 10, 30], name="dose")
SHARES = pd.Series(np.array([2, 6, 13, 21, 7]) / 25, name="cured")
Y = np.random.default_rng(0).normal(size=200)


def test_a_scan_in_the_users_words():
    options = {"sigma": "binomial", "counts": 25, "direction": "increasing", "scan": True}
    result = bbcm.regression_test(SHARES, DOSES, **options)
    assert repr(result.summary()).splitlines() == [
        "Null hypothesis: the mean of cured never falls as dose grows",
        "Observations: 125",
        "Method: scan, by contrasts of blocks of rows",
        "Strongest contrast: dose 30 against 10, a change of -0.56 (t = -4.63, df = 109)",
        f"p-value: {result.pvalue:.2g}",
        "The null hypothesis is rejected at the 5% level.",
        "Violations:",
        "  From  To  Change  p-value",
        f"    10  30   -0.56  {result.violations()[0].pvalue:.2g}",
    ]
    assert repr(result).startswith("MonotonicityResult(statistic=")
    assert type(pickle.loads(pickle.dumps(result.summary()))) is str


def test_html_has_the_same_with_names_escaped():
    z = {"<b>$z$": Y[::-1]}
    result = bbcm.regression_test(pd.Series(Y, name="<script>"), covariates=z, scan=True)
    page = result._repr_html_()
    assert page == result.summary()._repr_html_()
    assert "the mean of &lt;script&gt; never rises from row to row, given the covariates" in page
    assert "<td>&lt;b&gt;<span>$</span>z<span>$</span></td>" in page
    assert "does not show the null hypothesis to be true" in page


@pytest.mark.parametrize("name", [r"\(n\)", r"\[n\]", r"\begin{align}n\end{align}", "$$n$$"])
def test_no_name_is_typeset_as_mathematics(name):
    y = pd.Series(Y, name=name)
    for result in (bbcm.regression_test(y), bbcm.confidence_band(y)):
        texts = re.split(r"<[^>]*>", result._repr_html_())
        assert name in "".join(texts)
        assert not [text for text in texts if re.search(r"[$\\].", text)]


def test_the_clusters_are_named_and_a_warning_stands_out_before_the_pvalue():
    few = {"n_resamples": 9, "rng": 0}
    result = bbcm.density_test(np.abs(Y), support=(0, 9), cluster=np.arange(200) // 4, **few)
    assert "Observations: 200, in 50 clusters\n" in result.summary()
    site = pd.Series(np.arange(200) % 5, name="site")
    with pytest.warns(bbcm.AssumptionWarning):
        result = bbcm.regression_test(Y, cluster=site, method="bootstrap", **few)
    assert "Observations: 200, in 5 clusters by site\n" in result.summary()
    page = result._repr_html_()
    assert page.index('role="alert"') < page.index("Warning: there are") < page.index("p-value: ")


def test_warnings_are_kept_for_one_sample_and_for_many():
    with pytest.warns(bbcm.TiesWarning) as caught:
        result = bbcm.density_test(np.abs(Y).round(), support=(0, 9))
    assert f"Warning: {caught[0].message}" in pickle.loads(pickle.dumps(result)).summary()
    with pytest.warns(RuntimeWarning):
        text = bbcm.regression_test([Y, 0 * Y, np.sort(Y) + Y], axis=1).summary()
    assert "Samples: 3, of which 2 have a p-value\nRejected at the 5% level: 1." in text
    assert "Warning: in 1 of the 3 samples" in text


@pytest.mark.parametrize(
    ("pvalue", "text"),
    [
        (0.123456, "p-value: 0.12\nNo violation"),
        (0.05004, "p-value: 0.05004\nNo violation"),
        (0.05, "p-value: 0.05\nThe null hypothesis is rejected"),
        (2.2e-308, "p-value: < 1e-300\n"),
        (np.nan, "There is no p-value"),
    ],
)
def test_the_digits_of_a_pvalue(pvalue, text):
    assert text in dataclasses.replace(bbcm.regression_test(Y), pvalue=pvalue).summary()
