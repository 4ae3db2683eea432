"""The link's inner loops against NumPy and SciPy, at awkward lengths. Sanitisers run these too."""

import numpy as np
import pytest
from scipy.signal import upfirdn

from reference import rayleigh
from wcslp._link.ofdm.frame import PERIOD, OfdmFormat
from wcslp._link.ofdm.search import Search
from wcslp._link.pulse import HALF_SPAN, root_raised_cosine, sinc_bank
from wcslp._link.single_carrier.frame import FrameFormat
from wcslp._link.single_carrier.transmitter import SingleCarrierTransmitter
from wcslp._simd import energy, kernel, squared_norms

pytestmark = pytest.mark.usefixtures("simd")
LENGTHS = 0, 1, 15, 16, 49


@pytest.mark.parametrize("n", LENGTHS)
def test_turning_rounding_and_saturating(random, n):
    x = (rayleigh(random, 2, n) * 10 ** random.uniform(-4, 4, n)).astype("c8")
    radians = random.uniform(-1e6, 1e6, x.shape)
    np.testing.assert_allclose(kernel().turned(x, radians), x * np.exp(1j * radians), rtol=2e-6)
    for bits, step in (1, 2.0), (12, 2.0**-11):
        codes = np.clip(np.floor(x.view("f4") / step), -(2 ** (bits - 1)), 2 ** (bits - 1) - 1)
        np.testing.assert_array_equal(
            kernel().quantise(x, bits, step).view("f4"), (codes + 0.5) * step
        )
    drive = np.abs(x).astype(float) / 1.5
    for p in 0.5, 2, 10:
        expected = x / (1 + drive ** (2 * p)) ** (0.5 / p)
        np.testing.assert_allclose(kernel().rapp(x, 1.5, p), expected, rtol=1e-5)
    np.testing.assert_allclose(kernel().rapp(x, 1.5, np.inf), x / np.maximum(drive, 1), rtol=1e-6)
    np.testing.assert_array_equal(kernel().rapp(x, np.inf, 2), x)


@pytest.mark.parametrize("n", LENGTHS)
def test_sums(random, n):
    x, tone = rayleigh(random, n).astype("c8"), np.exp(2j * np.pi * 0.13 * np.arange(n))
    expected = x.sum(), tone.sum(), np.vdot(tone, x), np.vdot(x, x).real
    np.testing.assert_allclose(kernel().sum_with_tone(x, 0.13), expected, atol=1e-4)
    for rows in rayleigh(random, 3, 2, n), rayleigh(random, n, 3).astype("c8").T:
        np.testing.assert_allclose(squared_norms(rows), (np.abs(rows) ** 2).sum(-1), rtol=1e-5)
        assert energy(rows) == pytest.approx((np.abs(rows) ** 2).sum(), rel=1e-5)


@pytest.mark.parametrize("n", LENGTHS)
def test_a_delay_line_is_numpys_convolution(random, n):
    taps, streams = rayleigh(random, 5, 2, 3), rayleigh(random, 3, n + 4)
    expected = [sum(map(np.convolve, streams, mine.T))[4 : n + 4] for mine in taps.swapaxes(0, 1)]
    np.testing.assert_allclose(kernel().convolve(taps, streams), expected, atol=1e-5)


@pytest.mark.parametrize("sps", [2, 3, 16])
def test_pulse_shaping_is_scipys(random, sps):
    symbols, samples = rayleigh(random, 21, 3), np.zeros((3, 40 * sps), np.complex64)
    pulse = root_raised_cosine(np.arange(-HALF_SPAN * sps, HALF_SPAN * sps + 1) / sps, 0.35)
    expected = upfirdn(pulse, symbols.T, sps)
    peak = SingleCarrierTransmitter(FrameFormat(1, 3, 256, sps))._shape(symbols, samples, 1)
    np.testing.assert_allclose(samples[:, 1:][:, : expected.shape[1]], expected, atol=1e-5)
    assert peak == pytest.approx(np.abs(expected).max(), rel=1e-5)


def test_a_tone_is_found_between_its_samples_and_nothing_beyond_them(random):
    tone, times = np.exp(2j * np.pi * 0.2 * np.arange(99)), random.uniform(13, 85, (3, 7))
    found = kernel().sample_at(tone, times, sinc_bank())
    np.testing.assert_allclose(found, np.exp(2j * np.pi * 0.2 * times), atol=3e-3)
    assert not kernel().sample_at(tone, [-14, 112, -1e300, np.inf, np.nan], sinc_bank()).any()


@pytest.mark.parametrize(("n_tones", "n_antennas"), [(64, 1), (128, 11)])
def test_taps_and_tones_are_numpys_transforms(random, n_tones, n_antennas):
    f = OfdmFormat(1, n_antennas, n_tones)
    taps, spectrum = rayleigh(random, 9, n_antennas), np.zeros((2 * n_tones, n_antennas), complex)
    spectrum[f.tones] = gains = f.gains(taps)
    np.testing.assert_allclose(gains, np.fft.fft(taps, n_tones, axis=0)[f.tones], atol=1e-10)
    expected = np.fft.ifft(spectrum, axis=0, norm="forward")
    np.testing.assert_allclose(f.modem.to_delays(gains, 2), expected, atol=1e-9)
    with pytest.raises(ValueError, match=f"2049 taps, more than the {n_tones} tones"):
        f.gains(np.ones((2049, 1)))
    later = gains * np.exp(1j * (0.3 + 0.7 * f.tones))[:, None]
    assert f.modem.slope_between(gains, later) == pytest.approx(0.7)
    again = gains[:, 0] * np.exp(1j * (0.3 + 0.01 * f.frequencies))
    np.testing.assert_allclose(f.modem.drift(gains[:, 0], again), [0.3, 0.01, 0], atol=1e-6)


@pytest.mark.parametrize(("start", "n_tones"), [(0, 64), (333, 512), (800, 64)])
def test_an_ofdm_preamble_is_found_with_its_carrier_offset(random, start, n_tones):
    f = OfdmFormat(1, 1, n_tones)
    s, opening = Search(f), f.opening()[0]
    x = 0.02 * rayleigh(random, n := 1 + s.before + s.step + s.after)
    assert s.first_in(x + 1) is None
    part = x[1 + s.before + start :][: len(opening)]
    part += opening[: len(part)]
    found = s.first_in(x * np.exp(2j * np.pi * 0.3 / PERIOD * np.arange(n)) + 1)
    assert abs(found.start - start) <= f.prefix / 2 + f.ramp
    assert found.carrier_offset == pytest.approx(0.3 / PERIOD, abs=1e-4)
    with pytest.raises(ValueError, match="too few"):
        s.first_in(x[1:])


def test_known_chips_are_found_with_their_turn(random):
    chips, x = np.exp(2j * np.pi * random.random(32)), 1e-3 * rayleigh(random, 130)
    x[36::3] += chips * np.exp(0.01j * np.arange(32))
    start, share, turn = kernel().best_match(x, chips.conj().reshape(4, 8), 3)
    assert (start, share, np.angle(turn)) == pytest.approx((36, 1, 0.08), abs=2e-3)
