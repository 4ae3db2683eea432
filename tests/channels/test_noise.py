"""The kernel's Gaussian noise against NumPy's. Sanitisers run these too."""

import numpy as np
import pytest

from wcslp import _kernel
from wcslp._channels.fading import complex_normal

MANY = 3_000_000  # of which some 45,000 miss their layer's core, and 800 fall in the tail


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937])
def test_a_seed_gives_numpys_noise_and_leaves_the_generator_as_numpy_does(bits):
    ours, theirs = np.random.Generator(bits(5)), np.random.Generator(bits(5))
    for n in 0, 1, 7, MANY:
        single = _kernel.normal32(ours.bit_generator.capsule, [n], 0, 1, None)
        np.testing.assert_array_equal(single, theirs.standard_normal(n, np.float32))
        double = _kernel.normal64(ours.bit_generator.capsule, [n], 3, 0.5, None)
        np.testing.assert_allclose(double, theirs.normal(3, 0.5, n), rtol=0, atol=1e-13)
    assert min(single.max(), -single.min()) > 4.5 and ours.random() == theirs.random()


def test_a_walk_is_the_running_sum_of_numpys_steps():
    walk = _kernel.normal64((bits := np.random.PCG64(5)).capsule, [1000], 0.1, 0.5, 7.0)
    theirs = np.random.default_rng(5)
    np.testing.assert_allclose(walk, 7 + theirs.normal(0.1, 0.5, 1000).cumsum(), rtol=0, atol=1e-11)
    assert bits.state == theirs.bit_generator.state


def test_complex_noise_is_circular_with_unit_power(random):
    noise = complex_normal(random, (1000, 2, 100))
    assert noise.shape == (1000, 2, 100) and noise.dtype == np.complex64
    assert np.mean(np.abs(noise) ** 2) == pytest.approx(1, abs=0.01)
    assert abs(noise.mean()) < 0.01 and abs(np.mean(noise**2)) < 0.01
    assert complex_normal(random, (100_000,), 3).std() == pytest.approx(3, rel=0.01)
