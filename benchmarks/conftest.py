"""The options and the report of the benchmarks."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pytest
import selection
import track

import bbcm

_lines: list[str] = []
_compared: list[str] = []


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--base", metavar="REVISION", help="what the working tree is compared with")
    parser.addoption("--only", default="", help="parts of the cases' names, with commas between")
    parser.addoption("--revisions", default="", help="what test_history.py times, oldest first")


def pytest_configure(config: pytest.Config) -> None:
    try:
        selection.picked(config.getoption("only"))
    except ValueError as error:
        raise pytest.UsageError(f"ONLY: {error}") from None


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "revision" in metafunc.fixturenames:
        metafunc.parametrize("revision", metafunc.config.getoption("revisions").split())
    if "name" in metafunc.fixturenames:
        metafunc.parametrize("name", selection.picked(metafunc.config.getoption("only")))


@pytest.fixture(scope="session")
def report() -> list[str]:
    """Lines to print at the end."""
    return _lines


@pytest.fixture(scope="session")
def base(pytestconfig: pytest.Config) -> Path:
    """The folder of the build to compare with."""
    if not (revision := pytestconfig.getoption("base")):
        pytest.skip("needs --base")
    try:
        return track.built(revision)
    except RuntimeError as error:
        pytest.exit(f"cannot build BASE={revision}: {error}", 1)


@pytest.fixture(scope="session")
def compared() -> list[str]:
    """The cases that both builds ran."""
    return _compared


def pytest_sessionfinish(session: pytest.Session) -> None:
    if session.config.getoption("base") and not _compared:
        _lines.append("FAILED: no case was compared with the base")
        session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter: Any) -> None:
    if _lines:
        terminalreporter.section(f"results (kernel: {bbcm.kernel()})")
        terminalreporter.line("\n".join(_lines))
