"""Opens the live demo, straight from its GRC file."""

import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from ..install import grc_program, share


def show(channels: np.ndarray | None, seed: int, snr_db: float, power_db: float | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command, environment = grc_program("grcc")
        command += ["-o", folder, str(share("examples") / "live_demo.grc")]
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
