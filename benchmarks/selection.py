"""Which cases ONLY picks. As a program it lists them: `make bench-list`."""

from __future__ import annotations

import difflib
import sys
import textwrap
from collections import defaultdict

from cases import CASES


def picked(only: str) -> list[str]:
    """The cases whose names hold any of the words, which commas separate. With no word, all."""
    words = [word.strip() for word in only.split(",") if word.strip()]
    for word in words:
        if not any(word in name for name in CASES):
            raise ValueError(f"no case has {word!r} in its name. {advice(word)}")
    return [name for name in CASES if not words or any(word in name for word in words)]


def advice(word: str) -> str:
    near = difflib.get_close_matches(word, CASES, n=5)
    listing = "`make bench-list` lists the cases."
    return f"The nearest names are {', '.join(near)}. {listing}" if near else listing


def listing(only: str) -> str:
    files = defaultdict(list)
    for name in picked(only):
        files[CASES[name].func.__module__.replace(".", "/")].append(name)
    return "\n\n".join(
        f"benchmarks/{file}.py\n{textwrap.indent(textwrap.fill('  '.join(names), 96), '    ')}"
        for file, names in files.items()
    )


if __name__ == "__main__":
    try:
        print(listing(sys.argv[1]))
    except ValueError as error:
        sys.exit(f"ONLY: {error}")
