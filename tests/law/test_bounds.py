"""Each proved bound, where it is most of the radius."""

import dataclasses
import math

import pytest
from flint import acb, arb, ctx
from hypothesis import given
from hypothesis import strategies as st
from support import printed, reference

from bbcm import certified, stehfest
from bbcm._balls import Transform
from bbcm.certified import _evaluate, _quantiles, _rule, _tails, _taylor
from bbcm.certified._contour import Contour
from bbcm.certified._excursion import _theta_sum, excursion_cdf, excursion_sf
from bbcm.certified._plan import plan
from bbcm.certified._rule import envelope, omitted_nodes, step_error
from bbcm.certified._tails import tail_pdf, tail_sf
from bbcm.stehfest import _bessel, _product
from bbcm.stehfest._product import tail_bound

ROWS = reference("law_110_digits")[:4]


@pytest.fixture(autouse=True)
def _precision():
    with ctx.workprec(200):
        yield


def longer_step(rule, factor):
    return dataclasses.replace(rule, step=rule.step * factor)


def fewer_nodes(rule, factor):
    return dataclasses.replace(rule, count=int(rule.count / factor))


def shorter_series(rule, factor):
    return dataclasses.replace(rule, bits=int(rule.bits / factor / 3))


def coarse_law(row, coarsen, factor):
    x = arb(row["x"])
    tau = arb.pi() ** 2 / (2 * x * x)
    contour = Contour(coarsen(plan(tau, 50, arb(0)), factor), tau)
    return contour.integral(tau, 0), -2 * tau / x * contour.integral(tau, 1)


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row["x"])
@pytest.mark.parametrize("coarsen", [longer_step, fewer_nodes, shorter_series])
@pytest.mark.parametrize("factor", [1.5, 2, 3, 5])
def test_a_coarse_rule_still_holds_the_reference(row, coarsen, factor):
    cdf, pdf = coarse_law(row, coarsen, factor)
    assert cdf.is_finite()
    assert cdf.contains(printed(row["cdf"]))
    assert pdf.contains(printed(row["pdf"]))


@pytest.mark.parametrize(
    ("coarsen", "bound"), [(longer_step, "step_error"), (fewer_nodes, "omitted_nodes")]
)
def test_without_its_bound_a_coarse_rule_misses(monkeypatch, coarsen, bound):
    monkeypatch.setattr(_rule, bound, lambda *_: arb(0))
    assert not coarse_law(ROWS[2], coarsen, 2)[0].overlaps(printed(ROWS[2]["cdf"]))


def test_an_edge_outside_the_lemma_gives_no_bound():
    def move_edge(rule, factor):
        return dataclasses.replace(rule, left_edge=rule.left_edge / factor)

    assert not coarse_law(ROWS[2], move_edge, 2)[0].is_finite()


@given(st.floats(-2.5, 3), st.floats(0, 12), st.floats(0.01, 50), st.integers(0, 1))
def test_the_envelope_bounds_the_integrand(log_b, y, tau, power):
    rho = acb(math.exp(log_b), y)
    w = rho * rho - 1
    integrand = (tau * w + Transform(700, 60).log(rho * rho, 60)).exp() * rho * w**power
    peak, decay = envelope(rho.real, arb(tau), power)
    assert abs(integrand) < peak * (-decay * y * y).exp()


def lemma(b, y):
    return 2 * (2 / b**3 + 3 * y * y / (b * b)).exp() / 5


@given(st.floats(-2.5, 3), st.floats(0, 12))
def test_the_lemma_bounds_the_transform(log_b, y):
    rho = acb(math.exp(log_b), y)
    assert abs(Transform(700, 60).log(rho * rho, 60).exp()) < lemma(rho.real, rho.imag)


@pytest.mark.parametrize("b", [0.5, 3, 100])
@pytest.mark.parametrize("slope", [0.01, 0.3, 2])
@pytest.mark.parametrize("power", [0, 1])
def test_the_envelope_follows_from_the_lemma(b, slope, power):
    """The transform is far under the lemma's bound, so it alone cannot show a factor missing."""
    rho, tau = acb(b, b * slope), arb(2)
    y = rho.imag
    others = abs((tau * (rho * rho - 1)).exp() * rho) * (1 + abs(rho) ** 2) ** power
    peak, decay = envelope(rho.real, tau, power)
    assert lemma(rho.real, y) * others < peak * (-decay * y * y).exp()


