import pytest

from wcslp._cli.install import share


@pytest.fixture(scope="session")
def compiled(tmp_path_factory, grcc):
    """A folder with every example, compiled by grcc."""
    folder = tmp_path_factory.mktemp("examples")
    grcc(folder, sorted(share("examples").glob("*.grc")))
    return folder
