import numpy as np
import pytest
from gnuradio import blocks, digital, dtv, gr
from scipy.optimize import nnls

import wcslp
from reference import cone, rayleigh, stack
from wcslp._symbols.constellations import fit_regions, nearest_targets
from wcslp._symbols.detection import nearest


@pytest.mark.parametrize("name", ["bpsk", "QPSK", "8-PSK", "32psk", "8pam", "16qam", "256qam"])
def test_unit_power_and_gray_labels(name):
    c = wcslp.constellation(name)
    assert np.mean(np.abs(c.points) ** 2) == pytest.approx(1)
    neighbours = np.argwhere(np.isclose(np.abs(c.points - c.points[:, None]), c.min_distance))
    assert {bin(a ^ b).count("1") for a, b in neighbours} == {1}


@pytest.mark.parametrize("order", [16, 32])
def test_apsk_is_that_of_gnu_radios_dvb_s2_modulator(order):
    kind = getattr(dtv, f"MOD_{order}APSK")
    modulator = dtv.dvbs2_modulator_bc(dtv.FECFRAME_NORMAL, dtv.C3_4, kind, dtv.INTERPOLATION_OFF)
    top, sink = gr.top_block(), blocks.vector_sink_c()
    top.connect(blocks.vector_source_b(list(range(order)) * 2), modulator, sink)
    top.run()
    expected = wcslp.constellation(sink.data()[:order]).points
    np.testing.assert_allclose(wcslp.constellation(f"{order}apsk").points, expected, atol=1e-6)


@pytest.mark.parametrize("name", ["bpsk", "qpsk", "dqpsk", "8psk", "8psk_natural", "16qam"])
def test_gnu_radio_objects_decide_as_their_own_decoder(random, name):
    theirs = getattr(digital, f"constellation_{name}")()
    samples = rayleigh(random, 300)
    scale = np.sqrt(np.mean(np.abs(theirs.points()) ** 2))
    expected = [theirs.decision_maker_v([complex(scale * y)]) for y in samples]
    assert nearest(samples, wcslp.constellation(theirs.base()).points).tolist() == expected


def test_float32_qam_keeps_its_edges_at_any_angle(random):
    for angle in random.uniform(0, 7, 50):
        points = (wcslp.constellation("64qam").points * np.exp(1j * angle)).astype(np.complex64)
        free = np.count_nonzero(wcslp.constellation(points).directions, axis=1)
        assert np.bincount(free).tolist() == [36, 24, 4]


def test_regions_are_exactly_the_moves_that_approach_no_other_point(random):
    for source in ["bpsk", "4pam", "8psk", "16qam", "32apsk", rayleigh(random, 9)]:
        c = wcslp.constellation(source)
        axes = [1, 1j, -1, -1j]
        for symbol, point in enumerate(c.points):
            for move in [*np.exp(2j * np.pi * random.random(12)), *axes]:
                allowed = ((c.points - point) * np.conj(move)).real.max() < 1e-9
                b = cone(c, [symbol])
                distance = nnls(stack(b), stack(np.array([move])))[1] if b.size else 1.0
                assert (distance < 1e-7) == allowed
                moved = np.array([[point + move]])
                target = nearest_targets(c, moved, np.array([[symbol]]), np.ones(1))
                assert abs(target - moved).item() == pytest.approx(distance, abs=1e-9)


def test_qpsk_llrs_follow_the_closed_form(random):
    y = rayleigh(random, 50)
    expected = 2 * np.sqrt(2) / 0.3 * np.column_stack([y.imag, y.real])
    np.testing.assert_allclose(
        wcslp.constellation("qpsk").llrs(y[:, None], 0.3), expected, atol=1e-4
    )


@pytest.mark.usefixtures("simd")
@pytest.mark.parametrize("name", ["4pam", "qpsk", "8psk", "256qam", "32apsk"])
def test_the_kernels_fit_to_the_regions(random, name):
    c, y = wcslp.constellation(name), 1.5 * rayleigh(random, 7, 53)
    decided, pulls = c.detect(y), fit_regions(y, c)

    def half_square(turn):
        turned = y * np.exp(1j * turn)
        return np.abs(turned - nearest_targets(c, turned, decided, 1)) ** 2 / 2

    np.testing.assert_allclose(
        pulls.real, (half_square(1e-5) - half_square(-1e-5)) / 2e-5, atol=1e-3
    )
    assert (pulls.imag >= 0).all() and (pulls.imag <= 1.001 * np.abs(y) ** 2).all()
