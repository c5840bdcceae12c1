"""The verdicts of `make bench-check`, on made-up ratios."""

import pytest
import track

BASELINE = {"a": 10.0, "b": 2.0}


@pytest.mark.parametrize(
    ("runs", "passes"),
    [
        ([{"a": 8, "b": 9}], True),
        ([{"a": 5, "b": 2}, {"a": 6}, {"a": 9}], True),
        ([{"a": 5, "b": 2}, {"a": 6}, {"a": 7}], False),
        ([{"a": 10}], False),
        ([{"a": 10, "b": 2, "c": 1}], False),
    ],
    ids=["within tolerance", "noise", "slowdown", "benchmark lost", "benchmark added"],
)
def test_verdicts(runs, passes):
    remaining = iter(runs)
    assert track.check(BASELINE, lambda _: next(remaining)) is passes
    assert next(remaining, None) is None
