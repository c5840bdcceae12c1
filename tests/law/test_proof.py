"""The proof of the ufuncs: it is of these files, of these bits, and it can fail."""

import dataclasses
import itertools
import json
import math
import operator
import shutil
from fractions import Fraction

import accuracy
import numpy as np
import prove
import pytest
from flint import arb, arb_poly, ctx
from hypothesis import example, given, settings
from hypothesis import strategies as st
from proof import agreement, coverage, polynomials, routes, rows, singles, truth
from proof.arithmetic import UNIT, Bounded, UnprovedError, as_it_is, fused
from proof.operations import TARGETS, Target, negative_log
from proof.record import RECORD, digests
from proof.tables import powers_of_two, table
from prove import all_rows, prove_row
from support import ROOT

import bbcm
from bbcm import certified

ROWS = {}
for uses, row in all_rows():
    ROWS.setdefault(f"{uses[0].table}{uses[0].part or ''}", []).append((uses, row))
every_table = pytest.mark.parametrize("name", ROWS)
PLACES = [arb(u) for u in (-1, -0.6, 0, 0.3, 1)]


@pytest.fixture(autouse=True)
def _precision():
    with ctx.workprec(polynomials.PRECISION):
        yield


def test_the_record_is_of_these_tables_and_kernels():
    record = json.loads(RECORD.read_text())
    assert record["digests"] == digests(), "run `make prove`"
    page = (ROOT / "docs" / "proof.md").read_text("utf-8")
    for function, bounds in record["ulps"].items():
        assert max(bounds.values()) < 1
        assert f"| `{function}` | {' | '.join(f'{b:.3f}' for b in bounds.values())} |" in page


@pytest.mark.parametrize(
    ("file", "old", "new", "changed"),
    [
        ("setup.py", "-ffp-contract=off", "-ffp-contract=fast", ["flags"]),
        ("setup.py", "-mdaz-ftz", "-mpc80", ["flags"]),
        ("setup.py", 'rglob("*.pyx")', 'glob("*.pyx")', []),
        ("src/bbcm/_law/_ufuncs.pyx", "use_standard_floats()", "save_floats()", ["loops"]),
        ("src/bbcm/_kernels/elementary.h", "0x1p-1022", "0x1p-1023", ["kernels"]),
    ],
)
def test_what_makes_the_record_stale(tmp_path, file, old, new, changed):
    for folder in ("src/bbcm", "tools"):
        ignored = shutil.ignore_patterns("*.so", "*.pyd", "__pycache__")
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=ignored)
    shutil.copy(ROOT / "setup.py", tmp_path)
    text = (tmp_path / file).read_text("utf-8")
    assert old in text
    (tmp_path / file).write_text(text.replace(old, new), "utf-8")
    before, after = digests(), digests(tmp_path)
    assert [name for name in before if before[name] != after[name]] == changed


def test_the_record_is_not_renewed_if_a_kernel_disagrees(monkeypatch, tmp_path):
    """The kernel's process fails, here because no such kernel exists."""
    monkeypatch.setattr(agreement, "supported", lambda: ["gpu"])
    monkeypatch.setattr(prove, "RECORD", tmp_path / "record.json")
    monkeypatch.setattr(prove, "check_coverage", lambda: None)
    monkeypatch.setattr(prove, "ProcessPoolExecutor", None)  # it must not get so far
    with pytest.raises(SystemExit, match=r"NOT PROVED: .* on gpu"):
        prove.main()
    assert not prove.RECORD.exists()


@pytest.mark.kernel
@pytest.mark.parametrize("function", routes.USES)
def test_the_model_gives_the_kernels_bits(function):
    agreement.check_function(function, agreement.target_in_use(), getattr(bbcm, function))


@pytest.mark.kernel
@pytest.mark.parametrize("function", singles.FUNCTIONS)
def test_float32_on_each_route_and_at_some_arguments_of_every_row(function):
    agreement.check_single_routes(function, getattr(bbcm, function))
    assert 0.5 < singles.bound(function, getattr(bbcm, function), stride=61) < 1


def spoilt_at(point, value):
    def function(x):
        return np.where((x == point) & (x.dtype == np.float32), np.float32(value), bbcm.sf(x))

    return function


