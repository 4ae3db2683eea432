"""The scheduler, the rate choice, the correction and the frames' length, each alone."""

import numpy as np
import pytest

import wcslp
from wcslp._link.adaptive.correction import Correction, outcomes_in
from wcslp._link.adaptive.groups import promising_groups
from wcslp._link.adaptive.length import best_length
from wcslp._link.adaptive.rates import rate_choice
from wcslp._link.adaptive.scheduler import Scheduler
from wcslp._link.mcs import MCS, RATES, Outcome
from wcslp._link.ofdm.frame import OfdmFormat

FULL = 99.0  # bits in a symbol: a queue that no frame empties


def rayleigh(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] / 2**0.5


def block_errors(mcs, tones_db, symbols, fold):
    """The share of 30 blocks of the real code that fail on these tones."""
    random, alphabet = np.random.default_rng(0), wcslp.constellation(mcs.constellation)
    n = symbols * mcs.bits
    code, order = wcslp.Ldpc(int(n * mcs.rate), n), random.permutation(n)
    bits = random.integers(0, 2, (30, code.k), np.uint8)
    sent = code.encode(bits)[:, order].reshape(30, symbols, -1) @ (1 << np.arange(mcs.bits)[::-1])
    variances = np.broadcast_to(np.resize(10 ** (-tones_db / 10), symbols), sent.shape)
    received = alphabet.points[sent] + rayleigh(1, *sent.shape) * variances**0.5
    llrs = alphabet.llrs(received, variances, fold=fold)[:, order.argsort()]
    return (code.decode(llrs) != bits).any(axis=1).mean()


@pytest.mark.parametrize(
    ("snr_db", "fold", "faded", "symbols"),
    [
        (-3, False, False, 5720),
        (2, False, True, 1144),
        (5, True, False, 2860),
        (10, False, True, 2860),
        (16, True, False, 1430),
        (23, True, False, 1144),
        (27, False, True, 1144),
        (29, True, False, 820),
    ],
)
def test_the_real_code_bears_the_chosen_rate_and_not_with_a_decibel_less(
    snr_db, fold, faded, symbols
):
    tones_db = snr_db + faded * 20 * np.log10(np.abs(rayleigh(2, 52)))
    choice = rate_choice(fold)
    (which,) = choice.constellations(10 ** (tones_db.mean(keepdims=True) / 10))
    mcs = MCS[choice.choose(which, tones_db, symbols, FULL)]
    assert block_errors(mcs, tones_db, symbols, fold) <= 0.1
    assert block_errors(mcs, tones_db - 1.2, symbols, fold) >= 0.5


def test_rates_rise_with_the_sinr_and_stay_two_to_four_decibels_under_capacity():
    sinr = 10 ** (np.arange(0, 30) / 10)
    plain, folded = (rate_choice(fold).bits(sinr) for fold in (False, True))
    assert (np.diff(plain) > 0).all() and (folded <= plain + 0.03).all()
    gaps_db = 10 * np.log10(sinr / (2**plain - 1))
    assert gaps_db.min() > 1 and gaps_db.max() < 3.6
    assert rate_choice(False).bits(np.array([0.1, 1e9])).tolist() == [0, 10 * RATES[-1]]


def test_a_short_queue_gets_the_lowest_rate_that_empties_it():
    assert MCS[rate_choice(False).choose(2, np.full(52, 30.0), 5720, 2.99)].rate == 0.5


@pytest.mark.parametrize(("users", "antennas"), [(1, 1), (3, 1), (2, 4), (6, 4), (32, 8)])
def test_each_groups_linear_gains_are_those_of_mmse(users, antennas):
    rows = 10 * rayleigh(3, 5, users, antennas)
    groups, (linear, _) = promising_groups(rows, np.ones(users), np.full(users, FULL), 0.25)
    assert groups.sum(axis=1).max() == min(users, antennas)
    assert groups[groups.sum(axis=1) == 1].any(axis=0).all()
    for members, gains in zip(groups, linear, strict=True):
        h = rows[:, members]
        inverse = np.linalg.inv(np.eye(h.shape[1]) + h @ h.conj().swapaxes(1, 2) / 4)
        capacities = -np.log(np.einsum("tii->ti", inverse).real).mean(axis=0)
        np.testing.assert_allclose(gains[members] / 4, np.expm1(capacities), rtol=1e-6)


@pytest.mark.parametrize(("users", "antennas"), [(2, 2), (2, 4), (4, 4), (8, 8)])
def test_folded_gains_are_those_of_the_real_precoder(users, antennas):
    rows = 14 * rayleigh(4, 200, users, antennas)
    gains = promising_groups(rows, np.ones(users), np.full(users, FULL), 1 / users)[1][1, -1]
    plan = wcslp.Precoder(rows, "256qam", "wc-vp", power=1, beta="auto")._plan
    real = (plan.gains() ** 2 / (1 + plan.interference)).mean()
    assert abs(10 * np.log10(real * users / gains.mean())) < 0.7


