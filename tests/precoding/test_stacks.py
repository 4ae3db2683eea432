"""Stacks of channels, each user's own constellation, and threads. Also run under the sanitisers."""

import multiprocessing
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import wcslp
from reference import rayleigh, solve, worst_error
from wcslp._precoding.methods import make_plan
from wcslp._precoding.plan import run_pieces
from wcslp._precoding.settings import Settings

pytestmark = pytest.mark.usefixtures("simd")


def symbols_for(random, precoder, n):
    orders = precoder._plan.settings.alphabets.orders
    return random.integers(0, orders, (n, *precoder.channel.shape[:-1]))


def test_a_stack_gives_what_its_channels_give_alone(random):
    for _ in range(30):
        k = int(random.choice([1, 2, 3, 4, 7, 8, 16, 32]))
        n_antennas = k + int(random.choice([0, 1, 5]))
        stack = rayleigh(random, int(random.choice([1, 3, 8, 9, 35])), k, n_antennas)
        options = {
            "constellation": str(random.choice(["bpsk", "qpsk", "8psk", "64qam"])),
            "method": str(random.choice(["wc-slp", "slp", "rzf", "guaranteed"])),
            "snr_db": random.uniform(0, 20, k),
            "epsilon": 0.1,
            "distortion": rayleigh(random, n_antennas, n_antennas)
            if random.random() < 0.3
            else None,
        }
        precoder = wcslp.Precoder(stack, **options)
        symbols = symbols_for(random, precoder, int(random.choice([0, 1, 5, 13, 40])))
        u, gains = precoder.precode(symbols), precoder.gains
        for index in {0, len(stack) // 2, len(stack) - 1}:
            alone = wcslp.Precoder(stack[index], **options)
            np.testing.assert_array_equal(u[:, index], alone.precode(symbols[:, index]))
            np.testing.assert_allclose(gains[index], alone.gains)


@pytest.mark.parametrize("beta", [10, 1e5, np.inf])
def test_every_vector_is_checked_whatever_its_neighbours(random, beta):
    stack = rayleigh(random, 24, 6, 6) * np.logspace(-3, 3, 24)[:, None, None] ** (beta == np.inf)
    for index, spread in enumerate(np.logspace(-4.5, -0.5, 12)):  # across both factorisations
        stack[2 * index, 1] = stack[2 * index, 0] + spread * stack[2 * index, 1]
    precoder = wcslp.Precoder(stack, "8psk", beta=beta)
    symbols, u = symbols_for(random, precoder, 7), np.empty((7, 24, 6), np.complex64)
    assert precoder._plan.run(symbols, u).in_float64 > 0 or beta == 10
    for index, h in enumerate(stack):
        assert worst_error(u[:, index], solve(h, symbols[:, index], "8psk", beta)) < 1e-3


@pytest.mark.parametrize("method", ["wc-slp", "zf", "wc-slp-iterative"])
@pytest.mark.parametrize("names", [["qpsk", "64qam", "8psk"], ["16apsk", "bpsk", [1, 1j, -2]]])
def test_each_users_own_constellation(random, names, method):
    stack, long = rayleigh(random, 2, 3, 5), wcslp.IterativeOptions(3000, 1e-7)
    precoder = wcslp.Precoder(stack, names, method, iterative=long)
    symbols = symbols_for(random, precoder, 12)
    u, linear = precoder.precode(symbols), method == "zf"
    for index, h in enumerate(stack):
        expected = solve(h, symbols[:, index], names, np.inf if linear else 10, linear=linear)
        assert worst_error(u[:, index], expected) < 1e-3
    assert precoder.worst_case(u, symbols).cost.shape == (12, 2)
    symbols[3, 1, 2] = precoder.constellation[2].order
    with pytest.raises(ValueError, match="in row 3 of channel 1 for user 2"):
        precoder.precode(symbols)


def test_the_table_serves_users_with_different_orders(random):
    precoder = wcslp.Precoder(rayleigh(random, 3, 3), ["bpsk", "16qam", "8psk"])
    symbols = symbols_for(random, precoder, 200)
    first = precoder.precode(symbols)
    for _ in range(3):
        np.testing.assert_array_equal(precoder.precode(symbols), first)


@pytest.mark.parametrize(
    ("value", "reason"), [(np.nan, "holds NaN"), (1e20, "holds NaN"), (0, "is singular")]
)
def test_a_bad_channel_is_named_or_costs_only_itself(random, value, reason):
    stack, symbols = rayleigh(random, 20, 3, 4), random.integers(0, 4, (5, 20, 3))
    expected = wcslp.Precoder(stack, method="slp").precode(symbols)
    stack[[11, 17], 1], expected[:, [11, 17]] = value, 0
    with pytest.raises(
        ValueError, match=f"channel 11 of the stack {reason}.*next being channel 17"
    ):
        wcslp.Precoder(stack, method="slp")
    plan = make_plan(Settings(3, 4, method="slp"), stack, tolerant=True)
    np.testing.assert_array_equal(plan.precode(symbols), expected)


@pytest.mark.parametrize("method", ["wc-slp", "wc-vp"])
@pytest.mark.parametrize(("shape", "n"), [((70, 20, 40), 10), ((9, 60), 1500)])
def test_threads_change_nothing(random, shape, n, method):
    """The sizes are just large enough for the work to be shared."""
    h, options = rayleigh(random, *shape), {"method": method, "beta": "auto", "power": 50}
    symbols = random.integers(0, 4, (n, *shape[:-1]))

    def run(threads):
        u = np.empty((*symbols.shape[:-1], shape[-1]), np.complex64)
        return wcslp.Precoder(h, threads=threads, **options)._plan.run(symbols, u), u.tobytes()

    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(run, [2, 3, 7] * 2)) == {run(1)}


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_threads_after_a_fork(random):
    """The fork comes while another thread fills the table of solutions, with helpers at work."""
    symbols = random.integers(0, 4, (4**8, 8), np.uint8)
    precoder = wcslp.Precoder(rayleigh(random, 8, 8), threads=2)
    precoder.precode(symbols[:8000])
    child = multiprocessing.get_context("fork").Process(
        target=precoder.precode, args=(symbols[:8000],), daemon=True
    )
    with ThreadPoolExecutor(1) as pool:
        pool.submit(precoder.precode, symbols)
        time.sleep(0.002)
        child.start()
    child.join(30)
    assert child.exitcode == 0


def test_pieces_are_checked():
    small, large = (make_plan(Settings(k, 2), np.eye(k, 2, dtype=complex)) for k in (1, 2))
    buffers = np.zeros((5, 2), np.uint8), np.zeros((5, 2), np.complex64)
    for pieces in [(large, 0, 6)], [(large, 3, 2)], [(large, 0, 1), (small, 1, 2)]:
        with pytest.raises(ValueError):
            run_pieces(pieces, *buffers)


def test_collinear_users_beside_others_stay_on_the_fast_path(random):
    names = ["bpsk", "8psk", "4pam", "16qam", "qpsk"]
    for h in rayleigh(random, 5, 5, 5):
        precoder = wcslp.Precoder(h, names, beta=30)
        symbols, u = symbols_for(random, precoder, 30), np.empty((30, 5), np.complex64)
        assert precoder._plan.run(symbols, u).in_float64 == 0
        assert worst_error(u, solve(h, symbols, names, 30)) < 1e-3
