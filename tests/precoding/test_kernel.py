"""Seeded property tests of the buffers that the kernel takes. Also run under the sanitisers."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import wcslp
from reference import rayleigh, solve, worst_error
from wcslp._simd import multiply

pytestmark = pytest.mark.usefixtures("simd")


def scattered(random, values):
    """The same values behind other strides, or off their alignment."""
    kind = random.integers(5)
    if kind == 0:
        return np.asfortranarray(values)
    if kind == 1:
        return values[::-1, ::-1].copy()[::-1, ::-1]
    if kind == 2:
        return np.repeat(values, 3, axis=0)[::3]
    if kind == 3:
        return np.frombuffer(bytearray(b"x" + values.tobytes()), values.dtype, offset=1).reshape(
            values.shape
        )
    return values


def test_shapes_strides_types_and_lengths(random):
    for _ in range(60):
        n_users = int(random.choice([1, 2, 3, 4, 5, 8, 9, 16, 17, 32]))
        h = rayleigh(random, n_users, n_users + int(random.choice([0, 1, 7, 256 - n_users])))
        name = str(random.choice(["bpsk", "qpsk", "8psk", "64qam", "1024qam"]))
        precoder = wcslp.Precoder(h, name, beta=float(random.choice([1, 1e3, np.inf])))
        n = int(random.choice([0, 1, 7, 8, 31, 32, 33, 100]))
        symbols = random.integers(0, min(precoder.constellation.order, 128), (n, n_users))
        expected = precoder.precode(symbols)
        assert np.isfinite(expected).all()

        loose = symbols.astype(random.choice(["u1", "i1", "u2", "i2", ">i4", "u4", "u8"]))
        np.testing.assert_array_equal(precoder.precode(scattered(random, loose)), expected)
        samples = scattered(random, np.zeros_like(expected))
        precoder._plan.run(list(scattered(random, symbols.astype("u1")).T), list(samples.T))
        np.testing.assert_array_equal(samples, expected)


@pytest.mark.parametrize("dtype", ["u1", "u2", "i4", "i8"])
def test_symbols_out_of_range_are_counted_and_sent_as_zero(random, dtype):
    precoder = wcslp.Precoder(rayleigh(random, 3, 4))
    symbols = random.integers(-3, 8, (300, 3)).astype(dtype)
    bad = (symbols < 0) | (symbols > 3)
    u = np.empty((300, 4), np.complex64)
    assert precoder._plan.run(symbols, u).bad_symbols == bad.sum()
    np.testing.assert_array_equal(u, precoder.precode(np.where(bad, 0, symbols)))


def test_output_is_the_same_before_during_and_after_the_table_fills(random):
    precoder = wcslp.Precoder(rayleigh(random, 5, 6))  # 1,024 entries
    symbols = random.integers(0, 4, (150, 5))
    first = precoder.precode(symbols)
    for _ in range(20):
        np.testing.assert_array_equal(precoder.precode(symbols), first)


def test_threads_share_a_precoder(random):
    h, symbols = rayleigh(random, 6, 6), random.integers(0, 4, (1000, 6))
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(wcslp.Precoder(h).precode, [symbols] * 40))
    assert all(np.array_equal(u, results[0]) for u in results)
    assert worst_error(results[0][:20], solve(h, symbols[:20])) < 1e-3


def test_extreme_inputs_never_give_nan(random):
    answered = 0
    for _ in range(300):
        h = rayleigh(random, 3, 3) * 10 ** random.uniform(-40, 17, (random.choice([1, 3]), 1))
        h[1] = h[0] + h[1] * 10 ** random.uniform(-8, 0)
        options = {"beta": 10 ** random.uniform(-30, 60), "snr_db": random.uniform(-100, 100)}
        method = str(random.choice(wcslp.METHODS))
        try:
            precoder = wcslp.Precoder(h, "8psk", method, epsilon=random.choice([0, 1]), **options)
        except ValueError:
            continue
        answered += 1
        assert np.isfinite(precoder.precode(random.integers(0, 8, (9, 3)))).all()
    assert answered > 100


def test_wrong_buffers_are_refused(random):
    run = wcslp.Precoder(rayleigh(random, 2, 3))._plan.run
    symbols, u = np.zeros((5, 2), np.uint8), np.zeros((5, 3), np.complex64)
    for bad_symbols, bad_u in [
        (symbols[:4], u),
        (symbols[:, :1], u),
        (symbols.astype(float), u),
        (symbols.astype(np.int8), u),
        ([symbols[:, 0], symbols[:4, 1]], u),
        ([symbols[:, 0], symbols[:, 1].astype(np.uint16)], u),
        ([[0] * 5] * 2, u),
        (symbols, u.astype(complex)),
        (symbols, u[:, :2]),
        (symbols, np.broadcast_to(u[0], (5, 3))),
    ]:
        with pytest.raises(ValueError):
            run(bad_symbols, bad_u)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
def test_multiply_agrees_with_numpy(random, dtype):
    for n, n_in, n_out in [(0, 2, 2), (1, 1, 1), (9, 3, 5), (33, 256, 32), (16, 8, 256)]:
        matrix, rows = rayleigh(random, n_out, n_in), rayleigh(random, n, n_in).astype(dtype)
        result = multiply(matrix, scattered(random, rows))
        assert result.dtype == dtype
        np.testing.assert_allclose(result, rows @ matrix.T, atol=1e3 * np.finfo(dtype).eps)
