"""Draw every figure of the manual into docs/figures/: `make figures`."""

from __future__ import annotations

import argparse
import doctest
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import accuracy
import matplotlib.pyplot as plt
import numpy as np
from flint import ctx
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import bbcm
from bbcm._dispatch import supported

DIRECTORY = Path(__file__).resolve().parents[1] / "docs" / "figures"
IN_THE_MANUAL = ("wage", "wage_band", "dose_response", "p_curve", "nile")  # in its order


def panels(rows: int, columns: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    figure, axes = plt.subplots(rows, columns, figsize=(width, height), layout="constrained")
    return figure, list(np.ravel(axes))


def draw_bridge(ax: Axes, seed: int) -> None:
    t, path = bbcm.montecarlo.bridge(12, rng=seed)
    majorant = bbcm.concave_majorant(t, path)
    at = (majorant - path).argmax()
    ax.plot(t, path, linewidth=0.6, label="Brownian bridge")
    ax.plot(t, majorant, label="least concave majorant")
    ax.plot([t[at]] * 2, [path[at], majorant[at]], "C3", linewidth=2, label="M")
    ax.set(xlabel="t", title=f"M = {majorant[at] - path[at]:.3f}")


def overview() -> Figure:
    figure, (left, right) = panels(1, 2, 9, 3.2)
    draw_bridge(left, 3)
    left.legend(fontsize="small")
    x, critical = np.linspace(0.2, 2.4, 400), bbcm.isf(0.05)
    right.plot(x, bbcm.pdf(x))
    right.fill_between(x, bbcm.pdf(x), where=x >= critical, color="C3", alpha=0.4)
    right.annotate(
        f"5% beyond {critical:.8f}", (1.55, 0.12), (1.35, 0.7), arrowprops={"arrowstyle": "-"}
    )
    right.set(xlabel="x", ylabel="density", title="The law of M", ylim=(0, None))
    return figure


def bridges() -> Figure:
    figure, axes = panels(2, 2, 9, 5.5)
    for seed, ax in enumerate(axes, 10):
        draw_bridge(ax, seed)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def montecarlo_cdf() -> Figure:
    figure, (left, right) = panels(1, 2, 9, 3.2)
    x = np.linspace(0.33, 2.54, 222)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # the paper's grid reaches the far left
        runs = [bbcm.montecarlo.cdf(x, 10_000, J=100, rng=seed) for seed in range(100)]
    left.plot(x, runs[0].estimate)
    left.set(xlabel="x", ylabel="estimated cdf", title="One run: 10,000 replicates of 100 sticks")
    margin = 1.96 * np.mean([run.standard_error for run in runs], axis=0)
    right.fill_between(
        x, -margin, margin, color="C1", alpha=0.3, linewidth=0, label="95% band at each x"
    )
    errors = np.transpose([run.estimate - bbcm.cdf(x) for run in runs])
    right.plot(x, errors, color="C0", linewidth=0.5, alpha=0.5)[0].set_label("one run")
    right.plot(x, errors.mean(axis=1), color="black", label="their mean")
    right.set(xlabel="x", ylabel="estimate - bbcm.cdf(x)", title="The errors of 100 runs")
    right.legend(fontsize="small")
    return figure


def trace() -> Figure:
    figure, (ax,) = panels(1, 1, 9, 3)
    draws = bbcm.montecarlo.sample(10_000, rng=0)
    ax.plot(draws[:1000], linewidth=0.6)
    title = f"J = 100, N = 10,000. Of 10,000 draws: mean {draws.mean():.4f}, s.d. {draws.std():.4f}"
    ax.set(xlabel="draw", ylabel="$M_{J,N}$", title=title)
    return figure


def stehfest_digits() -> Figure:
    figure, (ax,) = panels(1, 1, 6.5, 3.6)
    orders = np.arange(5, 151, 5)
    for x in ("0.33", "1", "2.54"):
        true = bbcm.certified.cdf(x, digits=100)
        balls = [bbcm.stehfest.cdf(x, K=K, digits=100, transform="series") for K in orders]
        with ctx.workprec(400):
            digits = [-float(abs(ball - true).log_base(10)) for ball in balls]
        ax.plot(orders, digits, marker=".", label=f"x = {x}")
    ax.plot(orders, 0.8 * orders, "k--", label="0.8 K, as the paper expects")
    ax.plot(orders, 0.45 * orders, "k:", label="0.45 K")
    ax.set(xlabel="K", ylabel="correct decimal places of $F_K$")
    ax.legend()
    return figure


def ulps() -> Figure:
    """A row for each function, and a column for each kernel."""
    shape = (len(accuracy.TRUTH), len(supported()))
    figure, grid = plt.subplots(
        *shape, figsize=(10, 12), sharey=True, squeeze=False, layout="constrained"
    )
    for function, row in zip(accuracy.TRUTH, grid, strict=True):
        is_quantile = function in ("ppf", "isf")
        x, errors = accuracy.measure(function, per_row=3, seed=3)
        if is_quantile:
            x = np.log(x) - np.log1p(-x)
        shown = np.full(x.size, True) if is_quantile else (x > 0.01) & (x < 100)
        for colour, (kernel, ax) in enumerate(zip(errors, row, strict=True)):
            ax.plot(x[shown], errors[kernel][shown], ".", color=f"C{colour}", markersize=1)
            ax.set_title(f"{function}, {kernel}", fontsize="medium")
            ax.set(ylim=(-1, 1), xscale="symlog" if is_quantile else "log")
            ax.set_xlabel("log(p / (1 - p))" if is_quantile else "x", labelpad=0)
        row[0].set_ylabel("error in ulps")
    return figure


def monotonicity() -> Figure:
    figure, (left, right) = panels(1, 2, 11, 4.4)
    rng = np.random.default_rng(1)
    honest = rng.beta(0.4, 1, 3000)
    hacked = np.where((honest > 0.05) & (honest < 0.08), rng.uniform(0.04, 0.05, 3000), honest)
    bbcm.density_test(hacked, support=(0, 0.15)).plot(left)
    dose = np.repeat(np.arange(20), 5)
    response = np.minimum(dose, 24 - dose) + np.random.default_rng(2).normal(0, 3, 100)
    bbcm.regression_test(response, dose, direction="increasing", scan=False).plot(right)
    return figure


def _from_the_manual(number: int) -> Figure:
    """Run the examples of the manual, up to the one that draws this picture."""
    page = (DIRECTORY.parent / "monotonicity.md").read_text("utf-8").replace("```", "\n")
    names: dict[str, Any] = {}
    for example in doctest.DocTestParser().get_examples(page):
        with plt.rc_context({"figure.figsize": (7.5, 4)}):
            exec(example.source, names)
        number -= example.source.startswith("ax = ")
        if not number:
            break
    return names["ax"].figure


def main() -> None:
    drawers = (overview, bridges, montecarlo_cdf, trace, stehfest_digits, ulps, monotonicity)
    by_name = {draw.__name__: draw for draw in drawers}
    by_name |= {name: partial(_from_the_manual, k) for k, name in enumerate(IN_THE_MANUAL, 1)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=by_name, default=by_name)
    DIRECTORY.mkdir(exist_ok=True)
    for name in parser.parse_args().only:
        by_name[name]().savefig(DIRECTORY / f"{name}.png", dpi=100, metadata={"Software": None})
        plt.close("all")
        print("drew", name, flush=True)


if __name__ == "__main__":
    main()
