"""Null models, and the one loop that draws from them: in blocks, on threads, with a bar."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, NamedTuple, TypeVar

import numpy as np

from bbcm._arguments import Floats, Indices, Seed, generator
from bbcm._dispatch import standard_floats
from bbcm._law import current_workers
from bbcm._progress import Bar
from bbcm._threads import map_on_threads
from bbcm.monotonicity._columns import numbered
from bbcm.monotonicity._gap._compiled import workspace
from bbcm.monotonicity._gap._diagram import TIE, Diagram, Statistic
from bbcm.monotonicity._gap._scan import Scan
from bbcm.monotonicity._warnings import AssumptionWarning, PendingWarning, UntestableError

MAX_RESAMPLES = 10**9
# A block of draws takes under a megabyte, unless one draw does. Ctrl-C is answered between blocks.
_NUMBERS_IN_A_BLOCK = 120_000
_NUMBERS_IN_ALL_THREADS = 2**27  # very long draws use fewer threads, to stay within a gigabyte
# A second null model can only raise a p-value, and one above this is no discovery anyway.
_WORTH_A_SECOND_MODEL = 0.1
_DRAWS_FOR_THE_SCALES = 200  # which gives each to about 2%

_Measure = TypeVar("_Measure")

# `make sizes` measures the tests from this many clusters on.
FEW_CLUSTERS = 20
_DOMINANT_SHARE = 0.25  # a cluster with more of the weight is warned of


class Resampling:
    """The draws of one call: their number, generator, threads and progress bar.

    A call that makes no draws shows no bar.
    """

    def __init__(self, draws: int, seed: Seed, bar: Bar) -> None:
        """The bar expects that many draws for each sample, until it is told otherwise."""
        self.draws, self._seed, self.bar = draws, seed, bar
        self._workspaces: dict[int, list[Any]] = {}  # idle ones, for the last size of draws alone

    def __enter__(self) -> Resampling:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        if error is None:
            self.bar.finish()
        self.bar.__exit__()

    @functools.cached_property
    def rng(self) -> np.random.Generator:
        return generator(self._seed)

    def run(
        self,
        source: NullModel,
        draws: int,
        measure: Callable[[Any], _Measure],
        keep: Callable[[_Measure], None],
    ) -> None:
        """Draw blocks of noise, measure each, and keep the measures in order.

        The blocks take their random numbers in turn, so they are the same on any number of
        threads. Only `measure` runs on several at once, and only the caller's thread keeps.
        """
        block, rng = max(1, _NUMBERS_IN_A_BLOCK // source.size), self.rng
        starts = range(0, draws, block)
        threads = min(current_workers(), len(starts), _NUMBERS_IN_ALL_THREADS // source.size)
        idle = self._workspaces.get(source.size, [])
        idle += [{} for _ in range(max(threads, 1) - len(idle))]
        self._workspaces = {source.size: idle}

        @contextlib.contextmanager
        def setting() -> Iterator[None]:
            token = workspace.set(arrays := idle.pop())
            try:
                with standard_floats(), np.errstate(all="ignore"):
                    yield
            finally:
                workspace.reset(token)
            idle.append(arrays)

        blocks = (source.draw(rng, min(block, draws - start)) for start in starts)
        measures = map_on_threads(measure, blocks, threads, setting)
        with contextlib.closing(measures):
            for start, found in zip(starts, measures, strict=True):
                keep(found)
                self.bar.advance(min(block, draws - start))

    def extra(self, source: NullModel, draws: int, measure: Callable[[Any], Any]) -> Any:
        """Return, in order, the measures of some preliminary draws, which no p-value counts."""
        self.bar.expect(draws)
        found: list[Any] = []
        self.run(source, draws, measure, found.append)
        return np.concatenate(found)

    def expect(self, simulations: int, samples: int) -> None:
        """Correct the bar's total, which assumed one simulation for each of these samples."""
        self.bar.expect((simulations - samples) * self.draws)


def resampling_of(draws: int, rng: Seed, progress: bool, samples: int) -> Resampling:
    return Resampling(draws, rng, Bar(progress, draws * samples, "draws", unit_scale=True))


