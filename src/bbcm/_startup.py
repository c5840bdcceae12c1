"""Errors at import, which come before the command line can catch them."""

import os
import sys
from typing import NoReturn


def refuse_import(message: str) -> NoReturn:
    """Raise ImportError; or, if bbcm is the program itself, end with one line."""
    program = os.path.splitext(os.path.basename(sys.argv[0]))[0] if sys.argv else ""
    if program == "-m":  # while Python imports the module that it will run
        program = sys.orig_argv[-len(sys.argv)].removeprefix("-m")
    if program != "bbcm":
        raise ImportError(message)
    print(f"bbcm: error: {message}", file=sys.stderr)
    sys.exit(2)
