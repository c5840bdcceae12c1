"""bbcm.certified as users call it."""

import decimal
import itertools
import math
import multiprocessing
import pickle
import platform
import sys
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from flint import arb, ctx, fmpq
from hypothesis import given
from hypothesis import strategies as st
from support import assert_interruptible, output_of, printed, reference

from bbcm import certified, stehfest
from bbcm._balls import _transform, bits_for, read
from bbcm.certified import _bins, _contour, _evaluate, _taylor

KINDS = ["cdf", "sf", "pdf"]
LONG = reference("law_110_digits")


@pytest.fixture
def built(monkeypatch):
    """The contours that a test builds. It starts with none kept, and leaves none."""
    contours = []

    def build(*arguments):
        contours.append(_contour.Contour(*arguments))
        return contours[-1]

    monkeypatch.setattr(_bins, "Contour", build)
    _bins.forget_contours()
    yield contours
    _bins.forget_contours()


def parts(ball):
    return ball.mid().str(2000), ball.rad().str(50)


def has_digits(ball, digits):
    return ball.rel_accuracy_bits() >= digits * math.log2(10)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("digits", [1, 2, 3, 4, 5, 15, 60, 108])
def test_holds_the_110_digit_reference(kind, digits):
    for row in LONG:
        ball = getattr(certified, kind)(row["x"], digits=digits)
        assert ball.overlaps(printed(row[kind]))
        assert has_digits(ball, digits)


@pytest.mark.parametrize("kind", KINDS)
def test_holds_the_reference_from_tail_to_tail(kind):
    rows = reference("law")
    balls = getattr(certified, kind)([float(row["x"]) for row in rows], digits=24)
    for ball, row in zip(balls, rows, strict=True):
        assert ball.overlaps(printed(row[kind]))
        assert has_digits(ball, 24)


def test_far_tails():
    assert certified.cdf("0.01").str(3, radius=False) == "1.37e-20700"
    with ctx.workprec(7000):
        assert abs(certified.cdf("1e-1000").log() / arb("1e2000") + arb.pi() ** 2 / 2) < 1e-300
        assert abs(certified.sf("1e1000").log() + arb("2e2000") - arb(4).log()) < 1e-29


@given(st.sampled_from(KINDS), st.floats(-5, 2.5), st.integers(1, 40), st.integers(1, 40))
def test_precisions_overlap(kind, log_x, few, more):
    function, x = getattr(certified, kind), math.exp(log_x)
    assert function(x, digits=few).overlaps(function(x, digits=few + more))


def test_a_thousand_digits():
    ball = certified.cdf("0.1", digits=1000)
    assert has_digits(ball, 1000)
    assert printed(LONG[0]["cdf"]).contains(ball)


def test_the_papers_quantiles():
    for row in reference("paper_quantiles"):
        assert certified.isf(row["alpha"]).overlaps(printed(row["true"]))
        assert certified.ppf(1 - Decimal(row["alpha"]), digits=2).contains(printed(row["true"]))


@pytest.mark.parametrize("p", ["0.5", "0.2", "0.8", "1e-9", "1e-400", "1e-999999999"])
@pytest.mark.parametrize("digits", [1, 25])
def test_quantiles_bracket(p, digits):
    left, right = certified.ppf(p, digits=digits), certified.isf(p, digits=digits)
    assert has_digits(left, digits)
    assert has_digits(right, digits)
    with ctx.workprec(300):
        assert (
            certified.cdf(left.lower(), digits=40) < arb(p) < certified.cdf(left.upper(), digits=40)
        )
        assert (
            certified.sf(right.upper(), digits=40) < arb(p) < certified.sf(right.lower(), digits=40)
        )


def test_probabilities_near_one_keep_their_digits():
    assert certified.ppf("0." + "9" * 4000).overlaps(certified.isf("1e-4000"))


def test_ends():
    x = [-math.inf, -1, 0, "-0.0", math.inf]
    assert certified.cdf(x) == [0, 0, 0, 0, 1]
    assert certified.sf(x) == [1, 1, 1, 1, 0]
    assert certified.pdf(x) == [0] * 5
    assert certified.ppf([0, "1.000"]) == [0, arb.pos_inf()]
    assert certified.isf([0, 1]) == [arb.pos_inf(), 0]


