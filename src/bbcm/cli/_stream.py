"""Values from standard input, one a line. Results go out as the lines come in."""

from __future__ import annotations

import codecs
import io
import re
import sys
from collections.abc import Iterator

from bbcm.cli._values import BadValueError, Evaluation

_CHUNK = 1 << 18
_LONGEST_LINE = 100_000
# The longer marks first, as UTF-32's starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CAUSES = (
    (r".*[\0\ufffd].*", "the input is not UTF-8, and has no byte-order mark to say what it is"),
    (r"(?i)[-+]?nan|n/?a|#n/a|<na>|null|none|\.", "it is missing; leave such lines out"),
    (
        r"[-+]?\d*,\d+([eE][-+]?\d+)?",
        "it has a decimal comma, or two columns; write one number, with a point",
    ),
    (r"([\"']).*\1", "it is in quotes; remove them, and any header"),
    (r"[-+]?[\d.].*[,;|\s].*", "it has more than one column; pass one, as with cut"),
)


def results_of_lines(evaluation: Evaluation) -> Iterator[list[str]]:
    """The results of the lines before a bad one are still given."""
    lines_before = values_before = 0
    for lines in _batches_of_lines():
        stripped = list(map(str.strip, lines))
        texts, bad = list(filter(None, stripped)), None
        while texts:  # each check finds its own first fault, and an earlier one may fail another
            try:
                results = evaluation.results(texts)
                break
            except BadValueError as error:
                bad, texts = error, texts[: error.index]
        if texts:
            yield results
        if bad:
            line = [i for i, text in enumerate(stripped) if text][bad.index]
            cause = _cause(stripped[line], is_first=values_before + bad.index == 0)
            message = f"{stripped[line][:40]!r} is not a number: {cause}" if cause else bad
            raise ValueError(f"line {lines_before + line + 1}: {message}")
        lines_before, values_before = lines_before + len(lines), values_before + len(texts)


def _cause(text: str, is_first: bool) -> str:
    for pattern, cause in _CAUSES:
        if re.fullmatch(pattern, text[:200]):
            return cause
    if is_first and re.match(r"(?i)(?!inf(inity)?$)[^\d.+-]*[^\W\d]", text):
        return "it looks like a header; skip it, as with tail -n +2"
    return ""


def _batches_of_lines() -> Iterator[list[str]]:
    chunk = _read()
    while 0 < len(chunk) < 4 and chunk[0] in (0, 0xFE, 0xFF) and (more := _read()):
        chunk += more  # a mark may come in pieces
    encoding = next((name for mark, name in _MARKS if chunk.startswith(mark)), "utf-8")
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)("replace"), True)
    rest, count = "", 0
    while True:
        # Files joined by cat have a mark at each join.
        *lines, rest = (rest + decoder.decode(chunk, not chunk)).replace("\ufeff", "").split("\n")
        yield lines if chunk else [*lines, rest]
        count += len(lines)
        if len(rest) > _LONGEST_LINE:
            raise ValueError(f"line {count + 1}: it is over {_LONGEST_LINE:,} characters long")
        if not chunk:
            return
        chunk = _read()


def _read() -> bytes:
    """Whatever has arrived, so that a slow pipe gets its answers at once."""
    if sys.stdin is None:
        raise ValueError("standard input is closed")
    try:
        if not hasattr(sys.stdin, "buffer"):  # a text stream has taken its place
            return sys.stdin.read(_CHUNK).encode()
        chunk: bytes = sys.stdin.buffer.read1(_CHUNK)  # type: ignore[union-attr]
    except OSError as error:
        raise ValueError(f"cannot read standard input: {error.strerror}") from None
    return chunk
