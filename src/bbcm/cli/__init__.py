"""The command line: `bbcm`, or `python -m bbcm`."""

from bbcm.cli._main import main

__all__ = ["main"]
