"""GNU Radio blocks for worst-case robust symbol-level precoding."""

import importlib
from typing import Any

from ._channels.channel_emulator import channel_emulator
from ._channels.channel_source import channel_source
from ._coding.ldpc import ldpc_decoder, ldpc_encoder
from ._link.addresses import listen_address
from ._link.channel_recorder import channel_recorder
from ._link.frame_transmitter import frame_transmitter
from ._link.ofdm_transmitter import ofdm_transmitter
from ._link.radio_emulator import feedback_emulator, radio_emulator, timing_emulator
from ._link.receiving import frame_receiver, ofdm_receiver
from ._link.usrp_monitor import usrp_monitor
from ._precoding.beta_sweep import beta_sweep
from ._precoding.pdu_aligner import pdu_aligner
from ._precoding.precoder import precoder
from ._precoding.tone_precoder import tone_precoder
from ._runtime.messages import csi_message
from ._symbols.constellation_object import constellation_object
from ._symbols.error_rate import error_rate
from ._symbols.ml_detector import ml_detector

__all__ = [
    "beta_sweep",
    "channel_emulator",
    "channel_recorder",
    "channel_source",
    "constellation_object",
    "csi_message",
    "error_rate",
    "feedback_emulator",
    "frame_receiver",
    "frame_transmitter",
    "ldpc_decoder",
    "ldpc_encoder",
    "listen_address",
    "ml_detector",
    "ofdm_receiver",
    "ofdm_transmitter",
    "pdu_aligner",
    "precoder",
    "radio_emulator",
    "timing_emulator",
    "tone_precoder",
    "usrp_monitor",
]

# Loaded on first use, so that a flowgraph without a window needs no Qt.
_QT_BLOCKS = (
    "antenna_plot",
    "ber_plot",
    "channel_plot",
    "control_dimmer",
    "link_monitor",
    "readout",
    "region_plot",
)


def __getattr__(name: str) -> Any:
    if name not in _QT_BLOCKS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"._qt.{name}", __name__), name)
