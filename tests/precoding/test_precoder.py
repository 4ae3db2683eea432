import inspect
import pickle
import subprocess
import sys

import numpy as np
import pytest

import wcslp
from reference import rayleigh


def test_the_core_imports_without_gnu_radio():
    code = "import sys; sys.modules['gnuradio'] = None; import wcslp, wcslp._cli"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0


def test_zero_forcing_diagonalises_the_channel(random):
    h, g = rayleigh(random, 3, 4), rayleigh(random, 4, 4)
    precoder = wcslp.Precoder(h, method="zf", snr_db=20, distortion=g)
    np.testing.assert_allclose(h @ g @ precoder.matrix, 10 * np.eye(3), atol=1e-9)


def test_gains_follow_the_closed_form(random):
    h = rayleigh(random, 4, 4)
    shrink = np.diag(h @ h.conj().T @ np.linalg.inv(h @ h.conj().T + np.eye(4) / 0.5)).real
    np.testing.assert_allclose(wcslp.Precoder(h, "16qam", snr_db=20, beta=0.5).gains, 10 * shrink)


def test_gains_of_a_collinear_set_are_along_its_line(random):
    h = rayleigh(random, 3, 3)
    precoder = wcslp.Precoder(h, np.exp(0.7j) * np.arange(-7, 8), beta=0.2)
    received = precoder.precode([[8, 7, 7]]) @ h.T  # only user 0 sends, an inner point
    along = (received[0, 0] / precoder.constellation.points[8]).real
    assert along == pytest.approx(precoder.gains[0], rel=1e-4)


def test_a_failed_change_leaves_the_precoder_as_it_was(random):
    precoder = wcslp.Precoder(rayleigh(random, 2, 2), method="zf")
    before = precoder.precode([[1, 2]])
    for bad in (np.ones((2, 2)), np.eye(3), [[1, np.nan], [0, 1]]):
        with pytest.raises(ValueError):
            precoder.set_channel(bad)
    with pytest.raises(ValueError, match="beta"):
        precoder.configure(snr_db=3, beta=-1)
    np.testing.assert_array_equal(precoder.precode([[1, 2]]), before)


def test_configure_and_pickle_equal_a_new_precoder(random):
    h, symbols = rayleigh(random, 3, 3), random.integers(0, 4, (9, 3))
    precoder = wcslp.Precoder(h)
    precoder.configure(method="rzf", beta=2, snr_db=[1, 2, 3])
    expected = wcslp.Precoder(h, method="rzf", beta=2, snr_db=[1, 2, 3]).precode(symbols)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(precoder)).precode(symbols), expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"h": np.ones((3, 2))}, "3 users need at least as many antennas"),
        ({"h": np.eye(33)}, "n_users must be from 1 to 32"),
        ({"h": np.ones(4)}, r"h must have shape \(users, antennas\)"),
        ({"h": [["a"]]}, "h must be a regular array of numbers"),
        ({"h": 1e-20 * np.eye(2), "method": "zf"}, "overflow"),
        ({"method": "mmse"}, "method must be one of wc-slp"),
        ({"beta": 0}, "beta must be between"),
        ({"beta": np.nan}, "beta must be between"),
        ({"beta": "best"}, 'a real number or "auto"'),
        ({"power": 0}, "power must be between"),
        ({"h": np.zeros((2, 2)), "power": 1}, "the channel is zero"),
        ({"threads": 0}, "threads"),
        ({"estimation_error": -1}, "estimation_error"),
        ({"constellation": ["qpsk"] * 3}, r"one per user \(2\), got 3"),
        ({"epsilon": -1}, "epsilon"),
        ({"snr_db": [1, 2, 3]}, r"snr_db must be one number or one per user \(2\)"),
        ({"snr_db": "10"}, "snr_db must be a real number"),
        ({"noise_var": 0}, "noise_var"),
        ({"distortion": np.eye(3)}, r"distortion must have shape \(2, 2\)"),
        ({"constellation": "32qam"}, "constellation must be one of"),
        ({"constellation": [1, 1, -1]}, "repeats the point"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        wcslp.Precoder(**{"h": np.eye(2), **arguments})


@pytest.mark.parametrize(
    ("symbols", "message"),
    [
        ([[0, 4]], "got 4 in row 0 for user 1"),
        ([[0, 1], [-1, 0]], "got -1 in row 1 for user 0"),
        ([[0.5, 1]], "integers from 0 to 3, got 0.5"),
        ([[np.nan, 1]], "got nan"),
        ([[1j, 1j]], "points of the constellation"),
        ([0, 1, 2], r"\(n, 2\)"),
        ([["a", "b"]], "numbers"),
    ],
)
def test_bad_symbols_are_named(symbols, message):
    with pytest.raises((ValueError, TypeError), match=message):
        wcslp.Precoder(np.eye(2)).precode(symbols)


def test_the_simd_path_can_be_forced(monkeypatch):
    monkeypatch.setenv("WCSLP_SIMD", "portable")
    assert wcslp.simd_path() == "portable"
    monkeypatch.setenv("WCSLP_SIMD", "neon9")
    with pytest.raises(ValueError, match="WCSLP_SIMD is 'neon9'"):
        wcslp.Precoder(np.eye(2))


def test_settings_can_be_read_and_assigned(random):
    h, symbols = rayleigh(random, 2, 2, 3), [[1, 2]]
    p = wcslp.Precoder(h[0], snr_db=[3, 4], epsilon=0.1)
    assert (p.method, p.beta, p.epsilon, p.power, list(p.snr_db)) == (
        "wc-slp",
        10,
        0.1,
        None,
        [3, 4],
    )
    p.beta, p.method, p.power, p.channel = 1, "rzf", 5, h[1]
    expected = wcslp.Precoder(h[1], method="rzf", snr_db=[3, 4], beta=1, power=5).precode(symbols)
    np.testing.assert_array_equal(p.precode(symbols), expected)
    np.testing.assert_array_equal(wcslp.Precoder(h[1], **p.settings).precode(symbols), expected)
    p.beta = "auto"
    assert (p.beta, pickle.loads(pickle.dumps(p)).settings["beta"]) == (2.5, "auto")
    assert repr(p) == (
        "<wcslp.Precoder: rzf, 2 users × 3 antennas, qpsk, power=5, snr_db=[3, 4], "
        "beta=2.5 (auto), epsilon=0.1>"
    )


def test_no_assignment_is_silently_lost():
    p = wcslp.Precoder(np.eye(2))
    for name in set(inspect.signature(wcslp.Precoder).parameters):
        with pytest.raises((AttributeError, TypeError, ValueError)):
            setattr(p, name, "nonsense")
    with pytest.raises(ValueError, match="read-only"):
        p.snr_db[0] = 3
    with pytest.raises(TypeError):
        p.settings["beta"] = 3


def test_one_vector_points_and_whole_floats(random):
    p = wcslp.Precoder(rayleigh(random, 3, 4), "16qam", epsilon=0.1)
    symbols = random.integers(0, 16, (9, 3))
    u = p.precode(symbols)
    for form in symbols.astype(float), p.constellation.points[symbols].astype(np.complex64):
        np.testing.assert_array_equal(p.precode(form), u)
        np.testing.assert_array_equal(p.precode(form[4]), u[4])
    assert p.worst_case(u[4], symbols[4]).cost == pytest.approx(p.worst_case(u, symbols).cost[4])
