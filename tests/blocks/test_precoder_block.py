import numpy as np
import pmt
import pytest
from gnuradio import digital, gr
from gnuradio import wcslp as blocks

import wcslp
from flow import (
    collect,
    data,
    discard,
    feed,
    flat,
    latest,
    listen,
    offsets,
    pdu,
    post,
    run,
    tag,
    wait_until,
)
from reference import rayleigh, solve, worst_error

K, N = 2, 3


@pytest.fixture
def h(random):
    return rayleigh(random, 3, K, N).astype(np.complex64)


@pytest.fixture
def symbols(random):
    return random.integers(0, 4, (600, K))


def precode(symbols, messages=(), tags=None, max_items=10**7, **options):
    top, block = gr.top_block(), blocks.precoder(K, N, **options)
    feed(top, block, symbols, tags)
    sinks = collect(top, block, N)
    for message in messages:
        post(block, message)
    run(top, max_items)
    return data(sinks), block, sinks


def vector_of(rows):
    vector = pmt.make_vector(len(rows), pmt.PMT_NIL)
    for index, row in enumerate(rows):
        pmt.vector_set(vector, index, flat(row))
    return vector


FORMS = {
    "vector of rows": lambda h: [vector_of(h)],
    "tuple of rows": lambda h: [pmt.make_tuple(*map(flat, h))],
    "nested lists": lambda h: [pmt.to_pmt(h.tolist())],
    "flat": lambda h: [pmt.to_pmt(h)],
    "flat double": lambda h: [pmt.init_c64vector(h.size, h.ravel().tolist())],
    "pdu": lambda h: [pdu(h, note="x")],
    "pdu with nil": lambda h: [pmt.cons(pmt.PMT_NIL, flat(h))],
    "row by row": lambda h: [pdu(h[1], user=1), pdu(h[0], user=0)],
    "one row replaced": lambda h: [flat([h[0], 2 * h[1]]), pdu(h[1], user=1)],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_csi_form(h, symbols, form):
    u, _, _ = precode(symbols, FORMS[form](h[0]))
    assert worst_error(u, solve(h[0].astype(complex), symbols)) < 1e-3


def test_zeros_and_one_warning_until_there_is_a_channel(h, symbols, capfd):
    u, _, _ = precode(symbols, tags={1: [tag(400, "csi", flat(h[0]))]}, max_items=50)
    assert not u[:400].any() and u[400:].all()
    assert "".join(capfd.readouterr()).count("no channel yet") == 1


@pytest.mark.parametrize("max_items", [7, 100, 10**7])
def test_scheduled_out_of_order_and_duplicate_updates(h, symbols, max_items):
    messages = [pdu(h[2], offset=450), pdu(h[2], offset=200), pdu(h[1], offset=200), flat(h[0])]
    u, _, sinks = precode(symbols, messages, max_items=max_items)
    parts = zip(h, np.split(symbols, [200, 450]), strict=True)
    expected = np.vstack([wcslp.Precoder(channel).precode(part) for channel, part in parts])
    np.testing.assert_array_equal(u, expected)
    assert all(offsets(sink, "csi") == [0, 200, 450] for sink in sinks)


def test_bad_channels_are_counted_and_the_last_good_one_stays(h, symbols):
    bad = [
        flat(h[0][0]),
        vector_of(h[0].T),
        flat(h[0] * np.nan),
        flat(np.ones((K, N))),  # singular
        pdu(h[1][0], user=K),
        pdu(h[1], offset=-1),
        pdu(h[1], offset="soon"),
        pmt.intern("hello"),
        pmt.PMT_NIL,
        pmt.to_pmt({"user": 0}),
        pmt.init_u8vector(K * N, [1] * K * N),
        pmt.make_vector(K, pmt.PMT_T),
        pmt.cons(pmt.from_long(1), flat(h[1])),
    ]
    u, block, _ = precode(symbols, [flat(h[0]), *bad], method="zf")
    np.testing.assert_array_equal(u, wcslp.Precoder(h[0], method="zf").precode(symbols))
    assert block.stats()["bad_channels"] == len(bad)


def test_users_can_swap_rows_through_a_singular_matrix(h, symbols):
    messages = [flat(h[0]), pdu(h[0][1], user=0), pdu(h[0][0], user=1)]
    u, _, _ = precode(symbols, messages, method="zf")
    np.testing.assert_array_equal(u, wcslp.Precoder(h[0][::-1], method="zf").precode(symbols))


@pytest.mark.parametrize("method", wcslp.METHODS)
def test_methods_and_symbols_out_of_range(h, symbols, method):
    options = {"method": method, "epsilon": 0.2, "snr_db": [5, 9]}
    symbols = np.tile(symbols, (3, 1))
    wrong = symbols.copy()
    wrong[::100, 1], symbols[::100, 1] = 255, 0
    u, block, _ = precode(wrong, channel=h[0], **options)
    assert worst_error(u, wcslp.Precoder(h[0], **options).precode(symbols)) < 1e-3
    assert block.stats()["bad_symbols"] == 18


@pytest.mark.parametrize("normalised", [False, True])
def test_complex_input_at_either_scale(h, symbols, normalised):
    theirs = digital.constellation_qpsk()
    points = np.array(theirs.points())[symbols] / (2 if normalised else 1)
    points[5, 0], points[6, 1] = np.nan, 0.3 * points[6, 1]
    u, block, _ = precode(points, channel=h[0], constellation=theirs, input_type="complex")
    np.testing.assert_array_equal(u[6:], wcslp.Precoder(h[0], theirs).precode(symbols)[6:])
    assert np.isfinite(u).all() and block.stats()["bad_symbols"] == 2


def test_tags_reach_each_antenna_once(h, symbols):
    shared = tag(10, "tx_sob", pmt.PMT_T)
    tags = {0: [shared], 1: [shared, tag(20, "mine", pmt.from_long(1))]}
    for sink in precode(symbols, tags=tags, channel=h[0])[2]:
        assert offsets(sink, "tx_sob") == [10] and offsets(sink, "mine") == [20]


def test_an_override_lasts_until_an_empty_one(h, symbols):
    overrides = [(100, {"method": "zf"}), (150, {"beta": -1.0}), (300, {})]
    tags = {0: [tag(offset, "override", pmt.to_pmt(value)) for offset, value in overrides]}
    u, block, _ = precode(symbols, tags=tags, channel=h[0])
    expected = wcslp.Precoder(h[0]).precode(symbols)
    expected[100:300] = wcslp.Precoder(h[0], method="zf").precode(symbols[100:300])
    np.testing.assert_array_equal(u, expected)
    assert block.stats()["bad_settings"] == 1


def test_setters_and_stats_while_running(h):
    top, block = gr.top_block(), blocks.precoder(K, N, channel=h[0], stats_interval=0.01)
    with pytest.raises(ValueError, match="beta"):
        block.set_beta(0)
    symbols = np.array([[1, 2]])
    feed(top, block, symbols, repeat=True)
    discard(top, block, N)
    store = listen(top, block, "stats")
    top.start()
    try:
        block.set_beta(0)  # survived: it may come from a GUI slot
        expected = wcslp.Precoder(h[0])
        for name, value in ("beta", 1), ("snr_db", 3), ("epsilon", 0.5), ("method", "rzf"):
            getattr(block, f"set_{name}")(value)
            expected.configure(**{name: value})
            u = expected.precode(symbols)
            want = {"power": np.sum(np.abs(u) ** 2), "bad_settings": 1}
            if name != "method":
                want["worst_case_cost"] = expected.worst_case(u, symbols).cost[0]
            wait_until(
                lambda want=want: (
                    store.num_messages()
                    and {key: latest(store)[key] for key in want} == pytest.approx(want, rel=1e-4)
                )
            )
    finally:
        top.stop()
        top.wait()
