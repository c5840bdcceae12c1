"""The manual's recipe for rigorous bounds is right for any input that it accepts."""

import re

import numpy as np
import pandas as pd
import pytest
from flint import arb
from support import ROOT

import bbcm

PAGE = (ROOT / "docs" / "accuracy.md").read_text("utf-8")
RECIPE = re.findall(r"^>>> ((?:p|low, high) = .*)", PAGE, re.MULTILINE)
SINGLES = np.array([0.6, 1.1, 1.7, 7.5, 9], np.float32)
FRAME = pd.DataFrame({"single": SINGLES, "double": SINGLES / np.full(5, 1.1), "whole": range(1, 6)})


def bounds(x, **options):
    first, second = RECIPE
    names = {"bbcm": bbcm, "np": np, "x": x, "options": options}
    exec(f"{first.removesuffix(')')}, **options)\n{second}", names)
    return names["low"], names["high"]


def holds(x, low, high):
    true = bbcm.certified.sf(np.ravel(np.asarray(x, float)), digits=25)
    ends = zip(np.ravel(low).tolist(), true, np.ravel(high).tolist(), strict=True)
    return all(arb(below) < value < arb(above) for below, value, above in ends)


@pytest.mark.parametrize(
    "x",
    [1.1, 2, SINGLES[1], SINGLES, SINGLES.astype(np.float16), SINGLES.astype(np.int8) + 1, FRAME],
    ids=["float", "int", "float32 scalar", "float32", "float16", "int8", "mixed frame"],
)
def test_the_bounds_hold(x):
    assert holds(x, *bounds(x))


def test_a_wider_output_gets_all_its_digits():
    assert holds(SINGLES, *bounds(SINGLES, out=np.empty(5)))
    # What the recipe avoids:
    widened = bbcm.sf(SINGLES, out=np.empty(5))
    assert not holds(SINGLES, np.nextafter(widened, -1), np.nextafter(widened, 2))


def test_what_would_lose_digits_is_refused():
    with pytest.raises(TypeError):
        bounds(SINGLES, out=np.empty(5, np.float32))
    with pytest.raises(TypeError):
        bounds(["1.1"])


@pytest.mark.skipif(np.finfo(np.longdouble).nmant == 52, reason="a long double is a double here")
@pytest.mark.parametrize("shape", [(), (2,)])
def test_a_long_double_is_refused(shape):
    with pytest.raises(TypeError):
        bounds(np.full(shape, np.longdouble(11) / 10))
