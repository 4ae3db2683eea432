import json
import tarfile
import tracemalloc

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr
from scipy.interpolate import CubicSpline
from scipy.signal import resample_poly

import wcslp
from reference import rayleigh
from wcslp._calibration import search
from wcslp._calibration.fit import fit
from wcslp._calibration.recordings import open_streams

N = 40_000
GAINS = np.array([1, 0.8j])
FAULTS = {
    "gap": (lambda x: np.delete(x, slice(24_000, 24_300), 0), "gaps"),
    "one lost sample": (lambda x: np.delete(x, 15_000, 0), "gaps"),
    "silent start": (lambda x: x * (np.arange(N) > 800)[:, None], "the first"),
    "early stop": (lambda x: x * (np.arange(N) < 28_000)[:, None], "the last"),
    "dc": (lambda x: x + 0.02, "DC offset of 0.02"),
    "loop": (lambda x: np.tile(x, (3, 1))[12_345:], "loops"),
    "clock": (lambda x: CubicSpline(range(N), x)(np.arange(N) * (1 - 2e-5)), "sample clock"),
}


def calibrated(random, u, x):
    turn = np.exp(1e-4j * np.arange(len(x)))[:, None]
    return fit(list(u.T), list((x * turn + 0.003 * rayleigh(random, *x.shape)).T))


