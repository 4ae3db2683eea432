import numpy as np
import pytest
from scipy.special import erfc

import wcslp
from reference import rayleigh


def test_bits_are_most_significant_first_along_the_last_axis():
    c = wcslp.constellation("8psk")
    assert c.from_bits([[1, 0, 0, 0, 1, 1]]).tolist() == [[4, 3]]
    assert c.from_bits([True, True, False]).tolist() == [6]
    assert c.to_bits([[4, 3.0]]).tolist() == [[1, 0, 0, 0, 1, 1]]
    assert c.from_bits(np.zeros((0, 6))).shape == (0, 2) and c.to_bits([]).shape == (0,)


@pytest.mark.parametrize("name", ["bpsk", "16apsk", "64qam", "1024qam"])
def test_detection_and_llrs_undo_the_mapping(random, name):
    c = wcslp.constellation(name)
    bits = random.integers(0, 2, (50, 3 * c.bits_per_symbol))
    samples = c.points[c.from_bits(bits)] + 0.1 * c.min_distance * rayleigh(random, 50, 3)
    np.testing.assert_array_equal(c.to_bits(c.detect(samples)), bits)
    np.testing.assert_array_equal(
        c.llrs(samples, c.min_distance**2 * np.r_[0.01, 0.1, 0]) > 0, bits
    )


def test_each_user_has_its_own_noise():
    llrs = wcslp.constellation("bpsk").llrs([[0.5, 0.5]], [1, 4])
    np.testing.assert_allclose(llrs, [[2, 0.5]])


def test_bits_to_ber_follows_the_closed_form(random):
    h, bits = rayleigh(random, 3, 4), random.integers(0, 2, (40_000, 6))
    p = wcslp.Precoder(h, "qpsk", "zf", snr_db=6)
    received = p.precode(p.constellation.from_bits(bits)) @ h.T + rayleigh(random, 40_000, 3)
    decided = p.constellation.to_bits(p.constellation.detect(received / p.gains))
    assert np.mean(decided != bits) == pytest.approx(erfc((10**0.6 / 2) ** 0.5) / 2, rel=0.04)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda c: c.from_bits([1, 0, 1]), "multiple of 2"),
        (lambda c: c.from_bits([2, 0]), "bits must be integers from 0 to 1, got 2"),
        (lambda c: c.from_bits([1, 1]), "from 0 to 2, got 3"),
        (lambda c: c.to_bits([0.5]), "got 0.5"),
        (lambda c: c.detect([1, np.nan]), r"NaN.*index \[1\]"),
        (lambda c: c.llrs([1, 1], -1), "not negative"),
        (lambda c: c.llrs([1, 1], [1, 1, 1]), "does not fit"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(wcslp.constellation([1, 1j, -1 - 1j]))
