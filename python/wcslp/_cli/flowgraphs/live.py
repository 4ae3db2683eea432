"""Opens the live demo, straight from its GRC file."""

import argparse
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from PyQt5 import QtCore, QtWidgets

from ..._sweep.best_mode import BestMode
from ..install import grc_program, share
from .coded_view import CodedView

_REWIRED = "user_", "detector_", "sent_", "decided_", "spent_"


def resized(shape: tuple[int, int], constellation: str) -> str:
    """The demo's GRC file for another system. Its variables say the size, but GRC needs each
    user's blocks and each antenna's wire."""
    graph = yaml.safe_load((share("examples") / "live_demo.grc").read_bytes())
    blocks: dict[str, Any] = {block["name"]: block for block in graph["blocks"]}
    users, antennas = shape
    for name, value in ("users", users), ("antennas", antennas), ("constellation", constellation):
        blocks[name]["parameters"]["value"] = repr(value)
    gone = {name for name in blocks if name.startswith(_REWIRED)}
    graph["blocks"] = [block for name, block in blocks.items() if name not in gone]
    wires = [w for w in graph["connections"] if not gone & {*w} and "channel_emulator" not in w]
    for user in range(users):
        source = blocks["user_0"] | {"name": f"user_{user}"}
        detector = blocks["detector_0"] | {"name": f"detector_{user}"}
        source["parameters"] = source["parameters"] | {"seed": f"users * seed + {user + 1}"}
        graph["blocks"] += source, detector
        wires += [
            [source["name"], 0, *(("precoder", user) if user else ("throttle", 0))],
            [source["name"], 0, "error_rate", user],
            ["channel_emulator", user, detector["name"], 0],
            [detector["name"], 0, "error_rate", users + user],
        ]
    wires += [["precoder", antenna, "channel_emulator", antenna] for antenna in range(antennas)]
    wires.append(["channel_emulator", users, "error_rate", 2 * users])
    wires += [["channel_emulator", user, "region_plot", user] for user in range(min(users, 2))]
    graph["connections"] = [list(map(str, wire)) for wire in wires]
    return yaml.safe_dump(graph)


def with_coded_view(top: Any, modes: BestMode, first: bool) -> Any:
    """Turns the flowgraph's window into the first of two tabs."""
    top.tabs = QtWidgets.QTabWidget(documentMode=True)
    top.tabs.addTab(top.top_scroll, "Uncoded: BER against β")
    top.tabs.addTab(CodedView(modes), "With a channel code: throughput, and folding")
    # The hidden flowgraph only idles, as it would keep the interpreter from the coded view.
    rates = top.throttle.sample_rate(), 4e3
    top.tabs.currentChanged.connect(lambda tab: top.throttle.set_sample_rate(rates[tab]))
    top.tabs.setCurrentIndex(first)
    top.top_scroll_layout.addWidget(top.tabs)
    # On Ctrl-C, GRC's program stops and tells Qt to quit, which Qt forgets until its loop runs.
    top.stop = lambda stop=top.stop: (stop(), QtCore.QTimer.singleShot(0, QtWidgets.qApp.quit))
    return top


def show(o: argparse.Namespace, channels: np.ndarray | None, modes: BestMode) -> None:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "live_demo.grc")
        file.write_text(resized((o.users, o.antennas), o.constellation))
        command, environment = grc_program("grcc")
        command += ["-o", folder, str(file)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise ValueError(f"grcc could not compile the demo:\n{done.stdout}{done.stderr}")
        level = "equal-power=0" if o.power_db is None else f"power-db={o.power_db}"
        sys.argv[1:] = f"--seed={o.seed}", f"--first-snr-db={o.snr_db}", f"--first-{level}"
        if channels is not None:
            np.save(Path(folder, "channels.npy"), channels)
            sys.argv.append(f"--channel-file={folder}/channels.npy")
        program = runpy.run_path(f"{folder}/live_demo.py")
        program["main"](lambda **k: with_coded_view(program["live_demo"](**k), modes, o.coded))
