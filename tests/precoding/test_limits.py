"""Peak limits and DACs."""

import itertools
import pickle

import cvxpy as cp
import numpy as np
import pytest
from scipy.special import ndtr

import wcslp
from reference import cone, rayleigh

AUTO = {"snr_db": "auto", "beta": "auto"}


def optimum(h, g, names, row, amplitude, beta, peak):
    each = [wcslp.constellation(name) for name in names]
    b, u = cone(each, row), cp.Variable(h.shape[1], complex=True)
    target = amplitude * np.array([c.points[s] for c, s in zip(each, row, strict=True)])
    if b.size:
        target = target + b @ cp.Variable(b.shape[1], nonneg=True)
    cost = cp.sum_squares(g @ u) + beta * cp.sum_squares(h @ g @ u - target)
    return cp.Problem(cp.Minimize(cost), [cp.abs(u) <= peak]).solve(cp.CLARABEL), u.value


@pytest.mark.parametrize(
    ("names", "n_antennas", "beta", "with_g"),
    [
        (["qpsk"] * 4, 8, 10, False),
        (["16qam"] * 3, 3, 300, True),
        (["8psk", "bpsk", "4pam", "16apsk", "64qam"], 19, 30, True),
    ],
)
def test_the_peak_limited_optimum_is_cvxpys(simd, random, names, n_antennas, beta, with_g):
    h = rayleigh(random, len(names), n_antennas)
    g = np.eye(n_antennas) + with_g * 0.1 * rayleigh(random, n_antennas, n_antennas)
    symbols = random.integers(0, [wcslp.constellation(n).order for n in names], (5, len(names)))
    given = {"constellation": names, "beta": beta, "distortion": g if with_g else None}
    peak = 0.8 * float(np.median(np.abs(wcslp.Precoder(h, **given).precode(symbols))))
    precoder = wcslp.Precoder(h, **given, peak=peak)
    u = precoder.precode(symbols)
    assert np.abs(u.astype(complex)).max() <= peak
    for mine, cost, row in zip(u, precoder.worst_case(u, symbols).cost, symbols, strict=True):
        least, best = optimum(h, g, names, row, 10**0.5, beta, peak)
        allowed = 1.1e-4 * least + 1e-7 * beta * 10 * len(names)
        assert -1e-6 * least < cost - least < allowed
        assert np.linalg.norm(g @ (mine - best)) ** 2 < allowed


def test_a_limit_that_never_binds_changes_nothing(random):
    h, symbols = rayleigh(random, 4, 4), random.integers(0, 16, (100, 4))
    for method in "wc-slp", "rzf":
        free, limited = (wcslp.Precoder(h, "16qam", method, peak=peak) for peak in (None, 1e3))
        np.testing.assert_allclose(limited.precode(symbols), free.precode(symbols), atol=1e-4)
        np.testing.assert_allclose(limited.gains, free.gains, rtol=1e-4)


@pytest.mark.parametrize("bits", [None, 1, 2, 5, 8])
@pytest.mark.parametrize("method", ["wc-slp", "zf"])
def test_every_sample_keeps_the_limit_however_the_stream_is_cut(simd, random, method, bits):
    stack, symbols = rayleigh(random, 2, 3, 7), random.integers(0, 16, (37, 2, 3))
    for scale, peak in (1, 0.7), (1e-4, 3e3), (1e3, 1e-5), (1, 100):
        given = {"method": method, "peak": peak, "dac_bits": bits, **AUTO}
        precoder = wcslp.Precoder(scale * stack, "16apsk", **given, threads=2)
        u = precoder.precode(symbols)
        assert max(np.abs(u).max(), np.abs(u.astype(complex)).max()) <= peak
        pieces = [precoder.precode(part) for part in np.split(symbols, [0, 1, 18])]
        np.testing.assert_array_equal(np.concatenate(pieces), u)
        assert precoder.gains.shape == precoder.snr_db.shape == (2, 3)
        if bits:
            codes = (u.view(np.float32) * 2**0.5 / peak + 1) * (2**bits - 1) / 2
            assert np.abs(codes - codes.round()).max() < 1e-3
            assert 0 <= codes.round().min() <= codes.round().max() < 2**bits


