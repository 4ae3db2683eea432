"""What scripts/generate writes follows from the declarations alone."""

import json
import subprocess
import sys

import pytest
import yaml

from reference import ROOT

PRECODING = "precoder", "tone_precoder", "frame_transmitter", "ofdm_transmitter"

# Makes three edits to the sources as they are imported, and prints what the script would write.
AFTER_EDITS = r"""
import json, re
from importlib.machinery import SourceFileLoader

EDITS = {
    "_precoding/methods.py": (r"\Z", 'TABLE["novel"] = TABLE["zf"]._replace(help="A novelty.")'),
    "_precoding/parameters.py": (
        r"^(?=    epsilon: )",
        '    depth: int = parameter(3, unit="steps", within=(1, 9))\n    "How deep to look."\n',
    ),
    "_precoding/pdu_aligner.py": (
        r"(    Args:\n)(.*?)(queue_length: int = \d+)",
        r"\1        pad_bursts: fills each burst up.\n\2\3, pad_bursts: bool = True",
    ),
}
unedited_source, unedited_code = SourceFileLoader.get_source, SourceFileLoader.get_code

def get_source(loader, name):
    edits = [edit for ending, edit in EDITS.items() if loader.path.endswith("wcslp/" + ending)]
    source = unedited_source(loader, name)
    return re.sub(*edits[0], source, count=1, flags=re.M | re.S) if edits else source

def get_code(loader, name):
    if loader.path.endswith(tuple(EDITS)):
        return compile(get_source(loader, name), loader.path, "exec")
    return unedited_code(loader, name)

SourceFileLoader.get_source, SourceFileLoader.get_code = get_source, get_code
from generation.__main__ import texts
print(json.dumps({file.name: text for file, text in texts().items()}))
"""


@pytest.fixture
def scripts(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")


@pytest.mark.usefixtures("scripts")
def test_generated_files_are_fresh():
    from generation.__main__ import texts

    wanted = texts()
    stale = [f.name for f, text in wanted.items() if not f.exists() or f.read_text("utf-8") != text]
    assert not stale, f"run scripts/generate, and commit {stale}"
    assert set((ROOT / "grc").glob("*.yml")) <= set(wanted), "a block file has no description"


@pytest.mark.usefixtures("scripts")
def test_an_argument_without_a_sentence_is_refused():
    from generation.arguments import arguments

    def block(told=1, untold=2):
        """Does nothing.

        Args:
            told: has a sentence.
        """

    with pytest.raises(ValueError, match="block needs a line on untold"):
        arguments(block, {})


def test_a_new_method_parameter_and_keyword_need_no_description():
    command = [sys.executable, "-c", AFTER_EDITS]
    done = subprocess.run(command, cwd=ROOT / "scripts", capture_output=True, text=True, timeout=60)
    assert done.returncode == 0, done.stderr
    texts = json.loads(done.stdout)

    def block_file(name):
        file = yaml.safe_load(texts[f"wcslp_{name}.block.yml"])
        return file, {field["id"]: field for field in file["parameters"]}

    for name in *PRECODING, "beta_sweep", "control_dimmer":
        file, fields = block_file(name)
        assert "novel" in fields["method"]["options"]
        lists = [check for check in file["asserts"] if "'zf'" in check]
        assert lists and all("'novel'" in check for check in lists)
    for name in PRECODING:
        file, fields = block_file(name)
        assert [fields["depth"][key] for key in ("label", "dtype", "default")] == [
            "Depth",
            "int",
            "3",
        ]
        assert "${ 1 <= depth <= 9 }" in file["asserts"]
        assert "depth=${depth}," in file["templates"]["make"]
        assert "set_depth(${depth})" in file["templates"]["callbacks"]
        assert "Depth: How deep to look. Range: 1 to 9 steps." in file["documentation"]
        assert "novel: A novelty." in file["documentation"]
    file, fields = block_file("pdu_aligner")
    assert (fields["pad_bursts"]["dtype"], fields["pad_bursts"]["default"]) == ("bool", "True")
    assert "pad_bursts=${pad_bursts}," in file["templates"]["make"]
    assert "Pad Bursts: Fills each burst up." in file["documentation"]

    manual = "".join(text for name, text in texts.items() if name.endswith(".md"))
    assert manual.count("| `depth` | `3` | How deep to look.") == len([*PRECODING, "Precoder"])
    assert "| `pad_bursts` | `True` | Fills each burst up. |" in manual
    assert '| `"novel"` | A novelty. |' in manual
    assert "    depth: int\n" in texts["_keywords.pyi"]
