"""Open GNU Radio Companion with our blocks loaded."""

import argparse
import os
import shutil
from pathlib import Path

from .install import grc_folders, grc_program, require_gnuradio, share


def add_options(parser: argparse.ArgumentParser) -> None:
    examples = ", ".join(sorted(path.stem for path in share("examples").glob("*.grc")))
    opening = f"a .grc file, or an example to copy to this folder and open: {examples}"
    parser.add_argument("flowgraph", nargs="*", help=opening)
    registering = "open nothing, but copy the block files to where gnuradio-companion looks"
    parser.add_argument("--register", action="store_true", help=registering)


def run(options: argparse.Namespace) -> None:
    require_gnuradio()
    if options.register:
        folder = grc_folders()[0] / "wcslp"
        shutil.copytree(share("grc"), folder, dirs_exist_ok=True)
        print(f"Copied the block files to {folder}. Remove that folder to undo.")
        return
    if not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise ValueError("GRC needs a display, and DISPLAY is not set")
    command, environment = grc_program("gnuradio-companion")
    os.execve(command[0], [*command, *map(_flowgraph, options.flowgraph)], environment)


def _flowgraph(name: str) -> str:
    """An example is copied first, since GRC writes beside its file. No file is overwritten."""
    if Path(name).is_file():
        return name
    example = share("examples") / f"{name.removesuffix('.grc')}.grc"
    if not example.is_file():
        raise ValueError(f"{name} is neither a file nor an example; see wcslp grc --help")
    for source in example.parent.glob(f"{example.stem}.*"):
        if source.suffix != ".py" and not Path(source.name).exists():
            shutil.copyfile(source, source.name)
    return example.name
