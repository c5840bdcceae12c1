"""Writes index.html beside the JSON that pytest-benchmark wrote for test_history.py."""

from __future__ import annotations

import html
import io
import itertools
import json
import sys
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.figure import Figure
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
<p>{machine}. A point is the median time for an item, and its bar spans the middle 80% of the
rounds. A step is a change of over {step:.0%} that every try showed, each in new processes.</p>
<h2>Steps</h2><ul>{steps}</ul>
<h2>Cases</h2><main>{charts}</main>
</html>
"""


class Step(NamedTuple):
    before: str
    after: str
    ratio: float  # the later time over the earlier

    @property
    def kind(self) -> str:
        return "slower" if self.ratio > 1 else "faster"

    def __str__(self) -> str:
        return f"{max(self.ratio, 1 / self.ratio):.3g} times {self.kind}"


# For each revision, the seconds for an item in the rounds of each try.
History = dict[str, list[Any]]


def histories(results: dict[str, Any]) -> dict[str, History]:
    found: dict[str, History] = defaultdict(dict)
    for entry in results["benchmarks"]:
        extra, params = entry["extra_info"], entry["params"]
        seconds = np.array(entry["stats"]["data"]) / extra["items"]
        tries = np.split(seconds, np.cumsum(extra["rounds_of_tries"])[:-1])
        found[params["name"]][params["revision"]] = tries
    return found


def steps_of(history: History, revisions: list[str]) -> list[Step]:
    steps = []
    for before, after in itertools.pairwise(one for one in revisions if one in history):
        pairs = zip(history[before], history[after], strict=True)
        ratios = [np.median(later / earlier) for earlier, later in pairs]
        if min(ratios) > SLOWER or max(ratios) < 1 / SLOWER:
            steps.append(Step(before, after, float(np.median(ratios))))
    return steps


def chart(history: History, revisions: list[str]) -> str:
    figure = Figure(figsize=(4.5, 2.6), layout="constrained")
    ax, shown = figure.subplots(), [one for one in revisions if one in history]
    x = [revisions.index(one) for one in shown]
    low, middle, high = np.transpose(
        [np.quantile(np.concatenate(history[one]), (0.1, 0.5, 0.9)) for one in shown]
    )
    ax.errorbar(x, middle, (middle - low, high - middle), fmt="o-", color="0.35", capsize=3)
    for step in steps_of(history, revisions):
        ends = [shown.index(step.before), shown.index(step.after)]
        colour = "#c62828" if step.kind == "slower" else "#1b7a33"
        ax.plot(np.take(x, ends), middle[ends], color=colour, linewidth=3, zorder=3)
        place = (np.take(x, ends).mean(), high[ends].max() * 1.04)
        ax.annotate(str(step).replace("times ", "times\n"), place, color=colour, ha="center")
    ax.set_xticks(range(len(revisions)), revisions, rotation=45 * (len(revisions) > 5))
    ax.set(xlim=(-0.4, len(revisions) - 0.6), ylim=(0, 1.35 * high.max()))
    ax.yaxis.set_major_formatter(lambda seconds, _: duration(seconds) if seconds else "0")
    ax.spines[["top", "right"]].set_visible(False)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        figure.savefig(text := io.StringIO(), format="svg", metadata={"Date": None})
    return "<svg" + text.getvalue().partition("<svg")[2]


def page(results: dict[str, Any]) -> str:
    revisions, cases = results["benchmarks"][0]["extra_info"]["revisions"], histories(results)
    steps = [
        f'<li><a href="#{name}">{name}</a>: <span class="{step.kind}">{step}</span>, '
        f"from {html.escape(step.before)} to {html.escape(step.after)}</li>"
        for name, history in cases.items()
        for step in steps_of(history, revisions)
    ]
    charts = [
        f'<section id="{name}"><h3>{name}</h3>{chart(history, revisions)}</section>'
        for name, history in cases.items()
    ]
    machine = results["machine_info"]
    return PAGE.format(
        machine=html.escape(
            f"{machine['cpu'].get('brand_raw', 'An unknown processor')}, "
            f"Python {machine['python_version']}, {results['datetime'][:10]}"
        ),
        step=SLOWER - 1,
        steps="".join(steps) or "<li>None</li>",
        charts="".join(charts),
    )


if __name__ == "__main__":
    source = Path(sys.argv[1])
    if not (text := source.read_text("utf-8")) or not json.loads(text)["benchmarks"]:
        sys.exit("none of these revisions can run the chosen cases")
    source.with_name("index.html").write_text(page(json.loads(text)), "utf-8")
    print(f"The charts are in {source.with_name('index.html')}")
