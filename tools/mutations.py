"""Every error term and check of the proofs' code, with the text that is left without it."""

from __future__ import annotations

from typing import NamedTuple


class Mutation(NamedTuple):
    file: str
    old: str
    new: str
    tests: str


_LIBRARY = {
    "_balls/_transform.py": {
        "acb(remainder, remainder)": "acb(0, remainder)",
        "remainder, remainder)": "remainder, 0)",
        "return total + remainder": "return total",
        "return w + plus_minus(arb.pos_inf())": "return w",
    },
    "certified/_contour.py": {" + plus_minus(error)": ""},
    "certified/_taylor.py": {
        "series_remainder(sizes, rates, terms) + ": "",
        " + self._rule_error(contour.rule, power)": "",
        "left.max(right)": "left",
        "return left.max(right)": "return right",
        " * (-self.slope * s).exp()": "",
        " * abs(v.real).exp()": "",
        "UNIT.contains(s)": "True",
    },
    "certified/_rule.py": {
        "step_error(rule, tau, power) + ": "",
        " + omitted_nodes(rule, tau, power)": "",
        "GROWTH = 4.5": "GROWTH = 4.4",
        " * (1 + square) ** power": "",
        " + 2 / (b * square)": "",
        "fmpq(2, 5) * b": "fmpq(2, 5)",
        "in (rule.left_edge, rule.right_edge)": "in (rule.left_edge,)",
        "(rule.left_edge, rule.right_edge):": "(rule.right_edge,):",
        "if not 0 < rule.left_edge < rule.abscissa < rule.right_edge": "if False",
        "tau, power)\n    if not decay > 0": "tau, power)\n    if False",
    },
    "certified/_excursion.py": {
        " + from_zero_to(2 * slope * square * (-rate * square).exp())": "",
        "if not rate >= 3": "if False",
    },
    "certified/_tails.py": {
        " + from_zero_to(later_terms_bound(z))": "",
        " - from_zero_to(pairs_bound(z))": "",
        " - from_zero_to(deficit_bound(2 * x * x))": "",
    },
    "certified/_quantiles.py": {
        "not below < p < above": "not below < p",
        "below < p < above": "p < above",
        "low.union(high)": "low",
    },
    "certified/_spans.py": {
        "excursion_sf(low) - excursion_sf(high)": "0",
        "excursion_cdf(high) - excursion_cdf(low)": "0",
        " - 2 * rise": "",
        " + 2 * rise": "",
        "at_ends[0].union(at_ends[1])": "at_ends[0]",
    },
    "stehfest/_product.py": {
        "from_zero_to(tail_bound(unit, k, count))": "0",
        " * from_zero_to(tail_bound(unit, k, N)).exp()": "",
        " / -(-step / 2).expm1()": "",
        "if not z >= 1": "if False",
    },
    "stehfest/_approximant.py": {
        "self.lipschitz() * reach": "arb(0)",
        "size * tail_bound(unit, k, N).expm1()": "0",
        "total * (4 * N * reach).expm1()": "arb(0)",
    },
}

MUTATIONS = [
    Mutation(f"src/bbcm/{file}", old, new, "tests/test_bounds.py")
    for file, changes in _LIBRARY.items()
    for old, new in changes.items()
]
