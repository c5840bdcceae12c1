"""Writes index.html beside the JSON that pytest-benchmark wrote for test_history.py."""

from __future__ import annotations

import html
import io
import itertools
import json
import sys
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from counting import GROWN
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter
from timing import duration
from track import SLOWER

PAGE = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><title>bbcm: benchmark history</title>
<style>
body {{ font-family: sans-serif; margin: 2em; background: white; color: black }}
main {{ display: grid; grid-template-columns: repeat(auto-fill, minmax(24em, 1fr)); gap: 1em }}
svg {{ width: 100%; height: auto }} h3 {{ margin: 0.5em 0 0 }}
.slower {{ color: #c62828 }} .faster {{ color: #1b7a33 }}
</style>
<h1>Benchmark history</h1>
<p>{machine}. Each case has its time for an item and, where it is counted, its instructions. A time
is a median, and its bar spans the middle 80% of the rounds. A step is a change of over {grown:.0%}
in the instructions, or of over {slower:.0%} in the time in every try, each in new processes.</p>
<h2>Steps</h2><ul>{steps}</ul>
<h2>Cases</h2><main>{charts}</main>
</html>
"""


class Measure(NamedTuple):
    name: str
    limit: float  # a larger ratio is a step
    worse: str
    better: str
    text: Callable[[float], str]


def _count(value: float) -> str:
    return EngFormatter(sep=" ")(float(f"{value:.3g}"))


TIME = Measure("time", SLOWER, "slower", "faster", duration)
INSTRUCTIONS = Measure("instructions", GROWN, "more instructions", "fewer instructions", _count)


class Step(NamedTuple):
    before: str
    after: str
    ratio: float  # the later over the earlier
    measure: Measure

    @property
    def kind(self) -> str:
        return "slower" if self.ratio > 1 else "faster"

    def __str__(self) -> str:
        words = self.measure.worse if self.ratio > 1 else self.measure.better
        return f"{max(self.ratio, 1 / self.ratio):.3g} times {words}"


# For each revision, the values for an item in the rounds of each try. A count has one of each.
History = dict[str, list[Any]]


def histories(results: dict[str, Any]) -> dict[str, dict[Measure, History]]:
    found: dict[str, dict[Measure, History]] = defaultdict(lambda: defaultdict(dict))
    for entry in results["benchmarks"]:
        extra, case, revision = (
            entry["extra_info"],
            entry["params"]["name"],
            entry["params"]["revision"],
        )
        seconds = np.array(entry["stats"]["data"]) / extra["items"]
        found[case][TIME][revision] = np.split(seconds, np.cumsum(extra["rounds_of_tries"])[:-1])
        if "instructions" in extra:
            found[case][INSTRUCTIONS][revision] = [np.array([extra["instructions"]])]
    return found


def steps_of(measure: Measure, history: History, revisions: list[str]) -> list[Step]:
    steps = []
    for before, after in itertools.pairwise(one for one in revisions if one in history):
        pairs = zip(history[before], history[after], strict=True)
        ratios = [np.median(later / earlier) for earlier, later in pairs]
        if min(ratios) > measure.limit or max(ratios) < 1 / measure.limit:
            steps.append(Step(before, after, float(np.median(ratios)), measure))
    return steps


def chart(case: dict[Measure, History], revisions: list[str]) -> str:
    figure = Figure(figsize=(4.5, 4.2), layout="constrained")
    panels = figure.subplots(len(case), sharex=True, squeeze=False)[:, 0]
    for ax, (measure, history) in zip(panels, case.items(), strict=True):
        _draw(ax, measure, history, revisions)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(text := io.StringIO(), format="svg", metadata={"Date": None})
    return "<svg" + text.getvalue().partition("<svg")[2]


def _draw(ax: Axes, measure: Measure, history: History, revisions: list[str]) -> None:
    shown = [one for one in revisions if one in history]
    x = [revisions.index(one) for one in shown]
    low, middle, high = np.transpose(
        [np.quantile(np.concatenate(history[one]), (0.1, 0.5, 0.9)) for one in shown]
    )
    ax.errorbar(x, middle, (middle - low, high - middle), fmt="o-", color="0.35", capsize=3)
    for step in steps_of(measure, history, revisions):
        ends = [shown.index(step.before), shown.index(step.after)]
        colour = "#c62828" if step.kind == "slower" else "#1b7a33"
        ax.plot(np.take(x, ends), middle[ends], color=colour, linewidth=3, zorder=3)
        place = (np.take(x, ends).mean(), high[ends].max() * 1.06)
        ax.annotate(f"{step.ratio - 1:+.0%}", place, color=colour, ha="center")
    ax.set_xticks(range(len(revisions)), revisions, rotation=45 * (len(revisions) > 5))
    ax.set(xlim=(-0.4, len(revisions) - 0.6), ylim=(0, 1.3 * high.max()), ylabel=measure.name)
    ax.yaxis.set_major_formatter(lambda value, _: measure.text(value) if value else "0")
    ax.spines[["top", "right"]].set_visible(False)


def page(results: dict[str, Any]) -> str:
    revisions, cases = results["benchmarks"][0]["extra_info"]["revisions"], histories(results)
    steps = [
        f'<li><a href="#{name}">{name}</a>: <span class="{step.kind}">{step}</span>, '
        f"from {html.escape(step.before)} to {html.escape(step.after)}</li>"
        for name, case in cases.items()
        for measure, history in case.items()
        for step in steps_of(measure, history, revisions)
    ]
    charts = [
        f'<section id="{name}"><h3>{name}</h3>{chart(case, revisions)}</section>'
        for name, case in cases.items()
    ]
    machine = results["machine_info"]
    return PAGE.format(
        machine=html.escape(
            f"{machine['cpu'].get('brand_raw', 'An unknown processor')}, "
            f"Python {machine['python_version']}, {results['datetime'][:10]}"
        ),
        slower=SLOWER - 1,
        grown=GROWN - 1,
        steps="".join(steps) or "<li>None</li>",
        charts="".join(charts),
    )


if __name__ == "__main__":
    source = Path(sys.argv[1])
    if not (text := source.read_text("utf-8")) or not json.loads(text)["benchmarks"]:
        sys.exit("none of these revisions can run the chosen cases")
    source.with_name("index.html").write_text(page(json.loads(text)), "utf-8")
    print(f"The charts are in {source.with_name('index.html')}")