@pytest.mark.parametrize("side", ["left_edge", "right_edge"])
def test_each_edge_adds_its_own_error(side):
    rule = plan(arb(5), 20, arb(0))
    near = rule.abscissa + (getattr(rule, side) - rule.abscissa) / 100
    error = step_error(dataclasses.replace(rule, **{side: near}), arb(5), 0)
    assert error > 1e6 * step_error(rule, arb(5), 0)


def test_a_rule_outside_the_proof_gives_no_bound():
    rule = plan(arb(5), 20, arb(0))
    crossed = dataclasses.replace(rule, left_edge=rule.right_edge)
    assert not step_error(crossed, arb(5), 0).is_finite()
    assert not omitted_nodes(rule, arb(0.01), 0).is_finite()


def test_the_lemmas_constants():
    a = (2 + 2 * arb.const_euler()).exp() / (2 * arb.pi() ** 2)
    assert Transform(1, 150).log(arb(1), 150).exp().overlaps(a)
    assert 4 * arb(0.75) ** -1.5 - 4 < 2.16
    assert 5 * a * (2 * 2.16 * (arb(3).zeta() - 1) - 2).exp() < 2
    assert 3 * arb(2) ** -1.5 * 9 / 10 * arb.pi() < 3


@given(st.floats(0, 0.9), st.floats(-3, 3), st.integers(2, 12), st.integers(1, 30))
def test_the_series_remainder(ratio, angle, cutoff, bits):
    square = 1 + acb(0, angle).exp() * ratio * cutoff**2
    coarse = Transform(0.9 * cutoff**2, bits, cutoff).log(square, bits)
    assert coarse.overlaps(Transform(cutoff**2, 100).log(square, 100))


@pytest.mark.parametrize("square", [arb(3), acb(1, 2), acb(2, 2)])
def test_a_short_series_needs_its_remainder(square):
    assert Transform(3, 2, 2).log(square, 2).contains(Transform(9, 100).log(square, 100))


def test_the_series_gives_no_bound_outside_its_disc():
    assert not Transform(1, 30, cutoff=2).log(arb(6), 30).is_finite()


@pytest.mark.parametrize("x", [1, 1.1, 1.3, 1.6, 2, 2.54, 3.5])
def test_the_tail_inequalities_hold_the_contours_value(monkeypatch, x):
    monkeypatch.setattr(_evaluate, "certified_bits", lambda _: 0)
    for tail, truth in ((tail_sf, certified.sf), (tail_pdf, certified.pdf)):
        ball = tail(arb(x), 150)
        assert ball.contains(truth(x, digits=60))
        assert ball.rel_accuracy_bits() >= _tails.certified_bits(x) - 1


@pytest.mark.parametrize("z", [2, 3, 10])
def test_the_expected_sticks_hold_every_term(z):
    rates = [arb(z * n * n) for n in range(1, 9)]
    assert _tails.expected_sticks(arb(z)).contains(
        sum(4 * (-r).exp() - 2 * r.expint(1) for r in rates)
    )


@pytest.mark.parametrize("y", [1, 1.3, 5])
def test_the_bound_on_the_excursions_tail(y):
    assert excursion_sf(arb(y)) < 8 * y * y * (-2 * arb(y) ** 2).exp()


@pytest.mark.parametrize(("rate", "offset", "count"), [(3, 0, 1), (3, 2, 2), (20, 2, 1)])
def test_the_theta_tail(rate, offset, count):
    assert _theta_sum(arb(rate), 12, offset, count).contains(_theta_sum(arb(rate), 12, offset))


def test_the_theta_sum_gives_no_bound_for_a_slow_rate():
    assert not _theta_sum(arb(0.1), 1, 0).is_finite()


@pytest.mark.parametrize(
    ("low", "high"), [(0.75, 1.125), (0.96875, 1.25), (1.375, 1.5), (3, 3.125)]
)
def test_the_density_on_an_interval(low, high):
    ball = certified.pdf(arb((low + high) / 2, (high - low) / 2), digits=8)
    inside = [low + (high - low) * step / 8 for step in range(9)]
    assert all(map(ball.contains, certified.pdf(inside, digits=12)))