def scheduled(rows, queued=FULL, frames=150, folds=(False, True)):
    """Each user's mean bits in a symbol, and the grants."""
    _, n, antennas = rows.shape
    scheduler, users, queued = Scheduler(n, antennas), list(range(n)), np.full(n, queued)
    bits, grants = np.zeros((frames, n)), []
    for carried in bits:
        groups = promising_groups(rows, scheduler.weights(users), queued, 1 / min(n, antennas))
        grants.append(grant := scheduler.choose(users, *groups, queued, folds))
        assert grant.shares.sum() == pytest.approx(1) and grant.shares.min() > 0
        carried[grant.places] = rate_choice(grant.fold).bits(grant.sinr)
        scheduler.credit(np.minimum(carried, queued, out=carried))
    return bits[frames // 5 :].mean(axis=0), grants[frames // 5 :]


def test_on_one_antenna_unequal_users_get_equal_time():
    gains = np.array([2.0, 10, 30])
    bits, _ = scheduled(gains.reshape(1, 3, 1) + 0j)
    np.testing.assert_allclose(bits, rate_choice(False).bits(gains**2) / 3, rtol=0.08)


def test_all_of_32_users_get_a_like_share():
    bits, _ = scheduled(14 * rayleigh(5, 9, 32, 4), frames=200)
    assert bits.min() > 0.7 * bits.mean() and bits.sum() > 20


def test_twins_take_turns():
    rows = 14 * rayleigh(6, 9, 4, 4)
    rows[:, 1] = rows[:, 0] + 0.03 * rows[:, 1]
    bits, grants = scheduled(rows, frames=50)
    assert not any({0, 1} <= set(grant.places) for grant in grants)
    np.testing.assert_allclose(bits[:2], bits[2:].mean() / 2, rtol=0.15)


def test_a_user_out_of_reach_takes_no_air_unless_it_is_alone():
    rows = rayleigh(7, 9, 3, 4) * np.array([14, 14, 0.05])[:, None]
    assert not any(2 in grant.places for grant in scheduled(rows, frames=50)[1])
    assert scheduled(rows[:, 2:], frames=5)[1][-1].places.tolist() == [0]


def test_power_that_a_short_queue_does_not_need_goes_to_the_others():
    groups = np.ones((1, 2), bool), np.full((2, 1, 2), 1000.0)
    scheduler = Scheduler(2, 2)
    scheduler.credit(np.array([0, 50]))  # so the first has by far the greater claim
    grant = scheduler.choose([0, 1], *groups, np.array([1, FULL]), [False])
    assert grant.shares[0] < 0.01 and rate_choice(False).bits(grant.sinr)[0] >= 1


def test_it_folds_on_a_full_array_at_a_high_snr_only():
    rows = rayleigh(8, 9, 4, 4)
    assert all(grant.fold for grant in scheduled(14 * rows, frames=10)[1])
    assert not any(grant.fold for grant in scheduled(1.5 * rows, frames=10)[1])


def corrected(true_db, measured_db=None):
    """The corrections, and which frames failed, where 0 dB is predicted and reports are late."""
    measured_db = true_db if measured_db is None else measured_db
    correction, used = Correction(), np.zeros(len(true_db))
    for frame in range(len(true_db)):
        used[frame] = correction.db
        correction.sent(frame, 0.0)
        if (old := frame - 4) >= 0:
            assert correction.take(Outcome(old, 1, int(used[old] > true_db[old]), measured_db[old]))
    return used, used > true_db


def test_a_measured_shortfall_is_corrected_in_a_few_frames():
    used, failed = corrected(np.full(30, -9.0), np.full(30, -9.2))
    assert not failed[10:].any() and used[-1] > -9.5


@pytest.mark.parametrize(("scatter_db", "bias_db"), [(0.1, 0), (0.1, 2), (2, 0), (1, -0.8)])
def test_block_errors_settle_at_a_few_percent(scatter_db, bias_db):
    true_db = np.random.default_rng(9).normal(-2, scatter_db, 2000)
    used, failed = corrected(true_db, true_db + bias_db)
    assert 0.005 < failed[200:].mean() < 0.06 and used[200:].mean() > -2.4 - 2.5 * scatter_db


def test_the_frames_that_a_fade_catches_leave_no_mark():
    true_db = np.zeros(50)
    true_db[30:35] = -15
    used, _ = corrected(true_db, true_db - 0.3)
    assert used[30:].min() > -0.4


def test_a_report_counts_once_and_only_for_a_frame_that_was_sent():
    correction = Correction()
    correction.sent(3, 10.0)
    assert [correction.take(Outcome(n, 2, 2, 5.0)) for n in (2, 3, 3)] == [False, True, False]


@pytest.mark.parametrize(
    "report",
    [
        "text",
        None,
        [1, 2, 0],
        [1j] * 4,
        [1, 2, 3, 9],
        [1, 0, 0, 9],
        [-1, 2, 0, 9],
        [1.5, 2, 0, 9],
        [1, 2, 0, np.nan],
        [1, np.inf, 0, 9],
        [1, 2, 0, 1000000000.0],
        [1, 2, 0, 9] * 65,
        [[1], [1, 2]],
    ],
)
def test_absurd_outcomes_are_refused(report):
    with pytest.raises(ValueError):
        outcomes_in(report)


def test_frames_shorten_only_while_age_costs_more_than_their_overhead():
    f, snrs = OfdmFormat(4, 4), np.full(4, 200.0)
    assert best_length(OfdmFormat(4, 4, n_symbols=24), 24, 5, snrs, 0 * snrs) == 24
    assert best_length(f, 120, 5, snrs, 0.1 * np.ones(4)) == 120
    assert best_length(f, 120, 5, snrs, 0.5 * snrs) <= 36
    assert best_length(f, 24, 5, snrs, 0 * snrs) == 120
    # Where the age is the feedback path's own, short frames would gain nothing.
    assert best_length(f, 120, 40, snrs, 0.1 * snrs) == 120