@pytest.mark.parametrize(
    "x", ["0.33", " 33e-2", "33/100", Decimal("0.33"), Fraction(33, 100), fmpq(33, 100)]
)
def test_decimals_and_ratios_are_exact(x):
    assert certified.cdf(x, digits=40).overlaps(printed(LONG[1]["cdf"]))


@pytest.mark.parametrize(
    "x", [0.33, np.float32(0.33), np.longdouble(0.33), np.array(0.33), np.int8(2)]
)
def test_binary_numbers_are_exact(x):
    ball = certified.cdf(x)
    assert ball.overlaps(certified.cdf(Fraction(float(x))))
    assert not ball.overlaps(printed(LONG[1]["cdf"]))


def test_sequences_keep_their_order_and_shape():
    x = np.array([[2, 0.5, -1], [0.51, 2, 30]])
    for row, balls in zip(x, certified.sf(x), strict=True):
        assert all(ball.overlaps(certified.sf(v)) for v, ball in zip(row, balls, strict=True))
    assert certified.cdf([]) == []
    assert certified.cdf(pd.Series([1.0], index=[5]))[0].overlaps(certified.cdf(1))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("digits", "low", "high"),
    [(30, 0.33, 2.54), (3, 0.05, 1.4), (60, 0.02, 0.021), (30, 2.9, 3.3), (9, 2e-4, 2.0001e-4)],
)
def test_a_crowd_of_points_shares_taylor_models(monkeypatch, kind, digits, low, high):
    function, x = (
        getattr(certified, kind),
        np.random.default_rng(0).permutation(np.geomspace(low, high, 1500)),
    )
    alone = [function(point, digits=digits + 10) for point in x[:6]]
    singles, value = [], _evaluate.value
    monkeypatch.setattr(_evaluate, "value", lambda *args: singles.append(args[1]) or value(*args))
    balls = function(x, digits=digits)
    assert all(map(arb.overlaps, balls, alone))
    assert all(has_digits(ball, digits) for ball in balls)
    assert sum(not _evaluate._is_in_tail(kind, float(x), bits_for(digits)) for x in singles) < 16


def test_a_crowd_holds_the_reference():
    for row in LONG[:4]:
        for kind in KINDS:
            ball = getattr(certified, kind)([row["x"]] * 50 + [0, arb(1, 0.1)], digits=100)[0]
            assert ball.overlaps(printed(row[kind]))
            assert has_digits(ball, 100)


def test_a_model_that_misses_its_digits_is_not_used(monkeypatch):
    monkeypatch.setattr(_taylor, "_terms_needed", lambda *_: 3)
    assert all(has_digits(ball, 30) for ball in certified.cdf(np.linspace(1, 1.05, 20)))


@pytest.mark.parametrize(
    ("function", "values"),
    [(certified.sf, [0, 30, *np.linspace(1, 1.1, 38)]), (certified.isf, [0.1] * 40)],
)
def test_progress(capsys, function, values):
    function(values, digits=3)
    assert not capsys.readouterr().err
    function(values, digits=3, progress=True)
    assert "40/40" in capsys.readouterr().err


def test_the_right_tail_to_a_thousand_digits_needs_no_contour(monkeypatch):
    monkeypatch.delattr(_evaluate, "contour_for")
    assert has_digits(certified.sf(20, digits=1000), 1000)
    assert has_digits(certified.pdf(20, digits=1000), 1000)


def test_nearby_points_share_a_contour(built):
    certified.cdf(np.linspace(1, 1.04, 10))
    assert len(built) == 1


@pytest.mark.parametrize("kind", KINDS)
def test_a_loop_of_calls_builds_each_contour_once(built, kind):
    for x in np.random.default_rng(0).uniform(0.33, 2.54, 300):
        assert has_digits(getattr(certified, kind)(x, digits=20), 20)
    assert len(built) <= 49  # eight bins in each binade of 1 / x^2


