"""Opens the live demo, straight from its GRC file."""

import copy
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from ..install import grc_program, share

_PER_USER = "user_{}", "detector_{}"


def resized(shape: tuple[int, int], constellation: str) -> str:
    """The demo's GRC file for another system. Its variables say the size, but GRC needs each
    user's blocks and each antenna's wire."""
    graph = yaml.safe_load((share("examples") / "live_demo.grc").read_bytes())
    blocks: dict[str, Any] = {block["name"]: block for block in graph["blocks"]}
    (users, antennas), before = shape, int(blocks["users"]["parameters"]["value"])
    for name, value in ("users", users), ("antennas", antennas), ("constellation", constellation):
        blocks[name]["parameters"]["value"] = repr(value)
    models = [blocks[name.format(0)] for name in _PER_USER]
    gone = {name.format(user) for name in _PER_USER for user in range(before)}
    gone |= {name for name in blocks if name.startswith(("sent_", "power_in", "power_out"))}
    graph["blocks"] = [block for name, block in blocks.items() if name not in gone]
    wires = [
        wire
        for wire in graph["connections"]
        if not gone & {wire[0], wire[2]} and wire[::2] != ["precoder", "channel_emulator"]
    ]
    for user in range(users):
        source, detector = (
            {**copy.deepcopy(model), "name": name.format(user)}
            for model, name in zip(models, _PER_USER, strict=True)
        )
        source["parameters"]["seed"] = f"users * seed + {user + 1}"
        graph["blocks"] += source, detector
        wires += [
            [source["name"], 0, *(("precoder", user) if user else ("throttle", 0))],
            [source["name"], 0, "error_rate", user],
            ["channel_emulator", user, detector["name"], 0],
            [detector["name"], 0, "error_rate", users + user],
        ]
    wires += [["precoder", antenna, "channel_emulator", antenna] for antenna in range(antennas)]
    wires.append(["channel_emulator", users, "error_rate", 2 * users])
    lone = ["channel_emulator", "1", "region_plot", "1"] if users == 1 else None
    graph["connections"] = [list(map(str, wire)) for wire in wires if wire != lone]
    return yaml.safe_dump(graph)


def show(
    shape: tuple[int, int],
    constellation: str,
    channels: np.ndarray | None,
    seed: int,
    snr_db: float,
    power_db: float | None,
) -> None:
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "live_demo.grc")).write_text(resized(shape, constellation))
        command, environment = grc_program("grcc")
        command += ["-o", folder, str(file)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
        if done.returncode:
            raise ValueError(f"grcc could not compile the demo:\n{done.stdout}{done.stderr}")
        sys.argv = ["live_demo", f"--seed={seed}", f"--first-snr-db={snr_db}"]
        sys.argv.append(
            "--first-equal-power=0" if power_db is None else f"--first-power-db={power_db}"
        )
        if channels is not None:
            np.save(Path(folder, "channels.npy"), channels)
            sys.argv.append(f"--channel-file={folder}/channels.npy")
        runpy.run_path(f"{folder}/live_demo.py", run_name="__main__")