def test_linear_methods_clip(random):
    h, symbols = rayleigh(random, 3, 6), random.integers(0, 4, (50, 3))
    free = 10**0.5 * wcslp.constellation("qpsk").points[symbols] @ np.linalg.pinv(h).T
    u = wcslp.Precoder(h, method="zf", peak=1.0).precode(symbols)
    assert np.abs(free).max() > 1.5
    np.testing.assert_allclose(u, free / np.maximum(np.abs(free), 1), atol=1e-5)


def expected_ber(received, gains, symbols, alphabet):
    """Of Gray-labelled square QAM in noise of variance 1, counting nearest neighbours."""
    sent, reach, errors = alphabet.points[symbols], alphabet.min_distance / 2, 0
    for part, sign in itertools.product((np.real, np.imag), (1, -1)):
        margin = reach * gains - sign * part(received - gains * sent)
        errors += ndtr(-margin * 2**0.5) * (sign * part(sent) < part(alphabet.points).max() - 1e-6)
    return errors.mean(axis=-1) / alphabet.bits_per_symbol


def mean_ber(shape, name, total_db, n_channels, n_vectors=100, **options):
    random, alphabet, bers = np.random.default_rng(1), wcslp.constellation(name), []
    peak = (10 ** (total_db / 10) / shape[1]) ** 0.5
    for h in rayleigh(random, n_channels, *shape):
        symbols = random.integers(0, alphabet.order, (n_vectors, shape[0]))
        precoder = wcslp.Precoder(h, name, peak=peak, **{**AUTO, **options})
        bers.append(
            expected_ber(precoder.precode(symbols) @ h.T, precoder.gains, symbols, alphabet)
        )
    return np.mean(bers)


@pytest.mark.parametrize(
    ("shape", "name", "total_db", "lead_db"),
    [((4, 8), "qpsk", 12.7, 2.3), ((4, 8), "16qam", 21.7, 2.9), ((8, 32), "16qam", 14.7, 3)],
)
def test_the_saving_over_clipped_mmse(shape, name, total_db, lead_db):
    """These few channels move a lead by 0.1 dB; studies/hardware.py measures it."""
    ours = mean_ber(shape, name, total_db, 300)
    assert 5e-4 < ours < 1.5e-3
    assert ours < mean_ber(shape, name, total_db + lead_db, 300, method="rzf")


@pytest.mark.parametrize("method", ["wc-slp", "rzf"])
def test_the_automatic_level_and_the_gains(random, method):
    h, symbols = rayleigh(random, 4, 8), random.integers(0, 16, (2000, 4))
    precoder = wcslp.Precoder(h, "16qam", method, peak=3.5, **AUTO)
    chosen, beta, bers = precoder.snr_db, precoder.beta, []
    assert pickle.loads(pickle.dumps(precoder)).settings["snr_db"] == "auto"
    sent, received = precoder.constellation.points[symbols], precoder.precode(symbols) @ h.T
    inner = np.abs(sent) < 0.5
    fitted = np.mean((received / sent).real, axis=0, where=inner)
    np.testing.assert_allclose(precoder.gains, fitted, rtol=0.06)
    for change in np.arange(-4, 5) * 0.75:
        precoder.configure(snr_db=chosen + change, beta=beta)
        received = precoder.precode(symbols) @ h.T
        bers.append(expected_ber(received, precoder.gains, symbols, precoder.constellation).mean())
    assert bers[4] < 1.15 * min(bers) < min(bers[0], bers[-1])


