"""The adaptive link as a flowgraph."""

import socket

import numpy as np
import pytest
from gnuradio import blocks as gr_blocks
from gnuradio import gr, network
from gnuradio import wcslp as blocks
from test_ofdm_blocks import room, running

from flow import latest, listen, pdu, post, wait_until

ADAPTIVE = {"power": 0.1, "adapt": True, "method": "auto"}


def test_three_users_share_two_antennas_despite_absurd_feedback(random):
    transmitter = blocks.ofdm_transmitter(3, 2, payload="bytes", queue_length=40, **ADAPTIVE)
    receivers = [blocks.ofdm_receiver(user, 3, 2) for user in range(3)]
    top = room(random, transmitter, receivers, 2)
    for user in range(3):
        top.connect(gr_blocks.null_source(1), (transmitter, user))
    stats, taps = listen(top, transmitter, "stats"), np.ones((25, 2))
    absurd = "text", 7, np.array([1, 2, 3, 9.0]), np.array([1, 2, 0, np.nan]), np.ones(4, "F")
    with running(top):
        wait_until(lambda: transmitter.stats()["frames"] > 15)
        for outcomes in absurd:
            post(transmitter, pdu(taps, user=0, taps=25, frame=3, outcomes=outcomes))
        transmitter.set_method("rzf-unit")
        wait_until(lambda: transmitter.stats()["method"] == "rzf-unit")
        transmitter.set_method("auto")
        wait_until(lambda: transmitter.stats()["frames"] > 45)
    last = latest(stats)
    assert last["bad_channels"] == len(absurd) and last["peak"] <= 1 and last["power"] < 0.10001
    assert min(last["throughput"]) > 0.7 and max(last["block_error_rate"]) < 0.15
    assert np.count_nonzero(last["bits_per_symbol"]) <= 2 and min(last["queue_delay"]) > 0.01
    assert min(receiver.stats()["packets"] for receiver in receivers) > 40


def test_datagrams_go_through_socket_blocks_and_come_back():
    with socket.socket(type=socket.SOCK_DGRAM) as ours:
        ours.bind(("127.0.0.1", 0))
        ours.settimeout(40)
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            theirs = probe.getsockname()
        entrance = network.socket_pdu("UDP_SERVER", "127.0.0.1", str(theirs[1]))
        way_out = network.socket_pdu("UDP_CLIENT", "127.0.0.1", str(ours.getsockname()[1]))
        transmitter = blocks.ofdm_transmitter(1, 2, payload="packets", retransmit=True, **ADAPTIVE)
        radio = blocks.radio_emulator(1, 2, samples_per_symbol=1, delay_spread=2, snr_db=25)
        top, receiver = gr.top_block(), blocks.ofdm_receiver(0, 1, 2)
        for antenna in range(2):
            top.connect((transmitter, antenna), (radio, antenna))
        top.connect(radio, receiver)
        top.msg_connect(receiver, "csi", transmitter, "csi")
        top.msg_connect(entrance, "pdus", transmitter, "packets0")
        top.msg_connect(receiver, "packets", way_out, "pdus")
        datagrams = [bytes([n]) * (1 + 70 * n) for n in range(20)]
        with running(top):
            for datagram in datagrams:
                ours.sendto(datagram, theirs)
            assert [ours.recv(2000) for _ in datagrams] == datagrams


def test_auto_needs_adapt():
    with pytest.raises(ValueError, match="adapt=True"):
        blocks.ofdm_transmitter(payload="packets").set_method("auto")
