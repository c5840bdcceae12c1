"""Where a public name says that it lives, and the parts of docstrings that several share."""

import inspect
from collections.abc import Callable
from typing import TypeVar

_Named = TypeVar("_Named")

PAPER = "Balabdaoui and Filali (2010), arXiv:1005.1307."


def public(module: str) -> Callable[[_Named], _Named]:
    """Have pickles, tracebacks and help() name `module`, so that private files are free to move."""

    def rename(item: _Named) -> _Named:
        item.__module__ = module
        return item

    return rename


def with_sections(sections: str) -> Callable[[_Named], _Named]:
    """Put `sections` into a docstring, before its examples."""

    def insert(item: _Named) -> _Named:
        start, heading, examples = inspect.cleandoc(item.__doc__ or "").partition("Examples\n---")
        item.__doc__ = f"{start.rstrip()}\n\n{inspect.cleandoc(sections)}\n\n{heading}{examples}"
        return item

    return insert


cites_the_paper = with_sections(f"References\n----------\n{PAPER}")
