"""Imports point one way, as docs/contributing.md says."""

import ast
import graphlib
import importlib.util
import subprocess
import sys

from reference import ROOT

# A subject may import only those before it.
ORDER = ["_coding", "_symbols", "_scoring", "_calibration", "_precoding", "_channels"]
ORDER += ["_link", "_sweep", "_bench", "_cli"]


def imports(package):
    """Each file of the package, with each module or name that it imports."""
    for file in (ROOT / "python").joinpath(*package.split(".")).rglob("*.py"):
        home = ".".join(file.relative_to(ROOT / "python").parent.parts)
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                module = importlib.util.resolve_name("." * node.level + (node.module or ""), home)
                yield from ((file, f"{module}.{alias.name}") for alias in node.names)


def test_the_cores_subjects_are_layered():
    for place, subject in enumerate(ORDER[:-1]):
        banned = "gnuradio", "pmt", *(f"wcslp.{later}" for later in ORDER[place + 1 :])
        found = list(imports(f"wcslp.{subject}"))
        strays = {(file.name, name) for file, name in found if name.startswith(banned)}
        # The convolutional codes are GNU Radio's, and load it only when one is asked for.
        assert found and strays <= {("codes.py", "gnuradio.fec")}


def test_the_library_loads_neither_gnu_radio_nor_scipy():
    code = "import sys, wcslp; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True, timeout=60).split()
    assert "wcslp" in loaded and not {"gnuradio", "scipy", "matplotlib"} & set(loaded)


def test_the_source_stays_within_its_budget():
    files = [file for top in ("python", "lib") for file in (ROOT / top).rglob("*.*")]
    sources = [file for file in files if file.suffix not in (".pyc", ".so")]
    assert sum(len(file.read_bytes().splitlines()) for file in sources) < 24_000


def test_blocks_import_none_of_the_tools():
    banned = "wcslp._sweep", "wcslp._bench", "wcslp._cli"
    assert not [(file, name) for file, name in imports("gnuradio.wcslp") if name.startswith(banned)]


def test_no_files_import_each_other_in_a_circle():
    """Imports inside functions and under TYPE_CHECKING count too."""
    graph = {}
    for file, name in (*imports("wcslp"), *imports("gnuradio.wcslp")):
        parts = name.split(".")
        for module in (ROOT.joinpath("python", *some) for some in (parts, parts[:-1])):
            found = [f for f in (module.with_suffix(".py"), module / "__init__.py") if f.exists()]
            if found or module.name.endswith("_kernel"):
                graph.setdefault(file, set()).update(set(found) - {file})
                break
    assert len(graph) > 100
    graphlib.TopologicalSorter(graph).prepare()  # raises CycleError, which lists the files
