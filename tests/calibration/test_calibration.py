import json

import numpy as np
import pytest
import sigmf
from scipy.signal import resample_poly

import wcslp
from reference import rayleigh, solve, worst_error
from wcslp._calibration.fit import fit
from wcslp._calibration.recordings import open_streams
from wcslp._cli import main
from wcslp._link.radio import RadioModel, TransmitChain


def excitation(random, n, n_antennas=3):
    return 0.3 * resample_poly(rayleigh(random, n * 2 // 3, n_antennas), 3, 2)


@pytest.mark.parametrize("confidence", [0.9, 0.99])
@pytest.mark.parametrize(("bits", "saturation"), [(3, 5.0), (8, 0.8)])
def test_the_ball_holds_its_share_of_fresh_samples(random, confidence, bits, saturation):
    chain = TransmitChain(RadioModel(dac_bits=bits, saturation=saturation), 3, random)
    u, fresh = excitation(random, 120_000), excitation(random, 120_000)
    found = fit(list(u.T), list(chain.run(u).T), confidence, keep_gain=True)
    norms = np.linalg.norm(chain.run(fresh) - fresh @ found.distortion.T, axis=1)
    error = np.sqrt(confidence * (1 - confidence) * (1 / 40_000 + 1 / 80_000))  # 2 in 3 independent
    assert np.mean(norms <= found.epsilon) == pytest.approx(confidence, abs=4 * error)


def test_delays_carrier_offset_and_crosstalk_are_found(random):
    model = RadioModel(antenna_delay=[100.25, 101.5, 700.0], dac_bits=16, saturation=np.inf)
    chain, mixing = TransmitChain(model, 3, random), np.diag([1.0, 1, 1])
    u = 0.2 * resample_poly(rayleigh(random, 15_000, 3), 2, 1)
    mixing[0, 1] = 0.03
    x = 5j * chain.run(u @ mixing.T) * np.exp(2e-3j * np.pi * np.arange(len(u)))[:, None]
    found = fit(list(u.T), list(x.T))
    g = chain.gains[:, None] * mixing
    g *= np.sqrt(3) / np.linalg.norm(g) * np.exp(-1j * np.angle(g[0, 0]))
    np.testing.assert_allclose(found.distortion, g, atol=3e-3)
    np.testing.assert_allclose(found.details["delays"], np.add(model.antenna_delay, 13), atol=0.01)
    assert found.epsilon < 0.01


@pytest.mark.parametrize("datatype", ["cf32_le", "ci16_le"])
def test_from_files_to_a_precoder(random, tmp_path, datatype, capsys):
    u, gains = 0.5 * excitation(random, 9000, 2), np.array([1, 0.7j])
    sent = [tmp_path / f"sent{antenna}.cf32" for antenna in range(2)]
    for path, stream in zip(sent, u.T, strict=True):
        stream.astype(np.complex64).tofile(path)
    x = np.vstack([np.zeros((50, 2)), u * gains + 0.01 * rayleigh(random, *u.shape)]).view(float)
    (x.astype("<f4") if "f" in datatype else np.rint(x * 2**15).astype("<i2")).tofile(
        tmp_path / "out.sigmf-data"
    )
    info = {"core:datatype": datatype, "core:num_channels": 2, "core:sample_rate": 1e6}
    meta = sigmf.SigMFFile(data_file=tmp_path / "out.sigmf-data", global_info=info)
    meta.add_capture(0)
    meta.tofile(tmp_path / "out.sigmf-meta")
    np.testing.assert_allclose(
        np.transpose([s[:] for s in open_streams([tmp_path / "out.sigmf-meta"])]),
        x.view(complex),
        atol=1e-4,
    )

    file = tmp_path / "cal.json"
    arguments = [
        "calibrate",
        "--sent",
        *sent,
        "--observed",
        tmp_path / "out.sigmf-meta",
        "--out",
        file,
    ]
    assert main([*map(str, arguments), "--keep-gain"]) == 0
    assert main(list(map(str, arguments))) == 2 and "--force" in capsys.readouterr().err
    assert wcslp.Calibration.load(file).epsilon == pytest.approx(
        wcslp.distortion_radius(1e-4, 2), rel=0.06
    )
    h, symbols = rayleigh(random, 2, 2), random.integers(0, 4, (9, 2))
    u = wcslp.Precoder(h, calibration=file).precode(symbols)
    assert worst_error(u, solve(h, symbols, g=np.diag(gains))) < 0.01


def test_a_version_1_file_opens_and_others_are_named(tmp_path):
    file = tmp_path / "cal.json"
    content = {"format": "wcslp-calibration", "version": 1, "epsilon": 0.1, "confidence": 0.99}
    content |= {"distortion_real": [[1, 0], [0, 0]], "distortion_imag": [[0, 0], [0, 2]]}
    file.write_text(json.dumps({**content, "details": {"samples": 9}}))
    loaded = wcslp.Calibration.load(file)
    assert (loaded.distortion[1, 1], loaded.epsilon, loaded.details) == (2j, 0.1, {"samples": 9})
    with pytest.raises(ValueError, match="for 2 antennas, not 3"):
        wcslp.Precoder(np.eye(3), calibration=file)
    for change, message in (
        ({"version": 2}, "upgrade"),
        ({"epsilon": "x"}, "damaged"),
        ({"format": 0}, "not a"),
    ):
        file.write_text(json.dumps(content | change))
        with pytest.raises(ValueError, match=message):
            wcslp.Calibration.load(file)


def test_unusable_recordings_are_explained(random):
    a, b = excitation(random, 9000, 2).T
    for sent, observed, message in [
        ([a, b], [a], "need one each"),
        ([a, b], [b, a], "do not match|not of the same signal"),
        ([a], [0 * a], "do not match|not of the same signal"),
        ([a, a], [a, a], "--diagonal"),
        ([a[:1000]], [a], "needs 2000 aligned samples"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit(sent, observed)


def test_numpy_numbers_are_saved_and_a_tilde_is_the_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    wcslp.Calibration(np.eye(2), np.float32(0.25), np.float32(0.5)).save("~/c.json")
    stored = wcslp.Calibration.load(tmp_path / "c.json")
    assert (stored.epsilon, stored.confidence) == (0.25, 0.5)
