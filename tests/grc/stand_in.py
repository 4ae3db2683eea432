"""Runs a compiled USRP example with stand-ins for its two UHD blocks. No device is touched.

Usage: stand_in.py FOLDER PREFIX PORT0 PORT1 FEEDBACK_ADDRESS [USER]. Without a user it is
the transmitter, whose stand-in sink is a timed, emulated radio, and serves each user's samples.
An OFDM user sends datagrams to the transmitter's UDP port, and counts those that come back whole.
"""

import importlib
import json
import socket
import sys
import time
from contextlib import suppress
from types import SimpleNamespace

import pmt
from gnuradio import blocks, gr, uhd, wcslp, zeromq

folder, prefix, *ports, feedback = sys.argv[1:6]
user = int(sys.argv[6]) if len(sys.argv) > 6 else None
addresses = [f"tcp://127.0.0.1:{port}" for port in ports]
calls = {}
RATE = 150e3


class StandIn(gr.hier_block2):
    def __getattr__(self, name):
        if name.startswith("set_") and hasattr(self.real, name):
            return lambda *arguments: calls.setdefault(name, []).append(str(arguments[0]))
        return super().__getattr__(name)


class Sink(StandIn):
    real = uhd.usrp_sink

    def __init__(self, device, stream, length_tag=""):
        n, calls["device"] = len(stream.channels), device
        super().__init__("sink", gr.io_signature(n, n, 8), gr.io_signature(0, 0, 0))
        radio = wcslp.radio_emulator(2, n, seed=2, delay_spread=1.0 * ("ofdm" in prefix))
        # Its latency is several frames longer than the transmitter's first lead.
        self.clock = wcslp.timing_emulator(n, RATE, latency=0.5, buffer_length=50_000)
        for antenna in range(n):
            self.connect((self, antenna), (self.clock, antenna), (radio, antenna))
        for port, address in enumerate(addresses):
            self.connect((radio, port), zeromq.pub_sink(8, 1, address))
        event = pmt.dict_add(
            pmt.make_dict(), pmt.intern("event_code"), pmt.list1(pmt.intern("underflow"))
        )
        strobe = blocks.message_strobe(pmt.cons(pmt.intern("uhd_async_msg"), event), 300)
        self.message_port_register_hier_out("async_msgs")
        self.msg_connect(strobe, "strobe", self, "async_msgs")
        self.msg_connect(self.clock, "async_msgs", self, "async_msgs")


class Source(StandIn):
    real = uhd.usrp_source

    def __init__(self, device, stream):
        super().__init__("source", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, 8))
        self.connect(zeromq.sub_source(8, 1, addresses[user]), self)


end = "transmitter" if user is None else "receiver"
boards = prefix == "usrp_boards"
name = "usrp_receiver" if boards and user is not None else f"{prefix}_{end}"
sys.path.insert(0, folder)
module = importlib.import_module(name)
plain_values = {
    key: getattr(uhd, key) for key in ("stream_args", "time_spec", "tune_request", "ALL_MBOARDS")
}
module.uhd = SimpleNamespace(usrp_sink=Sink, usrp_source=Source, **plain_values)
options = {} if user is None else {"user": user, "antennas": 2 + 2 * boards}
if "ofdm" in prefix:
    udp = socket.socket(type=socket.SOCK_DGRAM)
    udp.bind(("127.0.0.1", 0))
    udp.settimeout(0.02)
    options["port"] = int(ports[0]) if user is None else udp.getsockname()[1] - user
top = getattr(module, name)(feedback=feedback, samp_rate=RATE, **options)
block = getattr(top, f"ofdm_{end}" if "ofdm" in prefix else f"frame_{end}")
top.start()
if user is None:
    sys.stdin.read()
    report = {**block.stats(), **top.usrp_monitor.stats(), "calls": calls}
elif "ofdm" in prefix:
    deadline, back = time.monotonic() + 50, []
    while len(back) < 50 and time.monotonic() < deadline:
        udp.sendto(datagram := bytes(range(user, 250)) * 2, ("127.0.0.1", int(ports[0]) + user))
        with suppress(TimeoutError):
            back.append(udp.recv(2000))
        time.sleep(0.02)
    report = {**block.stats(), "whole": back.count(datagram)}
else:
    deadline = time.monotonic() + 50
    while block.stats()["bits"] < 2e5 and time.monotonic() < deadline:
        time.sleep(0.05)
    report = block.stats()
top.stop()
top.wait()
print(json.dumps(report), file=sys.stderr)
