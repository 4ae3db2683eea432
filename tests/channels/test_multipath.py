import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.special import j0

from reference import rayleigh
from wcslp._channels.multipath import DelayLine, Multipath, delay_profile
from wcslp._link.radio import Radio, RadioModel


@pytest.mark.parametrize("spread", [0, 0.05, 1, 3.2, 100])
def test_the_delay_spread_is_as_stated(spread):
    powers = delay_profile(spread)
    delays = np.arange(len(powers))
    assert powers.sum() == pytest.approx(1) and len(powers) <= 5 * spread + 2
    assert np.sqrt(powers @ delays**2 - (powers @ delays) ** 2) == pytest.approx(spread)


def test_motion_follows_clarke():
    room = Multipath([1], (16, 32), 1, 0.01)
    np.testing.assert_allclose(
        np.mean(np.abs(room.at(1e6)) ** 2, axis=(1, 2)), delay_profile(1), rtol=0.2
    )
    for lag in 10, 38, 60:
        likeness = np.mean(np.sum(room.at(5 + lag) * room.at(5).conj(), axis=0))
        assert likeness == pytest.approx(j0(2 * np.pi * 0.01 * lag), abs=0.06)


def test_the_delay_line_is_scipys_filter(random):
    taps, x, line = rayleigh(random, 9, 2, 3), rayleigh(random, 100, 3).astype("c8"), DelayLine(3)
    y = np.concatenate([line.run(piece, taps) for piece in np.split(x, [0, 1, 4, 50])])
    expected = [sum(lfilter(taps[:, k, a], 1, x[:, a]) for a in range(3)) for k in range(2)]
    np.testing.assert_allclose(y.T, expected, atol=1e-4)


def test_a_moving_radio_channel_is_the_stated_one_however_it_is_cut():
    model, x = RadioModel(delay_spread=1, doppler=1e-4), np.ones((3000, 2), np.complex64)
    whole, cut = (Radio(1, 2, model, 1) for _ in range(2))
    y = whole.propagate(x)
    np.testing.assert_array_equal(
        np.concatenate([cut.propagate(p) for p in np.split(x, [7, 7, 999])]), y
    )
    assert y[-1, 0] == pytest.approx(whole.channel.sum(), abs=0.01) and abs(y[-1] - y[9]) > 0.1
