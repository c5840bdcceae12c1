"""What a wheel must have, though a build from source need not. Every wheel's tests run this."""

import os

import pytest

from bbcm._dispatch import supported


@pytest.mark.skipif("BBCM_TEST_VECTORS" not in os.environ, reason="only a wheel must have them")
def test_a_wheel_has_the_vector_kernels():
    assert "baseline" in supported()
