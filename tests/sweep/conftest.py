import sys

import pytest

from wcslp._cli import main


@pytest.fixture
def sweep(monkeypatch, capsys):
    """`wcslp sweep` in this process and without plots. Returns what it printed."""
    monkeypatch.setattr("wcslp._sweep.plots.write_plots", lambda *_: [])

    def run(*words, status=0):
        found = main(["sweep", "--jobs", "1", *map(str, words)])
        printed = capsys.readouterr()
        assert found == status, printed.err
        return printed

    return run


@pytest.fixture
def own_file(tmp_path_factory):
    """A user's file with the function `matched`, which calls on a neighbouring module."""
    folder = tmp_path_factory.mktemp("own")
    (folder / "my_beams.py").write_text("def beams(h):\n    return h.conj()\n")
    (folder / "Mine.py").write_text(
        "import my_beams\n\nSIGN = 1\n\n\ndef matched(channel, points):\n"
        "    return SIGN * points @ my_beams.beams(channel)\n"
    )
    yield folder / "Mine.py"
    sys.modules.pop("my_beams", None)