@pytest.mark.parametrize("function", [certified.cdf, certified.sf, certified.ppf, certified.isf])
def test_a_result_holds_the_values_at_both_ends(function):
    ball = function(arb(0.375, 0.125), digits=5)
    assert all(map(ball.contains, function([0.25, 0.5], digits=20)))
    assert function(0.25, digits=5).contains(function(0.25, digits=20))


@pytest.mark.parametrize("function", [certified.ppf, certified.isf])
@pytest.mark.parametrize("miss", [-1e-6, 1e-6])
def test_a_quantile_that_newton_missed_is_refused(monkeypatch, function, miss):
    newton = _quantiles._newton
    monkeypatch.setattr(_quantiles, "_newton", lambda *args: (newton(*args) + miss).mid())
    with pytest.raises(ArithmeticError, match="could not be bracketed"):
        function(0.3, digits=12)


@pytest.mark.parametrize("precision", [12, 30, 200])
def test_the_excursions_two_series_meet(precision):
    x = arb(1.25)
    with ctx.workprec(precision):
        assert excursion_cdf(x).overlaps(1 - _theta_sum(2 * x * x, 8 * x * x, 2))
        assert excursion_sf(x).rel_accuracy_bits() > precision - 12


@pytest.mark.parametrize(("step", "count"), [(0.05, 19), (0.5, 1), (1, 0), (3, 0), (3, 4), (40, 0)])
def test_the_bessel_tail(step, count):
    arguments = [arb(step) * n for n in range(count + 1, count + 2 + int(20 / step))]
    tail = 4 * sum(map(bessel_term, arguments))
    assert tail < tail_bound(arb(step), 1, count) < 3 * tail


def test_the_bessel_tail_gives_no_bound_before_it_falls():
    assert not tail_bound(arb(0.1), 1, 3).is_finite()


def bessel_term(z):
    return z * z.bessel_k(1) - z.bessel_k(0)


@pytest.mark.parametrize(("centre", "reach"), [(0.01, 0.002), (1.25, 0.25), (20, 4), (300, 4)])
@pytest.mark.parametrize("length", [1, 2, 5, 20])
def test_a_short_piece_still_holds_the_bessel_term(monkeypatch, centre, reach, length):
    monkeypatch.setattr(_bessel, "_length_needed", lambda *_: length)
    piece = _bessel.Piece(centre, reach, 600)
    for z in (arb(centre + share * reach) for share in (-0.999, -0.3, 0, 0.999)):
        assert piece.value(z, 600).is_finite()
        assert piece.value(z, 600).contains(bessel_term(z))


@given(st.floats(-9, 5.5), st.integers(20, 200), st.sampled_from([0, 100, 1e9]))
def test_the_pieces_give_the_bessel_term(log_z, bits, density):
    z = arb(math.exp(log_z))
    ball = _bessel.Pieces(density).terms(bits)(z, bits)
    assert ball.rad() < arb(2) ** (4 - bits)
    with ctx.workprec(1000 if z < 100 else 200):
        assert ball.overlaps(bessel_term(z))


def test_a_piece_gives_no_bound_outside_its_interval():
    piece = _bessel.Piece(10, 1, 60)
    assert not any(piece.value(z, 60).is_finite() for z in (arb(8.99), arb(11.01), arb(10, 2)))


@pytest.mark.parametrize("radius", [0.5, 11])
def test_a_circle_outside_the_proof_gives_no_bound(monkeypatch, radius):
    monkeypatch.setattr(_bessel, "size_on_disc", lambda *_: arb(1))
    assert not _bessel.remainder(arb(10), arb(1), arb(radius), 5).is_finite()


@pytest.mark.parametrize("u", [0.001, 0.3, 2, 40])
@pytest.mark.parametrize("y", [0, 1, 30])
def test_the_bound_on_k0_and_k1(u, y):
    assert all(abs(acb(u, y).bessel_k(order)) < _bessel.k1_bound(arb(u)) for order in (0, 1))


