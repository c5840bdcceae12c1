"""Where a public name says that it lives."""

from collections.abc import Callable
from typing import TypeVar

_Named = TypeVar("_Named")


def public(module: str) -> Callable[[_Named], _Named]:
    """Have pickles, tracebacks and help() name `module`, so that private files are free to move."""

    def rename(item: _Named) -> _Named:
        item.__module__ = module
        return item

    return rename
