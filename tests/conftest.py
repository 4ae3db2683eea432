import numpy as np
import pytest

from wcslp._simd import PATHS


@pytest.fixture
def random():
    return np.random.default_rng(2026)


@pytest.fixture(params=["avx512", "avx2", "portable"])
def simd(request, monkeypatch):
    """Runs the test on each SIMD path."""
    if request.param not in PATHS:
        pytest.skip(f"this processor has no {request.param}")
    monkeypatch.setenv("WCSLP_SIMD", request.param)
    return request.param
