"""Results for values from standard input, a batch at a time, so that memory stays flat."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import compress
from typing import NamedTuple

from bbcm.cli._input import LineError, batches_of_lines
from bbcm.cli._numbers import NUMBER, not_a_number
from bbcm.cli._values import BadValueError, Evaluation


class Batch(NamedTuple):
    """Values, and the number of the line that each came from. A missing value is ""."""

    texts: list[str]
    lines: Sequence[int]


def line_batches(encoding: str | None) -> Iterator[Batch]:
    """Yield the values of standard input, which has one on each line. Blank lines are skipped."""
    next_line, is_first = 1, True
    for lines in batches_of_lines("-", encoding):
        texts = list(map(str.strip, lines))
        numbers: Sequence[int] = range(next_line, next_line + len(lines))
        next_line += len(lines)
        if not all(texts):
            texts, numbers = list(filter(None, texts)), list(compress(numbers, texts))
        if '"' in "".join(texts):
            texts = list(map(_unquoted, texts))
        if texts:
            if is_first and not NUMBER.fullmatch(texts[0]):
                raise LineError(numbers[0], not_a_number(texts[0], is_first=True))
            is_first = False
            yield Batch(texts, numbers)


def _unquoted(text: str) -> str:
    return text[1:-1] if text[0] == text[-1] == '"' and NUMBER.fullmatch(text[1:-1]) else text


def results_of(batches: Iterable[Batch], evaluation: Evaluation) -> Iterator[list[str]]:
    """Yield the results of each batch. Those before a bad value come before its error."""
    for texts, lines in batches:
        fault = None
        while True:  # each check finds its own first fault, and an earlier one may fail another
            try:
                results = _results_or_nan(texts, evaluation)
                break
            except BadValueError as error:
                index = list(compress(range(len(texts)), texts))[error.index]
                fault, texts = LineError(lines[index], error), texts[:index]
        yield results
        if fault:
            raise fault


def _results_or_nan(texts: list[str], evaluation: Evaluation) -> list[str]:
    present = list(filter(None, texts))
    results = evaluation.results(present) if present else []
    if len(present) == len(texts):
        return results
    remaining = iter(results)
    return [next(remaining) if text else "nan" for text in texts]
