"""Check the installation, and give the fix for what is wrong."""

import argparse
import filecmp
import os
import shutil
import site
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .. import __version__
from .._simd import PATHS, simd_path
from .install import grc_folders, share

# Without importing it, which is what a NumPy clash breaks.
_FIND = "import importlib.util as u; assert u.find_spec('gnuradio.gr')"
Finding = tuple[str, str, str]  # "ok", "note" or "PROBLEM"; what was found; the fix


def run(options: argparse.Namespace) -> int:
    print(f"gr-wcslp {__version__} on {sys.executable}")
    failed = False
    for verdict, found, fix in _findings():
        print(f"{verdict:8}{found}" + (f"\n        Fix: {fix}" if fix else ""))
        failed |= verdict == "PROBLEM"
    return int(failed)


def _ask(python: str, code: str, *flags: str) -> tuple[bool, str]:
    """Runs code in a process of its own, since a clash may crash it. Returns its last line."""
    command = [python, *flags, "-c", code]
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    lines = (done.stderr if done.returncode else done.stdout).strip().splitlines()
    return not done.returncode, lines[-1] if lines else ""


def _gnuradio_python() -> str | None:
    """The interpreter that GNU Radio's own programs run on."""
    candidates = ["/usr/bin/python3"]
    if companion := shutil.which("gnuradio-companion"):
        with open(companion, errors="replace") as script:
            candidates[:0] = script.readline().removeprefix("#!").split()[-1:]
    return next((c for c in candidates if _ask(c, _FIND)[0]), None)


def _findings() -> Iterator[Finding]:
    try:
        yield "ok", f"SIMD path: {simd_path()} (this processor runs {', '.join(PATHS)})", ""
    except ValueError as error:
        yield "PROBLEM", str(error), "unset WCSLP_SIMD"

    theirs = _gnuradio_python()
    if not _ask(sys.executable, _FIND)[0]:
        core = "the core alone: Python, paper, sweep, channels, link, calibrate and bench work"
        if theirs:
            fix = f"for the blocks, {theirs} -m venv --system-site-packages VENV, and install there"
            yield "note", f"{core}. GNU Radio runs on {theirs}, and not on this interpreter", fix
        else:
            fix = "for the blocks, sudo apt install gnuradio gir1.2-gtk-3.0, then install again"
            yield "note", f"{core}. GNU Radio is not installed", fix
        return
    imports, version = _ask(sys.executable, "from gnuradio import gr; print(gr.version())")
    # Isolated, it sees neither the user's site folder nor PYTHONPATH.
    found, wanted = _ask(theirs or sys.executable, "import numpy; print(numpy.__version__)", "-I")
    if found and wanted != np.__version__:
        fatal = not imports or wanted.split(".")[0] != np.__version__.split(".")[0]
        folder = Path(np.__file__).parents[1]
        clash = f"{np.__version__} in {folder} hides the {wanted} that GNU Radio was built for"
        yield "PROBLEM" if fatal else "note", f"NumPy clash: {clash}", _numpy_fix(folder, wanted)
        if fatal:
            return
    elif not imports:
        yield "PROBLEM", f"GNU Radio does not import: {version}", "install GNU Radio again"
        return
    else:
        yield "ok", f"NumPy {np.__version__} is GNU Radio's own", ""
    imports, error_line = _ask(sys.executable, "import gnuradio.wcslp")
    if not imports:
        yield "PROBLEM", f"the blocks do not import: {error_line}", "install gr-wcslp again"
        return
    yield "ok", f"GNU Radio {version} imports the blocks", ""
    yield from _grc_findings(theirs)


def _numpy_fix(folder: Path, wanted: str) -> str:
    listed = filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
    if folder.resolve() in (Path(entry).resolve() for entry in listed):
        return f"take {folder} off PYTHONPATH"
    if folder.resolve() == Path(site.getusersitepackages()).resolve():
        return f"export PYTHONNOUSERSITE=1, or remove the numpy folders in {folder}"
    return f'{sys.executable} -m pip install "numpy=={wanted}" scipy matplotlib h5py'


def _grc_findings(theirs: str | None) -> Iterator[Finding]:
    if not _ask(sys.executable, "import gi; gi.require_version('Gtk', '3.0')")[0]:
        yield "PROBLEM", "GRC's window lacks GTK 3", "sudo apt install gir1.2-gtk-3.0"
    visible = {file.name: file for folder in grc_folders() for file in folder.rglob("wcslp_*.yml")}
    start = "start GRC with `wcslp grc`"
    if not visible:
        fix = f"{start}, or run `wcslp grc --register` once"
        yield "note", "a plainly started GRC cannot see the blocks, as its folders lack them", fix
        return
    for ours in share("grc").glob("*.yml"):
        seen = visible.get(ours.name) or next(iter(visible.values()))
        if not filecmp.cmp(ours, seen, shallow=False):
            fix = "remove those files, or run `wcslp grc --register` again"
            yield "PROBLEM", f"GRC sees the blocks of another version, in {seen.parent}", fix
            return
    yield "ok", f"GRC sees the blocks in {seen.parent}", ""
    if theirs and not _ask(theirs, "import gnuradio.wcslp")[0]:
        found = f"a plainly started GRC runs flowgraphs on {theirs}, which lacks the blocks"
        yield "note", found, start
