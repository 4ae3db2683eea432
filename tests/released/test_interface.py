"""What each release offered still works. Never record a folder again to make a test pass."""

import csv
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import air
import record
import wcslp
from flow import command
from reference import ROOT

HERE = Path(__file__).parent
FLOWGRAPHS = {"86a5478": 7, "d38cde0": 14}


@pytest.fixture(params=FLOWGRAPHS)
def release(request):
    return HERE / request.param


@pytest.fixture
def pinned(release):
    return json.loads((release / "interface.json").read_text())


def stored_as(names):
    return [file for name in names for file in sorted(HERE.glob(f"*/{name}"))]


def short(file):
    return f"{file.parent.name}-{file.name}"


def test_signatures(pinned):
    now = record.signatures()
    assert not set(pinned["signatures"]) - set(now)
    for name, old in pinned["signatures"].items():
        if old is None:
            continue
        # A block that took **impairments now spells them out. The next test holds their names.
        old = [p for p in old if p[1] != "VAR_KEYWORD" or p in now[name]]
        positional = [p for p in old if p[1] == "POSITIONAL_OR_KEYWORD"]
        assert now[name][: len(positional)] == positional, name
        assert all(parameter in now[name] for parameter in old), name
        added = [p for p in now[name] if p not in old]
        assert all("_empty" not in default for _, _, default in added), name


def test_the_emulated_radio_takes_every_impairment(pinned):
    taken = {name for name, _, _ in record.signatures()["gnuradio.wcslp.radio_emulator"]}
    assert taken >= set(pinned["grc"]["wcslp_radio_emulator"]["parameters"])


def test_grc_ids_parameters_and_ports(pinned):
    now = record.block_files(ROOT / "grc")
    for name, old in pinned["grc"].items():
        for key, parameter in old["parameters"].items():
            new = now[name]["parameters"][key]
            assert new["default"] == parameter["default"], (name, key)
            assert set(new["options"]) >= set(parameter["options"]), (name, key)
        for side in "inputs", "outputs":
            assert now[name][side][: len(old[side])] == old[side], name


def test_flags(pinned):
    now = record.flags()
    for flag, old in pinned["flags"].items():
        assert (now[flag]["nargs"], now[flag]["default"]) == (old["nargs"], old["default"]), flag
        assert not now[flag]["choices"] or set(now[flag]["choices"]) >= set(old["choices"]), flag


@pytest.mark.usefixtures("simd")
def test_precoded_values(release):
    now = record.values()
    for name, old in np.load(release / "values.npz").items():
        # In the release too, a DAC's search can end on another step of the grid on another path.
        # That moves the gains that are measured on the probe.
        share = 3e-3 if name.startswith("three bits") else 1e-4
        np.testing.assert_allclose(now[name], old, rtol=share, atol=1e-4, err_msg=name)


def test_a_stored_calibration(release):
    stored, made = wcslp.Calibration.load(release / "calibration.json"), record.pickled_objects()[2]
    np.testing.assert_allclose(stored.distortion, made.distortion, atol=1e-12)
    assert (stored.epsilon, stored.confidence, stored.details) == (0.25, 0.99, {"samples": 9})


def test_pickles(release):
    precoder, tally, calibration, *more = pickle.loads((release / "objects.pickle").read_bytes())
    made = record.pickled_objects()
    for old, new in zip((precoder, *more), (made[0], *made[3:]), strict=False):
        symbols = np.broadcast_to([1, 6], (1, *new.channel.shape[:-1]))
        np.testing.assert_allclose(old.precode(symbols), new.precode(symbols), rtol=1e-5)
        assert (old.method, old.power, old.threads) == (new.method, new.power, new.threads)
    assert (tally.ber(), tally.median_power) == (made[1].ber(), made[1].median_power)
    assert calibration.epsilon == 0.25


def rows(file):
    return list(csv.DictReader(file.read_text().splitlines()))


@pytest.mark.parametrize("stored", [True, False])
@pytest.mark.parametrize("folder", stored_as(record.SWEEPS), ids=short)
def test_a_sweep_opens_whole_and_its_seed_gives_the_same_counts(tmp_path, folder, stored):
    if stored:
        shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    command("sweep", *record.SWEEPS[folder.name].split(), "--out", tmp_path)
    pairs = zip(rows(folder / "results.csv"), rows(tmp_path / "results.csv"), strict=True)
    for old, new in pairs:
        assert list(new)[: len(old)] == list(old)
        for key in old.keys() - {"rate", "energy_efficiency", "format_version"}:
            assert new[key] == old[key] or float(new[key]) == pytest.approx(float(old[key]), 1e-5)


@pytest.mark.parametrize("file", stored_as(record.LINKS), ids=short)
def test_the_links_report(file):
    old = json.loads(file.read_text())
    new = json.loads(command("link", *record.LINKS[file.name].split()).stdout)
    for key in old.keys() - {"symbols_per_second", "diagnosis"}:
        # The noise estimate sets the level, so a better one moves a few of some dozen errors.
        share = 0.1 if key in ("ber", "bit_errors") else 0.03
        near = 0.1 if key == "snr_db" else None  # in dB, where a share of 0 would be nothing
        assert new[key] == old[key] or new[key] == pytest.approx(old[key], share, near), key
    assert len(new["diagnosis"]) == len(new["ber"])  # its words are advice, and may improve


def test_released_flowgraphs_compile(tmp_path, grcc, release):
    shutil.unpack_archive(release / "examples.tar.xz", tmp_path)
    assert len(grcc(tmp_path, sorted(tmp_path.glob("*.grc")))) == FLOWGRAPHS[release.name]


@pytest.mark.parametrize("code", air.CODES)
def test_recorded_packets_arrive(code):
    samples = np.load(HERE / "d38cde0/frames.npz")[code]
    assert [air.received("ofdm", samples, user)[1] for user in (0, 1)] == air.PACKETS


@pytest.mark.parametrize("kind", air.KINDS)
def test_recorded_frames_are_read_and_still_sent(kind):
    old = np.load(HERE / "d38cde0/frames.npz")[kind]
    for user in 0, 1:
        stats, _ = air.received(kind, old, user)
        assert stats["bits"] >= 1000 and not stats["bit_errors"]
    np.testing.assert_allclose(air.sent(kind, len(old)), old, atol=1e-4)
