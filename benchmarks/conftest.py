"""The options and the report of the benchmarks."""

from __future__ import annotations

from typing import Any

import pytest

import bbcm

_lines: list[str] = []


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--base", metavar="REVISION", help="what test_base.py compares with")
    parser.addoption("--revisions", default="", help="what test_history.py times, oldest first")


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "revision" in metafunc.fixturenames:
        metafunc.parametrize("revision", metafunc.config.getoption("revisions").split())


@pytest.fixture(scope="session")
def report() -> list[str]:
    """Lines to print at the end."""
    return _lines


@pytest.hookimpl(trylast=True)
def pytest_terminal_summary(terminalreporter: Any) -> None:
    if _lines:
        terminalreporter.section(f"times per item (kernel: {bbcm.kernel()})")
        terminalreporter.line("\n".join(_lines))
