"""The command line: `bbcm`, or `python -m bbcm`."""

from bbcm import _dispatch

with _dispatch.standard_floats():  # constants are computed as the modules load
    from bbcm.cli._main import main

__all__ = ["main"]