@pytest.mark.parametrize("point", [0.25, 1.2345678, 4.4999995])
def test_one_wrong_float32_is_found(monkeypatch, point):
    point = np.float32(point)
    if point > 1:  # to save time
        monkeypatch.setattr(singles, "COMPARED", (point - 0.01, min(point + 0.01, 4.5)))
        monkeypatch.setattr(singles, "single_range", lambda _: (point, point))
    right = bbcm.sf(point)
    for wrong in (right + 2 * np.spacing(right), np.nan, -right, 0):
        with pytest.raises(UnprovedError, match="within an ulp"), np.errstate(divide="ignore"):
            singles.bound("sf", spoilt_at(point, wrong))


def test_float32_just_under_a_power_of_two_counts_the_finer_spacing():
    def function(x):
        return np.full_like(x, 1 - 2.0**-24 if x.dtype == np.float32 else 1 + 2.0**-40)

    assert singles.ulps(function, np.ones(1, np.float32)) > 1


def test_a_float32_table_that_is_not_all_compared_is_found(monkeypatch):
    monkeypatch.setattr(singles, "COMPARED", (0.25, 4))
    with pytest.raises(UnprovedError, match="all of sf_single"):
        singles.bound("sf", bbcm.sf)


def test_a_float32_that_is_not_the_rounded_double_in_a_tail_is_found():
    with pytest.raises(UnprovedError, match="of float32 is right"):
        agreement.check_single_routes("sf", spoilt_at(8, 1e-45))


@pytest.mark.parametrize("function", routes.USES)
def test_the_targets_differ_in_their_bits_on_those_points(function):
    """Or else the test above could not tell a wrong model."""
    x = np.random.default_rng(0).permutation(agreement.points(function))
    x = x[(x > 0.07) & (x < 20)].tolist() if function in routes.LAW else x[x > 0].tolist()
    for pair in itertools.combinations(TARGETS.values(), 2):
        assert any(len({repr(routes.evaluate(function, t, v)) for t in pair}) == 2 for v in x)


@given(*[st.floats(-1e100, 1e100)] * 3)
def test_a_fused_product_is_rounded_once(a, b, c):
    for addend in (c, -a * b):
        assert fused(a, b, addend) == float(Fraction(a) * Fraction(b) + Fraction(addend))


