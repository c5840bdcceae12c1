"""Each proved bound, where it is most of the radius."""

import dataclasses
import math

import pytest
from flint import acb, arb, ctx
from hypothesis import given
from hypothesis import strategies as st
from support import printed, reference

from bbcm import certified
from bbcm._balls import Transform
from bbcm.certified import _contour, _evaluate
from bbcm.certified._contour import Contour
from bbcm.certified._excursion import _theta_sum, excursion_cdf, excursion_sf
from bbcm.certified._plan import plan
from bbcm.certified._rule import envelope
from bbcm.certified._tails import tail_pdf, tail_sf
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
    monkeypatch.setattr(_contour, bound, lambda *_: arb(0))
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


def test_the_series_gives_no_bound_outside_its_disc():
    assert not Transform(1, 30, cutoff=2).log(arb(6), 30).is_finite()


@pytest.mark.parametrize("x", [1, 1.1, 1.3, 1.6, 2, 2.54, 3.5])
def test_the_tail_inequalities_hold_the_contours_value(monkeypatch, x):
    monkeypatch.setattr(_evaluate, "certified_bits", lambda _: 0)
    for tail, truth in ((tail_sf, certified.sf), (tail_pdf, certified.pdf)):
        ball = tail(arb(x), 150)
        assert ball.contains(truth(x, digits=60))
        assert ball.rel_accuracy_bits() > 5.7 * x * x - 6


@pytest.mark.parametrize("precision", [12, 30, 200])
def test_the_excursions_two_series_meet(precision):
    x = arb(1.25)
    with ctx.workprec(precision):
        assert excursion_cdf(x).overlaps(1 - _theta_sum(2 * x * x, 8 * x * x, 2))
        assert excursion_sf(x).rel_accuracy_bits() > precision - 12


@pytest.mark.parametrize(("step", "count"), [(0.05, 19), (0.5, 1), (1, 0), (3, 0), (3, 4), (40, 0)])
def test_the_bessel_tail(step, count):
    arguments = [arb(step) * n for n in range(count + 1, count + 2 + int(20 / step))]
    tail = 4 * sum(z * z.bessel_k(1) - z.bessel_k(0) for z in arguments)
    assert tail < tail_bound(arb(step), 1, count) < 3 * tail
