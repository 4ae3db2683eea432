import numpy as np
import pytest
from scipy.special import erfc

import wcslp
from wcslp._link.codes import Codec
from wcslp._link.impairments import RadioModel
from wcslp._link.loop import Loop, Scenario
from wcslp._link.ofdm.frame import OfdmFormat
from wcslp._link.packets import LONGEST, Assembler, Outbox
from wcslp._precoding.settings import Settings


def some_packets(random, count):
    sizes = random.choice([0, 1, 40, 511, 512, 513, 3000], count)
    return [
        index.to_bytes(2, "big") * bool(size) + random.bytes(size)
        for index, size in enumerate(sizes)
    ]


def damaged(random, frame):
    data = bytearray(frame)
    for place in random.integers(0, len(data), random.choice([0, 0, 0, 1, 5])):
        data[place] ^= int(random.integers(1, 256))
    return bytes(data)


def test_packet_format_1_does_not_change():
    outbox, assembler = Outbox(9, True, 0x01020304), Assembler()
    outbox.put(b"hi")
    assert outbox.fill(24, 0).hex() == "a7010203040000000000000000c00268692be71992000000"
    assert assembler.read(bytes.fromhex("a7010203040000000000000000c00268692be71992000000")) == [
        b"hi"
    ]
    assert assembler.acknowledgement().hex() == "01020304000000013a042a26"
    qpsk = wcslp.constellation("qpsk")
    sent = [
        Codec(code, 1, qpsk, 24).encode(b"hi" * 3 if code == "none" else b"hi")
        for code in ("none", "conv-1/2")
    ]
    assert ["".join(map(str, symbols)) for symbols in sent] == [
        "223201123130112313021012",
        "033103222023330220131031",
    ]


def test_retransmission_gives_every_packet_once_and_in_order(random):
    packets, outbox, assembler = some_packets(random, 200), Outbox(200, True, 7), Assembler()
    assert all(map(outbox.put, packets)) and not outbox.put(b"one too many")
    arrived, acks = [], []
    for frame in range(2000):
        if random.random() > 0.1:
            acks.append((assembler.acknowledgement(), frame))
            if not outbox.idle:
                arrived += assembler.read(damaged(random, outbox.fill(1000, frame)))
        elif not outbox.idle:
            outbox.fill(1000, frame)
        if len(acks) > 3:  # late, out of order, and some lost
            ack = acks.pop(random.integers(3))
            if random.random() > 0.3:
                outbox.acknowledge(*ack)
    assert arrived == packets and not (
        outbox.pending or assembler.lost_packets or assembler.duplicates
    )
    assert outbox.idle and outbox.overflows == 1 and 20 < outbox.retransmissions < 400


def test_without_it_losses_are_counted_and_nothing_comes_damaged_or_twice(random):
    packets, outbox, assembler = some_packets(random, 300), Outbox(301, False, 7), Assembler()
    assert all(map(outbox.put, packets))
    arrived = []
    while not outbox.idle:
        frame = outbox.fill(1000, 0)
        for _ in range(random.choice([0, 1, 1, 1, 2])):
            arrived += assembler.read(damaged(random, frame))
    outbox.put(b"last")
    assert assembler.read(outbox.fill(100, 0)) == [b"last"]
    remaining = iter(packets)
    assert all(packet in remaining for packet in arrived)
    assert 50 < len(arrived) == 300 - assembler.lost_packets < 280 and assembler.duplicates


def test_either_end_may_restart():
    assembler = Assembler()
    for session in 1, 2:
        outbox = Outbox(9, True, session)
        outbox.put(b"a")
        assert assembler.read(outbox.fill(50, 0)) == [b"a"]
    outbox.acknowledge(assembler.acknowledgement(), 1)
    outbox.put(b"b")
    assert Assembler().read(outbox.fill(50, 1)) == [b"b"]


def test_a_restarted_receiver_counts_nothing_from_before_its_time():
    outbox, assembler = Outbox(1000, False, 1), Assembler()
    for _ in range(1000):
        outbox.put(bytes(100))
    while outbox.sent_packets < 899:
        outbox.fill(1000, 0)
    assembler.read(bytes(1000))  # its first frame is damaged
    while not outbox.idle:
        assembler.read(outbox.fill(1000, 0))
    assert assembler.packets > 90 and assembler.lost_packets <= 1


@pytest.mark.parametrize("waveform", [None, OfdmFormat(2, 4, n_symbols=24)])
@pytest.mark.parametrize("code", ["none", "conv-3/4"])
def test_a_user_who_gets_no_packet_counts_them_all(waveform, code):
    sending = {"payload": "packets", "code": code}
    loop = Loop(
        Scenario(Settings(2, 4, snr_db=[15, 0]), RadioModel(), layout=waveform, sending=sending)
    )
    for outbox in loop.sender.outboxes * 110:
        outbox.put(bytes(20))
    for _ in range(32):
        loop.step()
    near, far = loop.deliveries
    assert (near.packets, near.lost_packets, near.damaged_frames) == (110, 0, 0)
    assert (far.packets, far.lost_packets) == (0, 110) and far.damaged_frames > 5
    assert all(outbox.idle for outbox in loop.sender.outboxes)


def test_a_receiver_that_never_answers_a_tally_gets_only_three():
    outbox, ack, filled = Outbox(9, False, 1), Assembler().acknowledgement(), 0
    outbox.put(b"lost")
    for frame in range(100):
        filled += not outbox.idle and bool(outbox.fill(100, frame))
        outbox.acknowledge(ack, frame)
    assert filled == 1 + 3


def test_limits_and_a_damaged_acknowledgement():
    outbox = Outbox(9, True, 1)
    with pytest.raises(ValueError, match="limit is 65536"):
        outbox.put(bytes(LONGEST + 1))
    with pytest.raises(ValueError, match="damaged"):
        outbox.acknowledge(b"\1" + Assembler().acknowledgement()[1:], 0)
    for frame in range(5000):  # never acknowledged
        outbox.put(b"x")
        outbox.fill(50, frame)
    assert outbox.idle and outbox.pending == 4096 + 9


@pytest.mark.parametrize(
    ("code", "rate", "snr_db"),
    [("none", 1, 7), ("conv-1/2", 1 / 2, 4), ("conv-2/3", 2 / 3, 6), ("conv-3/4", 3 / 4, 7)],
)
def test_codes_correct_what_the_textbook_says(random, code, rate, snr_db):
    c, variance = wcslp.constellation("qpsk"), 10 ** (-snr_db / 10)
    codec, wrong = Codec(code, 0, c, 5720), []
    assert codec.capacity == pytest.approx(1430 * rate, abs=2)
    for _ in range(10):
        data = random.bytes(codec.capacity)
        y = c.points[codec.encode(data)] + random.normal(0, (variance / 2) ** 0.5, (5720, 2)) @ [
            1,
            1j,
        ]
        back = np.frombuffer(codec.decode(c.llrs(y, variance)), np.uint8)
        wrong.append(np.unpackbits(back ^ np.frombuffer(data, np.uint8)).mean())
    uncoded = erfc((0.5 / variance) ** 0.5) / 2
    assert (
        np.mean(wrong) == pytest.approx(uncoded, rel=0.1)
        if code == "none"
        else np.mean(wrong) < 3e-4
    )
