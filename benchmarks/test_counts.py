"""Each case's instructions on the working tree, and on another revision: `make bench-count`."""

import counting
import pytest
from cases import why_not_counted
from worker import WORKING_TREE

ROW = "{:<32}{:>16}{:>16}{:>9}  {}".format


@pytest.fixture(scope="session")
def both(request, base, report):
    chosen = [item.callspec.params["name"] for item in request.session.items]
    report.append(ROW("instructions an item", "base", "now", "change", ""))
    try:
        return counting.counts_of_builds((base, WORKING_TREE), chosen)
    except RuntimeError as error:
        pytest.exit(str(error), 1)


def test_against_base(both, report, compared, name):
    if reason := why_not_counted(name):
        report.append(f"{name:<32}left out: {reason}")
        pytest.skip(reason)
    old, new = (counts[name] for counts in both)
    assert not new.error, new.error
    if old.error:
        report.append(f"{name:<32}not in the base: {old.error:.60}")
        pytest.skip("not in the base")
    compared.append(name)
    ratio = new.per_item / old.per_item
    verdict = "GREW" * (ratio > counting.GROWN)
    sizes = (f"{count.per_item:,.{int(count.per_item < 1000)}f}" for count in (old, new))
    report.append(ROW(name, *sizes, f"{ratio - 1:+.1%}", verdict))
    if verdict:
        report.append("\n".join([report.pop(), *counting.growth(old, new)]))
        pytest.fail(report[-1], pytrace=False)
