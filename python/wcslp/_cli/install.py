"""Where this installation's files are, and how GNU Radio finds them."""

import importlib
import os
import shutil
import sys
from pathlib import Path


def share(name: str) -> Path:
    """The folder "grc" or "examples", in the installed package or else in the checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "share" / name
    return installed if installed.is_dir() else package.parents[1] / name


def require_gnuradio() -> None:
    try:
        importlib.import_module("gnuradio.wcslp")
    except ImportError as error:
        raise ValueError(
            f"this needs GNU Radio, which {sys.executable} cannot import ({error}); "
            "`wcslp doctor` gives the fix"
        ) from None


def grc_program(name: str) -> tuple[list[str], dict[str, str]]:
    """The command and environment that run `grcc` or `gnuradio-companion` with our blocks.

    GRC runs flowgraphs on the interpreter that it was started with, so that must be this one.
    """
    if (program := shutil.which(name)) is None:
        raise ValueError(f"{name} is not on the path; install GNU Radio")
    folders = filter(None, [str(share("grc")), os.environ.get("GRC_BLOCKS_PATH")])
    return [sys.executable, program], os.environ | {"GRC_BLOCKS_PATH": os.pathsep.join(folders)}


def grc_folders() -> list[Path]:
    """Where a plainly started GRC looks for block files. The first is the user's own."""
    from gnuradio import gr
    from gnuradio.grc.core.Config import Config

    config = Config(gr.version(), prefs=gr.prefs())
    return [Path(config.hier_block_lib_dir), *map(Path, config.block_paths)]