def test_a_ball_does_not_depend_on_earlier_calls(built):
    calls = [
        (function, x, digits)
        for function in (certified.cdf, certified.sf, certified.pdf, certified.ppf)
        for x in (0.9, 0.9001, 0.93)
        for digits in (9, 10)
    ]

    def answer(function, x, digits):
        return parts(function(x, digits=digits))

    alone = []
    for call in calls:
        _bins.forget_contours()
        alone.append(answer(*call))
    for order in (1, -1):
        _bins.forget_contours()
        built.clear()
        assert [answer(*call) for call in calls[::order]] == alone[::order]
        assert len(built) < len(calls)


def test_the_kept_contours_are_bounded(built):
    for x in np.geomspace(0.001, 0.01, 150):
        certified.cdf(x, digits=1)
    assert len(built) > 128 == _bins._small_contours.cache_info().currsize
    for x in (1e-6, 2e-6, 3e-6):
        certified.cdf(x, digits=240)
    assert _bins._large_contours.cache_info().currsize == 2


def test_a_spoiled_contour_is_not_kept(built):
    expected = parts(certified.cdf(1))
    w, weight = built[0].nodes[0]
    built[0].nodes[0] = w, weight * arb(1, 1e-9)
    assert has_digits(certified.cdf(1), 30)
    assert parts(certified.cdf(1)) == expected


@pytest.mark.parametrize("kind", [*KINDS, "ppf", "isf"])
@pytest.mark.parametrize(("middle", "radius"), [(0.1, 1e-9), (0.88, 0.05), (0.5, 0.4)])
def test_an_interval_holds_each_of_its_points(kind, middle, radius):
    function = getattr(certified, kind)
    ball = function(arb(middle, radius), digits=12)
    inside = np.linspace(middle - 0.999 * radius, middle + 0.999 * radius, 5)
    assert all(ball.contains(value) for value in function(inside, digits=15))
    assert ball.rad() < 50 * radius


@pytest.mark.parametrize("middle", [0, -math.inf, math.inf])
def test_the_whole_line_as_an_interval(middle):
    ball = certified.cdf(arb(middle, math.inf))
    assert ball.contains(0)
    assert ball.contains(1)
    with pytest.raises(ValueError, match="reaches 0"):
        certified.pdf(arb(middle, math.inf))


def test_a_narrow_interval_gives_the_digits():
    with ctx.workprec(300):
        x = arb("2.54")
    for kind in KINDS:
        ball = getattr(certified, kind)(x, digits=50)
        assert has_digits(ball, 50)
        assert ball.contains(printed(LONG[3][kind]))
    assert certified.isf(certified.sf(40, digits=40)).contains(40)


