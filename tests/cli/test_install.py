"""Installs outside the checkout, from the wheels that scripts/setup --dev downloaded."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from reference import ROOT
from wcslp._simd import PATHS

WHEELS = ROOT / ".venv" / "wheels"
BASE_PYTHON = subprocess.check_output([ROOT / "scripts" / "gnuradio-python"], text=True).strip()
pytestmark = [
    pytest.mark.skipif(not WHEELS.exists(), reason="run scripts/setup --dev first"),
    pytest.mark.timeout(280),
]
USE_BLOCKS = "from gnuradio import wcslp; import numpy; wcslp.precoder(); print(numpy.__file__)"


class User:
    """Someone with an empty home, working in a folder that is not the checkout."""

    def __init__(self, home):
        self.home = home
        kept = {
            k: v
            for k, v in os.environ.items()
            if not k.startswith(("XDG_", "GR", "PYTHONPATH", "PIP_"))
        }
        self.environment = {
            **kept,
            "HOME": str(home),
            "PIP_CONFIG_FILE": os.devnull,
            "PIP_NO_INDEX": "1",
            "PIP_FIND_LINKS": str(WHEELS),
            "SKBUILD_CMAKE_BUILD_TYPE": "None",  # unoptimised, to build quickly
        }

    def run(self, *arguments, expect=0):
        done = subprocess.run(
            arguments,
            env=self.environment,
            cwd=self.home,
            capture_output=True,
            text=True,
            timeout=250,
        )
        assert done.returncode == expect, done.stdout + done.stderr
        return done.stdout + done.stderr

    def venv(self, *requirements, system=True):
        self.run(
            BASE_PYTHON, "-m", "venv", "--without-pip", *["--system-site-packages"] * system, "venv"
        )
        python = self.home / "venv" / "bin" / "python"
        self.run(
            sys.executable,
            "-m",
            "pip",
            "--python",
            python,
            "install",
            "--no-compile",
            *requirements,
        )
        return python.parent

    def check_blocks(self, python, wcslp):
        assert self.run(python, "-c", USE_BLOCKS).strip() == np.__file__
        assert "cannot see the blocks" in self.run(wcslp, "doctor")
        self.run(wcslp, "grc", "--register")
        assert "GRC sees the blocks in" in self.run(wcslp, "doctor")
        self.run("grcc", "-o", ".", ROOT / "examples" / "link_2x2.grc")
        assert "wcslp.precoder(" in (self.home / "link_2x2.py").read_text()
        assert "wc-slp" in self.run(wcslp, "demo", "--max-channels", "2")


@pytest.fixture
def user(tmp_path):
    return User(tmp_path)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    builder = User(tmp_path_factory.mktemp("wheel"))
    builder.run(
        sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT, "-Ccmake.define.WCSLP_AVX=OFF"
    )
    return next(builder.home.glob("*.whl"))


def test_cmake_install_and_uninstall_and_the_deb(user):
    prefix = user.home / ".local"
    user.run(
        "cmake",
        "-S",
        ROOT,
        "-B",
        "build",
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        "-DCMAKE_BUILD_TYPE=None",
        "-DWCSLP_AVX=OFF",
    )
    user.run("make", "-C", "build", "-j2", "install")
    assert (prefix / "share/gnuradio/grc/blocks/wcslp_precoder.block.yml").exists()
    user.check_blocks(BASE_PYTHON, prefix / "bin" / "wcslp")
    user.run("make", "-C", "build", "uninstall")
    # Later releases of GNU Radio keep what --register copies in ~/.local/state.
    assert not [file for file in prefix.rglob("*wcslp*") if prefix / "state" not in file.parents]

    if shutil.which("dpkg-deb"):
        deb = next(
            line
            for line in user.run(ROOT / "scripts/deb", "build").split()
            if line.endswith(".deb")
        )
        assert "gnuradio (>= 3.10)" in user.run("dpkg-deb", "--field", deb, "Depends")
        user.run("dpkg-deb", "--extract", deb, "root")
        usr = user.home / "root/usr"
        assert (usr / "share/gnuradio/grc/blocks/wcslp_precoder.block.yml").exists()
        assert not list(usr.rglob("gnuradio/__init__.py")) and (usr / "bin/wcslp").exists()
        user.environment["PYTHONPATH"] = str(usr / "lib/python3/dist-packages")
        assert "wc-slp" in user.run(BASE_PYTHON, "-m", "wcslp", "demo", "--max-channels", "2")


def test_a_wheel_and_what_doctor_says_of_a_numpy_clash(user, wheel):
    folder = user.venv(wheel)
    assert not list(user.home.glob("venv/lib/*/site-packages/gnuradio/__init__.py"))
    user.check_blocks(folder / "python", folder / "wcslp")
    next(
        f for f in user.home.rglob("wcslp_precoder.block.yml") if "venv" not in f.parts
    ).write_text("id: old")
    assert "another version" in user.run(folder / "wcslp", "doctor", expect=1)
    if np.__version__ < "2":
        pip = sys.executable, "-m", "pip", "install", "--no-compile", "numpy>=2", "--target"
        site = user.run(folder / "python", "-m", "site", "--user-site").strip()
        user.run(*pip, user.home / "other")
        user.environment["PYTHONPATH"] = str(user.home / "other")
        assert "off PYTHONPATH" in user.run(folder / "wcslp", "doctor", expect=1)
        del user.environment["PYTHONPATH"]
        shutil.move(user.home / "other", site)
        assert "PYTHONNOUSERSITE" in user.run(folder / "wcslp", "doctor", expect=1)
        shutil.rmtree(site)
        user.venv("numpy>=2")
        advice = user.run(folder / "wcslp", "doctor", expect=1)
        assert "NumPy clash" in advice and f"numpy=={np.__version__}" in advice


def test_a_git_url_built_by_clang_with_warnings_as_errors(user):
    user.environment |= {"CXX": "clang++", "SKBUILD_CMAKE_DEFINE": "WCSLP_WERROR=ON"}
    ignored = shutil.ignore_patterns(".*", "build", "__pycache__", "*.so")
    shutil.copytree(ROOT, user.home / "source", ignore=ignored)
    git = "git", "-C", "source", "-c", "user.name=test", "-c", "user.email=test@example.org"
    for step in ["init"], ["add", "."], ["commit", "-m", "Add everything"]:
        user.run(*git, *step)
    folder = user.venv(f"git+file://{user.home}/source")
    assert f"SIMD path: {PATHS[0]} " in user.run(folder / "wcslp", "doctor")
    user.check_blocks(folder / "python", folder / "wcslp")


def test_the_core_alone_with_numpy_2(user, wheel):
    folder = user.venv(wheel, "numpy>=2", system=False)
    advice = user.run(folder / "wcslp", "doctor")
    assert (
        "the core alone" in advice and "SIMD path: portable" in advice and "PROBLEM" not in advice
    )
    assert "No flowgraphs" in user.run(folder / "wcslp", "bench", "--size", "1x1", "--repeats", "1")
    assert "needs GNU Radio" in user.run(folder / "wcslp", "demo", expect=2)
    channels = (
        "--channels",
        ROOT / "examples" / "channel_replay.csv",
        "--axes",
        "channel*user,antenna",
    )
    methods = "--method", "wc-slp", "wc-slp-iterative", "--beta", "1", "--snr-db", "5"
    assert "wc-slp" in user.run(
        folder / "wcslp", "sweep", "--size", "2x4", "--symbols", "20", *channels, *methods
    )
    assert '"lost_frames": [0, 0, 0]' in user.run(
        folder / "wcslp", "link", "--frames", "6", "--json"
    )
