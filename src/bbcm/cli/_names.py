"""Finding a column's name among a header's cells."""

from __future__ import annotations

import unicodedata

# Windows' code pages, then the classic Mac's and DOS's: Excel's plain "CSV" is in one of them.
_CODE_PAGES = (
    *(f"cp{page}" for page in (*range(1250, 1259), 874, 932, 936, 949, 950)),
    *("mac-roman", "cp437", "cp850"),
)


def positions(name: str, cells: list[str]) -> list[int]:
    """Where `name` is. Case, spacing and the code page count only to choose among matches."""
    # In an ASCII locale an argument's UTF-8 arrives undecoded.
    name = name.encode(errors="surrogateescape").decode(errors="surrogateescape")
    if exact := [i for i, cell in enumerate(cells) if cell.strip() == name.strip()]:
        return exact
    wanted = _folded(name)
    return [i for i, cell in enumerate(cells) if wanted in map(_folded, _readings(cell))]


def _readings(cell: str) -> list[str]:
    """What the cell may say: if it is not UTF-8, its text in each code page."""
    raw = cell.encode(errors="surrogateescape")
    if raw.decode(errors="replace") == cell:
        return [cell]
    return [cell, *(raw.decode(page, "replace") for page in _CODE_PAGES)]


def _folded(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
