"""The limited solvers at awkward sizes. These also run under the sanitisers, so they are small."""

import numpy as np
import pytest
from scipy.special import ndtr

import wcslp
from reference import rayleigh
from wcslp._simd import kernel
from wcslp._symbols.alphabets import Alphabets
from wcslp._symbols.targets import targets_of

TARGETS = targets_of(Alphabets("qpsk", 3), True)


@pytest.mark.parametrize("bits", [None, 1, 3])
@pytest.mark.parametrize("shape", [(1, 1), (5, 7)])
def test_awkward_sizes_decode(simd, random, shape, bits):
    h, symbols = (
        np.eye(*shape) + 0.1 * rayleigh(random, *shape),
        random.integers(0, 4, (17, shape[0])),
    )
    given = {"distortion": 2 * np.eye(shape[1]), "peak": 1.0, "dac_bits": bits}
    precoder = wcslp.Precoder(h, **given)
    np.testing.assert_array_equal(
        precoder.constellation.detect(precoder.precode(symbols) @ h.T), symbols
    )


def test_the_peak_that_shaping_reports_is_numpys(simd, random):
    tones, h = rayleigh(random, 19, 8, 5).astype("c8") / 3, rayleigh(random, 8, 3, 5)
    inverses = np.linalg.inv(h @ (adjoint := h.conj().swapaxes(1, 2)) + np.eye(3))
    rows = TARGETS.rows(random.integers(0, 4, (19, 8, 3)))
    for aims in None, (TARGETS.table, h, np.hstack([-inverses, adjoint @ inverses])):
        shaper = kernel().Modem(16, 4, 20, 2).shaper(5, aims)
        peak = shaper.run(shaped := tones.copy(), True, rows, np.ones(3))
        spectrum = np.zeros((19, 64, 5), complex)
        spectrum[:, np.r_[-4:0, 1:5]] = shaped
        expected = np.abs(np.fft.ifft(spectrum, axis=1, norm="forward")).max()
        assert peak == pytest.approx(expected, rel=1e-5) and peak < 1.1
    with pytest.raises(ValueError, match="do not fit"):
        shaper.run(shaped, True, rows[1:], np.ones(3))


def test_expected_errors_follow_the_gaussian_tail(simd):
    gains, rows = np.array([1, 2, 0.1]), TARGETS.rows([[2] * 3] * 7)
    values = np.full((7, 3), wcslp.constellation("qpsk").points[2]) * gains
    for margin in 0.5, 2, 3, 4:
        precisions = margin / (gains * 0.5**0.5)
        found = kernel().expected_errors(TARGETS.table, rows, values, gains, precisions)
        assert found == pytest.approx(42 * ndtr(-margin), rel=0.25)
    with pytest.raises(ValueError, match="not in the table"):
        kernel().expected_errors(TARGETS.table, rows + 9, values, gains, precisions)
