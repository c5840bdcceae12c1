"""A file or standard input as lines of text, whatever its encoding and line ends."""

from __future__ import annotations

import codecs
import functools
import io
import re
import sys
from collections.abc import Iterator

_CHUNK = 1 << 18
_LONGEST_LINE = 1_000_000
# By a byte-order mark, or by the zero bytes of a first ASCII character: R writes no mark.
# UTF-32 comes first, as it starts like UTF-16.
_WIDE_ENCODINGS = (
    (rb"(\xff\xfe|[^\0]\0)\0\0", "utf-32-le"),
    (rb"\0\0(\xfe\xff|\0[^\0])", "utf-32-be"),
    (rb"\xff\xfe|[^\0]\0", "utf-16-le"),
    (rb"\xfe\xff|\0[^\0]", "utf-16-be"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "a workbook (.xlsx, .ods) or a zip archive; save the sheet as CSV"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook (.xls); save the sheet as CSV"),
    (b"\x1f\x8b", "compressed with gzip; decompress it first"),
)


class LineError(ValueError):
    def __init__(self, line: int, message: object) -> None:
        super().__init__(f"line {line}: {message}")


def batches_of_lines(path: str = "-") -> Iterator[list[str]]:
    """The lines that have arrived so far, without their ends.

    Bytes that are not UTF-8 are kept as surrogates. Digits are the same in every code page, so
    only a column's name ever needs to know which page it is.
    """
    read = functools.partial(next, _chunks(path), b"")
    chunk = read()
    # Four bytes tell the encoding, but a shorter first line must not wait for its answer.
    while 0 < len(chunk) < 4 and not re.match(rb"[^\0]+[\r\n]", chunk) and (more := read()):
        chunk += more
    decoder = io.IncrementalNewlineDecoder(_decoder(chunk), translate=True)
    rest, count = "", 0
    while True:
        # Files joined by cat have a mark at each join. Python 3.10's csv refuses a NUL.
        text = decoder.decode(chunk, not chunk).replace("\ufeff", "").replace("\0", "\ufffd")
        lines = (rest + text).split("\n")
        if max(map(len, lines)) > _LONGEST_LINE:
            index = next(i for i, line in enumerate(lines) if len(line) > _LONGEST_LINE)
            yield lines[:index]
            raise LineError(count + index + 1, f"it is over {_LONGEST_LINE:,} characters long")
        rest = lines.pop()
        if not chunk:
            yield [*lines, rest] if rest else lines
            return
        yield lines
        count += len(lines)
        chunk = read()


def _decoder(start: bytes) -> codecs.IncrementalDecoder:
    for signature, kind in _NOT_TEXT:
        if start.startswith(signature):
            raise ValueError(f"the input is not text: it is {kind}")
    for pattern, encoding in _WIDE_ENCODINGS:
        if re.match(pattern, start):
            return codecs.getincrementaldecoder(encoding)("replace")
    return codecs.getincrementaldecoder("utf-8")("surrogateescape")


def _chunks(path: str) -> Iterator[bytes]:
    """Whatever has arrived, so that a slow pipe gets its answers at once."""
    try:
        if path != "-":
            with open(path, "rb", buffering=0) as file:
                yield from iter(lambda: file.read(_CHUNK), b"")
        elif sys.stdin is None:
            raise ValueError("standard input is closed")
        elif hasattr(sys.stdin, "buffer"):
            yield from iter(lambda: sys.stdin.buffer.read1(_CHUNK), b"")  # type: ignore[union-attr]
        else:  # a text stream has taken its place
            yield from iter(lambda: sys.stdin.read(_CHUNK).encode(), b"")
    except OSError as error:
        source = "standard input" if path == "-" else f"the file {path!r}"
        raise ValueError(f"cannot read {source}: {error.strerror}") from None
