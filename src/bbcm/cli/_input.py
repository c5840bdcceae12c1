"""A file or standard input as lines of text, whatever its encoding and line ends."""

from __future__ import annotations

import codecs
import io
import itertools
import sys
from collections.abc import Iterator

_CHUNK = 1 << 18
_LONGEST_LINE = 1_000_000


class LineError(ValueError):
    def __init__(self, line: int, message: object) -> None:
        super().__init__(f"line {line}: {message}")


def batches_of_lines(path: str, encoding: str | None) -> Iterator[list[str]]:
    """Yield the lines that have arrived so far, without their ends.

    Without `encoding`, that of the first chunk is detected.
    """
    chunks = _chunks(path)
    first = next(chunks, b"")
    characters = codecs.getincrementaldecoder(encoding or _detected_encoding(first))("replace")
    decoder = io.IncrementalNewlineDecoder(characters, translate=True)
    rest, count = "", 0
    for chunk in itertools.chain([first], chunks, [b""]):
        # Files joined by cat have a byte-order mark at each join. Python 3.10's csv refuses a NUL.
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


def _detected_encoding(start: bytes) -> str:
    import chardet  # loading it is slow, and most commands read no text

    # Among all encodings, a short table in Windows-1252 is often taken for a rare one.
    found = chardet.detect(start, encoding_era=chardet.EncodingEra.MODERN_WEB)
    if found["encoding"] is None:
        raise ValueError(
            f"the input looks like {found['mime_type']}, not text; if it is a workbook, save the "
            "sheet as CSV; if it is compressed, decompress it; and if it is text, give --encoding"
        )
    return "utf-8" if found["encoding"] == "ascii" else found["encoding"]  # more may follow


def _chunks(path: str) -> Iterator[bytes]:
    """Yield whatever bytes have arrived, so that a slow pipe gets its answers at once."""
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
