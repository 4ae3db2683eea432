"""Runs the live demo and the closed loop side by side, and prints their resident memory.

Usage: xvfb-run python studies/soak.py [SECONDS]
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
NAMES = ("live_demo", "closed_loop")
WARM_UP = 20


def resident_mib(process: subprocess.Popen[bytes]) -> float:
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.split("VmRSS:")[1].split()[0]) / 1024


def main(seconds: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, str(shutil.which("grcc"))]
        environment = {**os.environ, "GRC_BLOCKS_PATH": str(ROOT / "grc")}
        files = [ROOT / "examples" / f"{name}.grc" for name in NAMES]
        subprocess.run([*command, "-o", folder, *files], env=environment, check=True)
        processes = [subprocess.Popen([sys.executable, f"{folder}/{name}.py"]) for name in NAMES]
        try:
            for step in range(11):
                time.sleep(seconds / 10 if step else WARM_UP)
                sizes = (
                    f"{n} {resident_mib(p):.1f} MiB" for n, p in zip(NAMES, processes, strict=True)
                )
                print(f"{step * seconds / 10:5.0f} s:", ", ".join(sizes), flush=True)
        finally:
            for process in processes:
                process.terminate()
        print("exit codes:", [process.wait(30) for process in processes])


if __name__ == "__main__":
    main(float(sys.argv[1]) if len(sys.argv) > 1 else 600)