class NullModel:
    """The noise under the least favourable null hypothesis, a flat density or a constant mean.

    A model draws it, and turns the draws into diagrams for any statistic to measure. One that has
    a law for the gap overrides `pvalues` instead. Large arrays should come from `work_array`.
    """

    size: int  # about how many numbers one draw holds
    resamples: ClassVar[bool] = True
    warnings: tuple[PendingWarning, ...] = ()

    def draw(self, rng: np.random.Generator, count: int) -> Any:
        """The random numbers of so many draws. Threads take turns here, so do little else."""
        raise NotImplementedError

    def diagram(self, noise: Any) -> Diagram:
        """The diagrams of what `draw` gave, which it may use up. It must not change the model."""
        raise NotImplementedError

    def observed(self, diagram: Diagram) -> Diagram:
        """The data's diagram, scaled as the draws are."""
        return diagram

    def scaled(self, scan: Scan, resampling: Resampling) -> Scan:
        """The scan, with the scales that this noise gives its windows."""
        return scan

    def drawn_gaps(self, scan: Scan, resampling: Resampling) -> Floats:
        """The gap of each window in some further draws, to find its scale from."""
        gaps = resampling.extra(
            self, _DRAWS_FOR_THE_SCALES, lambda noise: scan.gaps(self.diagram(noise))
        )
        return np.asarray(gaps)

    def second_model(self) -> NullModel | None:
        """A second null model that the data cannot rule out. The larger p-value counts."""
        return None

    def pvalues(self, statistic: Statistic, evidence: Floats, resampling: Resampling) -> Floats:
        pvalues = self._resampled(statistic, evidence, resampling)
        if pvalues.min() <= _WORTH_A_SECOND_MODEL and (second := self.second_model()):
            resampling.expect(simulations=1, samples=0)
            return np.maximum(pvalues, second.pvalues(statistic, evidence, resampling))
        return pvalues

    def _resampled(self, statistic: Statistic, evidence: Floats, resampling: Resampling) -> Floats:
        """(1 + k) / (1 + resamples) for each entry of `evidence`, where k draws reach it."""
        order = evidence.argsort()
        # In small or rounded samples the law has point masses; rounding must not decide those ties.
        thresholds = evidence[order] * (1 - TIE * np.sign(evidence[order])) - TIE
        ranking = statistic.ranking(thresholds)
        reaching = np.zeros(evidence.size + 1, np.int64)  # the draws that reach each rank

        def keep(ranks: Indices) -> None:
            np.add.at(reaching, ranks, 1)

        resampling.run(self, resampling.draws, lambda noise: ranking(self.diagram(noise)), keep)
        pvalues = np.empty(evidence.size)
        pvalues[order] = (1 + resampling.draws - reaching[:-1].cumsum()) / (1 + resampling.draws)
        return pvalues


class Clusters(NamedTuple):
    numbers: Indices  # each row's cluster
    shares: Floats  # each cluster's share of the weight

    @classmethod
    def of(cls, labels: Floats, weights: Floats | None) -> Clusters:
        """The numbers follow the rows' order, so a seed's result does not depend on the labels."""
        firsts, numbers = numbered(labels)
        if firsts.size < 2:
            raise UntestableError(
                "cluster must have at least 2 distinct labels among the rows tested"
            )
        numbers = np.argsort(np.argsort(firsts))[numbers]
        sizes = np.bincount(numbers, weights)
        return cls(numbers, sizes / sizes.sum())

    def inflations(self) -> Floats:
        """The HC2 correction: a cluster pulls the fit towards itself, by its share."""
        return 1 / np.sqrt(np.maximum(1 - self.shares, 1e-16))

    def warnings(self, result: str = "the p-value") -> tuple[PendingWarning, ...]:
        if self.shares.size < FEW_CLUSTERS:
            cause = f"there are only {self.shares.size} clusters"
        elif self.shares.max() > _DOMINANT_SHARE:
            cause = f"one cluster dominates, with {self.shares.max():.0%} of the data"
        elif self.shares.size == self.numbers.size:
            message = (
                "every row is its own cluster, so no dependence is allowed for; give the rows of "
                "one subject or site equal labels, or if the rows are independent leave cluster out"
            )
            return (PendingWarning("single rows", AssumptionWarning(message), bias="too large"),)
        else:
            return ()
        message = (
            f"{cause}, so {result} cannot be trusted: it needs "
            f"{FEW_CLUSTERS} independent clusters or more, none with over a quarter of the data, "
            "and splitting a cluster does not make its parts independent. Otherwise leave "
            "cluster out, and keep one row of each cluster: its mean y if all its rows share one "
            "x, or else a row picked at random"
        )
        return (
            PendingWarning(
                "the clusters are too few", AssumptionWarning(message), bias="too small"
            ),
        )
