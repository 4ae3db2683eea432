import os
import re
import subprocess
import sys

from flow import free_port
from reference import ROOT

PAGES = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]


def run_page(name, folder, ending=""):
    """In a process of its own, as a reader would, and so that it cannot hang."""
    text = (ROOT / "docs" / name).read_text().replace(":5556", f":{free_port()}")
    code = "\n".join([*re.findall(r"```python\n(.*?)```", text, re.S), ending])
    options = {"cwd": folder, "env": {**os.environ, "MPLBACKEND": "agg"}, "timeout": 60}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def test_the_python_page_runs(tmp_path):
    assert run_page("python.md", tmp_path, "print(u.shape)") == ["(14, 52, 4)"]


def test_the_python_tutorial_ends_in_a_plot_where_wc_slp_wins(tmp_path):
    lines = run_page("tutorial-python.md", tmp_path, "print(*(c[-1] for c in curves.values()))")
    ours, mmse, zero_forcing, own = map(float, lines[-1].split())
    assert mmse < own < zero_forcing
    assert 1e-4 < ours < mmse / 2 and (tmp_path / "ber.png").exists()


def test_the_sweep_page_runs(tmp_path):
    lines = [line.split() for line in run_page("experiments.md", tmp_path)]
    assert [line[0] for line in lines] == ["wc-slp", "wc-slp", "rzf", "rzf"]


def test_the_coding_page_runs(tmp_path):
    assert run_page("coding.md", tmp_path) == ["8 blocks decoded, with 0 bit errors"]


def test_the_flowgraph_tutorial_gets_its_channel_both_ways(tmp_path):
    assert run_page("tutorial-flowgraph.md", tmp_path) == ["symbol errors: 0"] * 2


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
                anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in anchors, (page.name, anchor)
