import gc
import os

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or the collector would walk through all that the tests import, again and again


@pytest.fixture(params=["quick", pytest.param("full", marks=pytest.mark.slow)])
def at_size(request):
    """Chooses between two values. `make test` runs the quick size, and `make sizes` the full."""
    return lambda *, quick, full: quick if request.param == "quick" else full