@pytest.mark.parametrize(("centre", "radius"), [(0.1, 0.05), (2, 1.9), (50, 30)])
@pytest.mark.parametrize("angle", [0, 1, 2, math.pi])
def test_the_size_of_the_bessel_term_on_a_disc(centre, radius, angle):
    """It follows from the bound on K0 and K1, which is too generous to show a factor missing."""
    centre, radius = arb(centre), arb(radius)
    z = centre + 0.999 * radius * acb(0, angle).exp()
    from_k1 = (abs(z) + 1) * _bessel.k1_bound(centre - radius)
    assert abs(bessel_term(z)) < from_k1 < _bessel.size_on_disc(centre, radius)


def test_the_remainder_sums_cauchys_estimates():
    centre, reach, radius = arb(10), arb(4), arb(5)
    estimates = [_bessel.size_on_disc(centre, radius) * (reach / radius) ** j for j in range(3, 60)]
    assert sum(estimates) < _bessel.remainder(centre, reach, radius, 3) < 1.01 * sum(estimates)


@pytest.mark.parametrize(("N", "by_series"), [(None, False), (3, False), (2, True)])
def test_a_product_cut_short_still_holds_its_value(monkeypatch, N, by_series):
    truth = stehfest.G(1, N=N)
    monkeypatch.setattr(_product, "terms_that_matter", lambda *_: 1)
    assert _product.products(arb(1), [100], N, by_series, "t")[0].contains(truth)


@pytest.mark.parametrize(
    ("t", "radius", "N"), [(1, 0.1, None), (0.125, 0.01, 4), (0.5, 1e-6, 1), (0.25, 0.2, 2)]
)
def test_the_product_on_an_interval(t, radius, N):
    ends = stehfest.G([t - 0.99 * radius, t + 0.99 * radius], N=N)
    assert all(map(stehfest.G(arb(t, radius), N=N).contains, ends))


MODELLED = [(0.1, 0.095), (0.33, 0.3), (1, 0.9), (2.54, 2.3)]


def model_holds_its_range(kind, low, high):
    x = [low + (high - low) * step / 4 for step in range(5)]
    balls = _taylor.Model(kind, low, high, 60).values(list(map(arb, x)))
    assert all(ball.is_finite() for ball in balls)
    return all(map(arb.contains, balls, getattr(certified, kind)(x, digits=40)))


@pytest.mark.parametrize("kind", ["cdf", "sf", "pdf"])
@pytest.mark.parametrize(("high", "low"), MODELLED)
@pytest.mark.parametrize("terms", [2, 5, 11])
def test_a_short_model_still_holds_the_law(monkeypatch, kind, low, high, terms):
    monkeypatch.setattr(_taylor, "_terms_needed", lambda *_: terms)
    assert model_holds_its_range(kind, low, high)


@pytest.mark.parametrize(("high", "low"), MODELLED)
@pytest.mark.parametrize("coarsen", [longer_step, fewer_nodes])
def test_a_model_of_a_coarse_rule_still_holds_the_law(monkeypatch, low, high, coarsen):
    monkeypatch.setattr(_taylor, "plan", lambda *arguments: coarsen(plan(*arguments), 2))
    assert model_holds_its_range("cdf", low, high)


@pytest.mark.parametrize("slope", [-9, 9])
def test_a_models_error_covers_the_rules_on_the_whole_range(slope):
    model, rule = _taylor.Model("cdf", 0.9, 1, 30), plan(arb(4.9), 20, arb(0.25))
    model.slope = arb(slope)
    for s in (-0.99, 0, 0.99):
        error = _rule.rule_error(rule, model.centre + model.reach * s, 0)
        assert error < model._rule_error(rule, 0) * (model.slope * s).exp()


@pytest.mark.parametrize("rate", [acb(3), acb(-3), acb(0, 3)])
def test_the_remainder_of_an_exponential(rate):
    bound = _taylor.series_remainder([acb(2)], [rate], 3)
    assert all(2 * abs(z.exp() - 1 - z - z * z / 2) < bound for z in (rate, -rate))


def test_a_model_gives_no_bound_outside_its_range():
    assert not any(
        ball.is_finite() for ball in _taylor.Model("cdf", 0.9, 1, 30).values([arb(0.89), arb(1.01)])
    )