@every_table
def test_some_rows_of_each_table(name):
    for uses, row in (ROWS[name][0], ROWS[name][len(ROWS[name]) // 2], ROWS[name][-1]):
        assert prove_row(uses, row)[1] == ""


def test_the_rows_at_the_zeros_of_logpdf():
    at_zeros = [
        (uses, row) for uses, row in ROWS["logpdf_centre"] if 0 < abs(row.head[2]) < row.half
    ]
    assert [prove_row(*each)[1] for each in at_zeros] == ["", ""]


@every_table
@pytest.mark.parametrize("ulps", [-2, 2])
def test_a_head_moved_by_two_ulps_is_not_proved(name, ulps):
    with_heads = [(uses, row) for uses, row in ROWS[name] if row.head[0]]
    uses, row = with_heads[len(with_heads) // 3]
    assert not prove_row(uses, row)[1]
    head = [row.head[0] + ulps * math.ulp(row.head[0]), *row.head[1:]]
    assert prove_row(uses, row._replace(head=head))[1]


def test_a_spoilt_logarithm_or_power_of_two_is_not_proved(monkeypatch):
    powers, logarithms = [list(pair) for pair in powers_of_two()], table("log_mantissa")
    powers[9][0] += 2 * math.ulp(1)
    monkeypatch.setattr(rows, "powers_of_two", lambda: powers)
    assert rows.exponential_error.__wrapped__(TARGETS["avx2"]) > 2.0**-53
    first = logarithms.parts[0][0]
    first = first._replace(head=[first.head[0] + 2 * math.ulp(first.head[0])])
    monkeypatch.setattr(rows, "table", lambda _: dataclasses.replace(logarithms, parts=[[first]]))
    with pytest.raises(UnprovedError, match="log_mantissa"):
        rows.depth_error.__wrapped__(TARGETS["avx2"])


@pytest.mark.parametrize(
    ("term", "name"), [("exponential_error", "sf_right"), ("depth_error", "isf_tail")]
)
def test_each_shared_error_reaches_the_bound(monkeypatch, term, name):
    monkeypatch.setattr(rows, term, lambda _: arb(2.0**-45))
    assert prove_row(*ROWS[name][0])[1]


def test_the_complements_logarithm_and_the_second_rounding_reach_the_bound():
    exp, complement = routes.Use("sf_right", "exp"), routes.Use("sf_right", "-exp")
    seam = rows.row_bounds([exp, complement], table("sf_right").parts[0][8])
    assert seam[complement]["avx2"] - seam[exp]["avx2"] > 0.999 * bbcm.sf(4.5) / 2 * 2**53
    assert rows.row_bounds([exp], table("sf_right").parts[0][-2])[exp]["avx2"] > 0.75


@pytest.mark.parametrize("kernel", TARGETS)
def test_no_error_passes_its_bound(kernel):
    """In rows where the roundings before the last one are largest."""
    target, rng = TARGETS[kernel], np.random.default_rng(1)
    for function, name, index in (("pdf", "pdf_centre", -1), ("sf", "sf_right", -8)):
        uses, row = ROWS[name][index]
        use = next(use for use in uses if use in routes.USES[function])
        x = row.centre + row.half * rng.uniform(-1, 1, 1500)
        values = np.array([routes.evaluate(function, target, value) for value in x.tolist()])
        worst = np.abs(accuracy.ulp_errors(values, accuracy.true_values(function, x))).max()
        assert 0.505 < worst < rows.row_bounds([use], row)[use][kernel]


def test_the_error_of_a_depth():
    target, rng, worst = TARGETS["scalar"], np.random.default_rng(2), 0
    for m, binades in zip(
        rng.uniform(1, 2, 3000).tolist(), rng.integers(12, 1075, 3000).tolist(), strict=True
    ):
        row = table("log_mantissa").parts[0][int(16 * m) - 16]
        high, low = negative_log(float(binades), target.value_at(row, m - row.centre))
        worst = max(worst, abs(float(arb(high) + low - binades * arb(2).log() + arb(m).log())))
    assert worst < rows.depth_error(target) < 1.5 * worst


def test_the_doubles_are_covered():
    coverage.check_coverage()


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("cdf_left", {"high": 0.25}),
        ("pdf_right", {"low": 3.0}),
        ("sf_right", {"high": 19.0}),
        ("pdf_left", {"low": 5 / 64}),
        ("cdf_centre", {"high": 4.0}),
        ("isf_tail", {"high": 704.0}),
        ("ppf_tail", {"low": 40.0}),
    ],
)
def test_a_gap_in_the_cover_is_found(monkeypatch, name, change):
    whole = table(name)
    low, high = ({"low": whole.low, "high": whole.high} | change).values()
    short = dataclasses.replace(
        whole, **change, parts=[[r for r in whole.parts[0] if low < r.centre < high]]
    )
    monkeypatch.setattr(coverage, "table", lambda each: short if each == name else table(each))
    with pytest.raises(UnprovedError):
        coverage.check_coverage()


@pytest.mark.parametrize(("end", "is_left"), [(0.1, True), (0.3, True), (1.5, False), (19, False)])
def test_the_density_beyond_an_end(end, is_left):
    assert 1 < coverage._largest_beyond("pdf", end, is_left) / certified.pdf(end) < 30


NUMBERS = st.floats(-1e3, 1e3) | st.integers(-9, 9).map(float)


@settings(max_examples=150)
@given(st.floats(1e-3, 1e3), st.lists(st.tuples(st.sampled_from("+-*fs"), NUMBERS), max_size=6))
@example(1.1, [("+", 100.1)])  # the roundings of the second term and of the sum add up
def test_bounded_holds_the_floats(start, steps):
    def run(x, mul_add, lift):
        value = x * x
        for step, number in steps:
            if step == "f":
                value = mul_add(x * x, value, lift(number))
            else:
                value = (
                    value * value
                    if step == "s"
                    else {"+": operator.add, "-": operator.sub, "*": operator.mul}[step](
                        value, x * lift(number)
                    )
                )
        return value

    exact = run(Fraction(start), lambda a, b, c: a * b + c, Fraction)
    if abs(exact) < 1e150:
        computed, bounded = (
            run(start, fused, float),
            run(Bounded.doubles(start, start), fused, float),
        )
        error = abs(Fraction(computed) - exact)
        assert not arb(error.numerator) / error.denominator > bounded.error
        assert (Fraction(computed) / Fraction(2) ** min(bounded.grid, 2000)).denominator == 1
        assert as_it_is(bounded).span().contains(computed)


def test_a_result_near_a_power_of_two_counts_the_finer_spacing():
    result = Bounded(arb_poly([1 + 2.0**-60]), arb(2.0**-54), -200)
    assert rows._ulps(result, result.ideal) == 1
    assert rows._at_a_point(1.0, 1 - arb(2.0**-53)) == 1


@pytest.mark.parametrize(
    ("name", "exact"),
    [("exp", arb.exp), ("log", arb.log), ("log1p", arb.log1p), ("reciprocal", lambda x: 1 / x)],
)
@pytest.mark.parametrize(("terms", "bits"), [(28, 3), (3, 80)])
def test_coarse_models_of_functions_hold_them(monkeypatch, name, exact, terms, bits):
    monkeypatch.setattr(polynomials, "TERMS", terms)
    inner = arb_poly([2, 0.5, 0.125])
    model = getattr(polynomials, name)(inner, bits)
    assert all(model(u).contains(exact(inner(u))) for u in PLACES)


def test_the_size_of_a_model():
    chebyshev = arb_poly([-1, 0, 18, 0, -48, 0, 32])
    assert 1.25 <= polynomials.size(chebyshev + 0.25 * UNIT) < 1.251


@pytest.mark.parametrize("kind", ["cdf", "sf", "pdf"])
@pytest.mark.parametrize(
    ("middle", "bits"), [(0.3, 8), (1.5, 3), (1.5, 30), (2, 20), (9, 4), (9, 60)]
)
def test_coarse_models_of_the_law_hold_it(kind, middle, bits):
    x = arb_poly([middle, middle / 128])
    true = getattr(certified, kind)([x(u) for u in PLACES], digits=100 if middle > 8 else 40)
    for model, values in (
        (truth.value(kind, x, bits), true),
        (truth.logarithm(kind, x, bits), map(arb.log, true)),
    ):
        assert all(model(u).overlaps(value) for u, value in zip(PLACES, values, strict=True))


@pytest.mark.parametrize("z", [2, 50])
def test_a_short_series_of_e1(z):
    inner = arb_poly([z, z / 4])
    assert all(
        truth._scaled_e1(inner, 3)(u).contains(inner(u).exp() * inner(u).expint(1)) for u in PLACES
    )


@pytest.mark.parametrize("tail", ["cdf", "sf"])
def test_a_quantile_is_found_from_a_guess_that_is_off(tail):
    x = arb_poly([0.5 if tail == "cdf" else 2, 0.01])
    log_q = truth.logarithm(tail, x, 68)
    assert all(truth.quantile(tail, x + 1e-12, log_q, 68)(u).contains(x(u)) for u in PLACES)
    with pytest.raises(UnprovedError, match="near its row"):
        truth.quantile(tail, x + 1e-4, log_q, 68)


@pytest.mark.parametrize("kind", ["sf", "pdf"])
def test_the_right_tail_where_its_inequalities_are_loose(kind):
    x = arb_poly([1.25, 0.01])
    exponent, factor = truth._right_tail(kind, x, 80)
    assert all(
        (exponent(u).exp() * factor(u)).contains(getattr(certified, kind)(x(u))) for u in PLACES
    )


def test_both_errors_of_an_exponent_reach_the_bound(monkeypatch):
    use, row = routes.Use("sf_right", "exp"), table("sf_right").parts[0][40]
    off = row._replace(coefficients=[row.coefficients[0] + 2.0**-50, *row.coefficients[1:]])
    assert rows.row_bounds([use], off)[use]["avx2"] > 8
    reduce = Target.reduce

    def rougher(target, e):
        r, k = reduce(target, e)
        r.error += 2.0**-50
        return r, k

    monkeypatch.setattr(Target, "reduce", rougher)
    assert rows.row_bounds([use], row)[use]["avx2"] > 8