@pytest.mark.parametrize(
    ("function", "value", "digits", "error", "message"),
    [
        ("cdf", math.nan, 5, ValueError, "x must not be nan"),
        ("cdf", arb.nan(), 5, ValueError, "x must not be nan"),
        ("cdf", [1, "nan"], 5, ValueError, "x must not be nan"),
        ("cdf", "one", 5, ValueError, "x must be a decimal"),
        ("cdf", "1/0", 5, ValueError, "x must be a decimal"),
        ("cdf", 1j, 5, TypeError, "x must be a real number"),
        ("cdf", None, 5, TypeError, "x must be a real number"),
        ("cdf", np.ma.masked_all(1), 5, TypeError, "x must be a real number"),
        ("cdf", "1e-99999999999", 5, ValueError, "x must be between 1e-1000 and 1e1000"),
        ("sf", 10**1001, 5, ValueError, "x must be between 1e-1000 and 1e1000"),
        ("pdf", arb(0, 1), 5, ValueError, "reaches 0"),
        ("ppf", 1.5, 5, ValueError, "p must be between 0 and 1"),
        ("ppf", "1.00000000000000000001", 5, ValueError, r"got 1 \+ 1.00e-20"),
        ("isf", "-1e-9999", 5, ValueError, "p must be between 0 and 1, got -1.00e-9999"),
        ("cdf", 1, 0, ValueError, "digits must be between 1 and 1,000"),
        ("cdf", 1, 1001, ValueError, "digits must be between 1 and 1,000"),
        ("cdf", 1, 2.5, ValueError, "digits must be an integer"),
        ("cdf", 1, "3", TypeError, "digits must be an integer"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_bad_input(function, value, digits, error, message):
    with pytest.raises(error, match=message):
        getattr(certified, function)(value, digits=digits)


def test_missing_digits_raise(monkeypatch):
    monkeypatch.setattr(_contour.Contour, "integral", lambda *_: arb(0.5, 0.1))
    with pytest.raises(ArithmeticError, match="did not reach"):
        certified.cdf(1)


def test_global_state_is_kept():
    with ctx.workprec(5), decimal.localcontext(decimal.Context(prec=1, traps=[])) as context:
        assert certified.cdf("0.33").overlaps(printed(LONG[1]["cdf"]))
        with pytest.raises(ValueError, match="x must"):
            certified.cdf("?")
        assert ctx.prec == 5
        assert not any(context.flags.values())


def test_threads():
    before, digits = ctx.prec, [3, 40, 10, 70] * 4
    with ThreadPoolExecutor(4) as pool:
        balls = list(pool.map(lambda d: certified.cdf(1, digits=d), digits))
    assert ctx.prec == before
    for ball, wanted in zip(balls, digits, strict=True):
        assert has_digits(ball, wanted)
        assert ball.contains(printed(LONG[2]["cdf"]))


@pytest.mark.parametrize(
    "frame", [pd.DataFrame, pl.DataFrame, pa.table, pa.RecordBatch.from_pydict]
)
@pytest.mark.parametrize("value", [2**53 + 1, Decimal("8.1")])
def test_each_column_of_a_frame_is_read_in_its_own_type(frame, value):
    [[exact, beside]] = certified.sf(frame({"x": [value], "y": [1.0]}))
    assert exact.overlaps(certified.sf(value))
    assert not exact.overlaps(certified.sf(float(value)))
    assert beside.overlaps(certified.sf(1))


ARROW = {
    "array": pa.array,
    "chunked": lambda values: pa.chunked_array([values[:1], values[1:]], pa.float64()),
    "float32": lambda values: pa.array(values, pa.float32()),
    "text": lambda values: pa.array([value and str(value) for value in values]),
    "decimal": lambda values: pa.array([value and Decimal(value) for value in values]),
    "dictionary": lambda values: pa.chunked_array([pa.array(values).dictionary_encode()]),
    "scalars": lambda values: list(pa.array(values)),
    "in pandas": lambda values: pd.Series(values, dtype="float64[pyarrow]"),
}


@pytest.mark.parametrize("column", ARROW.values(), ids=ARROW)
@pytest.mark.parametrize(
    "function", [partial(certified.cdf, digits=5), partial(stehfest.cdf, K=2, digits=5)]
)
def test_arrow_columns(function, column):
    balls = function(column([1.0, 2.5]))
    assert list(map(parts, balls)) == list(map(parts, function([1.0, 2.5])))
    with pytest.raises(TypeError, match="x must be a real number, not a missing value"):
        function(column([1.0, None]))


def test_nested_and_wide_arrow_values():
    [[ball], []] = certified.sf(pa.array([[2**53 + 1], []]))
    assert parts(ball) == parts(certified.sf(2**53 + 1))
    assert parts(certified.isf(pa.scalar(0.05))) == parts(certified.isf(0.05))


IN_EACH_MODE = """
import contextlib, ctypes, ctypes.util
import numpy as np
from bbcm import certified, stehfest
from bbcm._balls import read

libm = ctypes.CDLL(ctypes.util.find_library("m"))
tiny, single = 1e-310, np.float32(1e-40)

def environment():
    words = (ctypes.c_uint32 * 8)()  # glibc's fenv_t, whose last word is the MXCSR
    libm.fegetenv(words)
    return words

def mode():
    return environment()[7] >> 6, libm.fegetround()

def answers():
    balls = [
        certified.isf(tiny, digits=12), certified.isf(single, digits=12), certified.cdf(0.7),
        certified.cdf(tiny, digits=3).log(), *certified.sf(np.arange(64, 84) / 64, digits=5),
        stehfest.cdf(0.75, K=4), stehfest.G(tiny, digits=700),
        read(-tiny, "x", 0).low, read(single, "x", 0).low,
    ]
    certified._bins.forget_contours()
    count, quantile = stehfest.terms_needed(1, 5, tiny), stehfest.quantile(0.75, K=3)
    return [(ball.mid().man_exp(), ball.rad().man_exp()) for ball in balls], count, quantile

usual, expected = environment(), answers()
modes = {mode()}
for flush, rounding in [(0x8040, 0), (0, 0x400), (0, 0x800), (0x8040, 0xC00)]:
    words = type(usual)(*usual)
    words[7] |= flush
    libm.fesetenv(words)
    libm.fesetround(rounding)
    changed = mode()
    modes.add(changed)
    assert answers() == expected, changed
    with contextlib.suppress(ValueError):
        certified.cdf("?")
    assert mode() == changed
print(len(modes), certified.isf(tiny).str(12, radius=False))
"""


@pytest.mark.skipif(
    (sys.platform, platform.machine(), platform.libc_ver()[0]) != ("linux", "x86_64", "glibc"),
    reason="sets the mode through glibc's fenv_t for x86-64",
)
def test_the_floating_point_mode_changes_no_ball():
    assert output_of(IN_EACH_MODE) == "5 18.9101424479"


@pytest.mark.parametrize("kind", [float, np.float16, np.float32, np.float64, np.longdouble])
def test_subnormals_are_exact(kind):
    info = np.finfo(kind)
    for value in (0, info.smallest_subnormal, -5 * info.smallest_subnormal, info.smallest_normal):
        assert read(kind(value), "x", 0).low == fmpq(*kind(value).as_integer_ratio())


@pytest.mark.parametrize("victim", ["_zeta_term", "_constant_term"])
@pytest.mark.parametrize("intrusions", [1, 10**6])
def test_another_threads_precision_spoils_no_cache(monkeypatch, built, victim, intrusions):
    original, calls = getattr(_transform, victim), itertools.count()

    def disturbed(*arguments):
        if next(calls) < intrusions:
            ctx.prec = 10
        return original(*arguments)

    _transform._series.cache_clear()
    with monkeypatch.context() as patch:
        patch.setattr(_transform, victim, disturbed)
        if intrusions > 1:
            with pytest.raises(ArithmeticError, match="another thread"):
                certified.cdf(1)
        else:
            assert has_digits(certified.cdf(1), 30)
    _bins.forget_contours()
    misses = _transform._series.cache_info().misses
    assert has_digits(certified.cdf(1), 30)
    assert _transform._series.cache_info().misses - misses == (intrusions > 1)


def test_balls_cross_between_processes():
    xs = ["0.01", 1, 0, arb(1, 0.1), "1e1000", arb(0, math.inf)]
    # Under Wine, ProcessPoolExecutor hangs on any function.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        for function, values in ((certified.cdf, xs), (certified.isf, [0, 0.05])):
            remote, local = pool.map(function, values), map(function, values)
            assert list(map(parts, remote)) == list(map(parts, local))


@given(st.floats(), st.floats(0, allow_nan=False), st.integers(-(2**70), 2**70))
def test_a_pickle_holds_the_same_ball(middle, radius, exponent):
    with ctx.workprec(300):
        ball = arb(middle, radius) * arb((1, exponent)) / 3
    with ctx.workprec(5):
        assert parts(pickle.loads(pickle.dumps(ball))) == parts(ball)


@pytest.mark.parametrize("x", [0.01, 1, 4, 10, 50, 1000])
def test_our_own_balls_go_back_through_the_quantiles(x):
    assert certified.ppf(certified.cdf(x, digits=8), digits=5).contains(x)
    assert certified.isf(certified.sf(x, digits=8), digits=5).contains(x)


def test_a_ball_that_sticks_out_of_the_probabilities():
    assert certified.ppf(certified.cdf(10)).rad() < 1e-4
    assert certified.ppf(arb(0, 1e-9), digits=5).contains(0)
    with pytest.raises(ValueError, match="p must be between 0 and 1"):
        certified.ppf(arb(1.5, 0.4))


def test_ctrl_c():
    assert_interruptible("bbcm.certified.sf(15, digits=1000)")
