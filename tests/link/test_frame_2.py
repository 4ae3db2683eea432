"""OFDM frame version 2: its header, its LDPC blocks, and folded points."""

import hashlib

import numpy as np
import pytest
from gnuradio import blocks, channels, filter, gr
from gnuradio import wcslp as gr_wcslp

import wcslp
from flow import run
from wcslp._link.codes import block_codec
from wcslp._link.delivery import Delivery
from wcslp._link.loop import Loop, Scenario
from wcslp._link.mcs import MCS
from wcslp._link.ofdm.frame import OfdmFormat
from wcslp._link.ofdm.header import Header, HeaderCode
from wcslp._link.ofdm.receiver import OfdmReceiver
from wcslp._link.radio import RadioModel
from wcslp._link.receiver import Payload
from wcslp._precoding.settings import Settings

QPSK = wcslp.constellation("qpsk")


def loop_of(name, method, code, shape=(2, 2), channel=None, power=0.05, **radio):
    settings = Settings(*shape, name, method, 0.0, beta="auto", power=power)
    sending = {"payload": "packets", "code": code, "queue_length": 64}
    scenario = settings, RadioModel(**radio), 3, 0, 0, OfdmFormat(*shape)
    return Loop(Scenario(*scenario, sending=sending, channel=channel, packet_size=200))


def sent_and_heard(loop, frames):
    sent, heard = [], []
    for _ in range(frames):
        sent.append(loop.transmit())
        loop.deliver(streams := loop.radio.run(sent[-1][0].samples))
        heard.append(streams[0])
    return sent, np.concatenate([*heard, np.zeros(3000, np.complex64)])


def payloads_in(samples, *shape):
    """For user 0, whose receiver is told nothing but the size."""
    receiver = OfdmReceiver(OfdmFormat(*shape), 0, QPSK)
    return receiver, [event for event in receiver.feed(samples) if isinstance(event, Payload)]


def information(llrs, bits):
    return 1 - np.logaddexp(0, np.where(bits, -llrs, llrs)).mean() / np.log(2)


def test_frame_format_2_does_not_change():
    base, digest = OfdmFormat(3, 5), hashlib.sha256()
    header = HeaderCode(base).tones(Header(77, 2, 6, 60, [1, 0, 240], 2, True))
    digest.update(np.rint(header.view(np.float32)).astype(np.int8).tobytes())
    for f in base.version_2(120, 0, False), base.version_2(60, 2, True):
        digest.update(np.r_[f.payload, f.n_samples, f.pilot_slots.ravel()].astype("<i8").tobytes())
        for mcs in 0, 132, 239:
            codec = block_codec(mcs, 1, f.payload_length)
            data = bytes(i % 251 for i in range(codec.capacity))
            digest.update(codec.encode(data).astype("<u2").tobytes())
    assert digest.hexdigest()[:16] == "feba51f9166dac57"


@pytest.mark.parametrize("length", [468, 5928])
def test_every_mcs_carries_its_rate(random, length):
    for index, (name, bits, rate) in enumerate(MCS):
        codec = block_codec(index, 0, length)
        data = random.bytes(codec.capacity)
        llrs = wcslp.constellation(name).to_bits(codec.encode(data)) * np.float32(12) - 6
        assert codec.decode(llrs)[:2] == (data, 0)
        assert 0 < length * bits * rate / 8 - codec.capacity < 5 * codec.blocks


@pytest.mark.parametrize("name", ["qpsk", "1024qam"])
@pytest.mark.parametrize("method", ["wc-vp", "rzf-unit", "wc-slp"])
def test_a_receiver_follows_the_header(name, method):
    loop = loop_of(name, method, "ldpc-1/2", (2, 4), delay_spread=2.0)
    sent, heard = sent_and_heard(loop, 4)
    receiver, payloads = payloads_in(heard, 2, 4)
    delivery = Delivery(receiver)
    packets = [packet for payload in payloads for packet in delivery.take(payload)]
    assert len(packets) == loop.sender.outboxes[0].sent_packets > 4
    assert delivery.blocks >= 6 and not delivery.failed_blocks
    payload = sent[-1][0].samples[loop.transmitter.current.payload :]
    # The overlapping ramps hold three quarters of the power.
    assert np.mean(np.abs(payload) ** 2) * 4 == pytest.approx(0.05 * 86 / 88, rel=0.015)


def test_a_receiver_reads_both_versions_in_one_stream():
    loop = Loop(Scenario(Settings(2, 2, snr_db=16), RadioModel(), 0, 0, layout=OfdmFormat(2, 2)))
    versions = []
    for method in "wc-slp", "wc-slp", "wc-vp", "wc-vp", "rzf", "wc-vp":
        loop.settings = loop.settings.replace(method=method)
        loop.step()
        versions.append(loop.receivers[0].layout.version)
    assert versions == [1, 1, 2, 2, 1, 2]
    for user in loop.finish():
        assert user["bits"] > 5 * 11000 and user["ber"] < 1e-4 and not user["lost_frames"]


