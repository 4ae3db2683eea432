import os
import subprocess

import numpy as np
import pytest

from wcslp._cli.install import grc_program, share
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


@pytest.fixture(scope="session")
def empty_home(tmp_path_factory):
    """The environment of a user who has never run GNU Radio."""
    home = tmp_path_factory.mktemp("home")
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "GR_", "GRC_"))}
    return {**kept, "HOME": str(home), "GRC_BLOCKS_PATH": str(share("grc"))}


@pytest.fixture(scope="session")
def grcc(empty_home):
    """Compiles flowgraphs into a folder, and returns the programs."""

    def run(folder, flowgraphs):
        done = subprocess.run(
            [*grc_program("grcc")[0], "-o", folder, *flowgraphs],
            env=empty_home,
            capture_output=True,
            text=True,
            timeout=100,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        programs = sorted(folder.glob("*.py"))
        assert [file.stem for file in programs] == [file.stem for file in flowgraphs]
        return programs

    return run
