"""The arguments, the output and the exit status."""

from __future__ import annotations

import argparse
import os
import re
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

import bbcm
from bbcm._naming import public
from bbcm.cli._stream import results_of_lines
from bbcm.cli._table import PAPERS_GRID, PAPERS_LEVELS, table_lines
from bbcm.cli._values import Evaluation

_FUNCTIONS = {
    "cdf": "P(M <= x)",
    "sf": "P(M > x), the asymptotic p-value",
    "pdf": "the density",
    "logcdf": "log P(M <= x)",
    "logsf": "log P(M > x)",
    "logpdf": "the logarithm of the density",
    "ppf": "the quantile at probability p",
    "isf": "the critical value at level p",
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # argparse would take -1e-3 and -inf for options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"bbcm: error: {' '.join(message.split())}\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="bbcm",
        description="The law of M, the largest gap between a Brownian bridge and its least "
        "concave majorant.",
    )
    parser.add_argument("--version", action="version", version=f"bbcm {bbcm.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _FUNCTIONS.items():
        command = commands.add_parser(name, help=summary, description=f"Print {summary}.")
        command.add_argument(
            "values",
            nargs="+",
            metavar="VALUE",
            help="a decimal or a ratio; or -, to read one a line from standard input",
        )
        command.add_argument(
            "--digits", type=int, metavar="N", help="print N certified digits, not a double"
        )
    summary = "the cdf on a grid, as CSV; by default the paper's table, corrected"
    table = commands.add_parser("table", help=summary, description=f"Write {summary}.")
    for name, default in PAPERS_GRID.items():
        table.add_argument(
            f"--{name}", metavar="X", help=f"default {default}; {PAPERS_LEVELS[name]} for levels"
        )
    table.add_argument(
        "--digits", type=int, default=12, metavar="N", help="certified digits (default 12)"
    )
    table.add_argument(
        "--quantiles", action="store_true", help="write critical values, on a grid of levels"
    )
    return parser


@public("bbcm.cli")
def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    argv : sequence of str, optional
        The arguments after the program's name. The default is those of this process.

    Returns
    -------
    int
        The exit status. Bad input raises SystemExit with the status 2.
    """
    parser = _parser()
    if not (sys.argv[1:] if argv is None else argv):
        parser.exit(2, parser.format_help())
    options = parser.parse_args(argv)
    try:
        for lines in _output(options):
            print("\n".join([*lines, ""]), end="", flush=True)
    except (ValueError, ArithmeticError) as error:
        parser.error(str(error))
    except OSError as error:
        # Python flushes once more at exit; that must not complain either.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return 141
        parser.exit(1, f"bbcm: error: cannot write the output: {error.strerror}\n")
    except KeyboardInterrupt:
        return 130
    return 0


def _output(options: argparse.Namespace) -> Iterator[list[str]]:
    if options.command == "table":
        yield table_lines(options)
        return
    evaluation = Evaluation(options.command, options.digits)
    if "-" not in options.values:
        yield evaluation.results(options.values)
    elif len(options.values) == 1:
        yield from results_of_lines(evaluation)
    else:
        raise ValueError("- must be the only VALUE")
