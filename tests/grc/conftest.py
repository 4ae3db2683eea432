import os
import subprocess

import pytest

from wcslp._install import grc_program, share


@pytest.fixture(scope="session")
def empty_home(tmp_path_factory):
    """The environment of a user who has never run GNU Radio."""
    home = tmp_path_factory.mktemp("home")
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG_", "GR_", "GRC_"))}
    return {**kept, "HOME": str(home), "GRC_BLOCKS_PATH": str(share("grc"))}


@pytest.fixture(scope="session")
def compiled(tmp_path_factory, empty_home):
    """A folder with every example, compiled by grcc."""
    folder, examples = tmp_path_factory.mktemp("examples"), sorted(share("examples").glob("*.grc"))
    done = subprocess.run(
        [*grc_program("grcc")[0], "-o", folder, *examples],
        env=empty_home,
        capture_output=True,
        text=True,
        timeout=100,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert sorted(file.stem for file in folder.glob("*.py")) == [e.stem for e in examples]
    return folder