@pytest.fixture
def u(random):
    return 0.2 * resample_poly(rayleigh(random, N // 4, 2), 4, 1)


def assert_true_values(found):
    assert found.epsilon == pytest.approx(wcslp.distortion_radius(9e-6 / 0.82, 2), rel=0.04)
    np.testing.assert_allclose(found.distortion, np.diag(GAINS) / 0.82**0.5, atol=2e-3)
    assert np.ptp(found.details["delays"]) < 0.01


@pytest.mark.parametrize("name", FAULTS)
def test_a_faulty_recording_gives_the_truth_and_a_notice(random, u, name):
    fault, notice = FAULTS[name]
    x = fault(u * GAINS)
    if name == "dc":  # the receiver's own does not turn with the carrier
        x += 0.02 * (np.exp(-1e-4j * np.arange(N))[:, None] - 1)
    found = calibrated(random, u, x)
    assert_true_values(found)
    assert notice in " ".join(found.details["notices"])


def test_a_change_during_the_recording_is_refused(random, u):
    with pytest.raises(ValueError, match="held-out samples, not 99"):
        calibrated(random, u, u * GAINS * np.where(np.arange(N) > 0.8 * N, 1.05, 1)[:, None])


def test_either_recording_may_start_long_before_the_other(random, u, monkeypatch, tmp_path):
    monkeypatch.setattr(search, "WINDOW", 1 << 15)
    before = 0.2 * rayleigh(random, 300_000, 2)
    assert_true_values(calibrated(random, np.vstack([before, u]), u * GAINS))
    peaks = []
    for silence in 100_000, 1_000_000:
        x = np.vstack([np.zeros((silence, 2)), u * GAINS])
        np.save(tmp_path / "x.npy", x + 0.003 * rayleigh(random, *x.shape))
        tracemalloc.start()
        assert_true_values(found := fit(list(u.T), open_streams([tmp_path / "x.npy"])))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert found.details["delays"][0] == pytest.approx(silence, abs=0.01)
    assert peaks[1] < 2 * peaks[0]


def read(path, raw_type=None):
    return np.transpose([stream[:] for stream in open_streams([path], raw_type)])


@pytest.mark.timeout(30)
@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink_files(u, tmp_path, detached):
    path, top = tmp_path / "x.dat", gr.top_block()
    kind = blocks.GR_FILE_FLOAT
    sink = blocks.file_meta_sink(8, str(path), 1e6, 1, kind, True, 7000, pmt.make_dict(), detached)
    top.connect(blocks.vector_source_c(u[:, 0].tolist()), sink)
    top.run()
    sink.close()
    np.testing.assert_allclose(read(path), u[:, :1], atol=1e-7)
    np.testing.assert_allclose(open_streams([path])[0][6990:21_010], u[6990:21_010, 0], atol=1e-7)


def test_npy_files_in_any_layout(u, tmp_path):
    for array in u, u.T, u.T.copy(), np.asfortranarray(u), u.astype(">c8"):
        np.save(tmp_path / "x.npy", array)
        np.testing.assert_allclose(read(tmp_path / "x.npy"), u, atol=1e-7)


def test_raw_16_bit_files_are_read_or_the_option_is_named(u, tmp_path):
    for name in "x.dat", "x.sc16":
        np.rint(u[:, 0].copy().view(float) * 2**15).astype("<i2").tofile(tmp_path / name)
    with pytest.raises(ValueError, match="--observed-type ci16"):
        read(tmp_path / "x.dat")
    for found in read(tmp_path / "x.dat", "ci16"), read(tmp_path / "x.sc16"):
        np.testing.assert_allclose(found, u[:, :1], atol=1e-4)


def test_sigmf_archives_and_bytes_that_are_not_samples(u, tmp_path):
    data = np.ascontiguousarray(u, "<c8").tobytes()
    (tmp_path / "x.sigmf-data").write_bytes(data)
    info = {"core:datatype": "cf32_le", "core:num_channels": 2}
    recording = sigmf.SigMFFile(data_file=tmp_path / "x.sigmf-data", global_info=info)
    recording.add_capture(0)
    recording.archive(str(tmp_path / "a.sigmf"))
    np.testing.assert_allclose(read(tmp_path / "a.sigmf"), u, atol=1e-7)

    junk = b"\xff" * 21
    (tmp_path / "y.dat").write_bytes(junk + data[:1600] + junk + data[1600:] + junk)
    captures = [{"core:sample_start": start, "core:header_bytes": 21} for start in (0, 100)]
    top = {**info, "core:dataset": "y.dat", "core:trailing_bytes": 21}
    (tmp_path / "y.sigmf-meta").write_text(json.dumps({"global": top, "captures": captures}))
    np.testing.assert_allclose(read(tmp_path / "y.sigmf-meta"), u, atol=1e-7)


def test_a_sigmf_collection_sets_the_order_of_the_antennas(u, tmp_path):
    names = ["rx9", "rx10"]  # the alphabet has them the other way round
    for name, samples in zip(names, u.T, strict=True):
        samples.astype("<c8").tofile(data := tmp_path / f"{name}.sigmf-data")
        recording = sigmf.SigMFFile(data_file=data, global_info={"core:datatype": "cf32_le"})
        recording.add_capture(0)
        recording.tofile(tmp_path / name)
    path = tmp_path / "all.sigmf-collection"
    sigmf.SigMFCollection([f"{name}.sigmf-meta" for name in names], base_path=tmp_path).tofile(path)
    np.testing.assert_allclose(read(path), u, atol=1e-7)

    with tarfile.open(tmp_path / "all.sigmf", "w") as archive:
        archive.add(path, path.name)
        for file in tmp_path.glob("rx*"):
            archive.add(file, f"{file.stem}/{file.name}")
    np.testing.assert_allclose(read(tmp_path / "all.sigmf"), u, atol=1e-7)

    (tmp_path / "rx9").mkdir()
    for file in tmp_path.glob("rx9.*"):
        file.rename(tmp_path / "rx9" / file.name)
    path.write_text(json.dumps({"collection": {"core:streams": [[name, ""] for name in names]}}))
    np.testing.assert_allclose(read(path), u, atol=1e-7)
    with pytest.raises(ValueError, match="it is text"):
        read(path.rename(tmp_path / "all.json"))
    for streams, message in (
        ([], "no samples"),
        ([{"name": "rx2"}], "rx2.*missing"),
        (3, "valid"),
    ):
        path.write_text(json.dumps({"collection": {"core:streams": streams}}))
        with pytest.raises(ValueError, match=message):
            read(path)
