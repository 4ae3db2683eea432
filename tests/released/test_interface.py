"""What commit 86a5478 offered still works. Never record its folder again to make a test pass."""

import csv
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import record
import wcslp
from flow import command
from reference import ROOT

RELEASE = Path(__file__).with_name("86a5478")
PINNED = json.loads((RELEASE / "interface.json").read_text())


def test_signatures():
    now = record.signatures()
    assert not set(PINNED["signatures"]) - set(now)
    for name, old in PINNED["signatures"].items():
        if old is None:
            continue
        positional = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name
        assert all(parameter in now[name] for parameter in old), name
        added = [p for p in now[name] if p not in old]
        assert all("_empty" not in default for _, _, default in added), name


def test_grc_ids_parameters_and_ports():
    now = record.block_files(ROOT / "grc")
    for name, old in PINNED["grc"].items():
        for key, parameter in old["parameters"].items():
            new = now[name]["parameters"][key]
            assert new["default"] == parameter["default"], (name, key)
            assert set(new["options"]) >= set(parameter["options"]), (name, key)
        for side in "inputs", "outputs":
            assert now[name][side][: len(old[side])] == old[side], name


def test_flags():
    now = record.flags()
    for flag, old in PINNED["flags"].items():
        assert (now[flag]["nargs"], now[flag]["default"]) == (old["nargs"], old["default"]), flag
        assert not now[flag]["choices"] or set(now[flag]["choices"]) >= set(old["choices"]), flag


@pytest.mark.usefixtures("simd")
def test_precoded_values():
    now = record.values()
    for name, old in np.load(RELEASE / "values.npz").items():
        np.testing.assert_allclose(now[name], old, rtol=1e-4, atol=1e-4, err_msg=name)


def test_a_stored_calibration():
    stored, made = wcslp.Calibration.load(RELEASE / "calibration.json"), record.pickled_objects()[2]
    np.testing.assert_allclose(stored.distortion, made.distortion, atol=1e-12)
    assert (stored.epsilon, stored.confidence, stored.details) == (0.25, 0.99, {"samples": 9})


def test_pickles():
    precoder, tally, calibration = pickle.loads((RELEASE / "objects.pickle").read_bytes())
    made = record.pickled_objects()
    np.testing.assert_allclose(precoder.precode([[1, 6]]), made[0].precode([[1, 6]]), rtol=1e-5)
    assert (tally.ber(), tally.median_power) == (made[1].ber(), made[1].median_power)
    assert calibration.epsilon == 0.25


SWEEP = "--method wc-slp zf --beta 3 --snr-db 5 --size 2x3 --constellation 16qam "
SWEEP += "--estimation-error 0.01 --max-channels 50 --symbols 20 --jobs 1"


def rows(file):
    return list(csv.DictReader(file.read_text().splitlines()))


@pytest.mark.parametrize("stored", [True, False])
def test_a_sweep_opens_whole_and_its_seed_gives_the_same_counts(tmp_path, stored):
    if stored:
        shutil.copytree(RELEASE / "sweep", tmp_path, dirs_exist_ok=True)
    command("sweep", *SWEEP.split(), "--out", tmp_path)
    pairs = zip(rows(RELEASE / "sweep/results.csv"), rows(tmp_path / "results.csv"), strict=True)
    for old, new in pairs:
        assert list(new)[: len(old)] == list(old)
        for key in old.keys() - {"rate", "energy_efficiency", "format_version"}:
            assert new[key] == old[key] or float(new[key]) == pytest.approx(float(old[key]), 1e-5)


def test_the_links_report():
    old = json.loads((RELEASE / "link.json").read_text())
    new = json.loads(command("link", "--frames", 10, "--snr-db", 9, "--json").stdout)
    for key in old.keys() - {"symbols_per_second"}:
        # The noise estimate sets the level, so a better one moves a few of some dozen errors.
        share = 0.1 if key in ("ber", "bit_errors") else 0.03
        assert new[key] == old[key] or new[key] == pytest.approx(old[key], rel=share), key


def test_released_flowgraphs_compile(tmp_path, grcc):
    shutil.unpack_archive(RELEASE / "examples.tar.xz", tmp_path)
    assert len(grcc(tmp_path, sorted(tmp_path.glob("*.grc")))) == 7