def test_a_large_stack_finds_its_levels_on_a_sample(random):
    h = rayleigh(random, 128, 4, 8) * random.uniform(0.5, 2, (128, 1, 1))
    symbols = random.integers(0, 4, (30, 128, 4))

    def errors(part):
        precoder = wcslp.Precoder(h[part], peak=1.4, snr_db="auto", beta=20)
        received = np.einsum("cka,nca->nck", h[part], precoder.precode(sent := symbols[:, part]))
        return expected_ber(received, precoder.gains, sent, precoder.constellation).sum()

    assert errors(slice(128)) < 1.1 * (errors(slice(64)) + errors(slice(64, 128)))
    u = wcslp.Precoder(h, peak=1.4, power=9, beta="auto").precode(symbols)
    assert np.mean(np.sum(np.abs(u) ** 2, axis=-1)) == pytest.approx(9, rel=0.03)


@pytest.mark.parametrize(
    ("shape", "name", "total_db", "n_channels", "ours", "squids"),
    [
        ((16, 128), "qpsk", 3, 12, 2.6e-3, 2.8e-3),
        ((8, 32), "qpsk", 10, 60, 4e-4, 1.3e-3),
        ((16, 128), "16qam", 12.5, 12, 1e-3, None),
    ],
)
def test_one_bit_beats_squid(shape, name, total_db, n_channels, ours, squids):
    assert mean_ber(shape, name, total_db, n_channels, dac_bits=1) < ours
    if squids:  # what its authors' program gives
        measured = mean_ber(shape, name, total_db, n_channels, dac_bits=1, method="squid")
        assert measured == pytest.approx(squids, rel=0.2)


def test_one_bit_is_near_exhaustive_search(random):
    qpsk, ours, least = wcslp.constellation("qpsk"), 0, 0
    every = np.array(list(itertools.product(qpsk.points, repeat=6)))
    symbols = np.array([[0, 0], [0, 1], [0, 2], [0, 3]])
    for h in rayleigh(random, 40, 2, 6):
        u = wcslp.Precoder(h, peak=1.0, dac_bits=1, **AUTO).precode(symbols)
        ours += expected_ber(u @ h.T, 1, symbols, qpsk).sum()
        least += expected_ber(every @ h.T, 1, symbols[:, None], qpsk).min(axis=1).sum()
    assert least * (1 - 1e-4) <= ours < 1.25 * least


@pytest.mark.parametrize("bits", [None, 3])
def test_a_budget_under_a_peak(random, bits):
    precoder = wcslp.Precoder(rayleigh(random, 4, 8), power=3.0, peak=1.0, dac_bits=bits)
    u = precoder.precode(random.integers(0, 4, (2000, 4)))
    assert np.abs(u).max() <= 1 and np.mean(np.abs(u) ** 2) * 8 == pytest.approx(3, rel=0.06)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"dac_bits": 2}, "needs a peak"),
        ({"snr_db": "auto"}, "needs a peak"),
        ({"peak": 0}, "peak must be"),
        ({"peak": 1, "dac_bits": 9}, "from 1 to 8"),
        ({"peak": 1, "method": "guaranteed"}, "whole margin"),
        ({"peak": 1, "method": "slp"}, "in its region"),
        ({"peak": 1, "method": "wc-slp-iterative"}, "knows no limit"),
        ({"peak": 1, "method": "squid"}, "dac_bits=1"),
        ({"peak": 1, "power": 1, "snr_db": "auto"}, "each sets the level"),
        ({"peak": 1, "power": 1, "dac_bits": 1}, "always"),
        ({"peak": 1, "power": 5}, "at most 4"),
    ],
)
def test_impossible_combinations_are_refused_when_set(options, reason):
    precoder = wcslp.Precoder(np.eye(4))
    with pytest.raises(ValueError, match=reason):
        precoder.configure(**options)
    assert precoder.peak is None and precoder.method == "wc-slp"


def test_running_out_of_steps_is_said(random):
    h = rayleigh(random, 8, 8) * np.logspace(0, -3.5, 8)[:, None]
    precoder = wcslp.Precoder(h, "64qam", beta=1e9, snr_db=0, peak=1e3)
    with pytest.warns(RuntimeWarning, match="ran out of steps"):
        assert np.abs(precoder.precode(random.integers(0, 64, (20, 8)))).max() <= 1e3
