"""The manual: its examples run, its links lead somewhere, and its reference is whole."""

import html
import inspect
import os
import re
import subprocess
import sys
import textwrap

import pytest

import wcslp
from flow import free_port
from reference import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """The page's Python blocks, also those that are indented in a list."""
    found = re.findall(r"^( *)```python\n(.*?)^\1```", page.read_text(), re.S | re.M)
    return [textwrap.dedent(code) for _, code in found]


# What a page's examples must show, beyond running. The code runs after them, and sees their
# variables, with the lines that they printed as `printed`.
CLAIMS = {
    "choosing.md": """
        ours, *others = (float(line.split()[-1]) for line in printed)
        assert ours > max(others) > 2
    """,
    "coding.md": "assert printed == ['8 blocks decoded, with 0 bit errors']",
    "experiments.md": "assert [x.split()[0] for x in printed] == ['wc-slp'] * 2 + ['rzf'] * 2",
    "first-day.md": """
        assert all(abs(snr - 13) < 1 for snr in link["snr_db"])
        assert max(link["ber"]) < 1e-4 and link["backoff_db"] == 0
    """,
    "hardware.md": "assert abs(u).max() <= 1 + 1e-6 and len(np.unique(one_bit)) == 4",
    "python.md": "assert u.shape == (14, 52, 4)",
    "sending-data.md": "assert printed == ['hello, user 0', 'True']",
    "tutorial-flowgraph.md": "assert printed == ['symbol errors: 0'] * 2",
    "tutorial-python.md": """
        ours, mmse, zero_forcing, own = (curve[-1] for curve in curves.values())
        assert mmse < own < zero_forcing and 1e-4 < ours < mmse / 2
        open("ber.png").close()
    """,
}
READER = """
import contextlib, io, sys
with contextlib.redirect_stdout(io.StringIO()) as _output:
    exec(compile(sys.argv[1], "the examples", "exec"))
printed = _output.getvalue().splitlines()
print(*printed, sep="\\n")
exec(sys.argv[2])
"""


@pytest.mark.parametrize("page", [*filter(examples, PAGES)], ids=lambda page: page.name)
def test_a_pages_examples_run(page, tmp_path):
    """In order and in a process of their own, as a reader would, and so that none can hang."""
    code = "\n".join(examples(page))
    for port in "5556", "52001", "52002":
        code = code.replace(port, str(free_port()))
    command = [sys.executable, "-c", READER, code, textwrap.dedent(CLAIMS.get(page.name, ""))]
    options = {"cwd": tmp_path, "env": {**os.environ, "MPLBACKEND": "agg"}, "timeout": 100}
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_claim_has_its_examples():
    assert CLAIMS.keys() <= {page.name for page in PAGES if examples(page)}


def test_links_lead_somewhere():
    for page in PAGES:
        for file, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
                anchors = [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]
                assert anchor in anchors, (page.name, anchor)


def test_the_overview_leads_to_every_page():
    linked = re.findall(r"\]\(([\w-]+\.md)", (ROOT / "docs/index.md").read_text())
    assert {page.name for page in PAGES} - set(linked) == {"README.md", "index.md"}


def test_the_api_reference_shows_every_name_and_parameter():
    built = ROOT / "build/site/api.html"
    if not built.exists():
        pytest.skip("the site is not built; scripts/test builds it")
    page = built.read_text()
    for name in wcslp.__all__:
        assert f"wcslp.{name}" in page
        if callable(thing := getattr(wcslp, name)):
            signature = page.split(f'id="wcslp.{name}"')[1].split("</pre>")[0]
            words = re.findall(r"\w+", html.unescape(re.sub(r"<.*?>", " ", signature)))
            assert not inspect.signature(thing).parameters.keys() - set(words), "is the site stale?"