@pytest.mark.parametrize("size", [0.03, 0.1, 0.3, 10])
def test_a_burst_costs_part_of_a_frame(random, size):
    loop = loop_of("256qam", "wc-vp", "ldpc-5/6", delay_spread=2.0)
    heard = sent_and_heard(loop, 4)[1][: 3 * loop.layout.n_samples + 500]
    at = 2 * loop.layout.n_samples + 2000
    heard[at : at + 600] += size * random.normal(size=(600, 2)) @ [1, 1j]
    receiver, (clean, hit) = payloads_in(heard, 2, 2)
    delivery = Delivery(receiver)
    whole, part = len(delivery.take(clean)), len(delivery.take(hit))
    assert 1 <= delivery.failed_blocks <= 2 and whole / 2 < part < whole
    assert hit.snr_db > clean.snr_db - 4  # a weak burst is not found in every symbol


def test_the_header_reaches_a_user_at_the_lowest_rate():
    loop = loop_of("qpsk", "rzf-unit", "ldpc-1/5", (1, 4), power=0.1, snr_db=2.0, delay_spread=2.0)
    for _ in range(24):
        loop.step()
    (user,) = loop.finish()
    assert loop.deliveries[0].outcomes[-1].snr_db < -2 and loop.transmitter.current.strength
    assert user["frames"] >= 20 and user["lost_frames"] <= 1 and user["failed_blocks"] <= 2


@pytest.mark.parametrize("seed", [11, 12])
def test_folded_256qam_is_within_1_db_of_a_perfect_link_through_stock_blocks(seed):
    random, qam, noise = np.random.default_rng(seed), wcslp.constellation("256qam"), 2.5e-4
    taps = random.normal(size=(4, 4, 5, 2)) @ [1, 1j] * np.exp(-np.arange(5) / 3) / 2
    taps[1] /= 2
    top, sink, kept = gr.top_block(), blocks.vector_sink_c(), []
    tx = gr_wcslp.ofdm_transmitter(4, 4, "256qam", "wc-vp", power=0.1)
    heads = [blocks.head(8, 16 * 11512) for _ in range(4)]
    for antenna, head in enumerate(heads):
        top.connect((tx, antenna), head)
    for user in range(4):
        total, rx = blocks.add_cc(), gr_wcslp.ofdm_receiver(user, 4, 4, "256qam")
        for antenna, head in enumerate(heads):
            top.connect(head, filter.fir_filter_ccc(1, list(taps[user, antenna])), (total, antenna))
        # With a clock error, this block's interpolator would itself fade the band's edges.
        air = channels.channel_model(noise**0.5, 0.003, 1.0, [1], seed + user)
        top.connect(total, air, rx)
        top.msg_connect(rx, "csi", tx, "csi")
        kept.append(air)
    top.connect(kept[0], sink)
    run(top)
    receiver = OfdmReceiver(f := OfdmFormat(4, 4), 0, qam)
    last = [e for e in receiver.feed(np.array(sink.data(), "c8")) if isinstance(e, Payload)][-3:]
    patterns = [receiver.layout.test_pattern(each.frame, 0, 256) for each in last]
    found = information(np.array([each.llrs() for each in last]), qam.to_bits(patterns))

    h = np.fft.fft(taps, 64).transpose(2, 0, 1)[f.tones] / (noise * 52 / 64) ** 0.5
    symbols, perfect = random.integers(256, size=(200, 52, 4)), []
    for db in 0, -1:
        p = wcslp.Precoder(h, "256qam", "wc-vp", power=0.1 * 10 ** (db / 10), beta="auto")
        y = np.einsum("ta,nta->nt", h[:, 0], p.precode(symbols))
        y = (y + random.normal(size=(200, 52, 2)) @ [1, 1j] / 2**0.5) / p.gains[:, 0]
        misses = y - qam.points[symbols[..., 0]]
        misses -= qam.period * np.round(misses / qam.period)
        llrs = qam.llrs(y, np.mean(np.abs(misses) ** 2, axis=0), fold=True)
        perfect.append(information(llrs, qam.to_bits(symbols[..., 0])))
    print(f"the link loses {(perfect[0] - found) / (perfect[0] - perfect[1]):.2f} dB")
    assert 0.6 < perfect[1] < found < perfect[0] < 0.95


@pytest.mark.parametrize("payload", [{}, {"code": "none"}, {"code": "conv-3/4"}])
def test_folding_works_with_the_older_payloads(payload):
    sending = payload | {"payload": "packets"} if payload else {}
    link = wcslp.run_link(2, 2, "16qam", "wc-vp", 26, waveform="ofdm", frames=4, **sending)
    assert min(link["packets"]) > 2 and link["lost_packets"] == [0, 0] if payload else link["bits"]
    assert not any(link["bit_errors"])


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"method": "wc-vp"}, "use the OFDM link"),
        ({"payload": "packets", "code": "ldpc-1/2"}, "code must be one of"),
        ({"waveform": "ofdm", "method": "wc-vp", "peak_mode": "clip"}, "peak_mode"),
        ({"waveform": "ofdm", "method": "wc-vp", "constellation": "8psk"}, "square QAM"),
        (
            {"waveform": "ofdm", "constellation": "8psk", "payload": "packets", "code": "ldpc-1/2"},
            "can name no other",
        ),
    ],
)
def test_what_cannot_be_sent_is_refused(options, reason):
    with pytest.raises(ValueError, match=reason):
        wcslp.run_link(**options)
