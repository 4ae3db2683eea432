"""Addresses for the feedback socket."""

import re
import socket

from gnuradio import gr


def listen_address(address: str) -> str:
    """An address that a ZeroMQ block can bind. ZeroMQ takes a host's name only to connect."""
    if address.startswith(("ipc://", "inproc://")):
        return address
    match = re.fullmatch(r"(?:tcp://)?([^/]+):(\d{1,5})", address)
    if not match or int(match[2]) > 65535:
        raise ValueError(f"the feedback address must be like tcp://127.0.0.1:5555, got {address!r}")
    host, port = match.groups()
    if host != "*" and host[0] != "[" and host not in dict(socket.if_nameindex()).values():
        try:
            host = socket.gethostbyname(host)
        except OSError:
            raise ValueError(
                f"cannot find {host!r}; give the name or IP address of the transmitter's host"
            ) from None
        if host.startswith("127.") and match[1].lower() not in (host, "localhost"):
            gr.logger("wcslp_listen_address").warn(
                f"{match[1]} is the loopback address {host} on this computer, so receivers on "
                "other computers cannot reach it; give the IP address or the name of the network "
                f"interface that they use, such as tcp://eth0:{port}"
            )
    return f"tcp://{host}:{port}"
