"""The arguments, the output and the exit status."""

from __future__ import annotations

import argparse
import errno
import os
import re
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

import bbcm
from bbcm._naming import public
from bbcm.cli._column import column_batches
from bbcm.cli._numbers import quoted
from bbcm.cli._rows import Marks, decimal_mark, separator
from bbcm.cli._stream import line_batches, results_of
from bbcm.cli._table import PAPERS_GRID, PAPERS_LEVELS, table_lines
from bbcm.cli._values import Evaluation

_FUNCTIONS = {
    "cdf": "the distribution function, P(M <= x)",
    "sf": "the upper tail, P(M > x): the asymptotic p-value of a statistic x",
    "pdf": "the density at x",
    "logcdf": "the natural logarithm of P(M <= x)",
    "logsf": "the natural logarithm of P(M > x)",
    "logpdf": "the natural logarithm of the density at x",
    "ppf": "the quantile: the x with P(M <= x) = p",
    "isf": "the critical value at significance level p: the x with P(M > x) = p",
}
_GRID = {"start": "the first value", "stop": "the upper limit", "step": "the spacing"}
_EXAMPLES = """examples:
  bbcm sf 1.2 1.5                     the p-values of two statistics
  bbcm isf 0.05 --digits 25           the 5% critical value, to 25 digits
  bbcm sf --column T results.csv      a p-value for each row of a table

`bbcm COMMAND --help` describes a command's options."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # argparse would take -1e-3 and -inf for options.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf|nan)", re.IGNORECASE)

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"bbcm: error: {' '.join(message.split())}\n")


def _whole_number(text: str) -> int:
    if not re.fullmatch(r"[-+]?\d{1,100}", text.strip()):
        raise argparse.ArgumentTypeError(f"expected a whole number, got {quoted(text)}")
    return int(text)


def _encoding(text: str) -> str:
    try:
        "".encode(text)
    except (LookupError, ValueError):
        message = f"expected an encoding such as utf-8, utf-16-le or cp1252, got {quoted(text)}"
        raise argparse.ArgumentTypeError(message) from None
    return text


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="bbcm",
        description="The distribution of M, the largest gap between a Brownian bridge and its\n"
        "least concave majorant.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"bbcm {bbcm.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in _FUNCTIONS.items():
        command = commands.add_parser(name, help=summary, description=f"Print {summary}.")
        command.add_argument(
            "values",
            nargs="*",
            metavar="VALUE",
            help="a number such as 1.5, 2e-3 or 3/4; or - to read numbers from standard input, "
            "one on each line; or with --column, the name of a file",
        )
        command.add_argument(
            "--column",
            metavar="NAME",
            help="read a table with a header, such as CSV, from a file or standard input, and use "
            "its column NAME; prints one line for each row, with nan for a missing cell",
        )
        command.add_argument(
            "--sep",
            type=separator,
            help="with --column, what separates cells: comma, semicolon, tab, space (each one "
            "does), spaces (a run of them does), or a punctuation mark (default: found from the "
            "table)",
        )
        command.add_argument(
            "--decimal",
            type=decimal_mark,
            metavar="MARK",
            help="with --column, the decimal mark: point or comma; a number with the other is an "
            "error (default: found from the table)",
        )
        command.add_argument(
            "--encoding",
            type=_encoding,
            metavar="NAME",
            help="the encoding of the file or of standard input, such as utf-8, cp1252 or "
            "mac-roman (default: detected from the start of the input)",
        )
        command.add_argument(
            "--digits",
            type=_whole_number,
            metavar="N",
            help="print N significant digits, proved to be correctly rounded (default: double "
            "precision, about 16 digits)",
        )
    summary = "a table of the distribution function or of critical values, as CSV"
    table = commands.add_parser(
        "table",
        help=summary,
        description=f"Print {summary}. The default grids are those of the published tables.",
    )
    for name, meaning in _GRID.items():
        table.add_argument(
            f"--{name}",
            metavar="X",
            help=f"{meaning} of the grid (default: {PAPERS_GRID[name]}, or {PAPERS_LEVELS[name]} "
            "with --quantiles)",
        )
    table.add_argument(
        "--digits",
        type=_whole_number,
        default=12,
        metavar="N",
        help="print N significant digits, proved to be correctly rounded (default: 12)",
    )
    table.add_argument(
        "--quantiles",
        action="store_true",
        help="print critical values, for a grid of significance levels",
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
        # On Windows, a write to a pipe that its reader closed gives EINVAL.
        if error.errno == errno.EPIPE or (error.errno == errno.EINVAL and os.name == "nt"):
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
    marks = Marks(options.sep, options.decimal)
    if options.column is not None:
        if len(options.values) > 1:
            raise ValueError(f"--column reads one file, got {len(options.values)} arguments")
        batches = column_batches(
            options.column, *options.values, marks=marks, encoding=options.encoding
        )
        yield from results_of(batches, evaluation)
    elif any(marks):
        option = "--sep" if marks.separator else "--decimal"
        raise ValueError(f"{option} describes a table with a header, so it needs --column NAME")
    elif not options.values:
        raise ValueError("a VALUE is required; or give - for standard input, or --column NAME FILE")
    elif "-" not in options.values:
        yield evaluation.results(options.values)
    elif len(options.values) == 1:
        yield from results_of(line_batches(options.encoding), evaluation)
    else:
        raise ValueError("- reads standard input, so it must be the only VALUE")
